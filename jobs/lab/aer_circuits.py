"""Runs qhl's experiments on Qiskit Aer, for aer_device.py and aer_simulator.py.

Qubit q of qhl is qubit q of the circuit. Qiskit writes qubit 0 on the right and makes it the least
significant bit, so labels, amplitudes and outcomes are reversed on their way through here.
"""

import json
import zlib
from collections import Counter
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import HamiltonianGate, StatePreparation, UnitaryGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

QUBITS = 3
FIXED = SparsePauliOp.from_sparse_list([("X", [0], 0.4)], QUBITS).to_matrix()
TERMS = {
    name: SparsePauliOp.from_sparse_list([(letters, qubits, 1)], QUBITS).to_matrix()
    for name, letters, qubits in [("zz", "ZZ", [0, 1]), ("xy", "XY", [1, 2]), ("z", "Z", [2])]
}
# Every rank starts a simulator of its own, so more threads would only compete for the cores.
BACKEND = AerSimulator(method="statevector", max_parallel_threads=1)


def evolution(values: dict[str, float], time: float) -> UnitaryGate:
    """exp(-iHt), exactly: a product formula would add an error that grows with the time."""
    hamiltonian = FIXED + sum(values[name] * term for name, term in TERMS.items())
    return UnitaryGate(HamiltonianGate(hamiltonian, time).to_matrix(), check_input=False)


def preparation(request: dict[str, Any]) -> UnitaryGate:
    if "amplitudes" in request:
        state = Statevector([complex(*pair) for pair in request["amplitudes"]]).reverse_qargs()
    else:
        state = Statevector.from_label(request["prepare"][::-1])
    return UnitaryGate(Operator(StatePreparation(state)))


def readout(request: dict[str, Any], prepare: UnitaryGate) -> QuantumCircuit:
    """What follows the evolution: the inversion and the measurement."""
    echo = request["measure"] == "echo"
    bases = "Z" * QUBITS if echo else request["measure"]
    measured = [qubit for qubit, basis in enumerate(bases) if basis != "I"]
    circuit = QuantumCircuit(QUBITS, len(measured))
    if "invert" in request:
        circuit.append(evolution(request["invert"], -request["time"]), circuit.qubits)
    if echo:
        circuit.append(prepare.adjoint(), circuit.qubits)
    for qubit in measured:
        if bases[qubit] == "Y":
            circuit.sdg(qubit)
        if bases[qubit] != "Z":
            circuit.h(qubit)
    circuit.measure(measured, circuit.clbits)
    return circuit


def run(request: dict[str, Any], points: list[dict[str, float]], shots: int) -> list[Counter[str]]:
    """The counts of the experiment for each set of parameter values."""
    prepare = preparation(request)
    ending = readout(request, prepare)
    circuits = []
    for values in points:
        circuit = ending.copy_empty_like()
        circuit.append(prepare, circuit.qubits)
        circuit.append(evolution(values, request["time"]), circuit.qubits)
        circuit.compose(ending, inplace=True, copy=False)
        circuits.append(circuit)
    # Ranks use the same ids, so a seed from the id alone would give them the same noise.
    seed = zlib.crc32(json.dumps(request).encode())
    result = BACKEND.run(circuits, shots=shots, seed_simulator=seed).result()
    tallies: list[Counter[str]] = [Counter() for _ in points]
    for index, tally in enumerate(tallies):
        for bits, count in result.get_counts(index).items():
            tally[f"{'1' in bits:d}" if request["measure"] == "echo" else bits[::-1]] += count
    return tallies
