"""Merging groups until none is of few women, and no set of few women can be had by adding and subtracting groups.

The women come counted by cell: `cells` has a row for each cross of groups that holds any, and a column for each
grouping. Surveys are published apart as well as together, so each survey's part of a group is a group too.
"""

import numpy as np
from scipy.linalg import orth, qr

from parityflow.schemas.arrays import Floats, Indices

_DUST = 1e-7
_CELLS_TO_A_MERGER = 5


def merged_groups(cells: Indices, surveys: Indices, women: Indices, fewest: int) -> Indices:
    """`cells` with one code for all the groups that are merged. Each survey must hold `fewest` women.

    >>> merged_groups(np.array([[0], [1], [2]]), np.zeros(3, int), np.array([50, 2, 30]), 10).ravel().tolist()
    [0, 1, 1]
    """
    cells = cells.copy()
    for grouping in np.argsort(cells.max(axis=0), kind="stable"):
        _merge_small(cells, grouping, surveys, women, fewest)
    while True:
        crosses, places = np.unique(np.column_stack([cells, surveys]), axis=0, return_inverse=True)
        sizes = np.bincount(places.ravel(), women).astype(float)
        exposed = _exposed(crosses, sizes, fewest)
        if not exposed:
            return cells
        # One merger can hide several cells, so only a few are made before looking again.
        touched: set[tuple[int, int]] = set()
        for cell in exposed[: 1 + len(exposed) // _CELLS_TO_A_MERGER]:
            pairs = _to_hide(crosses, sizes, cell)
            groups = {(grouping, group) for grouping, pair in pairs.items() for group in pair}
            for grouping, pair in () if groups & touched else pairs.items():
                cells[cells[:, grouping] == max(pair), grouping] = min(pair)
            touched |= groups


def _merge_small(cells: Indices, grouping: int, surveys: Indices, women: Indices, fewest: int) -> None:
    """The smallest group joins the next smallest. Districts stay inside their regions, if both are published."""
    codes, count = cells[:, grouping], cells[:, grouping].max() + 1
    of_group = np.zeros((count, cells.shape[1]), int)
    of_group[codes] = cells
    parents = of_group[:, (of_group[codes] == cells).all(axis=0)]
    # Leaving a region gives more away than leaving the towns.
    fineness = parents.max(axis=0)
    while True:
        sizes = np.bincount(surveys * count + codes, women, (surveys.max() + 1) * count).reshape(-1, count)
        least = np.where(sizes > 0, sizes, np.inf).min(axis=0)
        if least[smallest := least.argmin()] >= fewest:
            return
        beside = np.flatnonzero(sizes[(sizes[:, smallest] == least[smallest]).argmax()] > 0)
        others = beside[beside != smallest]
        partner = others[np.lexsort([least[others], (parents[others] != parents[smallest]) @ fineness])[0]]
        codes[codes == max(smallest, partner)] = min(smallest, partner)


def _exposed(crosses: Indices, women: Floats, fewest: int) -> list[int]:
    """The cells that subtraction may isolate, smallest first. There are none only if that is proved impossible.

    Whatever a reader can compute involves some cell of each set of cells that spans all such computations. So if
    `fewest` spanning sets can be drawn with no woman used twice, every computation involves `fewest` women.
    """
    small = np.flatnonzero(women < fewest)
    if not len(small):
        return []
    groups = np.vstack([_membership(column * (crosses[:, -1].max() + 1) + crosses[:, -1]) for column in crosses.T])
    large = groups[:, women >= fewest]
    strengths, combinations = np.linalg.eigh(large @ large.T)
    without_large = combinations[:, strengths < _DUST].T @ groups[:, small]
    if not without_large.size or abs(without_large).max() < _DUST:
        return []
    sums = orth(without_large.T, _DUST).T
    left, drawn = women[small].copy(), 0.0
    while drawn < fewest:
        triangle, order = qr(sums * left, mode="r", pivoting=True)
        if abs(triangle.diagonal()).min() < _DUST:
            spanned = orth(sums * (left > 0), _DUST) * (abs(sums * left).max() > _DUST)
            outside = small[abs(sums - spanned @ spanned.T @ sums).max(axis=0) > _DUST]
            return sorted(outside.tolist(), key=women.__getitem__)
        spanning = order[: len(sums)]
        times = max(1.0, left[spanning].min() // 2)
        left[spanning] -= times
        drawn += times
    return []


def _membership(codes: Indices) -> Floats:
    return np.asarray(np.unique(codes)[:, None] == codes, float)


def _to_hide(crosses: Indices, women: Floats, cell: int) -> dict[int, tuple[int, int]]:
    """The pairs of groups, by grouping, whose merging joins this cell to another and disturbs the fewest women."""
    groups = crosses[:, :-1]
    differs = groups != groups[cell]
    sizes = np.column_stack([np.bincount(column, women)[column] for column in groups.T])
    cost = (differs * (sizes + sizes[cell])).sum(axis=1)
    other = np.where(differs.any(axis=1) & (crosses[:, -1] == crosses[cell, -1]), cost, np.inf).argmin()
    return {int(place): (groups[cell, place], groups[other, place]) for place in np.flatnonzero(differs[other])}
