"""Searches simulated devices for hidden terms, and certifies devices with and without one.

Usage: python3 tools/accuracy/missing_terms.py build/qhl [--runs N] [--only NAME...]
"""

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

JOBS = Path(__file__).resolve().parents[2] / "jobs"
sys.path.insert(0, str(JOBS / "terms"))
import hide  # noqa: E402

# By name: the kind of device, the job with its changes, and the usual number of runs.
SEARCHES: dict[str, tuple[str, list[str], int]] = {
    "line": ("line", ["terms/line.toml"], 100),
    "line-complete": ("line", ["terms/line.toml"], 100),
    "heisenberg": ("heisenberg", ["terms/empty.toml"], 100),
    "ising-chain": ("ising-chain", ["terms/line.toml", "--set", "model.qubits=100"], 3),
    "transverse-chain": ("transverse-chain", ["chip/chain.toml"], 1),
}
CERTIFICATES = ("good-devices", "bad-devices")


def timed(words: Iterable[object]) -> tuple[dict[str, Any], float]:
    start = time.perf_counter()
    done = subprocess.run(
        [*map(str, words), "--force", "--json", "--quiet"],
        capture_output=True,
        text=True,
        check=False,
    )
    if not done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout), time.perf_counter() - start


def search(name: str, seeds: range, program: list[str], folder: Path) -> str:
    kind, (job, *changes), _ = SEARCHES[name]
    counts: Counter[str] = Counter()
    seconds, scores = [], []
    for seed in seeds:
        hidden = {"line": seed % 5, "line-complete": 0}.get(name)
        truth = hide.write(
            kind, folder / "data.csv", seed + (10**6 if name == "line-complete" else 0), hidden
        )
        run, took = timed(
            [
                *program,
                "discover",
                JOBS / job,
                folder / "data.csv",
                *changes,
                "--seed",
                seed,
                "-o",
                folder / "run.h5",
            ]
        )
        seconds.append(took)
        found = {each["term"]: each for each in run["found"]}
        if found.keys() != truth.keys():
            print(f"seed {seed}: hidden {truth}, found {list(found)}", file=sys.stderr)
        counts["exactly right"] += found.keys() == truth.keys()
        counts["with an invented term"] += bool(found.keys() - truth.keys())
        counts["whose limits all hold"] += all(
            each["limit"] is None or abs(truth.get(each["term"], 0)) <= each["limit"]
            for each in run["excluded"]
        )
        scores += [(found[t]["mean"] - truth[t]) / found[t]["std"] for t in found.keys() & truth]
    rms = (
        f"; errors over stated {statistics.fmean(z * z for z in scores) ** 0.5:.2f}"
        if scores
        else ""
    )
    return (
        f"{dict(counts)}{rms}; seconds {statistics.median(seconds):.2g}, at most {max(seconds):.2g}"
    )


def certify(name: str, seeds: range, program: list[str], folder: Path) -> str:
    runs = []
    for seed in seeds:
        rng = random.Random(seed)
        extra = f"{rng.choice([-0.02, 0.02])} {rng.choice(hide.candidates(4))}"
        changes = ["--set", f'device.extra="{extra}"'] if name == "bad-devices" else []
        job = JOBS / "studies" / "other-terms.toml"
        runs.append(
            timed([*program, "certify", job, *changes, "--seed", seed, "-o", folder / "run.h5"])[0]
        )
    medians = {
        key: statistics.median(run[key] for run in runs)
        for key in ("experiments", "shots", "seconds")
    }
    return f"{dict(Counter(run['verdict'] for run in runs))}; medians {medians}"


def main() -> None:
    names = [*SEARCHES, *CERTIFICATES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--runs", type=int, help="of each, in place of its usual number")
    parser.add_argument("--first", type=int, default=1, help="the seed of the first run")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    launcher = ["mpirun", "-n", str(arguments.ranks)] if arguments.ranks > 1 else []
    program = [*launcher, str(arguments.program.resolve())]
    for name in arguments.only:
        runs = arguments.runs or (SEARCHES[name][2] if name in SEARCHES else 200)
        seeds = range(arguments.first, arguments.first + runs)
        with tempfile.TemporaryDirectory() as folder:
            result = (search if name in SEARCHES else certify)(name, seeds, program, Path(folder))
        print(f"{name}, of {runs}: {result}", flush=True)


if __name__ == "__main__":
    main()
