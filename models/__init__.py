"""Pure NumPy demography."""
