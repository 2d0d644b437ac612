"""CSV that is safe to open in a spreadsheet."""

import polars as pl


def as_csv(table: pl.DataFrame) -> str:
    """A spreadsheet would run a label such as =1+1, so it gets a leading apostrophe."""
    text = pl.selectors.string()
    formula = text.str.contains(r"^[=+\-@\t\r]") & ~text.str.contains(r"^-\d+(\.\d+)?$")
    return table.with_columns(pl.when(formula).then("'" + text).otherwise(text).name.keep()).write_csv()
