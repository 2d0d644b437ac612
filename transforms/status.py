"""Self-editing: every woman's status in a progression (Feeney and Yu 1987, appendix)."""

import numpy as np

from parityflow.models.summaries import Array
from parityflow.schemas.survey import Status
from parityflow.transforms import dates
from parityflow.transforms.records import NEVER


def status(a: Array, b: Array, interviewed: Array, bare: bool = True) -> Array:
    """Of those who had A. Where several statuses fit, the highest holds."""
    is_open = b == NEVER
    lost = dates.unusable(a, interviewed, bare) | (dates.unusable(b, interviewed, bare) & ~is_open)
    code = np.full(len(a), Status.CLOSED.value, np.int8)
    for standing, fits in [
        (Status.OPEN, is_open),
        (Status.REVERSED, dates.before(b, a, bare)),
        (Status.NOT_STATED, lost),
    ]:
        np.maximum(code, fits * np.int8(standing), out=code)
    return code
