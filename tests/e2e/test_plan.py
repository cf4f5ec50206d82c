"""Batches of experiments, and design within what the hardware offers."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from cluster_support import BAD_INPUT
from support import JOBS, PROGRAM, line_job, settings, shared, study

RAMSEY = """seed = 1
[model]
qubits = 1
hamiltonian = "w * Z0 / 2"
[prior]
w = { uniform = [-1, 1] }
[noise]
t2 = 50
[experiment]
protocol = "qle"
measure = "any"
shots = 100
[smc]
particles = 1000
"""
NARROW = {"prior.w": "{normal=[0.6,0.001]}"}


@pytest.fixture
def program(qhl):
    return study("running").Program(Path(PROGRAM), qhl.folder)


def plan(qhl, *words, size=20, changes=None, **options):
    job = qhl.write("job.toml", RAMSEY)
    return qhl.json("plan", job, *words, "--experiments", size, *settings(changes or {}), **options)


def times(planned):
    return np.array([each["time"] for each in planned["experiments"]])


def test_a_narrow_frequency_is_measured_near_t2_with_the_error_of_the_closed_form(qhl):
    planned = plan(qhl, changes=NARROW)
    assert np.median(times(planned)) == pytest.approx(50, rel=0.25)
    information = 2000 * (50 / np.e) ** 2 + 0.001**-2
    assert planned["expected_std"] == pytest.approx([information**-0.5], rel=0.05)


def test_a_small_overhead_halves_the_best_time(qhl):
    # t^2 exp(-2 t / T2) / t peaks at T2 / 2.
    planned = plan(qhl, changes=NARROW | {"experiment.overhead": 0.1})
    assert np.median(times(planned)) == pytest.approx(25, rel=0.25)
    assert planned["device_time"] == pytest.approx(100 * (times(planned) + 0.1).sum())


def test_the_goal_decides_what_is_measured(qhl):
    both = NARROW | {"noise.t2": "{normal=[50,10]}"}
    for_w = plan(qhl, changes=both)["expected_std"]
    for_t2 = plan(qhl, changes=both | {"experiment.goal": '["t2"]'})["expected_std"]
    assert for_w[0] < for_t2[0]
    assert for_t2[1] < for_w[1]


def test_the_table_can_be_measured_and_fitted_and_is_the_same_on_two_ranks(qhl):
    words = ["plan", qhl.write("job.toml", RAMSEY), "--experiments", 20]
    table = qhl.run(*words).stdout
    assert qhl.run(*words, ranks=2).stdout == table
    assert [row["shots"] for row in csv.DictReader(io.StringIO(table))] == ["100"] * 20
    qhl.run("predict", "job.toml", qhl.write("plan.csv", table), "--shots", 100, "-o", "data.csv")
    fit = qhl.json("fit", "job.toml", "data.csv")
    assert len(fit["modes"]) == 1
    assert fit["cramer_rao_std"] == pytest.approx(fit["std"], rel=0.15)
    again = qhl.json("plan", "--from", "job.h5", "--experiments", 5)
    assert again["std"] == pytest.approx(fit["std"])
    other = ["--from", "job.h5", "--set=model.hamiltonian=w * Z0"]
    assert "another model" in qhl.run(*words, *other, expect=BAD_INPUT).stderr


def test_a_sign_that_cannot_be_learned_is_named_and_holds_nothing_back(qhl):
    planned = plan(qhl, changes={"experiment.measure": "X"})
    assert any("sign or an alias of w" in warning for warning in planned["warnings"])
    assert times(planned).max() > 25


def test_terms_that_only_short_times_tell_apart_are_not_called_undetermined(qhl):
    changes = NARROW | {"model.terms.v": "X0", "prior.v": "{normal=[0.2,0.001]}", "noise": "{}"}
    assert plan(qhl, changes=changes | {"experiment.prepare": "any"})["undetermined"] == []


def test_aliases_are_parted_before_a_peak_is_sharpened(qhl):
    job = qhl.write("job.toml", RAMSEY)
    qhl.write("scan.csv", "time,measure\n" + "".join(f"{t},X\n" for t in range(1, 40, 2)))
    words = ["--set=device.truth.w=0.6", "--shots", 100, "-o", "data.csv"]
    qhl.run("predict", job, "scan.csv", *words)
    assert len(qhl.json("fit", job, "data.csv")["modes"]) == 2
    assert plan(qhl, "data.csv", size=1)["experiments"][0]["measure"] == "Y"
    stuck = plan(qhl, "data.csv", changes={"experiment.measure": "X"})
    assert any("sign or an alias of w" in warning for warning in stuck["warnings"])
    assert stuck["expected_std"] == pytest.approx([0.6], rel=0.05)


def test_what_no_allowed_experiment_can_determine_is_named(qhl):
    changes = {"experiment.prepare": 1, "experiment.measure": "Z", "noise.t1": "{uniform=[30,90]}"}
    planned = plan(qhl, changes=changes)
    assert planned["undetermined"] == ["w"]
    assert any("can determine w" in warning for warning in planned["warnings"])


@pytest.mark.parametrize("command", ["plan", "learn", "certify"])
def test_only_what_is_on_the_menu_is_run(qhl, command):
    menu = {(1.3**k, basis) for k in range(16) for basis in "XY"}
    qhl.write("menu.csv", "time,measure\n" + "".join(f"{t},{basis}\n" for t, basis in menu))
    changes = {"experiment.menu": "menu.csv", "experiment.protocol": "iqle"}
    changes |= {"experiment.max_time": 40, "certify": "{target=0.6,tolerance=0.01}"}
    if command == "plan":
        rows = plan(qhl, changes=changes)["experiments"]
    else:
        changes |= {"device.truth.w": 0.6, "stop.experiments": 40}
        summary = qhl.json(command, qhl.write("job.toml", RAMSEY), *settings(changes))
        assert abs(summary["mean"][0] - 0.6) < 4 * summary["std"][0] < 4 * 0.01
        (qhl.folder / "menu.csv").unlink()  # the result stands alone
        rows = list(csv.DictReader(io.StringIO(qhl.run("export", "job.h5").stdout)))
    assert {(float(row["time"]), row["measure"]) for row in rows} <= {m for m in menu if m[0] < 40}
    assert not any(key.startswith("invert") for key in rows[0])


def test_a_device_too_wide_to_list_gets_experiments_but_no_forecast(qhl):
    job = qhl.write("job.toml", line_job(14, "[smc]\nparticles = 1000\n"))
    planned = qhl.json("plan", job, "--experiments", 3)
    assert len(planned["experiments"]) == 3
    assert "expected_std" not in planned


@pytest.mark.parametrize(
    ("menu", "changes", "complaint"),
    [
        ("", {}, "menu.csv: the file is empty"),
        ("time,measure\n", {}, "has no rows"),
        ("time,measure\n5,X\n", {"experiment.max_time": 2}, "leave none of the 1 row"),
        ("time,measure\n5,Q\n", {}, "menu.csv:2"),
        ("time,measure\n5,X\n", {"experiment.goal": '["v"]'}, "the nearest is w"),
        ("time,measure\n5,X\n", {"experiment.menu": "absent.csv"}, "absent.csv"),
    ],
)
def test_bad_input_names_its_cause(qhl, menu, changes, complaint):
    qhl.write("menu.csv", menu)
    words = settings({"experiment.menu": "menu.csv"} | changes)
    done = qhl.run(
        "plan", qhl.write("job.toml", RAMSEY), "--experiments", 3, *words, expect=BAD_INPUT
    )
    assert complaint in done.stderr


def test_batches_on_a_pair_come_near_the_best_allocation_and_their_forecast(program):
    planning = study("planning")
    run = planning.pair(program, 1, planning.PAIR_BATCHES, compare=True)
    assert run["over best"] < 1.3
    assert run["foreseen"][-1][:3] == pytest.approx(1, abs=0.2)


def test_planning_saves_shots_on_cross_resonance(program):
    data = [shared(f"data/cross_resonance/{name}") for name in ("job.toml", "amp030.csv")]
    assert study("planning").replay(program, *data, seed=1) >= 2.5


def test_a_study_sets_the_bound_beside_the_loss(qhl):
    changes = {
        "study.trials": 20,
        "stop.experiments": 30,
        "drift.detuning": 0,
        "smc.particles": 500,
    }
    (point,) = qhl.json("study", JOBS / "drift.toml", *settings(changes))["points"]
    # The median of chi-square is 0.45, and that of 20 draws lies within a factor of six of it.
    assert 0.45 / 6 < point["final_loss"]["median"] / point["cramer_rao"]["median"] < 0.45 * 6
