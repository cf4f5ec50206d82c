"""What a user of the Python package waits for, each beside the least that it could take."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import qhl

REPEATS = 5
SHOTS = 1_000_000


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def print_row(
    name: str, ours: Callable[[], object], beside: str, other: Callable[[], object]
) -> None:
    pairs = [(seconds(ours), seconds(other)) for _ in range(REPEATS)]
    own, ratio = (
        statistics.median(each) for each in zip(*((a, a / b) for a, b in pairs), strict=True)
    )
    print(f"| {name} | {own:.2f} s | {ratio:.1f} times {beside} |", flush=True)


def python(code: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, "-c", code], check=True)


def single_shots(counts: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of counts, drawn one shot at a time and in no order."""
    weights = counts["count"] / counts["count"].sum()
    rows = np.random.default_rng(1).choice(len(counts), SHOTS, p=weights)
    return counts.drop(columns="count").iloc[rows].reset_index(drop=True)


def main() -> None:
    print("| Work | Time | Ratio |\n|---|---|---|")
    print_row(
        "`import qhl`, Python's start included",
        python("import qhl"),
        "`import h5py`",
        python("import h5py"),
    )
    with tempfile.TemporaryDirectory() as folder:
        job, data = qhl.new("ramsey", folder)
        command = python(f"import qhl; qhl.fit({str(job)!r}, {str(data)!r})")
        print_row(
            "The Ramsey recipe, in a new process", command, "`import qhl`", python("import qhl")
        )
        shots = single_shots(qhl.predict(job, data, shots=10**8))
        print_row(
            "A fit of a million single-shot rows of a DataFrame",
            lambda: qhl.fit(job, shots),
            "its `value_counts()`",
            shots.value_counts,
        )


if __name__ == "__main__":
    main()
