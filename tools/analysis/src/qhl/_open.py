"""Opens and draws a result file of any kind. Matplotlib is slow to import, and so waits."""

from typing import TYPE_CHECKING

from qhl._file import File, PathLike
from qhl._risk import Risk
from qhl._run import Run
from qhl._study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def figures(result: Run | Study | Risk) -> dict[str, "Figure"]:
    """The report's figures by name. `savefig` writes each as PNG, SVG or PDF."""
    from qhl._figures import plates, standing_alone

    return standing_alone(result, plates(result))


def report(result: Run | Study | Risk) -> str:
    """The page that `qhl-report` writes. Save it as UTF-8."""
    from qhl._figures import plates
    from qhl._page import page

    return page(result, plates(result))
