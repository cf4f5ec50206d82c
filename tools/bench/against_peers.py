"""qhl and its peers in turn, on the same work."""

import csv
import io
import subprocess
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
import peers
from program import JOB, PAPER, Bench, Row, timed


def paper(bench: Bench) -> Iterator[Row]:
    for graph, qubits in (("line", 12), ("complete", 6)):
        job = {**PAPER, "model.graph": graph, "model.qubits": qubits, "smc.particles": 20_000}
        runs = [
            (bench.learn(seed, job), peers.run_qinfer(graph, qubits, 200, seed))
            for seed in bench.seeds
        ]
        figures = [(ours["seconds"], seconds, ours["loss"], loss) for ours, (seconds, loss) in runs]
        remark = "{:.2f} s against {:.1f} s; loss {:.1e} against {:.1e}".format(
            *np.median(figures, axis=0)
        )
        yield (
            f"Paper's algorithm, {graph} of {qubits}: times QInfer",
            [b / a for a, b, _, _ in figures],
            remark,
        )


def default(bench: Bench) -> Iterator[Row]:
    figures = []
    for seed in bench.seeds:
        bench.learn(seed, {"model.qubits": 12, "stop.experiments": 90})
        with h5py.File(bench.output) as file:
            needed = 1 + int(np.flatnonzero(file["trace/loss"][:] < 1e-9)[0])
        ours = bench.learn(seed, {"model.qubits": 12, "stop.experiments": needed})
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
    bench: Bench, model: peers.TransverseIsing, summary: dict[str, Any], qubits: int
) -> None:
    """The peer's likelihood of qhl's last record, at the truth, against `qhl predict`."""
    records = subprocess.check_output(
        [bench.program, "export", bench.output], text=True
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
        [bench.program, "predict", str(JOB), "-", *words],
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


def transverse(bench: Bench) -> Iterator[Row]:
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
        for seed in bench.seeds:
            ours = bench.learn(seed, job)
            check_peer(bench, model, ours, qubits)
            with h5py.File(bench.output) as file:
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
