"""Covariances between the estimates of two cells, each a group's row.

Only the pairs of cells that are asked for are multiplied, so the work grows with those and not with the groups squared.
"""

import numpy as np

from parityflow.schemas.arrays import Floats, Indices
from parityflow.transforms.variance.design import Lines


class Pairs:
    """Each line of `pairs` holds a group and a row, and then another group and row."""

    def __init__(self, pairs: Indices, rows: int) -> None:
        first, second = pairs[:, :2], pairs[:, 2:]
        needed = np.block([[first, first], [second, second], [first, second]])
        self._needed, place = np.unique(needed, axis=0, return_inverse=True)
        (self._first, self._second, self._both), self._rows = place.reshape(3, -1), rows

    def products(self, lines: Lines, terms: Floats, factor: Floats) -> Floats:
        """For each product of two cells that is needed: [the first's estimate, the second's]."""
        terms = terms.reshape(len(terms), self._rows, terms.shape[1] // self._rows)
        order = np.lexsort((lines.unit, lines.group))
        starts = np.searchsorted(lines.group[order], np.arange(self._needed.max(initial=0) + 2))
        units = lines.unit[order]
        sums = np.zeros((len(self._needed), terms.shape[-1], terms.shape[-1]))
        for place, (group, row, other, other_row) in enumerate(self._needed):
            left, right = (np.arange(starts[one], starts[one + 1]) for one in (group, other))
            if not (len(left) and len(right)):
                continue
            if group != other:
                match = starts[other] + np.searchsorted(units[starts[other] : starts[other + 1] - 1], units[left])
                in_both = units[match] == units[left]
                left, right = left[in_both], match[in_both]
            sums[place] = (terms[order[left], row] * factor[order[left], None]).T @ terms[order[right], other_row]
        return sums

    def joint(self, products: Floats) -> Floats:
        """[pair, estimate, estimate]: the covariance matrix of the first cell's estimates followed by the second's."""
        between = products[self._both]
        return np.block([[products[self._first], between], [between.swapaxes(1, 2), products[self._second]]])

    def clusters(self, lines: Lines) -> Floats:
        """[pair]: how many of these clusters have women of either group."""
        shared = self.products(lines, np.ones((len(lines.unit), self._rows)), np.ones(len(lines.unit)))[:, 0, 0]
        return shared[self._first] + shared[self._second] - shared[self._both]
