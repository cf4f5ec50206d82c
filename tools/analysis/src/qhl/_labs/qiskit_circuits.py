"""Planned experiments as Qiskit circuits."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from qhl._errors import InputError

Evolve = Callable[[Any, Mapping[str, Any], float, float], object]
"""Appends to a circuit an experiment's evolution from one time to another."""

_PREPARING = {
    "0": (),
    "1": ("x",),
    "+": ("h",),
    "-": ("x", "h"),
    "r": ("h", "s"),
    "l": ("h", "sdg"),
}
_MEASURING = {"X": ("h",), "Y": ("sdg", "h"), "Z": ()}
_FIELDS = ("prepare", "measure", "invert", "controls", "pauli_pulses")


def _preparation(experiment: Mapping[str, Any]) -> Any:
    from qiskit import QuantumCircuit

    if "amplitudes" in experiment:
        state = np.array(experiment["amplitudes"]) @ [1, 1j]
        circuit = QuantumCircuit(len(state).bit_length() - 1)
        circuit.prepare_state(state, circuit.qubits[::-1])  # qubit 0 is qhl's highest bit
        return circuit
    labels = experiment["prepare"]
    if not set(labels) <= _PREPARING.keys():
        raise InputError(f"the state {labels!r} is no product state, and has no amplitudes")
    circuit = QuantumCircuit(len(labels))
    for qubit, label in enumerate(labels):
        for gate in _PREPARING[label]:
            getattr(circuit, gate)(qubit)
    return circuit


def _idle(unit: str) -> Evolve:
    def wait(circuit: Any, experiment: Mapping[str, Any], start: float, stop: float) -> None:
        if experiment.get("controls") or experiment.get("invert"):
            raise InputError(
                "a delay has no controls and no inversion; give evolve=, or plan with "
                'experiment.protocol = "qle"'
            )
        if not unit:
            raise InputError("a delay needs a unit; set model.time_unit, or give time_unit=")
        if stop > start:
            circuit.delay(stop - start, unit=unit)

    return wait


def _circuit(experiment: Mapping[str, Any], evolve: Evolve, unit: str) -> Any:
    from qiskit import ClassicalRegister

    if experiment["measure"] == "echo":
        raise InputError("an echo is one bit of many qubits; measure in X, Y or Z instead")
    if "invert" in experiment and "pauli_pulses" in experiment:
        raise InputError("an inversion of an evolution with pulses is no sequence of its parts")
    circuit, now = _preparation(experiment), 0.0
    for time, paulis in [*experiment.get("pauli_pulses", ()), (experiment["time"], "")]:
        circuit.barrier()
        evolve(circuit, experiment, now, time)
        circuit.barrier()
        for qubit, pauli in enumerate(paulis):
            if pauli != "I":
                getattr(circuit, pauli.lower())(qubit)
        now = time
    bases = {qubit: basis for qubit, basis in enumerate(experiment["measure"]) if basis != "I"}
    for qubit, basis in bases.items():
        for gate in _MEASURING[basis]:
            getattr(circuit, gate)(qubit)
    circuit.add_register(ClassicalRegister(len(bases), "outcome"))
    circuit.measure(list(bases), range(len(bases)))
    circuit.metadata = {f"time_{unit}" if unit else "time": experiment["time"]}
    circuit.metadata |= {key: experiment[key] for key in _FIELDS if key in experiment}
    return circuit


def to_qiskit(
    plan: Iterable[Mapping[str, Any]], evolve: Evolve | None = None, time_unit: str | None = None
) -> list[Any]:
    """A circuit for each experiment, whose metadata let `from_qiskit` make its record.

    By default the qubits wait. `evolve(circuit, experiment, start, stop)` appends something else,
    such as the experiment's drive or inversion; it is called once, or between its Pauli pulses.
    `time_unit` is for experiments that name none, as a Plan's do. Set `experiment.time_step` to
    what the backend's delays can be.
    """
    if isinstance(plan, Mapping):
        raise TypeError("to_qiskit takes a list of experiments; put a single one in brackets")
    circuits = []
    for experiment in plan:
        unit = experiment.get("time_unit") or time_unit or ""
        if time_unit and time_unit != unit:
            raise InputError(f"the plan's times are in {unit}, not in {time_unit}")
        circuits.append(_circuit(experiment, evolve or _idle(unit), unit))
    return circuits
