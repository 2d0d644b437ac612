"""The tree of commands, which the modules beside this one fill."""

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
