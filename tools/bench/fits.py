"""Times fits beside a release, SciPy's least squares and nautilus, and on data from hardware."""

import argparse
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from fit_problems import Array, Problem, cross_resonance, transverse_field
from nautilus import Sampler
from program import ROOT, Bench, Row, print_rows
from scipy.optimize import least_squares

HARDWARE = {
    "Graph state on three transmons": ("graph_chain/job.toml", "graph_chain/counts.csv"),
    "Ten ions": ("ions/job.toml", "ions/counts.jsonl"),
    "One atom, Ramsey": ("aquila/ramsey.toml", "aquila/ramsey.jsonl"),
    "Seven atoms, blockade": ("aquila/blockade.toml", "aquila/blockade.jsonl"),
}


def from_twenty_starts(problem: Problem, seed: int) -> Array:
    """The Jacobian takes one vectorised call."""
    low, high = problem.bounds.T
    steps = 1e-7 * (high - low)

    def jacobian(x: Array) -> Array:
        values = problem.residuals(np.vstack([x, x + np.diag(steps)]))
        return np.asarray((values[1:] - values[0]).T / steps)

    results = [
        least_squares(lambda x: problem.residuals(x[None])[0], start, jacobian, (low, high))
        for start in np.random.default_rng(seed).uniform(low, high, (20, len(low)))
    ]
    return np.asarray(min(results, key=lambda result: result.cost).x)


def nested(problem: Problem, seed: int) -> Array:
    """With its defaults, but only up to the effective sample size that qhl has at least."""
    low, high = problem.bounds.T
    sampler = Sampler(
        lambda unit: low + (high - low) * unit,
        problem.log_likelihood,
        n_dim=len(low),
        vectorized=True,
        seed=seed,
    )
    sampler.run(n_eff=1000)
    points, log_weights, _ = sampler.posterior()
    return np.asarray(np.exp(log_weights) @ points)


def beside_others(
    ours: Bench, release: Bench, problem: Problem, others: list[str]
) -> Iterator[Row]:
    """qhl's time is that of its whole process; the peers' leaves out their imports and files."""
    words = ["fit", problem.job, problem.data, "--seed"]
    runs = [ours.run(*words, seed) for seed in ours.seeds]
    yield f"{problem.name}: seconds", [run["wall"] for run in runs], ""
    peers = {
        "release": lambda _, seed: np.array(release.run(*words, seed)["mean"]),
        "scipy": from_twenty_starts,
        "nautilus": nested,
    }
    for name in others:
        seconds, distances = [], []
        for seed, run in zip(ours.seeds, runs, strict=True):
            start = time.perf_counter()
            estimate = peers[name](problem, seed)
            seconds.append(time.perf_counter() - start)
            distances.append(np.abs((estimate - run["mean"]) / run["std"]).max())
        yield (
            f"The same: {name} over qhl",
            [taken / run["wall"] for taken, run in zip(seconds, runs, strict=True)],
            f"{statistics.median(seconds):.3g} s; "
            f"it differs by at most {max(distances):.2g} standard deviations",
        )


def more_records(bench: Bench) -> Iterator[Row]:
    """A simulated Rabi scan in three bases, with its times ever denser."""
    job = ROOT / "jobs" / "rabi.toml"
    seconds = {}
    for count in (300, 3000, 30_000):
        plan, data = bench.folder / "plan.csv", bench.folder / f"{count}.csv"
        rows = [f"{5 * (k + 1) / count},0,{'XYZ'[k % 3]}\n" for k in range(count)]
        plan.write_text("time_us,prepare,measure\n" + "".join(rows))
        words = [bench.program, "predict", job, plan, "--shots", 200, "--quiet", "-o", data]
        subprocess.run(list(map(str, words)), check=True)
        seconds[count] = [bench.run("fit", job, data, "--seed", s)["wall"] for s in bench.seeds]
    for count in (3000, 30_000):
        yield (
            f"{count:,} records against {count // 10:,}: time",
            [a / b for a, b in zip(seconds[count], seconds[count // 10], strict=True)],
            f"{statistics.median(seconds[count]):.3g} s",
        )


def hardware(bench: Bench) -> Iterator[Row]:
    for name, files in HARDWARE.items():
        paths = [bench.data / file for file in files]
        if all(path.exists() for path in paths):
            runs = [bench.run("fit", *paths, "--seed", seed, ranks=2) for seed in bench.seeds]
            converged = sum(run["converged"] for run in runs)
            remark = f"{converged} of {len(runs)} converged"
            yield f"{name}: seconds on two ranks", [run["wall"] for run in runs], remark


def main() -> None:
    parts = ["release", "scipy", "nautilus", "records", "hardware"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs=2, type=Path, help="this build's folder, and the release's")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared/data",
        help="the folder of the hardware data; what is absent is left out",
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ours, release = (
            Bench(str(build / "qhl"), folder, arguments.repeats, arguments.data)
            for build in arguments.builds
        )
        problems = [transverse_field(Path(folder))]
        if (arguments.data / "cross_resonance").is_dir():
            problems.insert(0, cross_resonance(arguments.data / "cross_resonance"))
        others = [name for name in parts[:3] if name in arguments.only]
        tables = [beside_others(ours, release, each, others) for each in problems if others]
        tables += [more_records(ours)] if "records" in arguments.only else []
        tables += [hardware(ours)] if "hardware" in arguments.only else []
        print_rows(row for table in tables for row in table)


if __name__ == "__main__":
    main()
