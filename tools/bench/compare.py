"""Prints a table of ratios between qhl and its peers, and between its own runs."""

import argparse
import json
import os
import platform
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

import threadpoolctl
from against_itself import checkpoint, fit, reach, reading, sampled, scaling
from against_peers import default, paper, transverse
from program import JOB, ROOT, Bench, print_rows

PARTS = {
    part.__name__: part
    for part in (paper, default, transverse, sampled, fit, scaling, checkpoint, reach, reading)
}


def describe_machine(program: str) -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    processor = next(
        (line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine()
    )
    vectors = json.loads(subprocess.check_output([program, "check", str(JOB), "--json"]))[
        "instruction_set"
    ]
    blas = threadpoolctl.threadpool_info()[0]
    versions = ", ".join(
        f"{name} {version(name)}" for name in ("qinfer", "numpy", "scipy", "qutip")
    )
    ours = subprocess.check_output([program, "--version"], text=True).strip()
    return (
        f"{processor}, {os.cpu_count()} cores; {ours} with {vectors}; {versions}; "
        f"{blas['internal_api']} {blas['version']} ({blas.get('architecture')}) "
        f"on {blas['num_threads']} thread"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared/data/cross_resonance",
        help="a folder with job.toml and amp030.csv; the fit is left out if it is absent",
    )
    arguments = parser.parse_args()
    print(describe_machine(arguments.program), "\n")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.program, folder, arguments.repeats, arguments.data)
        print_rows(row for part in arguments.only for row in PARTS[part](bench))


if __name__ == "__main__":
    main()
