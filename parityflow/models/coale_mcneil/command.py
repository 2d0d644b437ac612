"""`parityflow model coale-mcneil`."""

from functools import partial
from typing import Any

from parityflow.models.coale_mcneil.options import Options
from parityflow.models.shared.command import TEXT, Output, Plot, Views, draw, print_result
from parityflow.terminal.flags import Births, Source, flags, run_options

_READING = run_options("layout", "by", "survey")


@flags(_READING | Options.model_fields)
def coale_mcneil(
    source: Source,
    births: Births = None,
    /,
    *,
    curves: bool = False,
    plot: Plot = None,
    output: Output = TEXT,
    **given: Any,
) -> None:
    """Fit the Coale-McNeil model to age at first birth or first marriage, by birth cohort and group.

    Example: `parityflow model coale-mcneil ZZIR62FL.DTA --by education --ever-if-young 0.95`

    Parameters
    ----------
    curves
        Print the observed and fitted curves at every age, in place of the fits.
    """
    from parityflow.flows.job import plan
    from parityflow.models.coale_mcneil import text
    from parityflow.models.coale_mcneil.chart import chart
    from parityflow.models.coale_mcneil.tables import coale_mcneil_tables

    reading = {name: given.pop(name, None) for name in _READING}
    options = Options.parse(given)
    result = coale_mcneil_tables(plan(source, {"births": births, **reading}), options)
    if plot:
        draw(chart(result.tables, options.event), plot)
    views: Views = {"fits": partial(text.fits, options=options), "curves": partial(text.curves, options=options)}
    # JSON always holds both tables.
    table = "curves" if curves and not output.json else None
    print_result(result, output, table, main="fits", shown=["fits", "curves"], views=None if curves else views)
