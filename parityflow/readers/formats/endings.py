"""What a file's name says about it."""

import os
from pathlib import Path, PurePath

from parityflow.readers.formats import dictionaries

_LABELLED = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt")
PARQUET = (".parquet", ".pq")
EXCEL = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
R_DATA = (".rda", ".rdata", ".rds")
DBASE = (".dbf",)
DELIMITED = (".csv", ".tsv", ".tab")
FIXED = (".dat", ".raw", ".asc", ".txt")
COMPRESSED = (".gz", ".gzip", ".bz2", ".xz")
# Where an archive holds one table in several formats, the earliest here is read.
FORMATS = (*_LABELLED, *PARQUET, *R_DATA, *EXCEL, *DBASE, *DELIMITED, *FIXED)


def stem(path: Path) -> str:
    """
    >>> stem(Path("women.dat.gz")), stem(Path("round.2.zip"))
    ('women', 'round.2')
    """
    inner = PurePath(path.stem)
    return inner.stem if path.suffix.lower() in (*COMPRESSED, ".zip") and inner.suffix.lower() in FORMATS else path.stem


def described_by(path: Path) -> tuple[Path | None, Path | None]:
    """The dictionary in a data file's folder, and any program there that labels its codes."""
    if path.suffix.lower() not in (*FIXED, *DBASE, *COMPRESSED, ".zip"):
        return None, None
    # A folder of downloads can hold thousands of other files.
    names = (other for other in _names_in(path.parent) if other.lower().endswith((*dictionaries.DESCRIPTIONS, ".cpg")))
    beside = [other for other in names if path.with_name(other).is_file()]
    dictionary, labels = dictionaries.belonging_to(path.name, beside, path.with_name)
    return path.with_name(dictionary) if dictionary else None, path.with_name(labels) if labels else None


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return []
