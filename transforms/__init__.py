"""Functions from table to table, with no I/O. `estimate.py` puts them in order, and `parity/` is the paper's method."""
