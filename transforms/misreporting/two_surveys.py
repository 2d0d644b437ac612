"""Whether two surveys of a pool report the same births for the same cohorts in the same years."""

from typing import NamedTuple

import numpy as np

from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.misreporting.births import History
from parityflow.transforms.misreporting.one_survey import Factor
from parityflow.transforms.variance.intervals import Z

LEAST_Z = 2.8
# Clustering, and small differences of frame and of weighting, move a sound survey's level by about this share.
_SURVEY_ERROR = 0.015
_FEWEST_BIRTHS = 50


class Comparison(NamedTuple):
    years: range
    ratio: Factor
    """The earlier survey's births over the later one's, at the same ages."""
    z: float


def clearest_gap(earlier: History, later: History, cut_off: int) -> Comparison | None:
    """In the years from the earlier survey's cut-off on, or else in those before the one that displacement swells."""
    shared = range(max(earlier.years.start, later.years.start), min(earlier.years.stop, later.years.stop))
    spans = range(max(cut_off, shared.start), shared.stop), range(shared.start, min(cut_off - 1, shared.stop))
    compared = filter(None, (_compared(earlier, later, years) for years in spans if years))
    return max(compared, key=lambda comparison: abs(comparison.z), default=None)


def _compared(earlier: History, later: History, years: range) -> Comparison | None:
    """The ratio of rates of Mantel and Haenszel, over cells of one year and age."""
    rows = [slice(years.start - one.years.start, years.stop - one.years.start) for one in (earlier, later)]
    births = np.stack([earlier.births[rows[0]], later.births[rows[1]]])
    women = np.stack([earlier.women[rows[0]], later.women[rows[1]]])
    # A cell counts as far as both surveys have women in it.
    share = quotient(women[::-1], women.sum(axis=0))
    weighted = (share * births).sum(axis=(1, 2))
    if weighted.min() < _FEWEST_BIRTHS:
        return None
    se = np.sqrt(((share**2 * births).sum(axis=(1, 2)) / weighted**2 + _SURVEY_ERROR**2).sum())
    gap = np.log(weighted[0] / weighted[1])
    return Comparison(years, Factor(*np.exp([gap, gap - Z * se, gap + Z * se]).tolist()), float(gap / se))
