"""Runs qhl and its peers in turn on the same work, and prints a table of ratios."""

import argparse
import csv
import io
import json
import os
import platform
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import peers
import threadpoolctl

ROOT = Path(__file__).resolve().parents[2]
JOB = ROOT / "jobs" / "quickstart.toml"
PAPER = {"experiment.design": "pgh", "smc.move": "liu-west", "stop.experiments": 200}
Row = tuple[str, list[float], str]  # the work, a figure per repeat, and a remark


class Bench:
    def __init__(self, program: str, folder: str, repeats: int, data: Path) -> None:
        self.program = program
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
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            assert process.stdout
            text = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            raise SystemExit(f"this failed: {' '.join(command)}")
        return {
            **json.loads(text),
            "wall": time.perf_counter() - start,
            "bytes": usage.ru_maxrss * 1024,
        }

    def learn(self, seed: int, changes: dict[str, Any], ranks: int = 1) -> dict[str, Any]:
        options = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
        return self.run("learn", JOB, "--seed", seed, *options, ranks=ranks)

    def paper(self) -> Iterator[Row]:
        for graph, qubits in (("line", 12), ("complete", 6)):
            job = {**PAPER, "model.graph": graph, "model.qubits": qubits, "smc.particles": 20_000}
            runs = [
                (self.learn(seed, job), peers.run_qinfer(graph, qubits, 200, seed))
                for seed in self.seeds
            ]
            figures = [
                (ours["seconds"], seconds, ours["loss"], loss) for ours, (seconds, loss) in runs
            ]
            remark = "{:.2f} s against {:.1f} s; loss {:.1e} against {:.1e}".format(
                *np.median(figures, axis=0)
            )
            yield (
                f"Paper's algorithm, {graph} of {qubits}: times QInfer",
                [b / a for a, b, _, _ in figures],
                remark,
            )

    def default(self) -> Iterator[Row]:
        figures = []
        for seed in self.seeds:
            self.learn(seed, {"model.qubits": 12, "stop.experiments": 90})
            with h5py.File(self.output) as file:
                needed = 1 + int(np.flatnonzero(file["trace/loss"][:] < 1e-9)[0])
            ours = self.learn(seed, {"model.qubits": 12, "stop.experiments": needed})
            figures.append(
                (ours["seconds"], peers.run_qinfer("line", 12, 260, seed, goal=1e-9)[0], needed)
            )
        remark = "{:.2f} s against {:.1f} s; {:.0f} experiments".format(*np.median(figures, axis=0))
        yield (
            "Default engine to loss 1e-9, line of 12: times QInfer",
            [b / a for a, b, _ in figures],
            remark,
        )

    def check_peer(
        self, model: peers.TransverseIsing, summary: dict[str, Any], qubits: int
    ) -> None:
        """The peer's likelihood of qhl's last record, at the truth, against `qhl predict`."""
        records = subprocess.check_output(
            [self.program, "export", self.output], text=True
        ).splitlines()
        words = [
            "--set",
            "model.preset=transverse-ising",
            "--set",
            f"model.qubits={qubits}",
            "--seed",
            str(summary["seed"]),
            "--quiet",
        ]
        table = subprocess.check_output(
            [self.program, "predict", str(JOB), "-", *words],
            input=f"{records[0]}\n{records[-1]}\n",
            text=True,
        )
        (row,) = csv.DictReader(io.StringIO(table))
        inversion = np.array([float(row[f"invert.{name}"]) for name in summary["parameters"]])
        experiment = (float(row["time"]), inversion, int(row["outcome"], 2), True)
        (found,) = model.evaluate(
            model.diagonalise_with_numpy, np.array([summary["truth"]]), [experiment]
        )
        if abs(found - float(row["probability"])) > 1e-8:
            raise SystemExit(f"the peer computes {found}, and qhl {row['probability']}")

    def transverse(self) -> Iterator[Row]:
        """Our whole run against the peer's likelihoods alone, for the same records and moves."""
        for qubits, count in ((2, 10_000), (4, 2000), (6, 256)):
            model = peers.TransverseIsing(qubits)
            job = {
                **PAPER,
                "model.preset": "transverse-ising",
                "model.qubits": qubits,
                "smc.particles": count,
                "stop.experiments": 100,
            }
            figures = []
            for seed in self.seeds:
                ours = self.learn(seed, job)
                self.check_peer(model, ours, qubits)
                with h5py.File(self.output) as file:
                    particles = file["posterior/particles"][:]
                    moved = [True, *np.isclose(file["trace/ess"][:-1], count, rtol=1e-9)]
                    outcomes = [int(outcome, 2) for outcome in file["records/outcome"]]
                    experiments = list(
                        zip(
                            file["records/time"][:],
                            file["records/invert"][:],
                            outcomes,
                            moved,
                            strict=True,
                        )
                    )
                numpy = timed(model.evaluate, model.diagonalise_with_numpy, particles, experiments)
                # QuTiP takes one particle at a time, so a few of them give its rate.
                qutip = (
                    timed(model.evaluate, model.diagonalise_with_qutip, particles[:8], experiments)
                    * count
                    / 8
                )
                figures.append((ours["seconds"], numpy, qutip))
            remark = "{:.3f} s against NumPy {:.2f} s and QuTiP {:.0f} s; {} particles".format(
                *np.median(figures, axis=0), count
            )
            yield (
                f"Transverse-field Ising, {qubits} qubits: times the faster peer",
                [min(b, c) / a for a, b, c in figures],
                remark,
            )

    def sampled(self) -> Iterator[Row]:
        job = {**PAPER, "model.qubits": 9, "smc.particles": 10_000, "stop.experiments": 100}
        runs = [
            (self.learn(seed, {**job, "likelihood.method": "sampled"}), self.learn(seed, job))
            for seed in self.seeds
        ]
        yield (
            "100 samples a particle, line of 9: cost over exact",
            [a["seconds"] / b["seconds"] for a, b in runs],
            "",
        )

    def fit(self) -> Iterator[Row]:
        if self.data.is_dir():
            runs = [
                self.run(
                    "fit", self.data / "job.toml", self.data / "amp030.csv", "--seed", seed, ranks=2
                )
                for seed in self.seeds
            ]
            yield (
                "Cross-resonance fit on two ranks: seconds",
                [run["wall"] for run in runs],
                "with mpirun's start",
            )

    def scaling(self) -> Iterator[Row]:
        job = {**PAPER, "model.qubits": 12, "smc.particles": 10**6, "stop.experiments": 30}
        pairs = [(self.learn(1, job), self.learn(1, job, ranks=2)) for _ in self.seeds]
        yield (
            "A million particles: two ranks against one",
            [a["seconds"] / b["seconds"] for a, b in pairs],
            f"{pairs[0][0]['seconds']:.1f} s on one",
        )
        job["stop.experiments"] = 10
        pairs = [
            (self.learn(1, job), self.learn(1, {**job, "smc.particles": 10**7}))
            for _ in self.seeds[:2]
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
        writing = [b["wall"] - b["seconds"] for _, b in pairs]
        yield (
            "The same: a checkpoint, in percent of the default interval",
            [100 * w / max(60, 100 * w) for w in writing],
            f"{statistics.median(writing):.1f} s for 960 MB",
        )


def timed(function: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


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
    parts = ["paper", "default", "transverse", "sampled", "fit", "scaling"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared/data/cross_resonance",
        help="a folder with job.toml and amp030.csv; the fit is left out if it is absent",
    )
    arguments = parser.parse_args()
    print(describe_machine(arguments.program), "\n\n| Work | Median | Range | |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.program, folder, arguments.repeats, arguments.data)
        for part in arguments.only:
            for work, figures, remark in getattr(bench, part)():
                middle, least, most = statistics.median(figures), min(figures), max(figures)
                print(
                    f"| {work} | {middle:.3g} | {least:.3g} to {most:.3g} | {remark} |", flush=True
                )


if __name__ == "__main__":
    main()
