"""A birth interval as waiting time, gestation and a non-susceptible period (Rodríguez, Birth intervals)."""

import math
from dataclasses import astuple, dataclass

from parityflow.schemas.errors import InputError

_EARLY_LOSS = 0.12


@dataclass(frozen=True, kw_only=True)
class Conception:
    """Means for women who are all alike. Durations are in months."""

    waiting_time: float
    """The wait to conceive."""
    first_interval: float
    """From the start of exposure to the first birth."""
    later_interval: float
    """From one birth to the next."""
    births: float
    """How many intervals fit between the start and end ages."""
    births_prevented: float
    """By contraception: `births` without it, less `births` with it."""
    interval_with_abortion: float
    """A later interval that holds one abortion."""
    births_averted: float
    """By one abortion, made before any loss could happen."""
    interval_with_abortion_early_losses: float
    """The same, allowing for the losses that come before an abortion would."""
    births_averted_early_losses: float
    """By one abortion of a pregnancy that has outlasted the early losses."""


def conception(
    *,
    fecundability: float = 0.2,
    effectiveness: float = 0.0,
    gestation_months: float = 9.0,
    postpartum_months: float = 7.5,
    loss: float = 0.2,
    loss_months: float = 5.0,
    abortion_months: float = 5.0,
    early_loss: float | None = None,
    early_loss_months: float = 4.0,
    start_age: float = 15.0,
    end_age: float = 45.0,
) -> Conception:
    """Interval lengths, births in a reproductive span, and the births that an abortion averts.

    `early_loss` is part of `loss`, and defaults to 0.12 or to `loss` if that is less.
    Impossible parameters raise InputError.

    >>> conception().later_interval, round(conception(effectiveness=0.9).births, 2)
    (24.0, 4.58)
    """
    early_loss = min(_EARLY_LOSS, loss) if early_loss is None else early_loss
    span = 12 * (end_age - start_age)
    duration = "zero or more, and finite"
    for name, value, possible, rule in [
        ("fecundability", fecundability, 0 < fecundability <= 1, "a monthly probability above 0 and at most 1"),
        ("effectiveness", effectiveness, 0 <= effectiveness < 1, "at least 0 and below 1, such as 0.9 for 90%"),
        ("loss", loss, 0 <= loss < 1, "a probability of at least 0 and below 1"),
        ("early_loss", early_loss, 0 <= early_loss <= loss, f"between 0 and loss ({loss:g}), of which it is part"),
        ("gestation_months", gestation_months, 0 < gestation_months <= 12, "above 0 and at most 12"),
        ("postpartum_months", postpartum_months, 0 <= postpartum_months < math.inf, duration),
        ("loss_months", loss_months, 0 <= loss_months < math.inf, duration),
        ("abortion_months", abortion_months, 0 <= abortion_months < math.inf, duration),
        ("early_loss_months", early_loss_months, 0 <= early_loss_months < math.inf, duration),
        ("start_age", start_age, 0 <= start_age <= 100, "an age in years, from 0 to 100"),
        ("end_age", end_age, 0 <= end_age <= 100, "an age in years, from 0 to 100"),
        ("end_age", end_age, span > gestation_months, f"more than one gestation after start_age ({start_age:g})"),
    ]:
        if not possible:
            raise InputError(f"{name} is {value:g}, and must be {rule}.")

    def first_interval(wait: float) -> float:
        return _delay(wait, loss, loss_months) + wait + gestation_months

    def births(wait: float) -> float:
        first = first_interval(wait)
        return 1 + (span - first) / (first + postpartum_months)

    natural_wait = 1 / fecundability
    wait = natural_wait / (1 - effectiveness)
    later = first_interval(wait) + postpartum_months
    abortion = wait + abortion_months
    later_abortion = abortion + _delay(wait, early_loss, early_loss_months)
    result = Conception(
        waiting_time=wait,
        first_interval=first_interval(wait),
        later_interval=later,
        births=births(wait),
        births_prevented=births(natural_wait) - births(wait),
        interval_with_abortion=later + abortion,
        births_averted=abortion / later,
        interval_with_abortion_early_losses=later + later_abortion,
        births_averted_early_losses=later_abortion / later,
    )
    if not all(map(math.isfinite, astuple(result))):
        raise InputError("these parameters make an interval too long to compute. Check fecundability and the months.")
    return result


def _delay(wait: float, loss: float, months: float) -> float:
    """The time spent on pregnancies that are lost before one lasts."""
    return (wait + months) * loss / (1 - loss)
