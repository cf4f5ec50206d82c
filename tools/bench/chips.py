"""Times the local fit of a chain: on one and two ranks, ten times as long, and beside NumPy."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import local_peer
import numpy as np
from program import ROOT, Bench, Row, print_rows

JOB = ROOT / "jobs" / "chip" / "chain.toml"


def fit_chain(bench: Bench, qubits: int, seed: int, ranks: int) -> dict[str, Any]:
    data = bench.folder / f"{qubits}.csv"
    if not data.exists():
        words = [sys.executable, JOB.with_name("simulate.py"), JOB, data, "--qubits", qubits]
        subprocess.run(list(map(str, words)), check=True)
    return bench.run(
        "fit", JOB, data, "--set", f"model.qubits={qubits}", "--seed", seed, ranks=ranks
    )


def rows(bench: Bench, longer: bool) -> Iterator[Row]:
    one, two, peer = [], [], []
    for seed in bench.seeds:
        one.append(fit_chain(bench, 100, seed, 1))
        two.append(fit_chain(bench, 100, seed, 2))
        start = time.perf_counter()
        mean, std = local_peer.fit(bench.folder / "100.csv")
        peer.append((time.perf_counter() - start) / one[-1]["wall"])
    yield "Chain of 100: seconds on one rank", [run["wall"] for run in one], ""
    yield "One rank over two", [a["wall"] / b["wall"] for a, b in zip(one, two, strict=True)], ""
    distance, widths = np.abs((mean - one[-1]["mean"]) / std).max(), np.median(std / one[-1]["std"])
    yield (
        "NumPy over one rank",
        peer,
        f"within {distance:.2g} sd; its errors are {widths:.2f} times ours",
    )
    if longer:
        run = fit_chain(bench, 1000, 1, 2)
        name = "1,000 qubits over 100, on two ranks"
        yield f"{name}: time", [run["wall"] / b["wall"] for b in two], f"{run['wall']:.3g} s"
        # A child's peak memory starts at this process's, which grows once the peer has run.
        yield f"{name}: memory", [run["bytes"] / two[0]["bytes"]], f"{run['bytes'] / 1e6:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--short", action="store_true", help="leave out the chain of 1,000")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.program, folder, arguments.repeats, Path(folder))
        print_rows(rows(bench, not arguments.short))


if __name__ == "__main__":
    main()
