"""Pure Polars functions from table to table. No I/O, no Prefect."""
