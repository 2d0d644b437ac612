"""Whether a label means the same in each survey of a pool, judged by its share of the women."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.readers.areas.names import REGIONS
from parityflow.schemas.arrays import Floats
from parityflow.schemas.notices import Notice, caution, fault
from parityflow.schemas.survey import AREA, NO_GROUP, SONS, Survey

GROUPS_DIFFER, BLANK_GROUPING = "groups_differ", "blank_grouping"
# For each grouping of a pool, over all its groups and rounds.
_FALSE_ALARMS = 0.01
# A share can jump when a census gives a new sampling frame, and can then drift each year. Towns and schooling gain up
# to two points a year. Regions change by migration alone, so a small one changes by fewer points: theirs are the
# limits for a share of a half.
_JUMP, _DRIFT = 0.05, 0.02
_JUMP_OF_REGION, _DRIFT_OF_REGION = 0.08, 0.015
# Wives or mothers live in other places, and have other schooling, than all women.
_OTHER_SAMPLE = 0.1


class Doubt(NamedTuple):
    grouping: str
    notice: Notice
    is_overruled: bool = False
    """If not, the grouping is withheld."""


class Shift(NamedTuple):
    label: str
    earlier: str
    later: str
    before: float
    after: float
    """Its shares of all the women whose group is stated."""


@dataclass(frozen=True)
class Totals:
    """Of one survey's weights, by the groups of one column."""

    survey: Survey
    labels: list[str]
    weights: Floats
    covariance: Floats
    effective_women: float
    """Kish's effective sample size."""

    @property
    def keys(self) -> list[str]:
        return [label.casefold() for label in self.labels]

    @property
    def year(self) -> float:
        """The middle of the fieldwork. A year without a month is taken at its middle."""
        return sum(int(month[:4]) + int(month[5:] or 6) / 12 for month in self.survey.fieldwork) / 2

    def shares(self, keys: Sequence[str], among: Sequence[str]) -> tuple[Floats, Floats]:
        """These groups' shares of the women in the groups `among`, and their linearised variances."""
        place = {key: number for number, key in enumerate(self.keys)}
        own, base = [place[key] for key in keys], [place[key] for key in among]
        total = self.weights[base].sum()
        shares, with_total = self.weights[own] / total, self.covariance[:, base].sum(axis=1)
        spread = self.covariance.diagonal()[own] - 2 * shares * with_total[own] + shares**2 * with_total[base].sum()
        # Where the groups are the strata, the design alone would claim that a share is known exactly.
        return shares, np.maximum(spread / total**2, shares * (1 - shares) / self.effective_women)


def doubts(rounds: Sequence[Survey], tables: Sequence[pl.LazyFrame], without: Collection[str]) -> Iterator[Doubt]:
    """About the groupings that every round has, and that the pool is not `without` already."""
    columns = [{one.name: one.columns for one in survey.dimensions} for survey in rounds]
    is_overruled = _is_overruled(rounds)
    regions = {*REGIONS, rounds[0].mapping.get("groups", {}).get("region", "").casefold()}
    for name in (name for name in columns[0] if name not in without and all(name in own for own in columns)):
        crossed = [part for part in map(str.strip, name.casefold().split("+")) if part != SONS]
        for part, *staged in zip(crossed or [name], *(own[name] for own in columns), strict=False):
            # Coordinates give an area the same borders in every round.
            if part == AREA and all(one.placement and one.placement.by == "coordinates" for one in rounds):
                continue
            totals = list(map(_totals, rounds, tables, staged))
            blank = [str(one.survey.label) for one in totals if not one.labels]
            if 0 < len(blank) < len(rounds):
                # The group "not stated" would be those whole surveys.
                said = f"The pool has no estimates by {name}, which is blank for every woman of {', '.join(blank)}."
                yield Doubt(name, caution(BLANK_GROUPING, f"{said} To have them, pool the other surveys alone."))
                break
            if shift := _largest_shift(totals, part in regions):
                yield Doubt(
                    name, _notice(name, shift, is_overruled, f"So the pool has no estimates by {name}."), is_overruled
                )
                break


def of_covariate(name: str, rounds: Sequence[Survey], tables: Sequence[pl.LazyFrame]) -> list[Notice]:
    """A regression that was asked for it by name is still fitted."""
    totals = [_totals(survey, table, survey.covariates[name]) for survey, table in zip(rounds, tables, strict=True)]
    shift = _largest_shift(totals, name.casefold() in REGIONS)
    return [_notice(name, shift, _is_overruled(rounds), "So its effects may mix different women.")] if shift else []


def _is_overruled(rounds: Sequence[Survey]) -> bool:
    return any(GROUPS_DIFFER in survey.mapping.get("overrule", ()) for survey in rounds)


def _notice(name: str, shift: Shift, is_overruled: bool, effect: str) -> Notice:
    found = (
        f"By {name}, '{shift.label}' holds {shift.before:.0%} of the women in {shift.earlier} and {shift.after:.0%} "
        f"in {shift.later}, which is more than a population changes in that time."
    )
    if is_overruled:
        return caution(GROUPS_DIFFER, f"The check {GROUPS_DIFFER} is overruled. It found: {found}")
    return fault(
        GROUPS_DIFFER,
        f"{found} {effect} If a label or a boundary changed, make the groups alike "
        f'under [recode] in a survey file. If the change is real, set overrule = ["{GROUPS_DIFFER}"].',
    )


def _totals(survey: Survey, women: pl.LazyFrame, column: str) -> Totals:
    # Only a pool needs SciPy this early, and it is slow to import.
    from scipy import sparse

    from parityflow.transforms.variance.design import covariance

    stated = women.filter(pl.col(column) != NO_GROUP, pl.col("weight") > 0)
    weight = pl.col("weight")
    cells = stated.group_by(column, "stratum", "cluster").agg(weight.sum(), squares=(weight**2).sum())
    rows = cells.sort(column, "cluster").collect(engine="streaming")
    if rows.is_empty():
        return Totals(survey, [], np.zeros(0), np.zeros((0, 0)), 0)
    _, first, cluster = np.unique(rows["cluster"].to_numpy(), return_index=True, return_inverse=True)
    terms = sparse.csr_array((rows["weight"].to_numpy(), (cluster, rows[column].rle_id().to_numpy())))
    return Totals(
        survey,
        rows[column].unique(maintain_order=True).to_list(),
        terms.sum(axis=0),
        covariance(terms, rows["stratum"].to_numpy()[first], np.array(survey.design.clusters_by_stratum)),
        float(rows["weight"].sum()) ** 2 / float(rows["squares"].sum()),
    )


def _largest_shift(rounds: Sequence[Totals], of_regions: bool) -> Shift | None:
    """From one round to the next, if any is more than a population can change and sampling error can explain."""
    pairs = list(pairwise(sorted((one for one in rounds if one.labels), key=lambda one: one.year)))
    tests = sum(len({*earlier.keys} & {*later.keys}) for earlier, later in pairs)
    critical = NormalDist().inv_cdf(1 - _FALSE_ALARMS / (2 * max(tests, 1)))
    shifts = (shift for pair in pairs for shift in _shifts(*pair, of_regions, critical))
    return max(shifts, key=lambda shift: round(abs(shift.after - shift.before), 9), default=None)


def _shifts(earlier: Totals, later: Totals, of_regions: bool, critical: float) -> Iterator[Shift]:
    shared = list(dict.fromkeys(key for key in earlier.keys if key in later.keys))
    if not shared:
        return
    # A round that leaves some groups out raises the shares of the rest, but not against each other.
    is_nested = len(shared) in (len(earlier.keys), len(later.keys))
    (before, of_before), (after, of_after) = (
        one.shares(shared, shared if is_nested else one.keys) for one in (earlier, later)
    )
    years, mean = later.year - earlier.year, (before + after) / 2
    of_region = (_JUMP_OF_REGION + _DRIFT_OF_REGION * years) * 4 * mean * (1 - mean)
    possible = of_region if of_regions else _JUMP + _DRIFT * years
    if earlier.survey.sample != later.survey.sample:
        possible = possible + _OTHER_SAMPLE
    shown = [one.shares(shared, one.keys)[0] for one in (earlier, later)]
    for place in np.flatnonzero(abs(after - before) - possible > critical * np.sqrt(of_before + of_after)):
        label = earlier.labels[earlier.keys.index(shared[place])]
        yield Shift(label, str(earlier.survey.label), str(later.survey.label), shown[0][place], shown[1][place])
