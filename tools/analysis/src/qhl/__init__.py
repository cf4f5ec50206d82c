"""Learns and certifies the Hamiltonian of a quantum device, and reads and reports the results.

The distribution `qhl-analysis` has all of this but the engine, which `fit`, `learn`, `certify`,
`discover`, `plan`, `predict`, `study`, `new` and `Learner` need.

The names in `__all__` are the interface; every module with a leading underscore is private.
"""

from qhl._driver.commands import certify, discover, fit, learn, new, plan, predict, study
from qhl._driver.learner import Learner
from qhl._errors import EngineWarning, Error, FileOrDeviceError, ImpossibleDataError, InputError
from qhl._file import ResultError
from qhl._labs.braket import from_braket
from qhl._labs.cirq import from_cirq
from qhl._labs.qiskit import from_qiskit
from qhl._labs.qiskit_circuits import to_qiskit
from qhl._labs.records import Plan, Records
from qhl._open import figures, open, report
from qhl._region import Region
from qhl._risk import Risk
from qhl._run import Run
from qhl._study import Study

__all__ = [
    "EngineWarning",
    "Error",
    "FileOrDeviceError",
    "ImpossibleDataError",
    "InputError",
    "Learner",
    "Plan",
    "Records",
    "Region",
    "ResultError",
    "Risk",
    "Run",
    "Study",
    "certify",
    "discover",
    "figures",
    "fit",
    "from_braket",
    "from_cirq",
    "from_qiskit",
    "learn",
    "new",
    "open",
    "plan",
    "predict",
    "report",
    "study",
    "to_qiskit",
]
