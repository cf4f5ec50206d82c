"""Two fits, each as files for qhl and as a vectorised NumPy likelihood for its peers."""

import csv
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


@dataclass
class Problem:
    name: str
    job: Path
    data: Path
    bounds: Array  # of the uniform priors, by parameter
    counts: Array  # by record and outcome
    chances: Callable[
        [Array], Array
    ]  # from [hypothesis, parameter] to [hypothesis, record, outcome]

    def log_likelihood(self, x: Array) -> Array:
        logs = np.log(np.maximum(self.chances(x), 1e-300))
        return np.asarray(logs.reshape(len(x), -1) @ self.counts.ravel())

    def residuals(self, x: Array) -> Array:
        """The roots of counts have a nearly constant variance, so plain least squares suit them."""
        expected = self.counts.sum(axis=1, keepdims=True) * self.chances(x)
        differences = np.sqrt(expected + 3 / 8) - np.sqrt(self.counts + 3 / 8)
        return np.asarray(2 * differences.reshape(len(x), -1))


def cross_resonance(folder: Path) -> Problem:
    """The target's Bloch vector turns about an axis that depends on the control's state."""
    table: dict[tuple[float, str, str], list[float]] = {}
    with (folder / "amp030.csv").open() as file:
        for row in csv.DictReader(file):
            key = (float(row["time_us"]), row["prepare"], row["measure"])
            table.setdefault(key, [0, 0])[int(row["outcome"])] += int(row["count"])
    times, time_of = np.unique([key[0] for key in table], return_inverse=True)
    control_of = np.array([int(key[1][0]) for key in table])
    basis_of = np.array(["XYZ".index(key[2][1]) for key in table])

    def chances(x: Array) -> Array:
        field = np.stack([x[:, :3] + x[:, 3:6], x[:, :3] - x[:, 3:6]], axis=1)
        size = np.linalg.norm(field, axis=2, keepdims=True)
        a, b, c = np.moveaxis((field / size)[..., None], 2, 0)
        angle = 2 * size * (times + x[:, 8, None, None])
        sine, rest = np.sin(angle), 1 - np.cos(angle)
        bloch = np.stack([b * sine + a * c * rest, b * c * rest - a * sine, 1 - (1 - c * c) * rest])
        excited = (1 - bloch[basis_of, :, control_of, time_of].T) / 2
        one = x[:, 6, None] + (1 - x[:, 6, None] - x[:, 7, None]) * excited
        return np.stack([1 - one, one], axis=2)

    job = tomllib.loads((folder / "job.toml").read_text())
    noise = [job["noise"][key] for key in ("readout_0to1", "readout_1to0", "time_offset")]
    bounds = np.array([entry["uniform"] for entry in [job["prior"]["default"]] * 6 + noise], float)
    files = folder / "job.toml", folder / "amp030.csv"
    return Problem(
        "Cross resonance", *files, bounds, np.array(list(table.values()), float), chances
    )


def transverse_field(folder: Path) -> Problem:
    """Simulated: a line of six, and 16 random product states and bases at times up to 1.6."""
    qubits, settings, shots = 6, 16, 1000
    rng = np.random.default_rng(1)
    flip, sign, half = np.array([[0, 1.0], [1, 0]]), np.diag([1.0, -1]), np.sqrt(0.5)
    kets = {"0": [1, 0], "1": [0, 1], "+": [half, half], "-": [half, -half]}
    states = {**kets, "r": [half, half * 1j], "l": [half, -half * 1j]}
    bases = {"X": "+-", "Y": "rl", "Z": "01"}

    def on(sites: dict[int, Array]) -> Array:
        return np.asarray(reduce(np.kron, [sites.get(q, np.eye(2)) for q in range(qubits)]))

    couplings = [on({q: sign, q + 1: sign}) for q in range(qubits - 1)]
    terms = np.array(couplings + [on({q: flip}) for q in range(qubits)])
    times = 1.6 * np.arange(1, settings + 1) / settings
    prepares = ["".join(rng.choice(list(states), qubits)) for _ in times]
    measures = ["".join(rng.choice(list(bases), qubits)) for _ in times]
    starts = np.array([reduce(np.kron, [np.array(states[c]) for c in text]) for text in prepares])
    bras = np.array(
        [
            reduce(np.kron, [np.conj([states[c] for c in bases[basis]]) for basis in text])
            for text in measures
        ]
    )

    def chances(x: Array) -> Array:
        energies, vectors = np.linalg.eigh(np.tensordot(x, terms, 1))
        phases = np.exp(-1j * times[:, None] * energies[:, None])
        evolved = (starts @ vectors * phases) @ vectors.transpose(0, 2, 1)
        amplitudes = (bras @ evolved.transpose(1, 2, 0)).transpose(2, 0, 1)
        return np.asarray(amplitudes.real**2 + amplitudes.imag**2)

    truth = rng.uniform(0.5, 1, (1, len(terms)))
    counts = np.array([rng.multinomial(shots, p / p.sum()) for p in chances(truth)[0]], float)
    job, data = folder / "transverse.toml", folder / "transverse.csv"
    job.write_text(
        f'[model]\nqubits = {qubits}\npreset = "transverse-ising"\n'
        "[prior]\ndefault = { uniform = [0, 1.5] }\n"
    )
    rows = [
        f"{times[r]},{prepares[r]},{measures[r]},{outcome:0{qubits}b},{counts[r, outcome]:.0f}\n"
        for r, outcome in zip(*np.nonzero(counts), strict=True)
    ]
    data.write_text("time,prepare,measure,outcome,count\n" + "".join(rows))
    bounds = np.tile([0, 1.5], (len(terms), 1))
    return Problem("Transverse field, 6 qubits", job, data, bounds, counts, chances)
