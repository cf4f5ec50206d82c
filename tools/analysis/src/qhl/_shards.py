"""The particles of a large run, which are in a file for each rank that wrote them.

HDF5 would read them through the main file too, but gives NaN for a file that it cannot use.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray


class Shards:
    """Every fault is an OSError or a LookupError that names the shard."""

    def __init__(self, main: h5py.File, path: Path, opener: Callable[[Path], h5py.File]) -> None:
        self._folder, self._open = path.resolve().parent, opener
        self._token = main["shards/token"][()].tobytes().decode()
        self._files = [name.decode(errors="surrogateescape") for name in main["shards/file"][()]]
        self._starts = [0, *np.cumsum(main["shards/count"][()]).tolist()]
        for k in range(len(self._files)):
            with self._shard(k):
                pass

    @contextmanager
    def _shard(self, k: int) -> Iterator[h5py.Group]:
        name, (first, end) = self._files[k], self._starts[k : k + 2]
        if not (self._folder / name).exists():
            raise OSError(f"its shard {name} is missing, or a running job has replaced it")
        try:
            with self._open(self._folder / name) as file:
                save = file.get(self._token)
                if save is None or save["place"][()].tolist() != [first, end - first]:
                    raise OSError("it belongs to another save or another rank")
                yield save
        except OSError as error:
            raise OSError(f"its shard {name}: {error}") from error

    def read(self, name: str, shape: tuple[int, ...], rows: slice) -> NDArray[np.float64]:
        start, stop, _ = rows.indices(shape[0])
        parts = [np.empty((0, *shape[1:]))]
        for k, first in enumerate(self._starts[:-1]):
            low, high = max(start, first), min(stop, self._starts[k + 1])
            if low < high:
                with self._shard(k) as save:
                    parts.append(save[name][low - first : high - first])
        return np.concatenate(parts)
