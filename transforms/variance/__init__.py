"""Design-based variances of any smooth function of rates, from totals by cluster. Nothing here knows demography.

exposure.py     events and exposure by cluster, as sparse matrices
scores.py       what each cluster adds to an estimate: its Taylor term, or the shift from dropping it
design.py       from those terms to variances or covariances, within strata
covariances.py  the products that the covariances between two groups or periods need
replicates.py   errors for estimates that are no simple function of rates
intervals.py    confidence intervals and p-values
"""
