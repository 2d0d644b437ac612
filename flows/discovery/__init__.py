"""Finding the surveys among downloads. `search.py` has the steps in order."""
