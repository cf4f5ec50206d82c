"""What follows from a posterior: derived values, required ranges, and predictions with bands."""

import csv

import h5py
import numpy as np
import pytest
from cluster_support import BAD_INPUT
from support import settings

JOB = """seed = 1
[model]
qubits = 1
hamiltonian = ["w * Z0 / 2"]
[prior]
w = { uniform = [0, 2] }
[noise]
t2_0 = { log_uniform = [1, 100] }
[device]
truth = { w = 1, t2_0 = 10 }
[derived]
turns = "w * t2_0 / (2 * pi)"
"""


@pytest.fixture
def ramsey(qhl):
    qhl.write("job.toml", JOB)
    qhl.write(
        "plan.csv", "time,prepare,measure\n" + "".join(f"{t / 2},+,X\n" for t in range(1, 40))
    )
    qhl.run("predict", "job.toml", "plan.csv", "--shots", 500, "-o", "data.csv")
    return ["job.toml", "data.csv"]


def posterior(path):
    with h5py.File(path) as file:
        weights = file["posterior/weights"][()]
        return file["posterior/particles"][()].T, weights / weights.sum()


def test_a_derived_value_is_the_formula_over_the_particles(qhl, ramsey):
    value = qhl.json("fit", *ramsey, ranks=2)["derived"]["turns"]
    (w, t2), weights = posterior(qhl.folder / "job.h5")
    turns = w * t2 / (2 * np.pi)
    assert value["mean"] == pytest.approx(weights @ turns)
    assert value["std"] == pytest.approx(
        np.sqrt(weights @ (turns - weights @ turns) ** 2), rel=1e-3
    )
    low, high = value["interval"]
    assert weights @ ((low <= turns) & (turns <= high)) == pytest.approx(0.95, abs=0.005)


def test_a_derived_value_that_is_undefined_is_left_out_with_a_warning(qhl, ramsey):
    summary = qhl.json("fit", *ramsey, "--set", 'derived.root="sqrt(0.5 - w)"')
    assert list(summary["derived"]) == ["turns"]
    assert any("root" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("ranges", "verdict"),
    [
        ('{ "t2_{i}" = [5, inf] }', "pass"),
        ('{ "t2_{i}" = [20, inf] }', "fail"),
        ("{ turns = [1, 2] }", "pass"),
        ("{ turns = [-inf, 1] }", "fail"),
    ],
)
@pytest.mark.parametrize("tolerances", [{}, {"certify.target": 1, "certify.tolerance": 0.1}])
def test_required_ranges_decide_a_certificate(qhl, ramsey, ranges, verdict, tolerances):
    changes = settings({"certify.require": ranges} | tolerances)
    assert qhl.json("certify", *ramsey, *changes, expect=None)["verdict"] == verdict


def test_a_range_that_ends_at_the_estimate_is_undecided(qhl, ramsey):
    mean = qhl.json("fit", *ramsey)["mean"][1]
    qhl.run("certify", *ramsey, "--set", f"certify.require.t2_0=[{mean}, inf]", expect=3)


@pytest.mark.parametrize(("least", "verdict"), [(5, "pass"), (30, "fail")])
def test_a_live_run_learns_until_a_range_is_decided(qhl, least, verdict):
    changes = {
        "certify.require.t2_0": f"[{least}, inf]",
        "experiment.shots": 50,
        "smc.particles": 1000,
    }
    assert (
        qhl.json("certify", qhl.write("job.toml", JOB), *settings(changes), expect=None)["verdict"]
        == verdict
    )


@pytest.mark.parametrize(
    "change",
    [
        'derived.w="2 * w"',
        'derived.x="unknown"',
        'derived.x="w * duration"',
        "certify.require.unknown=[0, 1]",
        "certify.require.w=[1, 0]",
        "certify.require.w=[5, 6]",
        "certify.require.w=1",
    ],
)
def test_bad_formulas_and_ranges_are_refused_by_their_key(qhl, change):
    said = qhl.run("check", qhl.write("job.toml", JOB), "--set", change, expect=BAD_INPUT).stderr
    assert change.split("=")[0] in said


def test_predictions_have_the_bands_of_the_posterior(qhl, ramsey):
    qhl.run("fit", *ramsey)
    plan = qhl.write("new.csv", "time,prepare,measure,outcome\n3,+,Y,0\n14,+,Y,0\n")
    table = qhl.run("predict", "--from", "job.h5", plan).stdout
    assert qhl.run("predict", "job.toml", plan, "--from", "job.h5", ranks=2).stdout == table
    (w, t2), weights = posterior(qhl.folder / "job.h5")
    rows = list(csv.DictReader(table.splitlines()))
    assert len(rows) == 2
    for row in rows:
        time, low, high = (float(row[key]) for key in ("time", "low", "high"))
        chances = (1 + np.exp(-time / t2) * np.sin(w * time)) / 2
        # Four standard errors of 1,024 draws.
        assert float(row["probability"]) == pytest.approx(weights @ chances, abs=chances.std() / 8)
        assert weights @ ((low <= chances) & (chances <= high)) == pytest.approx(0.95, abs=0.027)
