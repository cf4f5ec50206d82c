"""Fits simulated open systems whose truth is drawn from the prior, and counts the coverage.

Usage: python3 tools/accuracy/open_coverage.py build/qhl [--trials 100] [--only NAME...]
"""

import argparse
import json
import subprocess
import tempfile
import tomllib
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

READOUT = """
"readout_0to1_{i}" = { uniform = [0, 0.05] }
"readout_1to0_{i}" = { uniform = [0, 0.1] }
"""
# T2 stays below twice the least T1, so the priors are independent.
RELAXATION = """
[noise]
"t1_{i}" = { log_uniform = [40, 300] }
"t2_{i}" = { log_uniform = [15, 80] }
"""
IDLE = """
[model]
qubits = %d
graph = "line"
hamiltonian = ["detuning{i} * N{i}", "zz{i}_{j} * N{i} N{j}"]
[prior]
"detuning{i}" = { uniform = [-0.5, 0.5] }
"zz{i}_{j}" = { uniform = [-0.3, 0] }
"""
DRIVEN = """
[model]
qubits = 2
graph = "line"
hamiltonian = ["drive{i} / 2 * X{i} + detuning{i} * N{i}", "zz * N0 N1"]
[prior]
"drive{i}" = { uniform = [0, 0.5] }
"detuning{i}" = { uniform = [-0.3, 0.3] }
zz = { uniform = [-0.2, 0.2] }
"""
# Preparation and readout errors are nearly degenerate, and some lie at 0.
PREPARATION = '"preparation_error_{i}" = { uniform = [0, 0.05] }\n'
JOBS = {
    "idle-2": (2, IDLE % 2 + RELAXATION + READOUT),
    "driven-2": (2, DRIVEN + RELAXATION + READOUT),
    "idle-4": (4, IDLE % 4 + RELAXATION + READOUT + PREPARATION),
}


def plan(qubits: int) -> str:
    """Ramsey fringes of all qubits and of every other one, and relaxation, at twelve times."""
    settings = [("+", "X"), ("+", "Y"), ("+0", "YZ"), ("0+", "ZY"), ("1", "Z"), ("0", "Z")]
    rows = [
        f"{time:.4g},{(prepare * qubits)[:qubits]},{(measure * qubits)[:qubits]}\n"
        for time in np.geomspace(1, 80, 12)
        for prepare, measure in settings
    ]
    return "time,prepare,measure\n" + "".join(rows)


def draw_truth(job: str, names: list[str], seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    tables = tomllib.loads(job)
    priors = {**tables["prior"], **tables["noise"]}
    truth = {}
    for name in names:
        (prior,) = [priors[key] for key in priors if fnmatch(name, key.format(i="?", j="?"))]
        if "uniform" in prior:
            truth[name] = float(rng.uniform(*prior["uniform"]))
        else:
            truth[name] = float(np.exp(rng.uniform(*np.log(prior["log_uniform"]))))
    return truth


def run(*words: object) -> str:
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stdout


def study(program: str, name: str, trials: int, folder: Path) -> list[object]:
    qubits, text = JOBS[name]
    job, settings, data = (folder / file for file in ("job.toml", "plan.csv", "data.csv"))
    job.write_text(text)
    settings.write_text(plan(qubits))

    def fit(seed: int, *options: str) -> Any:
        words = ["--seed", seed, "--quiet", *options]
        data.write_text(run(program, "predict", job, settings, "--shots", 300, *words))
        output = ["--json", "--force", "-o", folder / "run.h5"]
        return json.loads(run(program, "fit", job, data, *words, *output))

    names = fit(0)["parameters"]
    in_region, in_interval, converged = [], [], []
    for seed in range(1, trials + 1):
        truth = draw_truth(text, names, seed)
        values = ", ".join(f"{key} = {value!r}" for key, value in truth.items())
        summary = fit(seed, "--set", f"device.truth={{ {values} }}")
        x = np.array(list(truth.values()))
        offset = x - summary["mean"]
        distance = offset @ np.linalg.solve(summary["covariance"], offset)
        low, high = np.transpose(summary["interval"])
        in_region.append(distance <= summary["region"]["radius_squared"])
        in_interval.append((low <= x) & (x <= high))
        converged.append(summary["converged"])
    shares = [f"{100 * np.mean(each):.1f}%" for each in (in_region, in_interval, converged)]
    return [name, len(names), trials, *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=list(JOBS), default=list(JOBS))
    arguments = parser.parse_args()
    print("| Model | Parameters | Trials | In the 95% region | In the 95% intervals | Converged |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only:
            cells = study(arguments.program, name, arguments.trials, Path(folder))
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
