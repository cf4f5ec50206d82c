"""Fits hard simulated scans with default settings, and holds the results against quadrature.

Usage: python3 tools/accuracy/hard_scans.py build/qhl [--cases 500] [--first 0]
"""

import argparse
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scans import KINDS, hard_scan, quadrature

# A converged fit is wrong beyond these.
WEIGHT_TOLERANCE = 0.05
EVIDENCE_TOLERANCE = 0.5


@dataclass
class Outcome:
    kind: str
    converged: bool
    weight_error: float  # the largest among the peaks
    evidence_error: float
    stated_error: float
    seconds: float

    @property
    def wrong(self) -> bool:
        off = self.weight_error > WEIGHT_TOLERANCE or abs(self.evidence_error) > EVIDENCE_TOLERANCE
        return self.converged and off

    @property
    def within_stated_errors(self) -> bool:
        return abs(self.evidence_error) <= 3 * self.stated_error


def try_case(program: str, seed: int, folder: Path) -> Outcome:
    scan = hard_scan(seed)
    job, data = folder / "job.toml", folder / "data.csv"
    job.write_text(scan.job())
    data.write_text(scan.table())
    words = [
        program,
        "fit",
        job,
        data,
        "--seed",
        seed,
        "--json",
        "--force",
        "-o",
        folder / "run.h5",
    ]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True)
    summary = json.loads(done.stdout)
    evidence, peaks = quadrature(scan)
    count = 2 if scan.kind == "beats" else 1
    weights = np.array([mode["weight"] for mode in summary["modes"]])
    means = np.array([mode["mean"][:count] for mode in summary["modes"]])
    errors = [
        abs(weight - weights[((box[:count, 0] <= means) & (means <= box[:count, 1])).all(1)].sum())
        for weight, box in peaks
    ]
    return Outcome(
        scan.kind,
        summary["converged"],
        float(max(errors)),
        summary["log_evidence"] - evidence,
        summary["log_evidence_error"],
        summary["seconds"],
    )


def print_row(name: str, outcomes: list[Outcome]) -> None:
    cells = [
        name,
        len(outcomes),
        sum(each.wrong for each in outcomes),
        sum(not each.converged for each in outcomes),
        sum(each.within_stated_errors for each in outcomes),
        f"{max(each.weight_error for each in outcomes):.3f}",
        f"{max(abs(each.evidence_error) for each in outcomes):.3f}",
    ]
    print("|", " | ".join(map(str, cells)), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first case")
    arguments = parser.parse_args()
    outcomes = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(arguments.first, arguments.first + arguments.cases):
            outcomes.append(each := try_case(arguments.program, seed, Path(folder)))
            if each.wrong or not each.converged or not each.within_stated_errors:
                print(f"case {seed}: {each}", flush=True)
    print(
        "| Scans | Cases | Wrong | Not converged | Evidence within three stated errors "
        "| Largest error of a weight | Of the log evidence |\n" + "|---" * 7 + "|"
    )
    for kind in KINDS:
        if chosen := [each for each in outcomes if each.kind == kind]:
            print_row(kind, chosen)
    print_row("all", outcomes)


if __name__ == "__main__":
    main()
