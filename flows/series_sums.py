"""A series on its way through the scratch folder: tallies of each part, totals by group, and totals by unit."""

from collections.abc import Iterator, Mapping

import numpy as np

from parityflow.flows.array_files import named
from parityflow.flows.work import Part, Work
from parityflow.models.summaries import Array
from parityflow.models.variance import Matrix
from parityflow.transforms import errors
from parityflow.transforms.histories import Histories
from parityflow.transforms.series import Series, as_matrix, spreading, tallies
from parityflow.transforms.totals import AMOUNTS, Adding, Totals


def _has_errors(work: Work, series: Series) -> bool:
    return work.settings.se != "none" and series.summary is not None


def save_tallies(
    work: Work, part: Part, series: Series, factor: str | None, histories: Histories, sizes: Mapping[str, int]
) -> None:
    """`sizes` counts the part's cells and units."""
    sizes = {by: size for by, size in sizes.items() if by == "cell" or _has_errors(work, series)}

    def arrays() -> Iterator[tuple[str, Array]]:
        for position, source in enumerate(series.sources):
            occurs = np.zeros(source.kinds, bool)
            for layer, found in enumerate(tallies(source, histories, sizes, unasked=factor is not None)):
                occurs[found["cell"]["kind"]] = True
                for by, tally in found.items():
                    yield from named(f"{position} {layer} {by}", tally)
            yield f"{position} kinds", np.flatnonzero(occurs)

    work.save_arrays(part.name(f"{series.name}.{factor}"), arrays())


def save_totals(work: Work, series: Series, addings: Mapping[str | None, Adding]) -> None:
    """The totals by group, with what errors will need: the spreading matrices, and the fit of each layer."""
    files = {factor: [work.arrays(name) for name in work.parts_of(f"{series.name}.{factor}")] for factor in addings}
    spreadings = []
    for position, source in enumerate(series.sources):
        occurring = [file[f"{position} kinds"] for own in files.values() for file in own]
        spreadings.append(spreading(series, source, np.unique(np.concatenate(occurring))))

    def arrays() -> Iterator[tuple[str, Array]]:
        for layer in range(series.layers):
            amounts: dict[str, Matrix] = {}
            for factor, adding in addings.items():
                for position, matrix in enumerate(spreadings):
                    parts = [file.under(f"{position} {layer} cell") for file in files[factor]]
                    for amount, sums in adding.totals(parts, matrix).items():
                        amounts[amount] = amounts[amount] + sums if amount in amounts else sums
            for amount, sums in amounts.items():
                yield from named(f"{amount} {layer}", sums)
            if _has_errors(work, series):
                yield from named(f"fit {layer}", errors.fitted(series, amounts["weight"], work.settings.se))
        for position, matrix in enumerate(spreadings if _has_errors(work, series) else []):
            yield from named(f"spreading {position}", matrix)

    work.save_arrays(series.name, arrays())


def load_totals(work: Work, *names: str) -> dict[str, Totals]:
    found = {}
    for series in (series for series in work.series if series.name in names):
        file, layers = work.arrays(series.name), range(series.layers)
        amounts = {a: [file.matrix(f"{a} {layer}") for layer in layers] for a in AMOUNTS if f"{a} 0/data" in file}
        found[series.name] = Totals(series, work.grouping.groups.height, amounts)
    return found


def layers_by_unit(work: Work, part: Part, factor: str | None) -> Iterator[errors.Layer]:
    """Each layer of each series that has errors, with the totals of the part's units."""
    for series in (series for series in work.series if series.summary):
        whole, own = work.arrays(series.name), work.arrays(part.name(f"{series.name}.{factor}"))
        spreadings = [whole.matrix(f"spreading {position}") for position in range(len(series.sources))]
        for layer in range(series.layers):
            sources = [own.under(f"{position} {layer} unit") for position in range(len(spreadings))]
            first, *others = (
                as_matrix(tally, tally["weight"], matrix.shape[0]) @ matrix
                for tally, matrix in zip(sources, spreadings, strict=True)
            )
            yield errors.Layer(series, layer, sum(others, first), **whole.under(f"fit {layer}"))
