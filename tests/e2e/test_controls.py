"""Controls and Pauli pulses on their way through data files, devices and result files.

The data made here are simulated, from closed forms.
"""

import csv
import io
import json
import sys

import h5py
import numpy as np
import pytest
from support import datasets, settings, shared

# A qubit whose frequency follows a bias. It gathers the phase w t + slope * integral of the bias,
# and each X pulse turns the sign of what it has gathered.
JOB = """
seed = 1
[model]
qubits = 1
time_unit = "us"
controls = ["bias"]
hamiltonian = "(w + slope * bias) / 2 * Z0"
[prior]
w = { uniform = [0.5, 1.5] }
slope = { uniform = [0, 1] }
[experiment]
protocol = "qle"
[smc]
particles = 500
"""
TRUTH = {"w": 1.1, "slope": 0.4}
SHOTS = 500
DEVICE = """
import json, math, random, sys
for line in sys.stdin:
    request = json.loads(line)
    with open("requests.jsonl", "a") as log:
        log.write(line)
    # The pulse in the middle leaves only the ramp's share of the phase.
    time, ((_, start), (end, top)) = request["time"], request["controls"]["bias"]
    phase = 0.4 * (top - start) / end * time**2 / 4
    draw = random.Random(request["id"])
    ones = sum(draw.random() < math.sin(phase / 2) ** 2 for _ in range(request["shots"]))
    reply = {"id": request["id"], "counts": {"0": request["shots"] - ones, "1": ones}}
    if "hasty" in sys.argv:
        reply["time"] = time / 4
    print(json.dumps(reply), flush=True)
"""


def simulated_records():
    """Constant biases, ramps, and ramps under an echo."""
    random, (w, slope) = np.random.default_rng(1), TRUTH.values()
    for time in (0.5, 1, 2, 3):
        ramp = {"bias": [[0, 0], [time, 2]]}
        for setting, phase in (
            ({"controls": {"bias": -1.5}}, (w - 1.5 * slope) * time),
            ({"controls": ramp}, (w + slope) * time),
            ({"controls": ramp, "pauli_pulses": [[time / 2, "X"]]}, slope * time / 2),
        ):
            ones = int(random.binomial(SHOTS, np.sin(phase / 2) ** 2))
            yield {"time": time, **setting, "counts": {"0": SHOTS - ones, "1": ones}}


@pytest.fixture
def lab(qhl):
    qhl.write("job.toml", JOB)
    qhl.write("data.jsonl", "".join(json.dumps(record) + "\n" for record in simulated_records()))
    return qhl


def assert_agrees(summary, expected):
    """Each mean within four of its standard deviations of the truth."""
    for name, mean, std in zip(summary["parameters"], summary["mean"], summary["std"], strict=True):
        assert abs(mean - expected[name]) < 4 * std < 0.1, name


def test_a_fit_and_the_fit_of_its_export_on_two_ranks_are_the_same(lab):
    assert_agrees(lab.json("fit", "job.toml", "data.jsonl", "-o", "first.h5"), TRUTH)
    table = lab.run("export", "first.h5").stdout
    last = list(csv.DictReader(io.StringIO(table)))[-1]
    assert (last["time_us"], last["bias"], last["pauli_pulses"]) == ("3", "0:0 3:2", "1.5:X")
    lab.run("fit", "job.toml", lab.write("export.csv", table), "-o", "second.h5", ranks=2)
    groups = ("posterior", "records", "waveforms", "pauli_pulses", "scans")
    assert datasets(lab.folder / "first.h5", groups) == datasets(lab.folder / "second.h5", groups)
    with h5py.File(lab.folder / "first.h5") as file:
        assert file["waveforms/waveform"][:].tolist() == [1, 1, 2, 2, 3, 3, 4, 4]
        assert file["pauli_pulses/time"][:].tolist() == [0.25, 0.5, 1, 1.5]


def test_a_plan_in_another_unit_is_predicted_by_the_closed_form(lab):
    plan = lab.write("plan.csv", "time_ns,bias,pauli_pulses\n2000,0:0 2000:2,1000:X\n2000,1,\n")
    truth = settings({f"device.truth.{name}": value for name, value in TRUTH.items()})
    rows = csv.DictReader(io.StringIO(lab.run("predict", "job.toml", plan, *truth).stdout))
    ones = [float(row["probability"]) for row in rows if row["outcome"] == "1"]
    assert ones == pytest.approx(np.sin([0.2, 1.5]) ** 2, abs=1e-6)


def test_resuming_and_comparing_tell_a_moved_pulse_from_the_same_data(lab):
    text = (lab.folder / "data.jsonl").read_text()
    moved = lab.write("moved.jsonl", text.replace('[[1.5, "X"]]', '[[1.49, "X"]]'))
    lab.run(
        "fit", "job.toml", "data.jsonl", "-o", "run.h5", "--set", "stop.seconds=1e-9", expect=75
    )
    refused = lab.run("fit", "job.toml", moved, "--resume", "-o", "run.h5", expect=2)
    assert "other data" in refused.stderr
    lab.run("fit", "job.toml", "data.jsonl", "--resume", "-o", "run.h5")
    lab.run("fit", "job.toml", moved, "-o", "moved.h5")
    assert "different records" in lab.run("compare", "run.h5", "moved.h5", expect=2).stderr

    # A model that lacks the control sees the same shots, and explains them worse.
    blind = JOB.replace('controls = ["bias"]', "").replace("slope * bias", "slope")
    blind += "[noise]\ndepolarizing = 0.1\n"  # so that no outcome is impossible
    lab.run("fit", lab.write("blind.toml", blind), "data.jsonl", "-o", "blind.h5", expect=None)
    runs = lab.json("compare", "run.h5", "blind.h5")["runs"]
    assert runs[0]["probability"] > 0.99


def learning(lab, experiments, *words):
    changes = {
        "device.command": json.dumps([sys.executable, lab.write("device.py", DEVICE), *words]),
        "experiment.controls.bias": "[[0, 0], [10, 10]]",
        "experiment.decoupling": '[[0.5, "X"]]',
        "experiment.max_time": 10,
        "experiment.shots": 50,
        "stop.experiments": experiments,
    }
    return ["learn", "job.toml", *settings(changes)]


def test_a_device_sees_controls_and_pulses_and_its_journal_resumes_and_fits(lab):
    lab.run(*learning(lab, 3), "-o", "run.h5")
    checkpoint = (lab.folder / "run.h5").read_bytes()
    lab.run(*learning(lab, 6), "--resume", "-o", "run.h5")
    whole = datasets(lab.folder / "run.h5")
    (lab.folder / "run.h5").write_bytes(checkpoint)
    lab.run(*learning(lab, 6), "--resume", "-o", "run.h5")
    assert datasets(lab.folder / "run.h5") == whole

    requests = list(map(json.loads, (lab.folder / "requests.jsonl").read_text().splitlines()))
    assert [request["id"] for request in requests] == [1, 2, 3, 4, 5, 6]
    for request in requests:
        assert request["controls"] == {"bias": [[0, 0], [10, 10]]}
        assert request["pauli_pulses"] == [[request["time"] / 2, "X"]]
    fit = lab.json("fit", "job.toml", "run.h5.journal", "--set", "prior.w=1")
    assert fit["shots"] == 300
    assert abs(fit["mean"][1] - TRUTH["slope"]) < 4 * fit["std"][1] < 0.1


def test_a_device_that_ends_before_its_pulse_stops_the_run(lab):
    done = lab.run(*learning(lab, 3, "hasty"), expect=74)
    assert "before the last of the pauli_pulses" in done.stderr


def test_the_table_data_chooses_rows_and_names_its_mistakes(lab):
    rows = "qubit,good,time,bias,0,1\nq0,TRUE,1,0,5,1\nq1,TRUE,1,0,20,20\nq1,FALSE,1,0,300,0\n"
    fit = ["fit", "job.toml", lab.write("rows.csv", rows), "--set"]
    assert lab.json(*fit, 'data.where={ qubit = "q1", good = true }')["shots"] == 40
    assert "added up" not in str(lab.json(*fit, 'data.ignore=["qubit", "good"]')["warnings"])
    assert "nearest valid key is data.where" in lab.run(*fit, "data.were={}", expect=2).stderr
    assert "model.controls" in lab.run(*fit, 'data.ignore=["bias"]', expect=2).stderr


def hard_case(qhl, name, *changes, job=None):
    folder = shared(f"inputs/{name}")
    job = qhl.write("job.toml", job or (folder / "job.toml").read_text())
    summary = qhl.json("fit", job, folder / "data.csv", "--seed", 1, *changes)
    found = zip(summary["parameters"], summary["mean"], summary["std"], strict=True)
    return {name: (mean, std) for name, mean, std in found}, " ".join(summary["warnings"])


def assert_matches(found, mean, std):
    """To half a standard deviation, and a width that rounds to the reference's one digit."""
    assert found[0] == pytest.approx(mean, abs=std / 2)
    assert found[1] == pytest.approx(std, rel=0.25)


def test_a_swept_detuning_is_named_and_as_a_control_gives_the_right_drive(qhl):
    assert '"detuning_MHz"' in hard_case(qhl, "swept")[1]
    job = """
        [model]
        qubits = 1
        time_unit = "us"
        controls = ["detuning_MHz"]
        hamiltonian = "drive / 2 * X0 + (2 * pi * detuning_MHz - resonance) / 2 * Z0"
        [prior]
        drive = { uniform = [0, 6.283] }
        resonance = { uniform = [-3, 3] }
        [noise]
        readout_0to1 = 0.02
        readout_1to0 = 0.02
    """
    found, warnings = hard_case(qhl, "swept", job=job)
    assert_matches(found["drive"], 5.61, 0.04)
    assert_matches(found["resonance"], 0.72, 0.03)
    assert "added up" not in warnings


def test_two_pooled_qubits_are_named_and_can_be_fitted_apart(qhl):
    assert '"qubit"' in hard_case(qhl, "pooled")[1]
    for qubit, mean, std in (("q0", 3.1064, 0.0032), ("q1", 3.1809, 0.0033)):
        found, warnings = hard_case(qhl, "pooled", "--set", f"data.where.qubit={qubit}")
        assert_matches(found["w"], mean, std)
        assert "added up" not in warnings


def test_a_relaxation_curve_gives_its_t1(qhl):
    job = shared("inputs/relaxation/job.toml").read_text()
    job = job.replace("decay_rate = { uniform = [0, 0.1] }", "t1 = { uniform = [10, 1000] }")
    assert_matches(hard_case(qhl, "relaxation", job=job)[0]["t1"], 95, 4)
