"""A simulated device of three qubits, which QuTiP evolves by a Lindblad master equation.

QuTiP orders tensor factors as qhl does, with qubit 0 as the most significant bit.
"""

import argparse
import itertools
import json
import sys
from collections import Counter
from typing import Any

import numpy as np
import qutip

QUBITS = 3
PAULIS = {"I": qutip.qeye(2), "X": qutip.sigmax(), "Y": qutip.sigmay(), "Z": qutip.sigmaz()}
TERMS = {"zz": "ZZI", "xy": "IXY", "z": "IIZ"}
HIDDEN = {"zz": 0.71, "xy": -0.33, "z": 0.18}
# eigenstates() sorts by eigenvalue, so the state of -1 comes first.
KETS = {
    label: ket
    for axis, labels in {"X": "-+", "Y": "lr", "Z": "10"}.items()
    for label, ket in zip(labels, PAULIS[axis].eigenstates()[1], strict=True)
}


def pauli(letters: str) -> qutip.Qobj:
    return qutip.tensor([PAULIS[letter] for letter in letters])


def hamiltonian(values: dict[str, float]) -> qutip.Qobj:
    return 0.4 * pauli("XII") + sum(values[name] * pauli(term) for name, term in TERMS.items())


def collapse_operators(relaxation: float, depolarizing: float) -> list[qutip.Qobj]:
    # destroy() takes 1 to 0; sigmam() would take 0 to 1.
    lowering = [qutip.expand_operator(qutip.destroy(2), [2] * QUBITS, q) for q in range(QUBITS)]
    # The average of P rho P over all Pauli strings is the fully mixed state.
    strings = [pauli("".join(letters)) for letters in itertools.product(PAULIS, repeat=QUBITS)]
    return [relaxation**0.5 * jump for jump in lowering] + [
        (depolarizing / len(strings)) ** 0.5 * jump for jump in strings
    ]


def initial_state(request: dict[str, Any]) -> qutip.Qobj:
    if "amplitudes" in request:
        column = [[complex(*pair)] for pair in request["amplitudes"]]
        return qutip.Qobj(column, dims=[[2] * QUBITS, [1] * QUBITS])
    return qutip.tensor([KETS[label] for label in request["prepare"]])


def projectors(bases: str, initial: qutip.Qobj) -> list[tuple[str, qutip.Qobj]]:
    """Outcomes and their projectors. An outcome recurs for each value of an unmeasured qubit."""
    if bases == "echo":
        return [("0", initial.proj()), ("1", pauli("I" * QUBITS) - initial.proj())]
    labels = {"X": "+-", "Y": "rl", "Z": "01", "I": "01"}
    found = []
    for bits in itertools.product((0, 1), repeat=QUBITS):
        qubits = list(zip(bases, bits, strict=True))
        ket = qutip.tensor([KETS[labels[basis][bit]] for basis, bit in qubits])
        found.append(("".join(str(bit) for basis, bit in qubits if basis != "I"), ket.proj()))
    return found


def measure(request: dict[str, Any], solver: qutip.MESolver) -> Counter[str]:
    initial, time = initial_state(request), request["time"]
    state = solver.run(initial.proj(), [0, time]).final_state
    if "invert" in request:
        # The inversion belongs to the trusted simulator, so nothing decays during it.
        undo = (1j * time * hamiltonian(request["invert"])).expm()
        state = undo * state * undo.dag()
    outcomes, operators = zip(*projectors(request["measure"], initial), strict=True)
    weights = np.clip(np.real(qutip.expect(list(operators), state)), 0, None)
    rng = np.random.default_rng(list(json.dumps(request).encode()))
    drawn = rng.multinomial(request["shots"], weights / weights.sum())
    counts: Counter[str] = Counter()
    for outcome, count in zip(outcomes, drawn, strict=True):
        counts[outcome] += int(count)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--relaxation", type=float, default=0, help="1/T1 of each qubit")
    parser.add_argument("--depolarizing", type=float, default=0, help="rate for the whole register")
    rates = parser.parse_args()
    jumps = collapse_operators(rates.relaxation, rates.depolarizing)
    generator = qutip.liouvillian(hamiltonian(HIDDEN), jumps)
    solver = qutip.MESolver(generator, options={"nsteps": 10**7, "atol": 1e-10, "rtol": 1e-8})
    for request in map(json.loads, sys.stdin):
        print(json.dumps({"id": request["id"], "counts": measure(request, solver)}), flush=True)


if __name__ == "__main__":
    main()
