"""What each cluster adds to the plain estimates that are contrasted, and from that their covariances."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import TFR_METHODS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.contrasts.pairs import changes, contrasted_periods, every_pair, pairs, with_changes
from parityflow.transforms.measures import derived_of, measures_of
from parityflow.transforms.measures.measure import Key
from parityflow.transforms.population.domains import Domains
from parityflow.transforms.variance import design
from parityflow.transforms.variance.arrays import Matrix, dense
from parityflow.transforms.variance.covariances import Pairs


class _Source(NamedTuple):
    """Where some of the contrasted measures come from."""

    names: list[str]
    rows: list[int]
    """The place in the timeline of each of its rows."""


def _sources(analysis: Analysis) -> dict[Key, _Source]:
    every_period = list(range(analysis.timeline.periods.height))
    sources = {(one.name, ""): _Source(list(one.contrasted), every_period) for one in derived_of(analysis)}
    for name, measure in measures_of(analysis).items():
        rows = every_period if measure.periods is None else list(measure.periods)
        for progression in measure.progressions or [""]:
            if progression not in TFR_METHODS:
                sources[name, progression] = _Source([label or progression for label in measure.contrasted], rows)
    return {key: source for key, source in sources.items() if source.names}


def _names(sources: dict[Key, _Source]) -> list[str]:
    return list(dict.fromkeys(name for source in sources.values() for name in source.names))


@dataclass(frozen=True)
class ContrastedSums:
    sums: design.Sums
    clusters: Floats
    """[pair]: how many have women of either group. Only the jackknife needs them."""

    def __add__(self, other: "ContrastedSums") -> "ContrastedSums":
        return ContrastedSums(design.added([self.sums, other.sums]), self.clusters + other.clusters)


class ContrastedTerms:
    """Collects one part's terms as they are computed, measure by measure."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        wanted = analysis.makes("contrasts") and len(pairs(analysis))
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

    def sums(self) -> ContrastedSums | None:
        if not self._kept:
            return None
        group, cluster, stratum = (
            np.concatenate([getattr(domains, name) for domains in self._kept])
            for name in ("group", "cluster", "stratum")
        )
        analysis, clusters = self._analysis, design.Lines(group, cluster)
        terms, cells = (
            with_changes(np.concatenate(list(self._kept.values())), analysis).reshape(len(group), -1),
            _pairs_of_cells(analysis),
        )
        sums = design.Strata(clusters, stratum, analysis.stratum_sizes).sums(terms, cells.products, analysis.jackknife)
        return ContrastedSums(sums, cells.clusters(clusters) if analysis.jackknife else np.zeros(0))


def _pairs_of_cells(analysis: Analysis) -> Pairs:
    return Pairs(every_pair(analysis), contrasted_periods(analysis).height + len(changes(analysis)))


def joint_covariances(whole: ContrastedSums, analysis: Analysis) -> tuple[list[str], Floats]:
    """The contrasted measures, and the covariance matrix of `every_pair`: its own estimates, then those of `versus`."""
    cells = _pairs_of_cells(analysis)
    joint = cells.joint(design.variance(whole.sums, cells.products, analysis.stratum_sizes))
    if analysis.jackknife:
        joint *= design.jackknife_factor(whole.clusters)[:, None, None]
    return _names(_sources(analysis)), joint
