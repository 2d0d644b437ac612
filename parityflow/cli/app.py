"""The tree of commands. The modules beside this one add those on surveys and versions."""

from cyclopts import App, Parameter

from parityflow.config import VERSION
from parityflow.models.age_parity.command import age_parity
from parityflow.models.coale_mcneil.command import coale_mcneil
from parityflow.models.conception.command import conception
from parityflow.models.first_birth.command import first_birth
from parityflow.models.indirect.command import indirect
from parityflow.models.projection.command import project
from parityflow.models.regression.command import regress, spells
from parityflow.models.stable.command import stable
from parityflow.simulation.command import demo, simulate

app = App(
    name="parityflow",
    help="Period parity progression ratios and total fertility from birth-history surveys.",
    version=VERSION,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
model = App(name="model", help="Fit or evaluate a demographic model.")
app.command(model)
for command in (demo, simulate, regress, spells, indirect, stable, project):
    app.command(command)
for model_command in (age_parity, coale_mcneil, conception, first_birth):
    model.command(model_command)
