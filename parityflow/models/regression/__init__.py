"""Parity progression with covariates: the discrete-time hazard model of Retherford and others (2010).

at_risk.py   a survey's women and years at risk, as `rates` counts them
periods.py   the years that are fitted, and the period as a covariate
design.py    their covariates and interactions as a matrix
model.py     the fit
adjusted.py  the ratio and the TFR at each level of a covariate
tables.py    all of it for each progression
records.py   the same rows as a file, for other programs
"""
