"""What qhl's own options, sizes and inputs cost."""

import csv
import json
import random
import statistics
import subprocess
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from program import JOB, PAPER, Bench, Row, timed

RUNGS = [[q, q + 1] for q in range(0, 40, 2)]
LADDER = json.dumps(RUNGS + [[q, q + 2] for q in range(38)])
REACH: dict[str, dict[str, Any]] = {
    "Line of 100 with readout error": {"model.qubits": 100, "noise.readout_0to1": 0.03},
    "Ring of 40": {"model.qubits": 40, "model.graph": "ring"},
    "Ladder of 40": {"model.qubits": 40, "model.graph": LADDER},
    "Complete graph of 16": {"model.qubits": 16, "model.graph": "complete"},
    "Transverse-field line of 14, times up to 1": {
        "model.qubits": 14,
        "model.preset": "transverse-ising",
        "experiment.max_time": 1,
    },
}


def sampled(bench: Bench) -> Iterator[Row]:
    job = {**PAPER, "model.qubits": 9, "smc.particles": 10_000, "stop.experiments": 100}
    runs = [
        (bench.learn(seed, {**job, "likelihood.method": "sampled"}), bench.learn(seed, job))
        for seed in bench.seeds
    ]
    yield (
        "100 samples a particle, line of 9: cost over exact",
        [a["seconds"] / b["seconds"] for a, b in runs],
        "",
    )


def fit(bench: Bench) -> Iterator[Row]:
    if bench.data.is_dir():
        runs = [
            bench.run(
                "fit", bench.data / "job.toml", bench.data / "amp030.csv", "--seed", seed, ranks=2
            )
            for seed in bench.seeds
        ]
        yield (
            "Cross-resonance fit on two ranks: seconds",
            [run["wall"] for run in runs],
            "with mpirun's start",
        )


def scaling(bench: Bench) -> Iterator[Row]:
    job = {**PAPER, "model.qubits": 12, "smc.particles": 10**6, "stop.experiments": 30}
    pairs = [(bench.learn(1, job), bench.learn(1, job, ranks=2)) for _ in bench.seeds]
    yield (
        "A million particles: two ranks against one",
        [a["seconds"] / b["seconds"] for a, b in pairs],
        f"{pairs[0][0]['seconds']:.1f} s on one",
    )
    job["stop.experiments"] = 10
    pairs = [
        (bench.learn(1, job), bench.learn(1, {**job, "smc.particles": 10**7}))
        for _ in bench.seeds[:2]
    ]
    yield (
        "Ten million particles against one million: time",
        [b["seconds"] / a["seconds"] for a, b in pairs],
        f"{pairs[0][1]['seconds']:.1f} s for ten million",
    )
    yield (
        "The same: peak memory over particles and weights",
        [b["bytes"] / (12 * 8e7) for _, b in pairs],
        "with the file's writing",
    )


def checkpoint(bench: Bench) -> Iterator[Row]:
    """One checkpoint's cost is what a checkpoint after every experiment adds, over their number."""
    job = {**PAPER, "model.qubits": 12, "smc.particles": 10**6, "stop.experiments": 20}
    costs = [
        (bench.learn(1, {**job, "checkpoint.experiments": 1})["wall"] - bench.learn(1, job)["wall"])
        / 20
        for _ in bench.seeds
    ]
    yield (
        "A checkpoint of a million particles: percent of the default 60 s",
        [100 * cost / 60 for cost in costs],
        f"{statistics.median(costs):.2f} s for 96 MB",
    )
    job.update({"smc.particles": 10**7, "stop.experiments": 1})
    whole, sampled = (
        [run["wall"] - run["seconds"] for run in (bench.learn(1, each) for _ in range(3))]
        for each in (job, {**job, "checkpoint.final_particles": 100_000})
    )
    yield (
        "Saving ten million particles against a sample of 100,000: time",
        [a / b for a, b in zip(whole, sampled, strict=True)],
        f"{statistics.median(whole):.1f} s against {statistics.median(sampled):.1f} s",
    )


def reach(bench: Bench) -> Iterator[Row]:
    job = {**PAPER, "smc.particles": 1024, "stop.experiments": 3}
    for name, model in REACH.items():
        runs = [bench.learn(seed, {**job, **model}) for seed in bench.seeds[:3]]
        yield (
            f"{name}: seconds for 3 experiments, 1,024 particles",
            [run["seconds"] for run in runs],
            "",
        )


def write_shots(path: Path, millions: int) -> None:
    """Single shots on two qubits, at 4,000 settings in random order."""
    rng = random.Random(1)
    rows = [
        f"{step / 100},{prepare},XX,{outcome:02b}\n"
        for step in range(1, 1001)
        for prepare in ("++", "+-", "-+", "--")
        for outcome in range(4)
    ]
    with path.open("w") as file:
        file.write("time,prepare,measure,outcome\n")
        for _ in range(millions):
            file.writelines(rng.choices(rows, k=10**6))
        file.write("1,++,XX,the-end\n")


def read_shots(bench: Bench, path: Path) -> None:
    """The file's last row is refused, so that no time goes into trying the fit."""
    words = [bench.program, "check", str(JOB), str(path), "--set", "model.qubits=2"]
    done = subprocess.run(words, check=False, capture_output=True, text=True)
    if "the-end" not in done.stderr:
        raise SystemExit(f"{path} was not read to its end: {done.stderr}")


def reading(bench: Bench) -> Iterator[Row]:
    def count_in_python(path: Path) -> None:
        with path.open() as file:
            Counter(map(tuple, csv.reader(file)))

    small, large = bench.folder / "small.csv", bench.folder / "large.csv"
    write_shots(small, 1)
    write_shots(large, 10)
    times = [
        (
            timed(read_shots, bench, small),
            timed(read_shots, bench, large),
            timed(count_in_python, small),
        )
        for _ in bench.seeds
    ]
    ours, _, python = map(statistics.median, zip(*times, strict=True))
    yield (
        "Ten million rows of CSV against one million: time",
        [b / a for a, b, _ in times],
        f"{ours:.2f} s for one million; Python's csv module counts them in {python:.2f} s",
    )
