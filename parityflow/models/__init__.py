"""Pure NumPy and SciPy demography."""
