"""Times this build beside a release, in turn, on the work that both can do."""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from against_itself import REACH, read_shots, write_shots
from program import PAPER, Bench, timed

TRANSVERSE = {**PAPER, "model.preset": "transverse-ising", "stop.experiments": 100}
RUNS: dict[str, dict[str, Any]] = {
    "Paper's algorithm, line of 12": {**PAPER, "model.qubits": 12, "smc.particles": 20_000},
    "Paper's algorithm, complete graph of 6": {
        **PAPER,
        "model.qubits": 6,
        "model.graph": "complete",
        "smc.particles": 20_000,
    },
    "Default engine, line of 12": {"model.qubits": 12, "stop.experiments": 70},
    "Default engine, complete graph of 4": {
        "model.qubits": 4,
        "model.graph": "complete",
        "stop.experiments": 60,
    },
    "Transverse field, 2 qubits": {**TRANSVERSE, "model.qubits": 2, "smc.particles": 10_000},
    "Transverse field, 4 qubits": {**TRANSVERSE, "model.qubits": 4, "smc.particles": 2000},
    "Transverse field, 6 qubits": {**TRANSVERSE, "model.qubits": 6, "smc.particles": 256},
    "Sampled likelihoods, line of 9": {**PAPER, "model.qubits": 9, "likelihood.method": "sampled"},
    "A million particles": {
        **PAPER,
        "model.qubits": 12,
        "smc.particles": 10**6,
        "stop.experiments": 10,
    },
    **{
        name: {**PAPER, "smc.particles": 1024, "stop.experiments": 3, **model}
        for name, model in REACH.items()
    },
}
# Whole trials of jobs/studies/complete-4.toml and complete-6.toml, which take minutes.
LONG_RUNS = {
    f"Default engine, complete graph of {qubits}, 150 experiments": {
        "model.qubits": qubits,
        "model.graph": "complete",
        "stop.experiments": 150,
    }
    for qubits in (4, 6)
}


def stage_times(build: Path) -> dict[str, float]:
    words = [str(build / "tools/bench/qhl_stages"), "--benchmark_format=json"]
    report = json.loads(subprocess.check_output([*words, "--benchmark_min_time=0.1"]))
    return {entry["name"]: entry["cpu_time"] for entry in report["benchmarks"]}


def print_row(work: str, ratios: list[float]) -> None:
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    print(f"| {work} | {statistics.median(ratios):.2f} | {spread} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs=2, type=Path, help="this build's folder, and the release's")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--long", action="store_true", help="time the long runs, and no others")
    arguments = parser.parse_args()
    print("| Work | Time over the release's | Range |\n|---|---|---|")
    if not arguments.long:
        stages = [list(map(stage_times, arguments.builds)) for _ in range(arguments.repeats)]
        for name in stages[0][1]:
            print_row(name, [new[name] / old[name] for new, old in stages])
    with tempfile.TemporaryDirectory() as folder:
        new, old = (
            Bench(str(build / "qhl"), folder, arguments.repeats, Path(folder))
            for build in arguments.builds
        )
        for name, job in (LONG_RUNS if arguments.long else RUNS).items():
            seconds = [
                [each.learn(seed, job)["seconds"] for each in (new, old)] for seed in new.seeds
            ]
            print_row(name, [a / b for a, b in seconds])
        if arguments.long:
            return
        shots = Path(folder) / "shots.csv"
        write_shots(shots, 1)
        print_row(
            "Reading a million rows",
            [timed(read_shots, new, shots) / timed(read_shots, old, shots) for _ in new.seeds],
        )


if __name__ == "__main__":
    main()
