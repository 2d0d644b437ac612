"""Settings for a process that is parityflow's own. A program that imports parityflow keeps its own."""

import gc
import os

_ALLOCATIONS_PER_COLLECTION = 200_000


def tune_this_process() -> None:
    """To be called before NumPy is imported."""
    # Importing makes many objects and little garbage. Searching them, then and at exit, costs a fifth of a short run.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    # Parts and groups already run side by side, and the matrices are small: BLAS's own threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
