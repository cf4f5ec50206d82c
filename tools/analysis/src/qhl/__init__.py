"""Reads, plots and reports the result files of qhl. It needs neither the engine nor MPI.

The names in `__all__` are the interface; every module with a leading underscore is private.
"""

from qhl._figures import figures
from qhl._file import ResultError
from qhl._open import open
from qhl._page import report
from qhl._region import Region
from qhl._risk import Risk
from qhl._run import Run
from qhl._study import Study

__all__ = ["Region", "ResultError", "Risk", "Run", "Study", "figures", "open", "report"]
