"""From users' files to one canonical table of women, staged as Parquet."""
