"""Runs qhl for a benchmark."""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
JOB = ROOT / "jobs" / "quickstart.toml"
PAPER = {"experiment.design": "pgh", "smc.move": "liu-west", "stop.experiments": 200}
Row = tuple[str, list[float], str]  # the work, a figure per repeat, and a remark


class Bench:
    def __init__(self, program: str, folder: str, repeats: int, data: Path) -> None:
        self.program = program
        self.folder = Path(folder)
        self.output = f"{folder}/run.h5"
        self.seeds = range(1, repeats + 1)
        self.data = data

    def run(self, *words: object, ranks: int = 1) -> dict[str, Any]:
        """The summary, with the wall time and the peak memory of the whole process."""
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        command = [
            *launcher,
            self.program,
            *map(str, words),
            "--json",
            "--quiet",
            "--force",
            "-o",
            self.output,
        ]
        start = time.perf_counter()
        log = self.folder / "messages.txt"
        with (
            log.open("w") as messages,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=messages) as process,
        ):
            assert process.stdout
            text = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            raise SystemExit(f"this failed: {' '.join(command)}\n{log.read_text()}")
        return {
            **json.loads(text),
            "wall": time.perf_counter() - start,
            "bytes": usage.ru_maxrss * 1024,
        }

    def learn(self, seed: int, changes: dict[str, Any], ranks: int = 1) -> dict[str, Any]:
        options = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
        return self.run("learn", JOB, "--seed", seed, *options, ranks=ranks)


def print_rows(rows: Iterable[Row]) -> None:
    print("| Work | Median | Range | |\n|---|---|---|---|")
    for work, figures, remark in rows:
        middle, least, most = statistics.median(figures), min(figures), max(figures)
        print(f"| {work} | {middle:.3g} | {least:.3g} to {most:.3g} | {remark} |", flush=True)


def timed(function: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start
