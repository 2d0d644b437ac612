"""The tree of commands, which the modules beside this one fill."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from parityflow.config import VERSION

app = App(
    name="parityflow",
    help="Period parity progression ratios and total fertility from birth-history surveys.",
    version=VERSION,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
model = App(name="model", help="Fit or evaluate a demographic model.")
app.command(model)

# The options that say how to read a survey, for every command that does.
Source = Annotated[
    Path, Parameter(help="A file of women, an archive that holds one, or a survey .toml that names one.")
]
Births = Annotated[Path | None, Parameter(help="A second file, with a row for each birth or pregnancy.")]
LayoutName = Annotated[str | None, Parameter(help="dhs, mics, wfs, nsfg, ipums or plain. Default: recognised.")]
By = Annotated[
    list[str] | None,
    Parameter(
        help="region, residence, education or any column; a+b crosses two. Repeatable. Default: region and residence."
    ),
]
SurveyCode = Annotated[str | None, Parameter(help="Of a file that holds several surveys, read this one alone.")]
Member = Annotated[str | None, Parameter(help="The file of an archive, sheet or data frame. Default: recognised.")]
Dictionary = Annotated[Path | None, Parameter(help="The .dct of fixed-width data. Default: the one beside it.")]
