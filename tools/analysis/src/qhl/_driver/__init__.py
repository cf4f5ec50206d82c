"""Drives the engine from Python. Arguments become the words and the texts of its command line."""

import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any

from qhl._errors import EngineWarning, InputError


def expect_engine() -> None:
    try:
        from qhl import _engine  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "this needs the engine, which qhl-analysis lacks; install qhl from a wheel or from "
            f"tools/python ({error})"
        ) from error


def as_bytes(word: str | os.PathLike[str]) -> bytes:
    if b"\0" in (encoded := os.fsencode(word)):
        raise InputError(f"{word!r} holds a NUL character")
    return encoded


def group_of(comm: Any) -> int | None:
    """The handle of an mpi4py communicator, if it is of the engine's own MPI."""
    if comm is None:
        return None
    from qhl import _engine

    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise TypeError(f"comm must be an mpi4py intracommunicator, not {comm!r}")
    ours, theirs = _engine.mpi_library(), mpi.Get_library_version().rstrip("\0")
    if not ours:
        raise InputError("this qhl was built without MPI; build it from source where MPI is found")
    if ours.strip() != theirs.strip():
        raise InputError(f"qhl was built with {ours[:40]!r}, but mpi4py uses {theirs[:40]!r}")
    return int(comm.py2f())


def warn(texts: Iterable[str]) -> None:
    """Each time, since Python would show a repeated warning only once."""
    for text in texts:
        warnings.warn_explicit(text, EngineWarning, "qhl", 0)


def main() -> int:
    """The program `qhl`, as the package installs it."""
    import signal

    from qhl import _engine

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _engine.run_program([as_bytes(word) for word in sys.argv[1:]])
