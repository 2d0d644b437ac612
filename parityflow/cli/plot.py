"""The --plot option of the models' commands."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter


def _usable(_: Any, path: Path | None) -> None:
    """Checked as the options are read, so that a wrong name does not wait for the fit."""
    if path is not None:
        from parityflow.publish.report import images

        images.check(path)


Plot = Annotated[Path | None, Parameter(help="Also draw a chart, to this .svg, .png or .pdf file.", validator=_usable)]
