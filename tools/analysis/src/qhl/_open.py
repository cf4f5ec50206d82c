"""Opens a result file of any kind."""

from qhl._file import File, PathLike
from qhl._risk import Risk
from qhl._run import Run
from qhl._study import Study

_CLASSES: tuple[type[Run | Study | Risk], ...] = (Run, Study, Risk)


def open(path: PathLike) -> Run | Study | Risk:
    """Whatever the file holds. `Run(path)`, `Study(path)` and `Risk(path)` insist on one kind."""
    file = File(path)
    kind = next(kind for kind in _CLASSES if file.kind == kind._KIND)
    # Opening the path again could find another file, since the engine may be replacing it.
    result = kind.__new__(kind)
    try:
        result._adopt(file)
    except BaseException:
        file.close()
        raise
    return result
