"""Timestamps, the test for drift, and tracking."""

import datetime
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from cluster_support import BAD_INPUT
from support import JOBS, PROGRAM, datasets, settings, study

JOB = JOBS / "drift.toml"
STEADY = ["--set=drift.detuning=0", "--set=smc.particles=1000"]
NOON = 1741089600  # 2025-03-04, UTC


@pytest.fixture
def program(qhl):
    return study("running").Program(Path(PROGRAM), qhl.folder)


def measured(path, seed=1):
    records = study("drift").Scans(len(path), 100, 0, seed).measure(path)
    return [each | {"timestamp": NOON + 60 * k} for k, each in enumerate(records)]


def jumped(size):
    return measured(np.where(np.arange(220) < 110, 0.2, 0.2 + size))


def test_a_jump_is_named_with_its_size_and_moment_in_any_order_and_zone(qhl, program):
    records = jumped(0.004)  # 14 final standard deviations
    summary = qhl.json("fit", JOB, program.write("a.jsonl", records), *STEADY)
    (change,) = summary["drift"]["changes"]
    assert change["parameter"] == "detuning"
    assert change["shift"] == pytest.approx(0.004, abs=4 * change["shift_std"])
    assert change["timestamp"] == pytest.approx(NOON + 60 * 110, abs=60 * 22)
    assert any("detuning rose" in text and "2025-03-04" in text for text in summary["warnings"])
    for k, each in enumerate(records):
        zone = datetime.timezone(datetime.timedelta(hours=k % 7 - 3))
        each["timestamp"] = datetime.datetime.fromtimestamp(each["timestamp"], zone).isoformat()
    again = qhl.json(
        "fit", JOB, program.write("b.jsonl", records[::-1]), *STEADY, "-o", "b.h5", ranks=2
    )
    assert again["drift"] == summary["drift"]
    qhl.run("export", "b.h5", "-o", "c.csv")
    assert qhl.json("fit", JOB, "c.csv", *STEADY)["drift"] == summary["drift"]


def test_the_lines_of_one_table_of_counts_are_one_moment(qhl, program):
    records = jumped(0)
    lines = [
        f"{each['time']},{each['measure']},{bit},{count},{each['timestamp'] + int(bit) / 100}\n"
        for each in records
        for bit, count in each["counts"].items()
    ]
    qhl.write("long.csv", "time,measure,outcome,count,timestamp\n" + "".join(lines))
    long, wide = (
        qhl.json("fit", JOB, name, *STEADY)
        for name in ("long.csv", program.write("a.jsonl", records))
    )
    assert long["drift"]["p_value"] == pytest.approx(wide["drift"]["p_value"], rel=1e-3)


def test_periods_that_are_blind_to_a_parameter_say_nothing_of_its_drift(qhl, program):
    job = qhl.write(
        "blind.toml",
        """
        model = { qubits = 2, terms = { detuning = "0.5 Z1", coupling = "0.25 Z0 Z1" } }
        prior = { detuning = { uniform = [-1, 1] }, coupling = 1.5 }
        """,
    )
    counts = {"00": 3, "01": 4, "10": 6, "11": 7}
    blind = [{"time": 1 + k / 7, "measure": "XZ", "counts": counts} for k in range(8)]
    seeing = {"time": 1, "measure": "ZY", "counts": counts}
    records = [
        each | {"prepare": "++", "timestamp": 60 * k} for k, each in enumerate([*blind, seeing])
    ]
    summary = qhl.json("fit", job, program.write("a.jsonl", records))
    assert summary["drift"]["p_value"] == 1


@pytest.mark.parametrize(
    ("stamp", "complaint"),
    [("03/04/2025 10:00", "day or the month first"), ("noon", "cannot be read")],
)
def test_a_doubtful_timestamp_is_named_and_its_shots_are_kept(qhl, program, stamp, complaint):
    data = program.write("a.jsonl", [each | {"timestamp": stamp} for each in jumped(0)])
    summary = qhl.json("fit", JOB, data, *STEADY)
    assert any(stamp in text and complaint in text for text in summary["warnings"])
    assert summary["shots"] == 22000
    assert "drift" not in summary


def test_false_alarms_are_rare_and_a_slide_is_seen(program):
    drift = study("drift")
    # At the level of 1%, more than 3 of 45 has a chance of 0.001.
    assert (
        sum(drift.alarm(program, shape, seed) for shape in drift.SHAPES for seed in range(15)) <= 3
    )
    assert all(drift.alarm(program, "scans", seed, size=25) for seed in range(5))


@pytest.mark.parametrize("tracked", [False, True])
def test_a_device_that_has_left_its_tolerance_does_not_pass(qhl, program, tracked):
    words = ["--set=certify={target=0.2,tolerance=0.004}", "--set=smc.particles=1000"]
    words.append(f"--set=drift.detuning={4e-5 if tracked else 0}")
    assert (
        qhl.json("certify", JOB, program.write("a.jsonl", jumped(0)), *words)["verdict"] == "pass"
    )
    back = program.write("b.jsonl", measured(0.2 + 0.006 * np.sin(np.linspace(0, 2 * np.pi, 220))))
    assert qhl.json("certify", JOB, back, *words, expect=None)["verdict"] != "pass"


@pytest.mark.parametrize("shape", ["scans", "scans with noise"])
def test_a_tracked_band_holds_the_truth_and_is_as_good_as_a_grid(program, shape):
    covered, over_grid, *_ = study("drift").track(program, shape, 3000, seed=1)
    # Errors last some ten records, which leaves 1.3% of sampling error.
    assert 0.93 - 0.03 < covered < 0.98 + 0.01
    assert over_grid < 1.3


def test_a_step_that_is_too_small_is_warned_of(qhl, program):
    path = 0.2 + np.cumsum(np.random.default_rng(1).normal(0, 2e-4, 1500))
    words = ["--set=drift.detuning=5e-6", "--set=smc.particles=1000"]
    summary = qhl.json("fit", JOB, program.write("a.jsonl", measured(path)), *words)
    assert any("lags behind" in text for text in summary["warnings"])


@pytest.mark.parametrize("walks", [0, 2e-4])
def test_tracking_one_parameter_does_not_hide_the_drift_of_another(qhl, program, walks):
    path = 0.2 + np.cumsum(np.random.default_rng(1).normal(0, walks, 600))
    scans = study("drift").Scans(600, 100, 0, 1)
    scans.misread = np.linspace(0, 0.1, 600)
    data = program.write("a.jsonl", scans.measure(path))
    changes = {
        "drift.detuning": 2e-4,
        "noise.readout_1to0": "{uniform=[0,0.1]}",
        "smc.particles": 1000,
    }
    changes["certify.require.readout_1to0"] = [0, 0.07]
    summary = qhl.json("certify", JOB, data, *settings(changes), expect=3)
    assert any("readout_1to0 rose" in text for text in summary["warnings"])


def test_a_tracked_path_is_held_to_its_required_range(qhl, program):
    data = program.write("a.jsonl", measured(0.2 + 0.02 * np.sin(np.linspace(0, np.pi, 300))))
    words = ["certify", JOB, data, "--set=drift.detuning=1e-4", "--set=smc.particles=1000"]
    qhl.run(*words, "--set=certify.require.detuning=[0.1,0.3]")
    summary = qhl.json(*words, "--set=certify.require.detuning=[0.1,0.21]", expect=3)
    assert "had drifted outside" in summary["certificate"]["reason"]


def test_a_walk_stays_within_the_prior_and_counts_records_without_timestamps(qhl):
    qhl.write("blind.csv", "time,measure,0,1\n" + "0,X,100,0\n" * 101)
    narrow = {"prior.detuning": "{normal=[0,0.001]}", "drift.detuning": 0.01}
    assert qhl.json("fit", JOB, "blind.csv", *settings(narrow))["std"] == pytest.approx(
        [0.1], rel=0.05
    )
    far = qhl.json("fit", JOB, "blind.csv", "--set=drift.detuning=7")
    assert far["std"] == pytest.approx([12**-0.5], rel=0.05)


def test_live_tracking_resumes_to_the_same_bits_on_other_ranks(qhl):
    words = ["learn", JOB, "--set=smc.particles=500"]
    whole = qhl.json(*words, "--set=stop.experiments=80", "-o", "a.h5")
    assert abs(whole["mean"][0] - whole["truth"][0]) < 4 * whole["std"][0]
    qhl.run(*words, "--set=stop.experiments=50", "-o", "b.h5")
    resumed = qhl.json(*words, "--set=stop.experiments=80", "-o", "b.h5", "--resume", ranks=2)
    assert datasets(qhl.folder / "a.h5") == datasets(qhl.folder / "b.h5")
    assert (resumed["fit"], resumed["truth"]) == (whole["fit"], whole["truth"])


def test_a_live_run_stamps_its_records(qhl):
    start = datetime.datetime.now().timestamp()
    qhl.run("learn", JOBS / "lab" / "device.toml", "--set=stop.experiments=5", "-o", "a.h5")
    journal = (qhl.folder / "a.h5.journal").read_text().splitlines()
    stamps = [json.loads(line)["timestamp"] for line in journal]
    assert start <= stamps[0] <= stamps[-1] <= datetime.datetime.now().timestamp()
    with h5py.File(qhl.folder / "a.h5") as file:
        assert set(file["visits/timestamp"]) == set(stamps)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"drift.detunnig": 1}, "drift.detuning"),
        ({"drift.detuning": -1}, "0 or more"),
        ({"prior.detuning": 0.1}, "pinned parameter cannot drift"),
        ({"smc.move": "liu-west"}, "tracking needs"),
    ],
)
def test_bad_input_names_its_cause(qhl, changes, complaint):
    assert complaint in qhl.run("learn", JOB, *settings(changes), expect=BAD_INPUT).stderr
