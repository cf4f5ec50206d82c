"""The device of jobs/pair.toml by the master equation, and the best use of its shots."""

import itertools
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Setting = tuple[str, str]

NAMES = ["detuning0", "detuning1", "zz"] + [
    f"{kind}_{q}" for kind in ("t1", "t2", "readout_0to1", "readout_1to0") for q in (0, 1)
]
GOAL = 3  # the first of them
_KETS = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}
_BASES = {"Z": "01", "X": "+-", "Y": "rl"}


def draw(rng: np.random.Generator) -> Array:
    """From the job's prior."""
    lifetimes = np.exp(rng.uniform(np.log([40, 40, 20, 20]), np.log([200, 200, 80, 80])))
    couplings = rng.uniform(-1, 1, 3) * [0.3, 0.3, 0.1]
    return np.concatenate([couplings, lifetimes, rng.uniform(0, 0.05, 4)])


def _projector(labels: Sequence[str]) -> NDArray[np.complex128]:
    ket = np.kron(*(np.array(_KETS[label], dtype=complex) for label in labels))
    return np.asarray(np.outer(ket, ket.conj()).ravel() / np.vdot(ket, ket))


def probabilities(x: Array, settings: Sequence[Setting], times: Array) -> Array:
    """By setting, time and outcome."""
    one, lower = np.eye(2), np.array([[0, 1], [0, 0]])
    energy = 2 * np.pi * np.diag([0, x[1], x[0], x[0] + x[1] + x[2]])
    generator = -1j * (np.kron(energy, np.eye(4)) - np.kron(np.eye(4), energy))
    for q in (0, 1):
        dephasing = 2 / x[5 + q] - 1 / x[3 + q]
        for rate, single in ((1 / x[3 + q], lower), (dephasing, lower.T @ lower)):
            jump = np.kron(single, one) if q == 0 else np.kron(one, single)
            loss = np.kron(jump.T @ jump, np.eye(4)) + np.kron(np.eye(4), jump.T @ jump)
            generator += rate * (np.kron(jump, jump) - loss / 2)
    rates, vectors = np.linalg.eig(generator)
    decays = np.exp(np.outer(times, rates))
    misread = [np.array([[1 - x[7 + q], x[9 + q]], [x[7 + q], 1 - x[9 + q]]]) for q in (0, 1)]
    result = []
    for prepare, measure in settings:
        outcomes = itertools.product(*(_BASES[basis] for basis in measure))
        effects = np.kron(*misread) @ [_projector(labels).conj() for labels in outcomes]
        start = np.linalg.solve(vectors, _projector(prepare))
        result.append(((decays * start) @ (effects @ vectors).T).real)
    return np.array(result)


def slopes(x: Array, settings: Sequence[Setting], times: Array) -> Array:
    """By experiment: rows whose outer products add up to the Fisher information of a shot."""
    centre = probabilities(x, settings, times)
    steps = 1e-8 * np.maximum(1, np.abs(x))
    columns = [(probabilities(x + step, settings, times) - centre) for step in np.diag(steps)]
    scaled = np.stack(columns, axis=-1) / steps / np.sqrt(np.abs(centre) + 1e-9)[..., None]
    return np.asarray(scaled.reshape(-1, 4, len(x)))


def _covariance(rows: Array, shares: Array) -> Array:
    flat = (rows * np.sqrt(shares)[:, None, None]).reshape(-1, rows.shape[2])
    # The prior's widths, beside 10,000 shots, keep what the goal does not need from being singular.
    prior = 1e-4 / np.array([0.17, 0.17, 0.06, 45, 45, 17, 17, *[0.014] * 4]) ** 2
    return np.asarray(np.linalg.inv(flat.T @ flat + np.diag(prior)))


def usual_variance(x: Array) -> float:
    """Summed over the goal, times the shots: for Ramsey scans of each qubit with the other in 0 and
    in 1, in two bases, and a T1 scan of both, all out to about three times T2."""
    ramsey = [(f"+{other}", f"{basis}Z") for other in "01" for basis in "XY"]
    settings = [*ramsey, *((p[::-1], m[::-1]) for p, m in ramsey), ("11", "ZZ")]
    rows = slopes(x, settings, np.linspace(0, 120, 101))
    return float(np.trace(_covariance(rows, np.full(len(rows), 1 / len(rows)))[:GOAL, :GOAL]))


def best_variance(x: Array) -> float:
    """The same for the best allocation over all product states and bases, at times to 150 us.

    The multiplicative rule gives shares to what gains most, and drops what has next to none.
    """
    pairs = [["".join(pair) for pair in itertools.product(s, s)] for s in (_KETS, _BASES)]
    settings = [(prepare, measure) for prepare in pairs[0] for measure in pairs[1]]
    rows = slopes(x, settings, np.arange(0.25, 150, 0.5))
    shares = np.full(len(rows), 1 / len(rows))
    for _ in range(400):
        gains = np.square(rows.reshape(-1, len(x)) @ _covariance(rows, shares)[:, :GOAL])
        shares = shares * gains.reshape(len(rows), -1).sum(axis=1) ** 0.7
        kept = shares > 1e-6 * shares.max()
        rows, shares = rows[kept], shares[kept] / shares[kept].sum()
    return float(np.trace(_covariance(rows, shares)[:GOAL, :GOAL]))
