"""The errors of the corrected estimates: the jackknife over sets of clusters, calibrated on the plain estimates.

With more clusters than sets, the way that they fall into sets moves an error by several percent. The plain estimate's
replicates share most of that noise, and its error from every cluster is known. So the corrected error is multiplied by
the plain estimate's exact error over its error from the same sets.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parityflow.schemas.arrays import Floats, Indices, Mask
from parityflow.schemas.names import CHAINED, CORRECTED_METHODS
from parityflow.transforms.variance.replicates import standard_error

CORRECTED_MEASURES = [*CHAINED, *CORRECTED_METHODS]
# The plain parity_open is withheld in earlier periods, and a file without months has no plain `age` TFR.
_CALIBRATED_LIKE = {"parity_open": "parity", "age": "parity"}


@dataclass(frozen=True)
class Replicates:
    corrected: Floats
    """[..., measure, replicate]. NaN where there is no correction."""
    plain: Floats
    """How far each replicate moves the plain estimates, by the run's kind of error."""
    in_sets: Mask
    """[..., set]: which hold any of the women."""
    jackknife: bool
    were_dealt: bool
    """False if each cluster is a set of its own."""

    def differences(self, group: Indices, period: Indices, other: Indices, other_period: Indices) -> "Replicates":
        """From [group, period, ...] to [pair, ...]."""
        corrected, plain = (both[group, period] - both[other, other_period] for both in (self.corrected, self.plain))
        in_either = self.in_sets[group, 0] | self.in_sets[other, 0]
        return Replicates(corrected, plain, in_either, self.jackknife, self.were_dealt)

    def errors(self, plain_errors: Floats) -> Floats:
        """[..., measure], given the plain estimates' exact errors."""
        return standard_error(self.corrected, self.in_sets[..., None, :]) * self.calibration(plain_errors)

    def calibration(self, plain_errors: Floats) -> Floats:
        """[..., measure]: the plain estimate's exact error over its error from the sets, or 1 if that is unknown."""
        if not self.were_dealt:
            return np.ones_like(plain_errors)
        if self.jackknife:
            by_sets = standard_error(self.plain, self.in_sets[..., None, :])
        else:
            by_sets = np.linalg.norm(self.plain, axis=-1)
        factor = plain_errors / np.where(by_sets > 0, by_sets, np.nan)
        for measure, other in _CALIBRATED_LIKE.items():
            unknown, known = (factor[..., CORRECTED_MEASURES.index(name)] for name in (measure, other))
            np.copyto(unknown, known, where=np.isnan(unknown))
        return np.asarray(np.nan_to_num(factor, nan=1))


def in_order_of_measures(errors: Floats, measures: Sequence[str]) -> Floats:
    """From [..., these measures] to [..., the corrected ones], with NaN for any that is lacking."""
    padded = np.concatenate([errors, np.full((*errors.shape[:-1], 1), np.nan)], axis=-1)
    return padded[..., [measures.index(name) if name in measures else -1 for name in CORRECTED_MEASURES]]
