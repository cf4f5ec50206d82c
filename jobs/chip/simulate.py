"""Writes simulated shots for a job of this folder, and the hidden values as JSON beside them.

Usage: python3 simulate.py JOB.toml DATA.csv [--seed 1] [--qubits N] [--program qhl]
"""

import argparse
import csv
import json
import subprocess
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import free_fermions
import numpy as np
from free_fermions import Bits

Setting = tuple[float, str, str]  # the time, the state and the bases
Measured = Iterator[tuple[Setting, Bits]]


@dataclass
class Device:
    model: dict[str, Any]
    program: str
    rng: np.random.Generator
    shots: int
    truth: dict[str, float] = field(default_factory=dict)

    def hide(self, names: list[str], low: float, high: float) -> free_fermions.Floats:
        values = self.rng.uniform(low, high, len(names))
        self.truth |= dict(zip(names, values.tolist(), strict=True))
        return values

    def by_qubit(self, prefix: str, low: float, high: float) -> free_fermions.Floats:
        return self.hide([f"{prefix}{q}" for q in range(self.model["qubits"])], low, high)

    def word(self, letters: str) -> str:
        return "".join(self.rng.choice(list(letters), self.model["qubits"]))


def chain(device: Device) -> Measured:
    qubits = device.model["qubits"]
    couplings = device.hide([f"J{q}_{q + 1}" for q in range(qubits - 1)], 0.5, 1)
    solved = free_fermions.Chain(couplings, device.by_qubit("h", 0.5, 1))
    starts = device.rng.integers(0, 2, (8, qubits), np.uint8)
    for time in (0.4, 0.8, 1.2, 1.6):
        rotation = solved.rotation(time)
        for start in starts:
            matrix = free_fermions.correlations(rotation, start)
            setting = (time, "".join("+-"[bit] for bit in start), "X" * qubits)
            yield setting, free_fermions.shots(matrix, device.shots, device.rng)


def heavy_hexagon(device: Device) -> Measured:
    """Every other qubit is in a superposition, and turns until its neighbours relax."""
    qubits, edges, rng = device.model["qubits"], device.model["graph"], device.rng
    detuning = device.by_qubit("detuning", -100, 100) * 2e-3 * np.pi
    zz = np.zeros((qubits, qubits))
    zz[tuple(np.transpose(edges))] = device.hide([f"zz{i}_{j}" for i, j in edges], -120, -20)
    zz = (zz + zz.T) * 2e-3 * np.pi
    t1, t2 = device.by_qubit("t1_", 80, 300), device.by_qubit("t2_", 40, 150)
    up = device.by_qubit("readout_0to1_", 0.005, 0.03)
    down = device.by_qubit("readout_1to0_", 0.01, 0.06)
    side = np.zeros(qubits, int)
    side[0] = 1
    while not side.all():
        side = np.where(side == 0, -np.sign((zz != 0) @ side), side)
    for time in (0, 0.5, 1, 2, 3.5, 6, 11, 19, 33, 55, 85, 120):
        for turning in [side > 0, side < 0] * 4:
            excited = (rng.random(qubits) < 0.5) & ~turning
            in_y = rng.random(qubits) < 0.5
            lives = rng.exponential(t1, (device.shots, qubits)) * excited
            phase = detuning * time + np.minimum(lives, time) @ zz
            signal = np.exp(-time / t2) * np.where(in_y, -np.sin(phase), np.cos(phase))
            one = np.where(turning, (1 - signal) / 2, lives > time)
            read = rng.random(one.shape) < up + (1 - up - down) * one
            prepare = "".join(np.where(turning, "+", np.where(excited, "1", "0")))
            measure = "".join(np.where(turning, np.where(in_y, "Y", "X"), "Z"))
            yield (time, prepare, measure), read.astype(np.uint8)


def by_state_vector(device: Device, job: str, settings: list[Setting]) -> list[Bits]:
    """`job` is the TOML of a model with all its values fixed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.toml").write_text(job)
        plan = "".join(f"{time},{prepare},{measure}\n" for time, prepare, measure in settings)
        Path(folder, "plan.csv").write_text("time,prepare,measure\n" + plan)
        words = ["predict", f"{folder}/job.toml", f"{folder}/plan.csv", "--shots", device.shots]
        words += ["--seed", device.rng.integers(1 << 30)]
        table = subprocess.check_output([device.program, *map(str, words)], text=True)
    found: dict[Setting, list[str]] = {setting: [] for setting in settings}
    for row in csv.DictReader(line for line in table.splitlines() if line[0] != "#"):
        setting = float(row["time"]), row["prepare"], row["measure"]
        found[setting] += [row["outcome"]] * int(row["count"])
    return [
        device.rng.permutation(np.array([list(b) for b in found[s]], np.uint8)) for s in settings
    ]


def fixed_job(qubits: int, terms: list[str]) -> str:
    return (
        f"[model]\nqubits = {qubits}\nhamiltonian = {json.dumps([f'one * {t}' for t in terms])}\n"
        "[prior]\none = 1\n"
    )


def random_settings(device: Device, starts: int, times: tuple[float, ...]) -> list[Setting]:
    pairs = [(device.word("01+-rl"), device.word("XYZ")) for _ in range(starts)]
    return [(time, *pair) for time in times for pair in pairs]


def heisenberg(device: Device) -> Measured:
    qubits = device.model["qubits"]
    couplings = device.hide([f"J{q}_{q + 1}" for q in range(qubits - 1)], 0.5, 1)
    terms = [f"{h} * Z{q}" for q, h in enumerate(device.by_qubit("h", -1, 1))]
    terms += [f"{j} * {a}{q} {a}{q + 1}" for q, j in enumerate(couplings) for a in "XYZ"]
    settings = random_settings(device, 12, (0.15, 0.3))
    yield from zip(
        settings, by_state_vector(device, fixed_job(qubits, terms), settings), strict=True
    )


def grid(device: Device) -> Measured:
    """A grid of more than 4 by 4 is cut into such tiles, by couplings that are truly 0."""
    rows, columns = device.model["graph"]["grid"]
    settings = random_settings(device, 16, (0.1,))
    bits = np.zeros((len(settings), device.shots, rows * columns), np.uint8)
    edges = [(q, q + 1) for q in range(rows * columns) if (q + 1) % columns]
    edges += [(q, q + columns) for q in range((rows - 1) * columns)]
    device.truth |= {f"J{i}_{j}": 0.0 for i, j in edges}
    numbers = np.arange(rows * columns).reshape(rows, columns)
    for top, left in np.ndindex(-(-rows // 4), -(-columns // 4)):
        tile = numbers[4 * top : 4 * top + 4, 4 * left : 4 * left + 4].ravel().tolist()
        inside = [(i, j) for i, j in edges if i in tile and j in tile]
        couplings = device.hide([f"J{i}_{j}" for i, j in inside], 0.5, 1)
        terms = [
            f"{value} * {a}{tile.index(i)} {a}{tile.index(j)}"
            for (i, j), value in zip(inside, couplings, strict=True)
            for a in "XY"
        ]
        own = [
            (t, "".join(p[q] for q in tile), "".join(m[q] for q in tile)) for t, p, m in settings
        ]
        bits[:, :, tile] = by_state_vector(device, fixed_job(len(tile), terms), own)
    yield from zip(settings, bits, strict=True)


DEVICES = {"chain": chain, "heavy-hexagon": heavy_hexagon, "heisenberg": heisenberg, "grid": grid}


def write(kind: str, device: Device, path: Path) -> None:
    with path.open("w") as file:
        file.write("# Simulated data\ntime,prepare,measure,outcome,count\n")
        for (time, prepare, measure), bits in DEVICES[kind](device):
            outcomes = Counter(row.tobytes().decode() for row in bits + ord("0"))
            file.writelines(f"{time},{prepare},{measure},{o},{n}\n" for o, n in outcomes.items())
    path.with_suffix(".json").write_text(json.dumps(device.truth))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--shots", type=int, default=1000, help="for each setting")
    parser.add_argument("--qubits", type=int, help="in place of the job's; a grid stays square")
    parser.add_argument("--program", default="qhl", help="which simulates the state vectors")
    arguments = parser.parse_args()
    model = tomllib.loads(arguments.job.read_text())["model"]
    if qubits := arguments.qubits:
        model["qubits"] = qubits
        if arguments.job.stem == "grid":
            model["graph"] = {"grid": [round(qubits**0.5)] * 2}
    rng = np.random.default_rng(arguments.seed)
    write(
        arguments.job.stem, Device(model, arguments.program, rng, arguments.shots), arguments.data
    )


if __name__ == "__main__":
    main()
