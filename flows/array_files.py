"""Named arrays in one scratch file, each of which can be read alone.

.npz would do, but its checksums and headers cost more than the arithmetic that these arrays serve.
"""

import json
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from scipy import sparse

from parityflow.models.summaries import Array
from parityflow.models.variance import Matrix

_TAIL, _REMEMBERED = 8, 6


def write_arrays(path: Path, arrays: Iterable[tuple[str, Array]]) -> None:
    """The index comes last, so that no array has to wait in memory. One that soon comes again is stored once."""
    index = {}
    recent: deque[tuple[Array, int]] = deque(maxlen=_REMEMBERED)
    with path.open("wb") as file:
        for name, array in arrays:
            offset = next((offset for earlier, offset in recent if earlier is array), None)
            if offset is None:
                recent.append((array, offset := file.tell()))
                file.write(np.ascontiguousarray(array).reshape(-1).data)
            index[name] = offset, array.dtype.str, array.shape
        file.write(written := json.dumps(index).encode())
        file.write(len(written).to_bytes(_TAIL))


class ArrayFile(Mapping[str, Array]):
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            file.seek(-_TAIL, 2)
            file.seek(-_TAIL - int.from_bytes(file.read()), 2)
            self._index: dict[str, tuple[int, str, list[int]]] = json.loads(file.read()[:-_TAIL])

    def __getitem__(self, name: str) -> Array:
        offset, dtype, shape = self._index[name]
        array = np.empty(shape, dtype)
        with self._path.open("rb") as file:
            file.seek(offset)
            file.readinto(array.reshape(-1).data)
        return array

    def __contains__(self, name: object) -> bool:
        return name in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)

    def under(self, prefix: str) -> dict[str, Array]:
        """What `named` stored under this prefix."""
        return {name.rpartition("/")[2]: self[name] for name in self if name.rpartition("/")[0] == prefix}

    def matrix(self, prefix: str) -> Matrix:
        own = self.under(prefix)
        return sparse.csr_array((own["data"], own["indices"], own["indptr"]), shape=tuple(own["shape"]))


def named(prefix: str, arrays: Mapping[str, Array] | Matrix) -> list[tuple[str, Array]]:
    """Several arrays, or a sparse matrix, for `write_arrays`."""
    if not isinstance(arrays, Mapping):
        arrays = {name: np.asarray(getattr(arrays, name)) for name in ("data", "indices", "indptr", "shape")}
    return [(f"{prefix}/{name}", array) for name, array in arrays.items()]
