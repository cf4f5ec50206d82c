"""Open and driven systems, each as a job for qhl and as matrices for its peers."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

X = np.array([[0, 1], [1, 0]], dtype=complex)
Z = np.diag([1, -1]).astype(complex)
N = np.diag([0, 1]).astype(complex)
LOWER = np.array([[0, 1], [0, 0]], dtype=complex)

# A coefficient is a function of one hypothesis, for NumPy and JAX alike.
Part = tuple[Callable[[Any], Any], Any]


@dataclass
class Problem:
    """H = the sum of `steady` + waveform(t) * `drive`; a jump is the root of its rate times L."""

    name: str
    job: str
    bounds: list[tuple[float, float]]
    times: list[float]
    start: int
    steady: list[Part]
    drive: Part | None = None
    waveform: list[list[float]] = field(default_factory=list)
    jumps: list[Part] = field(default_factory=list)

    def plan(self) -> list[dict[str, Any]]:
        controls = {"controls": {"omega": self.waveform}} if self.waveform else {}
        return [{"time": time, **controls} for time in self.times]

    def hypotheses(self, count: int) -> Any:
        low, high = np.transpose(self.bounds)
        return np.random.default_rng(1).uniform(low, high, (count, len(low)))


def on(qubits: int, factors: dict[int, Any]) -> Any:
    return reduce(np.kron, [factors.get(qubit, np.eye(2)) for qubit in range(qubits)])


def entry(index: int) -> Callable[[Any], Any]:
    return lambda x: x[index]


def decay(qubits: int, qubit: int, t1: int, t2: int) -> list[Part]:
    return [
        (lambda x: (1 / x[t1]) ** 0.5, on(qubits, {qubit: LOWER})),
        (lambda x: ((1 / x[t2] - 0.5 / x[t1]) / 2) ** 0.5, on(qubits, {qubit: Z})),
    ]


def driven_qubit() -> Problem:
    job = """
        [model]
        qubits = 1
        controls = ["omega"]
        hamiltonian = "gain * omega / 2 * X0 - detuning * N0"
        [prior]
        gain = { uniform = [0.8, 1.2] }
        detuning = { uniform = [-3, 3] }
        [noise]
        t1 = { uniform = [10, 30] }
        t2 = { uniform = [5, 15] }
        [experiment]
        prepare = "0"
        measure = "Z"
    """
    return Problem(
        "A driven open qubit",
        job,
        [(0.8, 1.2), (-3, 3), (10, 30), (5, 15)],
        [2.0],
        0,
        [(entry(1), -N)],
        (entry(0), X / 2),
        [[0, 0], [0.2, 12.5], [1.8, 12.5], [2, 0]],
        decay(1, 0, 2, 3),
    )


def three_open_qubits() -> Problem:
    job = """
        [model]
        qubits = 3
        hamiltonian = [
          "h{i} * X{i}", "d{i} * N{i}", "J{i}_{j} * (Raise{i} Lower{j} + Lower{i} Raise{j})",
        ]
        [prior]
        "h{i}" = { uniform = [0.5, 1.5] }
        "d{i}" = { uniform = [-1, 1] }
        "J{i}_{j}" = { uniform = [0.5, 1.5] }
        [noise]
        t1 = { uniform = [10, 30] }
        t2 = { uniform = [5, 15] }
        [experiment]
        prepare = "100"
        measure = "Z"
    """
    hops = [on(3, {q: LOWER, q + 1: LOWER.T}) for q in range(2)]
    operators = [on(3, {q: X}) for q in range(3)] + [on(3, {q: N}) for q in range(3)]
    operators += [hop + hop.T for hop in hops]
    return Problem(
        "Three open qubits at 100 times",
        job,
        [(0.5, 1.5)] * 3 + [(-1, 1)] * 3 + [(0.5, 1.5)] * 2 + [(10, 30), (5, 15)],
        [k / 10 for k in range(1, 101)],
        0b100,
        [(entry(k), operator) for k, operator in enumerate(operators)],
        jumps=[jump for q in range(3) for jump in decay(3, q, 8, 9)],
    )


def seven_atoms(spacing: float) -> Problem:
    """A hexagon of rubidium atoms around one more, `spacing` micrometres apart."""
    places = [0j] + [spacing * np.exp(1j * np.pi * k / 3) for k in range(6)]
    job = f"""
        [model]
        qubits = 7
        graph = "complete"
        controls = ["omega"]
        hamiltonian = [
          "gain * omega / 2 * X{{i}} - detuning * N{{i}}",
          "5.42e6 / ((x{{i}} - x{{j}})^2 + (y{{i}} - y{{j}})^2)^3 * N{{i}} N{{j}}",
        ]
        [model.constants]
        "x{{i}}" = {[float(place.real) for place in places]}
        "y{{i}}" = {[float(place.imag) for place in places]}
        [prior]
        gain = {{ uniform = [0.8, 1.2] }}
        detuning = {{ uniform = [-3, 3] }}
        [experiment]
        prepare = "0"
        measure = "Z"
    """
    interaction = sum(
        5.42e6 / abs(places[i] - places[j]) ** 6 * on(7, {i: N, j: N})
        for i, j in itertools.combinations(range(7), 2)
    )
    return Problem(
        f"Seven driven atoms, {spacing} um apart",
        job,
        [(0.8, 1.2), (-3, 3)],
        [1.0],
        0,
        [(lambda x: 1 + 0 * x[0], interaction), (entry(1), -sum(on(7, {q: N}) for q in range(7)))],
        (entry(0), sum(on(7, {q: X}) for q in range(7)) / 2),
        [[0, 0], [0.06, 5], [0.94, 5], [1, 0]],
    )


PROBLEMS = {
    "qubit": driven_qubit(),
    "three": three_open_qubits(),
    "atoms": seven_atoms(4),
    "far-atoms": seven_atoms(7),
}
