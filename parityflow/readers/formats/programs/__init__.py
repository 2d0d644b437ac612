"""The Stata and SPSS programs that describe fixed-width files. They are read, and never run."""
