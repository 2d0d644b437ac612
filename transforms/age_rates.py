"""Tables of fertility by age, and the TFRs that they imply (Feeney and Yu 1987, equations 4 to 6 and 19)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.models import summaries
from parityflow.models.variance import Floats, rates
from parityflow.schemas.names import FIRST_AGE, GROUP, LAST_AGE, OPEN_INTERVAL, OPEN_ORDER, OPEN_PARITY, PERIOD
from parityflow.transforms.age_series import GENERAL_RATE_TO_AGE, age_groups
from parityflow.transforms.errors import bounds
from parityflow.transforms.groups import Grouping
from parityflow.transforms.ratios import FRAGILE_SHARE, SMALL_EXPOSURE
from parityflow.transforms.totals import AMOUNTS, Table, Totals, axis, long, widened

_PRIME_TO_AGE = 40


@dataclass(frozen=True)
class _Batch:
    """Some groups' totals as arrays of [group, period, ...]."""

    totals: Mapping[str, Totals]
    errors: Mapping[str, Floats]
    grouping: Grouping
    periods: pl.DataFrame
    groups: slice
    to_age: int

    @property
    def axes(self) -> list[pl.DataFrame]:
        return [self.grouping.groups[self.groups], self.periods.select(PERIOD)]

    @property
    def lacks_factor(self) -> np.ndarray:
        return self.grouping.lacks_factor[self.groups]

    @property
    def cut_short(self) -> np.ndarray:
        """By period: the whole survey lacks some ages, through --to-age or by leaving out the youngest women."""
        return ((self.periods["youngest_age"] > FIRST_AGE) | (self.to_age <= LAST_AGE)).to_numpy()

    def layers(self, name: str) -> list[Floats]:
        """Weighted, unweighted, and unweighted with the women whom an all-women factor adds."""
        weight, women, unasked = (self.totals[name].array(amount, self.groups) for amount in AMOUNTS)
        return [weight, women, np.add(women, unasked, out=unasked)]

    def arrays(self, name: str) -> list[Floats]:
        """The same for a series of one layer."""
        return [array[:, 0] for array in self.layers(name)]

    def se(self, name: str, estimates: int) -> Floats:
        if name not in self.errors:
            return np.full((1, 1, estimates), np.nan)
        return self.errors[name][self.groups].reshape(-1, self.periods.height, estimates)


def age_tables(
    totals: Mapping[str, Totals],
    errors: Mapping[str, Floats],
    grouping: Grouping,
    periods: pl.DataFrame,
    to_age: int,
    groups: slice,
) -> list[Table]:
    """These groups' rows of the tables by age, and their age-based rows of `tfr`."""
    batch = _Batch(totals, errors, grouping, periods, groups, to_age)
    return [*(_five_year_rates(batch) if "asfr" in totals else ()), *_cohort_period_rates(batch)]


def _five_year_rates(batch: _Batch) -> Iterator[Table]:
    weight, women, all_women = batch.arrays("asfr")
    weight[batch.lacks_factor, :, 1] = all_women[batch.lacks_factor, :, 1] = np.nan
    ages = age_groups(batch.to_age)
    count, rate, se = len(ages) - 1, rates(weight), batch.se("asfr", len(ages) + 1)
    years = np.where(np.isnan(all_women), women, all_women)[..., 1, :].round(6)
    columns = {
        "births": weight[..., 0, :],
        "exposure": weight[..., 1, :],
        "woman_years": all_women[..., 1, :],
        "small": years < SMALL_EXPOSURE,
    }
    spans = pl.DataFrame({"age": ages[:-1], "to_age": ages[1:]})
    by_age = {name: array[..., :count] for name, array in (columns | {"asfr": rate, "se": se}).items()}
    yield "asfr", long([*batch.axes, spans], **by_age).with_columns(bounds("asfr", "log"))

    exposed = years[..., :count] > 0
    in_general = ages[:-1] < GENERAL_RATE_TO_AGE
    partial = ~exposed[..., in_general].all(axis=-1) | batch.cut_short
    general = {name: array[..., count] for name, array in (columns | {"gfr": rate, "se": se}).items()}
    yield "gfr", long(batch.axes, **general, partial=partial).with_columns(bounds("gfr", "log"))

    flags = _flags(rate[..., :count] * np.diff(ages), years[..., :count], ages[1:], batch.cut_short)
    yield _tfr(batch, "age", summaries.total(rate[..., :count], np.diff(ages))[..., 0], se[..., -1], flags)


def _flags(births: Floats, woman_years: Floats, ends: np.ndarray, cut_short: np.ndarray) -> dict[str, np.ndarray]:
    """From each age's or age group's part of a TFR, its exposure, and the exact age at which it ends."""
    starts = np.flatnonzero(np.diff((ends - 1) // 5, prepend=0))
    by_group = np.add.reduceat(woman_years, starts, axis=-1)
    truncated = (by_group == 0).any(axis=-1)
    thin = woman_years < SMALL_EXPOSURE * np.diff(ends, prepend=FIRST_AGE) / 5
    births = np.nan_to_num(births)
    prime = ((by_group > 0) & (by_group < SMALL_EXPOSURE))[..., ends[starts] <= _PRIME_TO_AGE]
    return {
        "truncated": truncated,
        "fragile": prime.any(axis=-1) | ((births * thin).sum(axis=-1) > FRAGILE_SHARE * births.sum(axis=-1)),
        "to_age": np.where(woman_years > 0, ends, FIRST_AGE).max(axis=-1),
        "partial": truncated | cut_short,
    }


def _tfr(batch: _Batch, method: str, total: Floats, se: Floats | float, flags: Mapping[str, np.ndarray]) -> Table:
    table = long(batch.axes, tfr=total, se=se, **flags).with_columns(*bounds("tfr", "plain"), method=pl.lit(method))
    return "tfr", table.with_columns(fragile=pl.col("fragile") & pl.col("tfr").is_not_null())


def _cohort_period_rates(batch: _Batch) -> Iterator[Table]:
    weight, women, all_women = batch.arrays("cohort_period")
    years = all_women[..., 1, :].round(6)
    weight[batch.lacks_factor, :, 1] = all_women[batch.lacks_factor, :, 1] = np.nan
    ages, rate = np.arange(FIRST_AGE, batch.to_age), rates(weight)
    flags, total = _flags(rate, years, ages + 1, batch.cut_short), summaries.total(rate)[..., 0]
    yield _tfr(batch, "age_cohort_period", total, batch.se("cohort_period", 1)[..., 0], flags)

    births = batch.totals["age_order"].array("weight", batch.groups)[:, 0, :, 0].reshape(*rate.shape, OPEN_ORDER)
    exposure = weight[..., 1, :, None]
    by_order = births / np.where(exposure > 0, exposure, np.nan)
    orders = axis("order", range(1, OPEN_ORDER + 1))
    counts = {"births": births, "exposure": exposure, "rate": by_order, "woman_years": all_women[..., 1, :, None]}
    yield "age_order_rates", long([*batch.axes, axis("age", ages), orders], women[..., 1, :, None] > 0, **counts)

    with_all = np.concatenate([rate[..., None], by_order], axis=-1).swapaxes(-1, -2)
    sums = summaries.total(with_all)[..., 0]
    # Women aged x as the year begins are on average exactly x + 1 when they give birth in it.
    mean_age = summaries.total(with_all, ages + 1.0)[..., 0] / np.where(sums > 0, sums, np.nan)
    limits = {name: flags[name][..., None] for name in ("to_age", "partial")}
    means = long([*batch.axes, axis("order", range(OPEN_ORDER + 1))], additive=sums, mean_age=mean_age, **limits)
    yield "mean_ages", means
    yield from _age_parity_rates(batch, np.isnan(total), flags)


def _age_parity_rates(batch: _Batch, unknown: np.ndarray, flags: Mapping[str, np.ndarray]) -> Iterator[Table]:
    # Events and exposure come last but one, as `rates` expects: [group, period, age, parity, 2, interval].
    weight, women, all_women = (
        array.reshape(*array.shape[:4], -1, OPEN_INTERVAL + 1).transpose(0, 2, 4, 1, 3, 5)
        for array in batch.layers("age_parity")
    )
    weight[batch.lacks_factor, :, :, 0, 1] = all_women[batch.lacks_factor, :, :, 0, 1] = np.nan
    axes = [*batch.axes, axis("age", range(FIRST_AGE, batch.to_age)), axis("parity", range(OPEN_PARITY + 1))]
    q = np.minimum(rates(weight), 1)
    mothers = (women[..., 1, :] > 0) & (np.arange(OPEN_PARITY + 1) > 0)[:, None]
    counts = {"women": women[..., 1, :], "at_risk": weight[..., 1, :], "events": weight[..., 0, :], "q": q}
    by_duration = long([*axes, axis("interval", range(OPEN_INTERVAL + 1))], mothers, **counts)
    yield "age_parity_duration_rates", by_duration.cast({"women": pl.Int64})

    def as_year_begins(array: Floats) -> Floats:
        """Interval 0, and all the later ones together."""
        return np.stack([array[..., 0], array[..., 1:].sum(axis=-1)], axis=-1)

    pooled, heads, years = map(as_year_begins, (weight, women, all_women))
    whelpton = np.minimum(rates(pooled), 1)
    table = long(
        axes,
        years[..., 1, :].any(axis=-1) & (heads[..., 1, :].any(axis=-1) | ~np.isnan(years[..., 1, 1])),
        women=heads[..., 1, 1],
        woman_years=years[..., 1, 1],
        at_risk=pooled[..., 1, 1],
        events=pooled[..., 0, 1],
        q=whelpton[..., 1],
        arrivals=np.nan_to_num(pooled[..., 1, 0]),
        repeats=pooled[..., 0, 0],
        q_e=whelpton[..., 0],
    )
    yield "age_parity_rates", table.cast({"women": pl.Int64})

    # An empty cell borrows from its age and parity, and failing that from all the mothers of its age.
    of_age = np.minimum(rates(pooled[..., 1:, :, :].sum(axis=-3, keepdims=True)), 1)
    whelpton = np.nan_to_num(np.where(np.isnan(whelpton), of_age, whelpton))
    borrowed = np.where(np.isnan(q), whelpton[..., np.minimum(np.arange(OPEN_INTERVAL + 1), 1)], q)
    for method, filled in [("age_parity", whelpton), ("age_parity_duration", borrowed)]:
        yield _tfr(batch, method, np.where(unknown, np.nan, summaries.births_by_parity_table(filled)), np.nan, flags)


def with_additive(components: pl.DataFrame, mean_ages: pl.DataFrame | None) -> pl.DataFrame:
    if mean_ages is None:
        return components.with_columns(additive=pl.lit(None, pl.Float64), partial=False)
    keys = [*GROUP, *PERIOD, "order"]
    return components.join(widened(mean_ages).select(*keys, "additive", "partial").collect(), on=keys, how="left")


def with_age_methods(tfr: pl.DataFrame, by_age: pl.DataFrame | None, periods: pl.DataFrame) -> pl.DataFrame:
    """The age-based rows take `small` and `oldest_age` from the parity row of their group and period."""
    lacks_young = periods.select(*PERIOD, partial=pl.col("youngest_age") > FIRST_AGE)
    tfr = tfr.with_columns(to_age=pl.lit(None, pl.Int64)).join(lacks_young, on=PERIOD)
    if by_age is None:
        return tfr
    shared = tfr.filter(method="parity").select(*GROUP, *PERIOD, "small", "oldest_age")
    return pl.concat([tfr, widened(by_age).collect().join(shared, on=[*GROUP, *PERIOD]).select(tfr.columns)])
