"""Writes simulated counts of a device with hidden terms, and those terms as JSON beside them.

Usage: python3 hide.py KIND DATA.csv [--seed 1] [--hidden N] [--qubits N]
"""

import argparse
import functools
import itertools
import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "chip"))
import free_fermions

Terms = dict[str, float]
Rows = Iterator[tuple[float, str, str, str, int]]
Matrix: TypeAlias = NDArray[np.complex128]

PAULI = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
}
STATES = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}
BASES = {"X": "+-", "Y": "rl", "Z": "01"}


def candidates(qubits: int) -> list[str]:
    """The default ones of an Ising line."""
    terms = [f"{a}{q}" for q in range(qubits) for a in "XYZ"]
    for (i, j), (a, b) in itertools.product(
        itertools.combinations(range(qubits), 2), itertools.product("XYZ", repeat=2)
    ):
        if j - i == 2 or (j - i == 1 and a + b != "ZZ"):
            terms.append(f"{a}{i} {b}{j}")
    return terms


def _product(factors: list[Matrix]) -> Matrix:
    return functools.reduce(lambda a, b: np.asarray(np.kron(a, b), complex), factors)


def _state(letter: str) -> Matrix:
    vector = np.array(STATES[letter], complex)
    return np.asarray(vector / np.linalg.norm(vector))


def _operator(term: str, qubits: int) -> Matrix:
    axes = {int(factor[1:]): factor[0] for factor in term.split()}
    return _product([np.array(PAULI[axes.get(q, "I")], complex) for q in range(qubits)])


def random_settings(terms: Terms, qubits: int, rng: np.random.Generator) -> Rows:
    """150 product states and bases of 200 shots, at times from 0.2 to 4."""
    energies, modes = np.linalg.eigh(
        np.sum([size * _operator(term, qubits) for term, size in terms.items()], 0)
    )
    for time in rng.uniform(0.2, 4, 150).round(3).tolist():
        prepare, measure = ("".join(rng.choice(list(each), qubits)) for each in (STATES, BASES))
        start = modes.conj().T @ _product([_state(letter) for letter in prepare])
        bras = _product([np.conj([_state(letter) for letter in BASES[axis]]) for axis in measure])
        chances = np.abs(bras @ modes @ (np.exp(-1j * energies * time) * start)) ** 2
        for k, count in enumerate(rng.multinomial(200, chances / chances.sum())):
            yield time, prepare, measure, f"{k:0{qubits}b}", count


def _signed(low: float, high: float, rng: np.random.Generator) -> float:
    return float(rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(low), np.log(high))))


def line(rng: np.random.Generator, qubits: int, hidden: int) -> tuple[Terms, Rows]:
    known = {f"Z{q} Z{q + 1}": rng.uniform(-1, 1) for q in range(qubits - 1)}
    terms = {
        str(term): _signed(0.03, 0.5, rng) for term in rng.choice(candidates(qubits), hidden, False)
    }
    return terms, random_settings(known | terms, qubits, rng)


def heisenberg(rng: np.random.Generator, qubits: int, _hidden: int) -> tuple[Terms, Rows]:
    terms = {f"Z{q}": _signed(0.1, 1, rng) for q in range(qubits)}
    for q in range(qubits - 1):
        terms |= dict.fromkeys((f"{a}{q} {a}{q + 1}" for a in "XYZ"), rng.uniform(0.2, 1))
    return terms, random_settings(terms, qubits, rng)


def _counted(time: float, prepare: str, measure: str, bits: free_fermions.Bits) -> Rows:
    for outcome, count in Counter(row.tobytes().decode() for row in bits + ord("0")).items():
        yield time, prepare, measure, outcome, count


def ising_chain(rng: np.random.Generator, qubits: int, hidden: int) -> tuple[Terms, Rows]:
    """ZZ between second neighbours. Every third qubit turns in the field of the others."""
    couplings = np.diag(rng.uniform(-1, 1, qubits - 1), 1)
    terms = {}
    for q in rng.choice(qubits - 2, hidden, False):
        couplings[q, q + 2] = terms[f"Z{q} Z{q + 2}"] = _signed(0.03, 0.2, rng)

    def rows() -> Rows:
        for time, third in itertools.product((0.3, 0.6, 1.2, 2.4), [0, 1, 2] * 4):
            turning = np.arange(qubits) % 3 == third
            excited, in_y = rng.random((2, qubits)) < 0.5
            phase = 2 * time * ((1 - 2 * excited) * ~turning) @ (couplings + couplings.T)
            one = np.where(turning, (1 - np.where(in_y, np.sin(phase), np.cos(phase))) / 2, excited)
            prepare = "".join(np.where(turning, "+", np.where(excited, "1", "0")))
            measure = "".join(np.where(turning, np.where(in_y, "Y", "X"), "Z"))
            yield from _counted(
                time, prepare, measure, (rng.random((500, qubits)) < one).astype(np.uint8)
            )

    return terms, rows()


def transverse_chain(rng: np.random.Generator, qubits: int, hidden: int) -> tuple[Terms, Rows]:
    """YY between neighbours, which leaves the chain one of free fermions."""
    links = np.diag(rng.uniform(0.5, 1, 2 * qubits - 1), 1)
    terms = {}
    for q in rng.choice(qubits - 1, hidden, False):
        terms[f"Y{q} Y{q + 1}"] = size = _signed(0.1, 0.2, rng)
        links[2 * q, 2 * q + 3] = -size
    energies, modes = np.linalg.eigh(2j * (links - links.T))

    def rows() -> Rows:
        starts = rng.integers(0, 2, (8, qubits), np.uint8)
        for time in (0.4, 0.8, 1.2, 1.6):
            rotation = ((modes * np.exp(-1j * energies * time)) @ modes.conj().T).real
            for start in starts:
                bits = free_fermions.shots(free_fermions.correlations(rotation, start), 1000, rng)
                yield from _counted(time, "".join("+-"[bit] for bit in start), "X" * qubits, bits)

    return terms, rows()


# With the qubits and the number of hidden terms, unless others are given.
KINDS = {
    "line": (line, 4, 2),
    "heisenberg": (heisenberg, 3, 0),
    "ising-chain": (ising_chain, 100, 3),
    "transverse-chain": (transverse_chain, 100, 3),
}


def write(
    kind: str, path: Path, seed: int, hidden: int | None = None, qubits: int | None = None
) -> Terms:
    make, usual_qubits, usual_hidden = KINDS[kind]
    terms, rows = make(
        np.random.default_rng(seed),
        qubits or usual_qubits,
        usual_hidden if hidden is None else hidden,
    )
    lines = [",".join(map(str, row)) + "\n" for row in rows if row[-1]]
    path.write_text("# Simulated data\ntime,prepare,measure,outcome,count\n" + "".join(lines))
    path.with_suffix(".json").write_text(json.dumps(terms))
    return terms


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--hidden", type=int, help="how many terms")
    parser.add_argument("--qubits", type=int)
    arguments = parser.parse_args()
    write(arguments.kind, arguments.data, arguments.seed, arguments.hidden, arguments.qubits)


if __name__ == "__main__":
    main()
