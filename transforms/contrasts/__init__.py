"""Differences between periods and between groups, with errors that allow for the clusters which they share.

pairs.py          which estimates are set against which
terms.py          what each cluster adds to them, for the plain estimates' covariances
decomposition.py  how much of a difference in the parity TFR comes from each progression
tables.py         the three tables, plain and corrected
"""
