"""A refresh of a folder, without Prefect. `refresh.py` has the steps in order."""
