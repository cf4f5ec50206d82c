"""Plans, measures and fits in turn: on a simulated pair of qubits, and by replaying recorded shots.

Usage: python3 tools/accuracy/planning.py build/qhl [--runs N] [--replay JOB COUNTS.csv]
"""

import argparse
import csv
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import idle_pair
import numpy as np
from running import JOBS, Program

Json = dict[str, Any]
PAIR_BATCHES = (40, 100, 100, 160)


def in_batches(
    program: Program,
    job: list[object],
    records: list[Json],
    batches: Sequence[int],
    measure: Callable[[Json], Json],
) -> list[tuple[Json, Json]]:
    """Each plan, with the fit that follows it."""

    def fit() -> Json:
        return program.json("fit", *job, program.write("data.jsonl", records), "-o", "run.h5")

    if records:
        fit()
    rounds = []
    for size in batches:
        start = time.perf_counter()
        source = ["--from", "run.h5"] if records else []
        plan = program.json("plan", *job, *source, "--experiments", size)
        plan["seconds"] = time.perf_counter() - start
        records += [each | {"counts": measure(each)} for each in plan["experiments"]]
        rounds.append((plan, fit()))
    return rounds


def pair(program: Program, seed: int, batches: Sequence[int], compare: bool) -> Json:
    rng = np.random.default_rng(seed)
    truth = idle_pair.draw(rng)

    def measure(experiment: Json) -> Json:
        setting = (experiment["prepare"], experiment["measure"])
        chances = idle_pair.probabilities(truth, [setting], np.array([experiment["time"]]))[0, 0]
        counts = rng.multinomial(experiment["shots"], chances.clip(0) / chances.clip(0).sum())
        return dict(zip(("00", "01", "10", "11"), map(int, counts), strict=True))

    rounds = in_batches(program, [JOBS / "pair.toml", "--seed", seed], [], batches, measure)
    last, goal = rounds[-1][1], idle_pair.GOAL
    values = truth[[idle_pair.NAMES.index(name) for name in last["parameters"]]]
    miss = np.array(last["mean"]) - values
    low, high = np.array(last["interval"]).T
    variance = last["shots"] * np.square(last["std"][:goal]).sum()
    return {
        "in region": miss @ np.linalg.solve(last["covariance"], miss)
        <= last["region"]["radius_squared"],
        "in intervals": np.mean((low <= values) & (values <= high)),
        "converged": np.mean([fit["converged"] for _, fit in rounds]),
        "foreseen": [np.divide(plan["expected_std"], fit["std"]) for plan, fit in rounds],
        "seconds": [plan["seconds"] for plan, _ in rounds],
        "over best": variance / idle_pair.best_variance(truth) if compare else np.nan,
        "saving": idle_pair.usual_variance(truth) / variance,
    }


def replay(program: Program, job: Path, counts: Path, seed: int) -> float:
    """The summed variance of the Hamiltonian's parameters after an even scan, over that after
    planned batches of as many shots. Shots are drawn from the recorded ones, with replacement."""
    rng = np.random.default_rng(seed)
    recorded: dict[tuple[float, str, str], dict[str, int]] = defaultdict(dict)
    for moment, prepare, measure, outcome, count in list(
        csv.reader(counts.read_text().splitlines())
    )[1:]:
        recorded[float(moment), prepare, measure][outcome] = int(count)

    def measure_again(experiment: Json) -> Json:
        seen = recorded[experiment["time"], experiment["prepare"], experiment["measure"]]
        drawn = rng.multinomial(
            experiment["shots"], np.array([*seen.values()]) / sum(seen.values())
        )
        return dict(zip(seen, map(int, drawn), strict=True))

    def even_scan(shots: int) -> list[Json]:
        scan = [
            {"time": t, "prepare": p, "measure": m, "shots": (shots + k) // len(recorded)}
            for k, (t, p, m) in enumerate(recorded)
        ]
        return [each | {"counts": measure_again(each)} for each in scan]

    words: list[object] = [job, "--seed", seed]
    offer = [f"--set=experiment.menu={counts}", "--set=experiment.shots=40"]
    planned = in_batches(
        program, [*words, *offer], even_scan(4 * len(recorded)), [100] * 6, measure_again
    )[-1][1]
    even = program.json("fit", *words, program.write("even.jsonl", even_scan(planned["shots"])))
    goal = [k for k, unit in enumerate(even["units"]) if unit == even["units"][0]]
    before, after = (np.square(fit["std"])[goal].sum() for fit in (even, planned))
    return float(before / after)


def spread(values: Sequence[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def report_pairs(runs: list[Json]) -> None:
    for key in ("in region", "in intervals", "converged"):
        print(f"{key}: {np.mean([run[key] for run in runs]):.3f}")
    for key in ("over best", "saving"):
        print(f"{key}: {spread([run[key] for run in runs if np.isfinite(run[key])])}")
    for k, size in enumerate(PAIR_BATCHES):
        ratios = np.array([run["foreseen"][k] for run in runs])
        close = np.abs(ratios - 1) <= 0.2
        print(
            f"batch of {size}: {spread([run['seconds'][k] for run in runs])} s; expected over "
            f"reached {np.median(ratios[:, : idle_pair.GOAL]):.2f}, within 20% for "
            f"{close[:, : idle_pair.GOAL].mean():.0%} of the goal and {close.mean():.0%} of all"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first", type=int, default=1, help="the seed of the first run")
    parser.add_argument("--compared", type=int, default=20, help="with the best allocation")
    parser.add_argument("--replay", nargs=2, type=Path, metavar=("JOB", "COUNTS"))
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.runs)
    with tempfile.TemporaryDirectory() as folder:
        program = Program(arguments.program, Path(folder))
        if arguments.replay:
            job, counts = (path.resolve() for path in arguments.replay)
            print("saving:", spread([replay(program, job, counts, seed) for seed in seeds]))
            return
        compared = seeds[: arguments.compared]
        report_pairs([pair(program, seed, PAIR_BATCHES, seed in compared) for seed in seeds])


if __name__ == "__main__":
    main()
