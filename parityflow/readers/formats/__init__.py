"""One reader for each kind of file: text, workbooks, Stata, SPSS, SAS, R, Parquet and archives."""
