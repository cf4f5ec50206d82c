"""Measures the level and power of the test for drift, and sets tracking beside a grid filter.

Usage: python3 tools/accuracy/drift.py build/qhl [--runs N] [--only NAME...]
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray
from running import JOBS, Program

Array: TypeAlias = NDArray[np.float64]
JOB = JOBS / "drift.toml"
T2 = 20.0
STEADY = {"drift.detuning": 0}
NOISY = {"noise.t2": "{log_uniform=[5,100]}", "noise.readout_1to0": "{uniform=[0,0.1]}"}
# By name: the changes to the job, the shots of a record, and the readout error.
SHAPES: dict[str, tuple[dict[str, Any], int, float]] = {
    "scans": (STEADY, 100, 0),
    "scans with noise": (STEADY | NOISY, 100, 0.04),
    "single shots": (STEADY | NOISY, 1, 0.04),
}


class Scans:
    """Ramsey scans of eleven delays in two bases, with a record about every second."""

    def __init__(self, records: int, shots: int, misread: float, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.times = np.array([0.3, 0.7, 1.5, 3, 5, 8, 11, 14, 17, 20, 24])[np.arange(records) % 11]
        self.in_y = np.arange(records) % 2 == 1
        self.stamps = np.cumsum(self.rng.uniform(0.5, 1.5, records))
        self.shots, self.misread = shots, misread
        self.ones = np.zeros(records, dtype=int)

    def chance(self, detuning: Array, k: int | slice = slice(None)) -> Array:
        """Of the outcome 1."""
        phase = 2 * np.pi * detuning * self.times[k] + self.in_y[k] * np.pi / 2
        return np.asarray(
            (1 - self.misread) * (1 - np.exp(-self.times[k] / T2) * np.cos(phase)) / 2
        )

    def measure(self, path: Array) -> Iterator[dict[str, Any]]:
        self.ones = self.rng.binomial(self.shots, self.chance(path))
        for stamp, time, in_y, ones in zip(
            self.stamps, self.times, self.in_y, self.ones, strict=True
        ):
            counts = {"0": self.shots - int(ones), "1": int(ones)}
            yield {"timestamp": stamp, "time": time, "measure": "XY"[int(in_y)], "counts": counts}

    def grid_filter(self, step: float, near: Array) -> Array:
        """The exact posterior means, on a grid that is fine beside a step and covers `near`."""
        grid = np.arange(near.min() - 0.02, near.max() + 0.02, step / 4)
        density, means = np.ones(len(grid)), []
        for k, interval in enumerate(np.diff(self.stamps, prepend=self.stamps[0] - 1)):
            kernel = np.exp(-((np.arange(-30, 31) / 4) ** 2) / (2 * interval))
            chance, ones = self.chance(grid, k), self.ones[k]
            density = np.convolve(density, kernel, "same")
            density *= chance**ones * (1 - chance) ** (self.shots - ones)
            density /= density.sum()
            means.append(density @ grid)
        return np.array(means)


def alarm(program: Program, shape: str, seed: int, size: float = 0, sudden: bool = False) -> bool:
    """`size` is the whole change, in standard deviations of the fit of a steady device."""
    changes, shots, misread = SHAPES[shape]
    scans = Scans(220 if shots > 1 else 2200, shots, misread, seed)
    centre = np.full(len(scans.times), scans.rng.uniform(-0.4, 0.4))
    chance = scans.chance(centre)
    slope = (scans.chance(centre + 1e-8) - chance) / 1e-8
    deviation = np.sum(shots * slope**2 / (chance * (1 - chance))) ** -0.5
    ramp = scans.stamps / scans.stamps[-1] - 0.5
    path = centre + size * deviation * (np.sign(ramp) / 2 if sudden else ramp)
    data = program.write("data.jsonl", scans.measure(path))
    changes = changes | {"smc.particles": 500}
    drift = program.json("fit", JOB, data, "--seed", seed, "-o", "run.h5", changes=changes)["drift"]
    return bool(drift["p_value"] < drift["level"])


def live_alarm(program: Program, job: str, seed: int) -> bool:
    drift = program.json("learn", JOBS / job, "--seed", seed, "-o", "run.h5")["drift"]
    return bool(drift["p_value"] < drift["level"])


def track(program: Program, shape: str, records: int, seed: int, step: float = 2e-4) -> Array:
    """After the first scans: the share in the 95% band, the rms error over the grid filter's, the
    microseconds a record, whether there is a warning, and whether T2 is in its interval."""
    changes, shots, misread = SHAPES[shape]
    scans = Scans(records, shots, misread, seed)
    walk = step * np.sqrt(np.diff(scans.stamps, prepend=0)) * scans.rng.normal(size=records)
    path = scans.rng.uniform(-0.25, 0.25) + np.cumsum(walk)
    data = program.write("data.jsonl", scans.measure(path))
    changes = changes | {"drift.detuning": step}
    run = program.json("fit", JOB, data, "--seed", seed, "-o", "run.h5", changes=changes)
    with h5py.File(program.folder / "run.h5") as file:
        errors, widths = file["trace/mean"][:, 0] - path, file["trace/std"][:, 0]
    late = slice(200, None)
    best = (scans.grid_filter(step, path) - path)[late]
    low, high = dict(zip(run["parameters"], run["interval"], strict=True)).get("t2", (T2, T2))
    return np.array(
        [
            np.mean(np.abs(errors[late]) <= 1.96 * widths[late]),
            np.sqrt(np.mean(errors[late] ** 2) / np.mean(best**2)),
            1e6 * run["seconds"] / records,
            bool(run["warnings"]),
            low <= T2 <= high,
        ]
    )


def rows(program: Program, part: str, seeds: range) -> Iterator[tuple[str, object]]:
    if part == "level":
        for shape in SHAPES:
            yield shape, np.mean([alarm(program, shape, seed) for seed in seeds])
        for job in ("studies/line-4.toml", "studies/readout.toml"):
            yield job, np.mean([live_alarm(program, job, seed) for seed in seeds])
    elif part == "power":
        for shape in ("scans", "scans with noise"):
            for size, sudden in ((10, False), (15, False), (20, False), (10, True)):
                seen = np.mean([alarm(program, shape, seed, size, sudden) for seed in seeds])
                yield f"{shape}, {'step' if sudden else 'slide'} of {size}", seen
    elif part == "tracking":
        for shape in SHAPES:
            runs = np.array([track(program, shape, 2000, seed) for seed in seeds])
            yield shape, f"means {runs.mean(axis=0).round(3)}, most {runs.max(axis=0).round(3)}"
    else:
        for records in (10_000, 100_000):
            yield (
                f"{records} records",
                track(program, "scans with noise", records, seeds[0]).round(3),
            )


def main() -> None:
    usual_runs = {"level": 500, "power": 100, "tracking": 20, "cost": 1}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--runs", type=int, help="of each row, in place of its usual number")
    parser.add_argument("--first", type=int, default=1, help="the seed of the first run")
    parser.add_argument("--only", nargs="+", choices=usual_runs, default=usual_runs)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        program = Program(arguments.program, Path(folder))
        for part in arguments.only:
            seeds = range(arguments.first, arguments.first + (arguments.runs or usual_runs[part]))
            for name, figure in rows(program, part, seeds):
                print(f"{part}, of {len(seeds)}: {name}: {figure}", flush=True)


if __name__ == "__main__":
    main()
