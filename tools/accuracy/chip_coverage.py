"""Fits the simulated devices of jobs/chip, and holds the error bars against the hidden values.

Usage: python3 tools/accuracy/chip_coverage.py build/qhl [--runs 3] [--ranks 2] [--only NAME...]
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(__file__).resolve().parents[2] / "jobs" / "chip"
sys.path.insert(0, str(FOLDER))
import long_range_device  # noqa: E402

# By name: the job, its qubits if they differ, and other changes.
CASES: dict[str, tuple[str, int | None, list[str]]] = {
    "heavy-hexagon": ("heavy-hexagon", None, []),
    "chain-8": ("chain", 8, ["likelihood.method=local"]),
    "chain-8-full": ("chain", 8, ["likelihood.method=full"]),
    "chain-100": ("chain", None, []),
    "chain-1000": ("chain", 1000, []),
    "heisenberg": ("heisenberg", None, []),
    "grid-4": ("grid", None, []),
    "grid-8": ("grid", 64, ["model.graph={grid=[8,8]}"]),
    "long-range": ("long-range", None, []),
}


def run_case(name: str, seed: int, program: list[str], folder: Path) -> dict[str, Any]:
    kind, qubits, changes = CASES[name]
    job, data = FOLDER / f"{kind}.toml", folder / "data.csv"
    if kind == "long-range":
        command = [sys.executable, "long_range_device.py", str(seed)]
        words, changes = ["learn", str(job)], [f"device.command={json.dumps(command)}"]
        truth = long_range_device.hidden(50, seed)
    else:
        options = [
            "--seed",
            seed,
            "--program",
            program[-1],
            *(["--qubits", qubits] if qubits else []),
        ]
        subprocess.run(
            list(map(str, [sys.executable, FOLDER / "simulate.py", job, data, *options])),
            check=True,
        )
        words, truth = (
            ["fit", str(job), str(data)],
            json.loads(data.with_suffix(".json").read_text()),
        )
    for change in [*changes, *([f"model.qubits={qubits}"] if qubits else [])]:
        words += ["--set", change]
    words += ["--seed", str(seed), "-o", f"{folder}/{name}-{seed}.h5", "--json", "--quiet"]
    start = time.perf_counter()
    text = subprocess.run([*program, *words], check=True, capture_output=True).stdout
    seconds = time.perf_counter() - start
    summary: dict[str, Any] = json.loads(text)
    summary.pop("covariance", None)
    return summary | {"wall": seconds, "truth": [truth[p] for p in summary["parameters"]]}


def relative_error(run: dict[str, Any]) -> float:
    """Of the long-range couplings, whose parameters are in units of their own scales."""
    distance = np.array([np.diff(list(map(int, p[1:].split("_"))))[0] for p in run["parameters"]])
    scale = long_range_device.FALL ** (distance - 1.0)
    errors = np.subtract(run["mean"], run["truth"])
    return float(np.linalg.norm(errors * scale) / np.linalg.norm(run["truth"] * scale))


def print_row(name: str, runs: list[dict[str, Any]]) -> None:
    mean, std, truth, interval = (
        np.concatenate([run[key] for run in runs]) for key in ("mean", "std", "truth", "interval")
    )
    covered = (interval[:, 0] <= truth) & (truth <= interval[:, 1])
    error = f"{np.sqrt(np.mean((mean - truth) ** 2)):.2g}"
    if name == "long-range":
        error = f"relative, at most {max(map(relative_error, runs)):.2g}"
        learned = std < 0.1
        rms = np.sqrt(np.mean(((mean - truth) / std)[learned] ** 2))
        share = covered[learned].mean()
        print(f"| {name}, those learned | | {learned.sum()} | | {rms:.3f} | {share:.1%} |")
    local = [run.get("local", {}) for run in runs]
    cells = [
        name,
        len(runs),
        len(mean),
        error,
        f"{np.sqrt(np.mean(((mean - truth) / std) ** 2)):.3f}",
        f"{covered.mean():.1%}",
        f"{np.sqrt(np.mean(std**2)):.3g}",
        sum(run["converged"] for run in runs),
        sum(run["fit"]["adequate"] for run in runs),
        max(each.get("largest_patch", 0) for each in local),
        sum(len(each.get("unused_records", [])) for each in local),
        f"{statistics.median(run['wall'] for run in runs):.3g}",
    ]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--first", type=int, default=1, help="the seed of the first run")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    launcher = ["mpirun", "-n", str(arguments.ranks)] if arguments.ranks > 1 else []
    program = [*launcher, str(arguments.program.resolve())]
    print(
        "| Device | Runs | Values | Rms error | Over stated | In 95% intervals | Rms stated "
        "| Converged | Adequate | Largest patch | Records left out | Seconds |\n"
        + "|---" * 12
        + "|"
    )
    seeds = range(arguments.first, arguments.first + arguments.runs)
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as folder:
            print_row(name, [run_case(name, seed, program, Path(folder)) for seed in seeds])


if __name__ == "__main__":
    main()
