"""The order of a run's steps, and Prefect around them. `survey.py` has the run on one screen."""
