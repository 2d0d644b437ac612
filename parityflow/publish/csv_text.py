"""CSV that is safe to open in a spreadsheet."""

import polars as pl


def as_csv(table: pl.DataFrame, separator: str = ",") -> str:
    """A spreadsheet would run a label such as =1+1, so it gets a leading apostrophe."""
    text = pl.selectors.string()
    formula = text.str.contains(r"^[=+\-@\t\r]") & ~text.str.contains(r"^-\d+(\.\d+)?$")
    return table.with_columns(pl.when(formula).then("'" + text).otherwise(text).name.keep()).write_csv(
        separator=separator
    )


def csv_bytes(table: pl.DataFrame, for_excel: bool = False, separator: str = ",") -> bytes:
    """Excel reads a CSV file as UTF-8 only if it starts with a byte order mark, which trips some other programs."""
    return as_csv(table, separator).encode("utf-8-sig" if for_excel else "utf-8")
