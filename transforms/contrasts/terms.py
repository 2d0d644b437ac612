"""What each cluster adds to the plain estimates that are contrasted, and from that their covariances."""

from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import TFR_METHODS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.contrasts.pairs import contrasted_periods, pairs
from parityflow.transforms.domains import Domains
from parityflow.transforms.measures import derived_of, measures_of
from parityflow.transforms.measures.measure import Key
from parityflow.transforms.variance import covariances
from parityflow.transforms.variance.arrays import Matrix, dense


class _Source(NamedTuple):
    """Where some of the contrasted measures come from."""

    names: list[str]
    rows: list[int]
    """The place in the timeline of each of its rows."""


def _sources(analysis: Analysis) -> dict[Key, _Source]:
    every_period = list(range(analysis.timeline.periods.height))
    found = {(one.name, ""): _Source(list(one.contrasted), every_period) for one in derived_of(analysis)}
    for name, measure in measures_of(analysis).items():
        rows = every_period if measure.periods is None else list(measure.periods)
        for progression in measure.progressions or [""]:
            if progression not in TFR_METHODS:
                found[name, progression] = _Source([own or progression for own in measure.contrasted], rows)
    return {key: source for key, source in found.items() if source.names}


def _names(sources: dict[Key, _Source]) -> list[str]:
    return list(dict.fromkeys(name for source in sources.values() for name in source.names))


class ContrastedTerms:
    """Collects one part's terms as they are computed, measure by measure."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._pairs = analysis, pairs(analysis)
        wanted = analysis.wants("contrasts") and len(self._pairs)
        self._sources = _sources(analysis) if wanted else {}
        self._names, self._periods = _names(self._sources), contrasted_periods(analysis)["row"].to_list()
        self._kept: dict[Domains, Floats] = {}

    def keep(self, key: Key, domains: Domains, terms: Matrix) -> None:
        """`terms` are [cluster, row and estimate]."""
        if (source := self._sources.get(key)) is None:
            return
        if domains not in self._kept:
            self._kept[domains] = np.zeros((len(domains.group), len(self._periods), len(self._names)))
        places = [place for place, row in enumerate(self._periods) if row in source.rows]
        ends = np.array([source.rows.index(self._periods[place]) + 1 for place in places], np.intp)
        ends *= terms.shape[1] // len(source.rows)
        for from_the_end, name in enumerate(reversed(source.names), start=1):
            self._kept[domains][:, places, self._names.index(name)] = dense(terms[:, ends - from_the_end])

    def products(self) -> covariances.Products | None:
        if not self._kept:
            return None
        group, cluster, stratum = (
            np.concatenate([getattr(domains, name) for domains in self._kept])
            for name in ("group", "cluster", "stratum")
        )
        terms = covariances.Terms(group, cluster, np.concatenate(list(self._kept.values())))
        needed, jackknife = covariances.needed(self._pairs)[0], self._analysis.settings.se == "jackknife"
        return covariances.products(terms, stratum, needed, self._analysis.stratum_sizes, jackknife)


def joint_covariances(whole: covariances.Products | None, analysis: Analysis) -> tuple[list[str], Floats] | None:
    """The contrasted measures, and each pair's covariance matrix: its own estimates, and then those of `versus`."""
    if whole is None:
        return None
    return _names(_sources(analysis)), covariances.joint(whole, pairs(analysis), analysis.stratum_sizes)
