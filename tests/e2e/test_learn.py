"""qhl learn, show and predict: results, files and ranks."""

import csv
import io
import json
import math
import tomllib

import h5py
import numpy as np
import pytest
from support import JOBS, datasets, line_job, settings

PAPER = settings({"experiment.design": "pgh", "smc.move": "liu-west"})


def test_the_quickstart_reaches_a_loss_below_1e_6(qhl):
    summary = qhl.json("learn", JOBS / "quickstart.toml", ranks=2)
    error = np.subtract(summary["mean"], summary["truth"])
    assert summary["loss"] == pytest.approx(error @ error)
    assert summary["loss"] < 1e-6
    assert (summary["status"], summary["ranks"], summary["experiments"]) == ("finished", 2, 80)


def test_a_line_of_nine_is_learned_from_100_samples_a_particle(qhl):
    summary = qhl.json("learn", JOBS / "sampled.toml")
    assert summary["loss"] < 1e-6
    assert summary["simulator_calls"] >= 100 * summary["particles"] * summary["experiments"]


@pytest.mark.parametrize("engine", [PAPER, [], ["--set", "likelihood.method=sampled"]])
def test_one_seed_gives_the_same_file_on_any_number_of_ranks(qhl, engine):
    job = qhl.write("job.toml", line_job(4, "[smc]\nparticles = 1001\n[stop]\nexperiments = 15"))
    qhl.run("learn", job, *engine, "-o", "alone.h5")
    for ranks in (2, 3, 7):
        qhl.run("learn", job, *engine, "-o", f"{ranks}.h5", ranks=ranks)
        assert datasets(qhl.folder / f"{ranks}.h5") == datasets(qhl.folder / "alone.h5")


def test_the_result_file_holds_the_run_and_a_job_that_repeats_it(qhl):
    job = line_job(3, "[stop]\nexperiments = 12\n[experiment]\nshots = 5").replace("seed = 1\n", "")
    summary = qhl.json("learn", qhl.write("job.toml", job))
    with h5py.File(qhl.folder / "job.h5") as file:
        assert file.attrs["format"] == 1
        assert json.loads(file.attrs["summary"]) == summary
        assert tomllib.loads(file.attrs["job"])["seed"] == summary["seed"]
        qhl.write("again.toml", file.attrs["job"])
        particles, weights = file["posterior/particles"][:], file["posterior/weights"][:]
        assert weights.sum() == pytest.approx(1, abs=1e-12)
        np.testing.assert_allclose(weights @ particles, summary["mean"], rtol=1e-12)
        covariance = np.cov(particles.T, aweights=weights, ddof=0)
        np.testing.assert_allclose(covariance, file["posterior/covariance"], rtol=1e-8)
        assert file["trace/mean"][-1].tolist() == summary["mean"]
        assert file["trace/loss"].shape == (12,)
        assert file["records/count"][:].sum() == summary["shots"] == 60
        times = file["records/time"][:] @ file["records/count"][:]
        assert summary["evolution_time"] == pytest.approx(times)
        for group in file.values():
            for data in group.values():
                assert data.attrs.get("CLASS") == b"DIMENSION_SCALE" or all(
                    len(axis) == 1 for axis in data.dims
                ), data.name
    assert qhl.json("show", "job.h5") == summary
    qhl.run("learn", "again.toml")
    assert datasets(qhl.folder / "again.h5") == datasets(qhl.folder / "job.h5")


def test_no_file_is_replaced_without_force(qhl):
    job = qhl.write("job.toml", line_job(2, "[stop]\nexperiments = 2"))
    qhl.run("learn", job)
    first = (qhl.folder / "job.h5").read_bytes()
    assert "job-2.h5" in qhl.run("learn", job).stderr
    assert "--force" in qhl.run("learn", job, "-o", "job.h5", expect=2).stderr
    assert (qhl.folder / "job.h5").read_bytes() == first
    qhl.run("learn", job, "-o", job, "--force", expect=2)
    qhl.run("learn", job, "-o", "job.h5", "--force", "--seed", 2)
    assert qhl.json("show", "job.h5")["seed"] == 2
    assert {path.name for path in qhl.folder.iterdir()} == {"job.toml", "job.h5", "job-2.h5"}


def test_the_summary_is_printed_once_with_units_and_two_digits_of_error(qhl):
    job = qhl.write("job.toml", line_job(2, "[stop]\nexperiments = 12"))
    text = qhl.run("learn", job, "--set", "model.time_unit=us", ranks=3).stdout
    assert text == qhl.run("show", "job.h5").stdout
    summary = qhl.json("show", "job.h5")
    digits = 1 - math.floor(math.log10(summary["std"][0]))
    assert f"{summary['mean'][0]:.{digits}f} ± {summary['std'][0]:.{digits}f}  rad/us" in text


def test_a_run_stops_when_the_variance_is_small_enough(qhl):
    summary = qhl.json("learn", qhl.write("job.toml", line_job(3, "[stop]\nvariance = 1e-6")))
    assert summary["stop_reason"] == "variance"
    with h5py.File(qhl.folder / "job.h5") as file:
        variances = (file["trace/std"][:] ** 2).sum(axis=1)
    assert variances[-1] <= 1e-6 < variances[:-1].min()


@pytest.mark.parametrize(
    "changes",
    [
        {"experiment.measure": "echo"},
        {"experiment.measure": "echo", "experiment.prepare": "random"},
        {"experiment.measure": "XIX"},
        {"experiment.protocol": "cle", "prior.default": "{uniform=[0,1]}"},
        {"experiment.shots": 50},
        {"experiment.shots": 20, "likelihood.method": "sampled", "stop.experiments": 25},
        {"experiment.shots": 1000, "likelihood.method": "sampled", "stop.experiments": 5},
        {"experiment.shots": 1000, "likelihood.method": "gaussian", "stop.experiments": 5},
        {"experiment.shots": 1000, "smc.threshold": 0, "stop.experiments": 3},
        {"prior.default": "{common=[0,100],scatter=1e-5}"},
        {"prior.default": "{common=[0,1],scatter=0.01}", "device.truth.J0_1": 0.3},
        {"likelihood.method": "adaptive"},
        {"states.all": "[1,1,1,1,1,1,1,[1,0]]", "experiment.prepare": "all"},
        {"model.preset": "heisenberg", "experiment.prepare": "any", "experiment.measure": "any"},
        {
            "noise.readout_1to0": "{uniform=[0,0.1]}",
            "noise.decay_rate": "{log_uniform=[1e-4,1e-2]}",
        },
        {"noise.time_offset": "{normal=[0,0.1]}", "noise.depolarizing": 0.05},
    ],
    ids=lambda changes: " ".join(f"{key}={value}" for key, value in changes.items()),
)
def test_each_kind_of_experiment_and_noise_is_learned(qhl, changes):
    job = qhl.write("job.toml", line_job(3, "[stop]\nexperiments = 50\n[smc]\nparticles = 1000"))
    (point,) = qhl.json("study", job, "--set", "study.trials=7", *settings(changes))["points"]
    # The prior's loss is 0.17. Liu-West moves may leave one run in six far off, but hardly four.
    assert point["final_loss"]["median"] < 2e-3
    assert (point["failed"], point["lost"] < 0.5) == (0, True)


@pytest.mark.parametrize("engine", [[], PAPER])
def test_noise_alone_can_be_learned(qhl, engine):
    job = qhl.write(
        "job.toml", line_job(2, "J0_1 = 0.3\n[noise]\ndecay_rate = { uniform = [0, 0.1] }")
    )
    summary = qhl.json(
        "learn", job, *engine, *settings({"experiment.shots": 100, "stop.experiments": 10})
    )
    assert summary["std"][1] < 0.01
    assert abs(summary["mean"][1] - summary["truth"][1]) < 4 * summary["std"][1]


def test_predict_prints_the_closed_form_through_any_kernel(qhl):
    job = qhl.write("job.toml", line_job(2, "[device]\ntruth = { J0_1 = 0.3 }"))
    plan = qhl.write("plan.csv", "time,invert.J0_1\n2,0.1\n")
    for kernel in ("forest", "elimination", "diagonal", "dense", "chebyshev"):
        text = qhl.run("predict", job, plan, "--set", f"likelihood.kernel={kernel}").stdout
        rows = {
            row["outcome"]: float(row["probability"]) for row in csv.DictReader(io.StringIO(text))
        }
        expected = {"00": math.cos(0.4) ** 2, "01": 0, "10": 0, "11": math.sin(0.4) ** 2}
        assert rows == pytest.approx(expected, abs=1e-12)
    only = qhl.run("predict", job, qhl.write("one.csv", "time,outcome\n2,11\n")).stdout
    (row,) = csv.DictReader(io.StringIO(only))
    assert float(row["probability"]) == pytest.approx(math.sin(0.6) ** 2)


@pytest.mark.parametrize(
    ("model", "kernel"),
    [
        ({"model.qubits": 100, "noise.readout_0to1": 0.01}, "forest"),
        ({"model.qubits": 40, "model.graph": "ring"}, "elimination"),
        (
            {
                "model.qubits": 40,
                "model.graph": [[q, q + 2] for q in range(38)]
                + [[q, q + 1] for q in range(0, 40, 2)],
            },
            "elimination",
        ),
        ({"model.qubits": 16, "model.graph": "complete"}, "diagonal"),
        (
            {"model.qubits": 14, "model.preset": "transverse-ising", "experiment.max_time": 0.2},
            "chebyshev",
        ),
    ],
    ids=["line-100", "ring-40", "ladder-40", "complete-16", "transverse-14"],
)
def test_each_kernel_and_its_device_reach_large_systems(qhl, model, kernel):
    job = qhl.write("job.toml", line_job(2, "[stop]\nexperiments = 2\n[smc]\nparticles = 128"))
    assert qhl.json("check", job, *PAPER, *settings(model))["kernel"] == kernel
    summary = qhl.json("learn", job, *PAPER, *settings(model))
    assert summary["experiments"] == 2
    assert -2 * model["model.qubits"] < summary["log_evidence"] < 0


def test_a_file_of_format_1_opens_and_goes_on(qhl):
    fixtures = JOBS.parent / "tests" / "e2e" / "format-1"
    (qhl.folder / "run.h5").write_bytes((fixtures / "run.h5").read_bytes())
    before = qhl.json("show", "run.h5")
    assert before == json.loads((fixtures / "summary.json").read_text())
    records = qhl.run("export", "run.h5").stdout
    options = ["--resume", "-o", "run.h5", "--set", "stop.experiments=40"]
    after = qhl.json("learn", fixtures / "job.toml", *options)
    assert after["experiments"] == 40
    assert after["std"][0] < before["std"][0] / 2
    assert qhl.run("export", "run.h5").stdout.startswith(records)
