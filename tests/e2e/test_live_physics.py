"""Live runs on simulated devices with relaxation, controls and pulses."""

import csv
import io
import math

import numpy as np
import pytest
from support import datasets, settings

QUBIT = 'seed = 1\n[model]\nqubits = 1\ntime_unit = "us"\n'

# A qubit whose detuning is small beside its coherence only at first.
RAMSEY = f"""{QUBIT}frequency_unit = "MHz"
hamiltonian = "detuning / 2 * Z0"
[prior]
detuning = {{ uniform = [0, 0.2] }}
[noise]
t1 = {{ uniform = [20, 100] }}
t2 = {{ uniform = [5, 60] }}
[device]
truth = {{ detuning = 0.13, t1 = 50, t2 = 30 }}
[experiment]
protocol = "qle"
prepare = "any"
measure = "any"
shots = 100
[smc]
particles = 512
[stop]
experiments = 40
"""

RELAXATION = f"""{QUBIT}hamiltonian = "Z0"
[noise]
t1 = {{ log_uniform = [10, 1000] }}
[experiment]
prepare = "1"
measure = "Z"
shots = 100
[smc]
particles = 512
[stop]
experiments = 12
"""

DRIVE = f"""{QUBIT}frequency_unit = "MHz"
controls = ["omega", "sweep"]
hamiltonian = ["gain * omega / 2 * X0", "(sweep - centre) / 2 * Z0"]
[prior]
gain = {{ uniform = [0.8, 1.2] }}
centre = {{ uniform = [-1, 1] }}
[device]
truth = {{ gain = 1.05, centre = 0.3 }}
[experiment]
protocol = "qle"
prepare = "0"
measure = "Z"
shots = 20
max_time = 2
controls = {{ omega = [0.5, 2], sweep = {{ from = -3, to = 3 }} }}
[smc]
particles = 512
[stop]
experiments = 15
"""


def assert_near_truth(summary):
    """Four standard deviations, which a calibrated run misses once in ten thousand."""
    errors = np.abs(np.subtract(summary["mean"], summary["truth"]))
    assert np.all(errors <= 4 * np.array(summary["std"])), summary


def std_of(summary, name):
    return summary["std"][summary["parameters"].index(name)]


def exported(qhl, path):
    return list(csv.DictReader(io.StringIO(qhl.run("export", path).stdout)))


def test_a_frequency_and_both_lifetimes_are_learned_without_a_limit_on_the_time(qhl):
    summary = qhl.json("learn", qhl.write("job.toml", RAMSEY))
    assert_near_truth(summary)
    # A tenth of the 4,000 shots, spent well on each, would give 1.4e-2 / 20 MHz and 2.5 / 20 of a
    # lifetime. These allow twice that.
    assert std_of(summary, "detuning") < 1.4e-3
    assert std_of(summary, "t1") < 0.25 * 50
    assert std_of(summary, "t2") < 0.25 * 30


@pytest.mark.parametrize("method", ["exact", "sampled"])
def test_a_lifetime_alone_is_learned_near_the_cramer_rao_bound(qhl, method):
    changes = {"device.truth.t1": 70, "likelihood.method": method}
    summary = qhl.json("learn", qhl.write("job.toml", RELAXATION), *settings(changes))
    assert_near_truth(summary)
    # At the best time, 1.6 lifetimes, n shots give a relative error of 1.24 / sqrt(n).
    assert std_of(summary, "t1") < 2 * 70 * 1.24 / math.sqrt(1200)
    assert summary["loss"] == pytest.approx((summary["mean"][0] - 70) ** 2)


def test_a_lifetime_below_its_prior_is_pointed_out(qhl):
    summary = qhl.json("learn", qhl.write("job.toml", RELAXATION), "--set", "device.truth.t1=8")
    assert any("t1 lies at a bound" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("design", ["optimal", "pgh"])
def test_controls_are_chosen_from_what_the_job_allows(qhl, design):
    job = qhl.write("job.toml", DRIVE)
    summary = qhl.json("learn", job, "-o", "run.h5", *settings({"experiment.design": design}))
    assert_near_truth(summary)
    assert std_of(summary, "centre") < 0.577 / 4
    rows = exported(qhl, "run.h5")
    assert {float(row["omega"]) for row in rows} <= {0.5, 2}
    sweeps = {float(row["sweep"]) for row in rows}
    assert len(sweeps) > 5
    assert all(-3 <= sweep <= 3 for sweep in sweeps)


def test_an_echo_hides_the_detuning_and_leaves_the_coherence_time(qhl):
    changes = {"experiment.decoupling": '[[0.5, "X"]]', "stop.experiments": 10}
    summary = qhl.json("learn", qhl.write("job.toml", RAMSEY), "-o", "run.h5", *settings(changes))
    assert std_of(summary, "detuning") > 0.8 * 0.2 / math.sqrt(12)
    assert std_of(summary, "t2") < 0.5 * 55 / math.sqrt(12)
    for row in exported(qhl, "run.h5"):
        time, paulis = row["pauli_pulses"].split(":")
        (duration,) = (value for name, value in row.items() if name.startswith("time"))
        assert (float(time), paulis) == (float(duration) / 2, "X")


@pytest.mark.parametrize(
    ("job", "changes"),
    [
        (RAMSEY, {"experiment.decoupling": '[[0.25, "X"]]'}),
        (RAMSEY, {"likelihood.method": "sampled", "experiment.shots": 1, "smc.threshold": 0.9}),
        (DRIVE, {"noise.t1": 20, "experiment.controls.omega": "[[0, 0], [0.2, 2]]"}),
    ],
    ids=["pulses", "sampled", "waveform"],
)
def test_the_bits_depend_neither_on_the_ranks_nor_on_a_resume(qhl, job, changes):
    words = ["learn", qhl.write("job.toml", job), *settings({"smc.particles": 300, **changes})]
    whole = qhl.json(*words, "-o", "one.h5", "--set", "stop.experiments=6")
    qhl.json(*words, "-o", "three.h5", "--set", "stop.experiments=3", ranks=3)
    parts = qhl.json(*words, "-o", "three.h5", "--set", "stop.experiments=6", "--resume", ranks=3)
    assert datasets(qhl.folder / "one.h5") == datasets(qhl.folder / "three.h5")
    assert whole["fit"] == parts["fit"]


@pytest.mark.parametrize(("target", "verdict", "code"), [(0.13, "pass", 0), (0.1, "fail", 1)])
def test_a_decaying_qubit_is_certified(qhl, target, verdict, code):
    changes = {"certify.target": target, "certify.tolerance": 0.01, "stop.experiments": 100}
    summary = qhl.json("certify", qhl.write("job.toml", RAMSEY), *settings(changes), expect=code)
    assert summary["verdict"] == verdict


def test_noise_alone_gets_no_certificate(qhl):
    changes = settings({"certify.target": 0, "certify.tolerance": 1})
    done = qhl.run("certify", qhl.write("job.toml", RELAXATION), *changes, expect=2)
    assert "no parameter to certify" in done.stderr


def test_a_study_of_a_lifetime_covers_its_truths(qhl):
    changes = settings({"study.trials": 10, "stop.experiments": 4})
    (point,) = qhl.json("study", qhl.write("job.toml", RELAXATION), *changes)["points"]
    assert (point["failed"], point["dimension"]) == (0, 1)
    assert point["coverage"] >= 0.7  # fewer than 7 of 10 has a chance of 0.001


def test_the_risk_of_a_lifetime_is_that_of_quadrature(qhl):
    times = [0, 50, 300]
    changes = settings({"risk.times": times, "smc.particles": 20000})
    curve = qhl.json("risk", qhl.write("job.toml", RELAXATION), *changes)
    t1 = 10 * 100 ** ((np.arange(100_000) + 0.5) / 100_000)
    for time, risk in zip(times[1:], curve["risk"][1:], strict=True):
        chances = [np.exp(-time / t1), 1 - np.exp(-time / t1)]
        expected = np.mean(t1**2) - sum(np.mean(p * t1) ** 2 / np.mean(p) for p in chances)
        assert risk == pytest.approx(expected, rel=0.01)
    assert curve["risk"][0] == pytest.approx(np.var(t1), rel=0.01)


def test_check_asks_for_a_limit_on_the_time_only_where_nothing_decays(qhl):
    job = qhl.write("job.toml", DRIVE.replace("max_time = 2\n", ""))
    ramp = ["--set", "experiment.controls.omega=[[0, 0], [1e9, 2]]"]
    assert "max_time" in qhl.run("check", job, *ramp, expect=2).stderr
    assert qhl.json("check", job, *ramp, "--set", "noise.t1=20")["parameters"] == 2


@pytest.mark.parametrize("command", ["learn", "check", "risk", "study"])
def test_a_control_that_nothing_sets_is_refused_by_name(qhl, command):
    job = qhl.write("job.toml", DRIVE.replace(", sweep = { from = -3, to = 3 }", ""))
    assert "nothing sets sweep" in qhl.run(command, job, expect=2).stderr


def test_a_fixed_control_fills_the_column_that_a_plan_lacks(qhl):
    plan = qhl.write("plan.csv", "time,sweep,outcome\n0.1,0.3,1\n")
    fixed = ["--set", "experiment.controls.omega=2"]
    table = qhl.run("predict", qhl.write("job.toml", DRIVE), plan, *fixed).stdout
    (row,) = csv.DictReader(io.StringIO(table))
    assert float(row["probability"]) == pytest.approx(math.sin(math.pi * 1.05 * 2 * 0.1) ** 2)
    assert "omega" in qhl.run("predict", "job.toml", plan, expect=2).stderr


def test_a_pattern_sets_the_control_of_each_qubit_and_a_name_wins_over_it(qhl):
    job = """
        model = { qubits = 2, controls = ["drive{i}"], hamiltonian = "gain * drive{i} * X{i}" }
        prior.gain.uniform = [0, 1]
        experiment.controls = { "drive{i}" = 3, drive1 = 4 }
        smc.particles = 128
        stop.experiments = 1
    """
    qhl.run("learn", qhl.write("job.toml", job), "-o", "run.h5")
    (row,) = exported(qhl, "run.h5")
    assert (float(row["drive0"]), float(row["drive1"])) == (3, 4)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("controls.omgea", "1", "omega"),
        ("controls.omega", "[]", "empty"),
        ("controls.omega", '"high"', "must be a number"),
        ("controls.omega", "{ from = 2, to = 1 }", "lower end first"),
        ("controls.omega", "[[1, 0], [0, 1]]", "order"),
        ("decoupling", '[0.5, "X"]', "a fraction of the time and Paulis"),
        ("decoupling", '[[1.5, "X"]]', "1.5"),
        ("decoupling", '[[0.5, "X"], [0.2, "X"]]', "in order of time"),
        ("decoupling", '[[0.5, "XX"]]', "one of I X Y Z"),
    ],
)
def test_bad_controls_and_pulses_are_refused(qhl, key, value, words):
    job = qhl.write("job.toml", DRIVE)
    message = qhl.run("check", job, "--set", f"experiment.{key}={value}", expect=2).stderr
    assert f"experiment.{key}" in message
    assert words in message
