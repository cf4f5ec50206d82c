#!/usr/bin/env python3
"""Measures what the device protocol costs, and how long a device waits for its next experiment."""

import argparse
import json
import math
import random
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SCRIPT = Path(__file__).resolve()
MEMORY = Path("/dev/shm")
PAPER = 'experiment.design = "pgh"\nsmc.move = "liu-west"\n'
# Nothing can be learned in so short a time, so each experiment costs the same, whatever the device
# replies, and no run ends early.
TINY = PAPER + "smc.particles = 128\nexperiment.max_time = 1e-9\n"


def serve_zeros() -> None:
    for request in map(json.loads, sys.stdin):
        counts = {"0" * len(request["measure"]): request["shots"]}
        print(json.dumps({"id": request["id"], "counts": counts}), flush=True)


def serve_line() -> None:
    """A simulated Ising line, which leaves the seconds that it waited in delays.json."""
    rng = random.Random(1)
    couplings: dict[str, float] = {}
    delays = []
    replied = None
    for line in sys.stdin:
        if replied is not None:
            delays.append(time.perf_counter() - replied)
        request = json.loads(line)
        bits = [0]
        for name, guess in request["invert"].items():
            coupling = couplings.setdefault(name, rng.uniform(-0.5, 0.5))
            flip = int(rng.random() < math.sin((coupling - guess) * request["time"]) ** 2)
            bits[-1:] = [bits[-1] ^ flip, flip]
        reply = json.dumps({"id": request["id"], "counts": {"".join(map(str, bits)): 1}})
        replied = time.perf_counter()  # before the write, which may hand the core to qhl
        print(reply, flush=True)
    Path("delays.json").write_text(json.dumps(delays))


DEVICES = {"serve-zeros": serve_zeros, "serve-line": serve_line}


@dataclass(frozen=True)
class Job:
    qubits: int
    experiments: int
    settings: str = ""
    device: str = ""  # one of DEVICES; empty for the built-in one

    def learn(self, program: str, folder: Path) -> dict[str, Any]:
        command = json.dumps([sys.executable, str(SCRIPT), self.device])
        (folder / "job.toml").write_text(
            f'seed = 1\nmodel = {{ qubits = {self.qubits}, preset = "ising" }}\n'
            "prior.default = { uniform = [-0.5, 0.5] }\n"
            f"stop.experiments = {self.experiments}\n{self.settings}"
            + (f"device.command = {command}\n" if self.device else "")
        )
        words = [program, "learn", str(folder / "job.toml"), "-o", str(folder / "run.h5")]
        done = subprocess.run([*words, "--json", "--quiet"], capture_output=True, text=True)
        if done.returncode != 0:
            sys.exit(done.stderr)
        summary: dict[str, Any] = json.loads(done.stdout)
        return summary


def seconds_per_experiment(options: argparse.Namespace, device: str, parent: Path) -> float:
    """The slope between a short and a long run, in which the cost of starting cancels."""

    def fastest(experiments: int) -> float:
        seconds = []
        for _ in range(options.repeats):
            with tempfile.TemporaryDirectory(dir=parent) as folder:
                summary = Job(4, experiments, TINY, device).learn(options.program, Path(folder))
            if summary["experiments"] != experiments:
                sys.exit(f"a run stopped early: {summary['stop_reason']}")
            seconds.append(float(summary["seconds"]))
        return min(seconds)

    count: int = options.experiments
    return (fastest(10 + count) - fastest(10)) / count


def report_overhead(options: argparse.Namespace) -> None:
    built_in = seconds_per_experiment(options, "", MEMORY)
    in_memory = seconds_per_experiment(options, "serve-zeros", MEMORY)
    on_disk = seconds_per_experiment(options, "serve-zeros", options.disk)
    print(f"Time per experiment, over {options.experiments}, best of {options.repeats}")
    for label, seconds in [
        ("with the built-in device", built_in),
        ("added by the protocol and a trivial Python device", in_memory - built_in),
        ("added by syncing the journal to disk", on_disk - in_memory),
    ]:
        print(f"  {label:<52}{1e3 * seconds:8.3f} ms")


def report_delays(options: argparse.Namespace) -> None:
    print("\nDelay from a reply to the next request, on one rank, with the journal on disk")
    print("  algorithm  qubits  particles  experiments  median ms  worst ms")
    for name, settings in [("default", ""), ("paper", PAPER)]:
        for qubits in (4, 12):
            with tempfile.TemporaryDirectory(dir=options.disk) as folder:
                job = Job(qubits, options.steps, settings, "serve-line")
                summary = job.learn(options.program, Path(folder))
                delays = json.loads(Path(folder, "delays.json").read_text())
            print(
                f"  {name:<9}{qubits:8}{summary['particles']:11}{summary['experiments']:13}"
                f"{1e3 * statistics.median(delays):11.2f}{1e3 * max(delays):10.2f}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the qhl program")
    parser.add_argument(
        "--disk", type=Path, default=Path.cwd(), help="a folder on the disk to time"
    )
    parser.add_argument("--experiments", type=int, default=3000, help="per run for the overhead")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the fastest of")
    parser.add_argument("--steps", type=int, default=100, help="experiments per run for the delays")
    options = parser.parse_args()
    if min(options.experiments, options.repeats, options.steps - 1) < 1:
        parser.error("give at least 1 experiment, 1 repeat and 2 steps")
    if options.program in DEVICES:  # qhl starts this script as its device
        DEVICES[options.program]()
    else:
        report_overhead(options)
        report_delays(options)


if __name__ == "__main__":
    main()
