"""Where a result goes: the user's file, or a temporary one that lasts as long as the result."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any, TypeVar

from qhl._driver import as_bytes, group_of
from qhl._driver.hooks import Hooks
from qhl._file import PathLike
from qhl._result import Result

Kind = TypeVar("Kind", bound=Result)


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker must leave it
        shutil.rmtree(folder, ignore_errors=True)


class Output:
    """With a communicator, all ranks make one and call the same methods."""

    def __init__(self, given: PathLike | None, name: str, comm: Any) -> None:
        self._comm = comm
        self._folder = Path(tempfile.mkdtemp(prefix="qhl-")) if given is None else None
        self._own = Path(given) if given is not None else Path(self._folder or "", f"{name}.h5")
        self.path: Path = comm.bcast(self._own) if comm is not None else self._own
        """That of rank 0, which writes it."""

    def open(self, kind: type[Kind]) -> Kind:
        if self._folder is None:
            return kind(self.path)
        if self._comm is not None:
            self._share()
        result = kind(self._own)
        weakref.finalize(result, _remove, self._folder, os.getpid())
        return result

    def _share(self) -> None:
        """Other nodes cannot see rank 0's temporary folder."""
        from qhl import _engine

        words = [b"pack", as_bytes(self.path)]
        _engine.execute(words, {}, Hooks(None, False), False, group_of(self._comm))
        content = self._comm.bcast(self._own.read_bytes() if self._comm.rank == 0 else None)
        if self._comm.rank > 0:
            self._own.write_bytes(content)

    def tell_of(self, error: BaseException) -> None:
        """Leaves what a failed call has saved, and says where that is."""
        if self._folder is not None and not any(self._folder.iterdir()):
            self._folder.rmdir()
        elif self._own.exists() and getattr(error, "code", None) != 2:
            error.add_note(
                f"qhl has kept the run so far. Read it with qhl.open({str(self.path)!r}), or go on "
                f"by the same call with output={str(self.path)!r}, resume=True."
            )
