"""All reading of HDF5, so that every fault of a file becomes one ResultError."""

import errno
import json
import math
import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from qhl._shards import Shards

Floats = NDArray[np.float64]
Arrays = dict[str, NDArray[Any]]
PathLike = str | os.PathLike[str]

FORMAT = 1
# A running job replaces its file at most every few seconds.
_MOST_OPENINGS = 4
# NFS says so of an open file that another machine has replaced.
_STALE = os.strerror(errno.ESTALE)
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_KIND_BY_GROUP = {"posterior": "run", "study": "study", "risk": "risk curve"}
# How netCDF marks an axis that has no labels.
_BARE_AXIS = b"This is a netCDF dimension but not a netCDF variable"


class ResultError(Exception):
    """A file is missing, damaged, too new, or not what was asked for. The message is one line."""


class Variable(NamedTuple):
    axes: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, str]


def _with_nan(value: Any) -> Any:
    """JSON has no NaN, so the engine writes null."""
    if isinstance(value, dict):
        return {key: _with_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nan(item) for item in value]
    return math.nan if value is None else value


def _text(value: str | bytes) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _open(path: Path) -> h5py.File:
    # HDF5 refuses handles of one process that differ in locking, so its default comes first.
    try:
        return h5py.File(path, "r")
    except OSError:  # some cluster file systems have no locks
        return h5py.File(path, "r", locking=False)


class File:
    """One handle on a result file. The engine replaces files by renaming, so it stays whole."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        for remaining in reversed(range(_MOST_OPENINGS)):
            before = self._version()
            try:
                self._load()
                return
            except ResultError as error:
                if not remaining or (_STALE not in str(error) and self._version() == before):
                    raise

    def _version(self) -> tuple[int, int] | None:
        """It changes whenever a running job replaces the file."""
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def _load(self) -> None:
        self._check_signature()
        with self._reading():
            self._root = _open(self.path)
        try:
            with self._reading():
                self.kind = self._kind()
                self.version = self._header("qhl_version")
                self.job = self._header("job")
                self.settings = tomllib.loads(self.job)
                self.summary = dict(_with_nan(json.loads(self._header("summary"))))
                self._shards = (
                    Shards(self._root, self.path, _open) if "shards" in self._root else None
                )
        except ResultError:
            self.close()
            raise

    def close(self) -> None:
        self._root.close()

    def error(self, complaint: str) -> ResultError:
        return ResultError(" ".join(f"{self.path} {complaint}".splitlines()))

    def has(self, name: str) -> bool:
        with self._opened():
            return name in self._root

    def shape(self, name: str) -> tuple[int, ...]:
        with self._opened():
            return tuple(self._root[name].shape)

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        with self._opened():
            if self._shards and self._root[name].is_virtual:
                return self._shards.read(name, self._root[name].shape, rows)
            values: NDArray[Any] = self._root[name][rows]
            if values.dtype.kind not in "SO":
                return values
            texts = [_text(value) for value in values.flat]
            return np.array(texts, dtype=str).reshape(values.shape)

    def names(self, group: str) -> list[str]:
        """A group's datasets, without the axes that hold nothing."""
        with self._opened():
            return [
                name
                for name, data in self._root[group].items()
                if not bytes(data.attrs.get("NAME", b"")).startswith(_BARE_AXIS)
            ]

    def arrays(self, group: str) -> Arrays:
        return {name: self.read(f"{group}/{name}") for name in self.names(group)}

    def variables(self, group: str) -> dict[str, Variable]:
        """A group's datasets with the names of their axes and their units."""
        found = {}
        for name, values in self.arrays(group).items():
            with self._opened():
                data = self._root[group][name]
                scales = [data] if data.is_scale else [axis[0] for axis in data.dims]
                axes = tuple(scale.name.rpartition("/")[2] for scale in scales)
                units = {"units": _text(data.attrs["units"])} if "units" in data.attrs else {}
            found[name] = Variable(axes, values, units)
        return found

    def _check_signature(self) -> None:
        try:
            with self.path.open("rb") as stream:
                start = stream.read(len(_SIGNATURE))
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from error
        if start != _SIGNATURE:
            raise self.error("is not a qhl result file: it is not HDF5")

    def _kind(self) -> str:
        if "format" not in self._root.attrs or "qhl_version" not in self._root.attrs:
            raise self.error("is an HDF5 file, but not a qhl result file")
        found = int(self._root.attrs["format"])
        if found > FORMAT:
            raise self.error(f"has format {found}, newer than {FORMAT}; upgrade qhl-analysis")
        for group, kind in _KIND_BY_GROUP.items():
            if group in self._root:
                return kind
        raise self.error("is damaged: it holds no run, study or risk curve")

    def _header(self, name: str) -> str:
        # Text attributes have no checksums, and HDF5 can loop for ever on damaged ones.
        if f"state/{name}" in self._root:
            return _text(self._root[f"state/{name}"][()].tobytes())
        return _text(self._root.attrs[name])

    @contextmanager
    def _opened(self) -> Iterator[None]:
        if not self._root:
            raise self.error("has been closed")
        with self._reading():
            yield

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        # h5py spreads HDF5's faults over all of these, and gives None for an unreadable member.
        except (OSError, LookupError, RuntimeError, ValueError, TypeError, AttributeError) as error:
            cause = str(error.args[-1]) if error.args else type(error).__name__
            if _STALE in str(error):
                raise self.error(
                    f"was replaced while it was open ({_STALE}); open it again"
                ) from error
            if "filter returned failure" in cause:
                cause = "its data do not match their checksum"
            raise self.error(f"is damaged: {cause}") from error
