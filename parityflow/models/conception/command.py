"""`parityflow model conception`."""

from functools import partial

from parityflow.models.shared.command import TEXT, Output, Plot, draw, print_result


def conception(
    *,
    fecundability: float = 0.2,
    effectiveness: tuple[float, ...] = (0.9, 0.99),
    gestation_months: float = 9,
    postpartum_months: float = 7.5,
    loss: float = 0.2,
    loss_months: float = 5,
    abortion_months: float = 5,
    early_loss: float | None = None,
    early_loss_months: float = 4,
    start_age: tuple[float, ...] = (15, 25),
    end_age: float = 45,
    plot: Plot = None,
    output: Output = TEXT,
) -> None:
    """Birth intervals, births and births averted in a simple model of conception.

    Example: `parityflow model conception --postpartum-months 18 --effectiveness 0.95 --start-age 20`

    Parameters
    ----------
    fecundability
        The monthly probability of conceiving, without contraception.
    effectiveness
        The share by which contraception cuts fecundability. Repeatable; 0 is always shown.
    gestation_months
        From conception to a live birth.
    postpartum_months
        The non-susceptible period after a live birth.
    loss
        The probability that a pregnancy ends in miscarriage or stillbirth.
    loss_months
        Gestation and the non-susceptible period together, for a loss.
    abortion_months
        The same for an abortion.
    early_loss
        The probability of a loss before an abortion would be made. Default: 0.12, or --loss if that is less.
    early_loss_months
        Gestation and the non-susceptible period together, for an early loss.
    start_age
        The age at which exposure begins, as at marriage. Repeatable.
    end_age
        The age at which it ends.
    """
    parameters = {k: v for k, v in locals().items() if k not in ("effectiveness", "start_age", "plot", "output")}
    from parityflow.models.conception import text
    from parityflow.models.conception.chart import chart
    from parityflow.models.conception.tables import conception_tables

    result = conception_tables(effectiveness, start_age, parameters)
    if plot:
        draw(chart(result.tables, end_age), plot)
    views = {"scenarios": partial(text.scenarios, end_age=end_age)}
    print_result(result, output, None, main="scenarios", shown=["scenarios"], views=views)
