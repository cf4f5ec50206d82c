"""The local likelihood, on small versions of the simulated devices in jobs/chip."""

import csv
import json
import math
import subprocess
import sys

import h5py
import numpy as np
import pytest
from cluster_support import BAD_INPUT, STOPPED, outcome
from support import JOBS, PROGRAM, settings, shared

CHIP = JOBS / "chip"
sys.path.insert(0, str(CHIP))
import free_fermions  # noqa: E402
import long_range_device  # noqa: E402

FEW = {"smc.particles": 1000}


def simulated(qhl, kind, qubits=None, seed=1, shots=300, **changes):
    """The words of a fit that leaves the method to qhl, and the hidden values."""
    data = qhl.folder / f"{kind}-{seed}.csv"
    words = [CHIP / "simulate.py", CHIP / f"{kind}.toml", data, "--seed", seed, "--shots", shots]
    words += ["--program", PROGRAM, *(["--qubits", qubits] if qubits else [])]
    subprocess.run([sys.executable, *map(str, words)], check=True)
    job = qhl.write("job.toml", (CHIP / f"{kind}.toml").read_text().split("[likelihood]")[0])
    changes = FEW | ({"model.qubits": qubits} if qubits else {}) | changes
    return [job, data, *settings(changes)], json.loads(data.with_suffix(".json").read_text())


def scores(summary, truth):
    values = [truth[name] for name in summary["parameters"]]
    return (np.array(summary["mean"]) - values) / summary["std"]


def assert_calibrated(z):
    """Three standard errors of the rms, with half as many values since neighbours correlate."""
    assert math.sqrt(np.mean(np.square(z))) == pytest.approx(1, abs=3 / math.sqrt(len(z)))


def test_the_free_fermions_give_the_shots_of_the_state_vector(qhl):
    rng, shots = np.random.default_rng(1), 200_000
    couplings, fields = rng.uniform(0.5, 1, 4), rng.uniform(0.5, 1, 5)
    truth = {f"prior.J{q}_{q + 1}": value for q, value in enumerate(couplings)}
    truth |= {f"prior.h{q}": value for q, value in enumerate(fields)}
    plan = qhl.write("plan.csv", "time,prepare,measure\n1.1,+--+-,XXXXX\n")
    words = ["predict", CHIP / "chain.toml", plan, *settings(truth | {"model.qubits": 5})]
    rows = csv.DictReader(qhl.run(*words).stdout.splitlines())
    expected = shots * np.array([float(row["probability"]) for row in rows])
    rotation = free_fermions.Chain(couplings, fields).rotation(1.1)
    matrix = free_fermions.correlations(rotation, np.array([0, 1, 1, 0, 1], np.uint8))
    counts = np.bincount(free_fermions.shots(matrix, shots, rng) @ [16, 8, 4, 2, 1], minlength=32)
    assert (np.abs(counts - expected) <= 4 * np.sqrt(expected) + 1e-6).all()


def test_a_chain_beyond_the_state_vector_is_fitted_locally_with_true_error_bars(qhl):
    words, truth = simulated(qhl, "chain", 90)
    summary = qhl.json("fit", *words, ranks=2)
    assert (summary["method"], summary["converged"], summary["warnings"]) == ("local", True, [])
    assert summary["fit"]["adequate"]
    assert "log_evidence" not in summary
    assert_calibrated(scores(summary, truth))
    assert len(qhl.run("show", "job.h5").stdout.splitlines()) < 24
    assert qhl.json("check", *words)["kernel"] == "local"
    refusal = qhl.run("fit", *words, "--set", "likelihood.method=full", expect=BAD_INPUT)
    assert "no kernel can run" in refusal.stderr
    assert "Bayes factor" in qhl.run("compare", "job.h5", "job.h5", expect=BAD_INPUT).stderr


@pytest.mark.parametrize(
    ("kind", "qubits", "changes"),
    [
        ("heavy-hexagon", None, {"smc.particles": 1600}),
        ("heisenberg", 9, {"likelihood.method": "local"}),
        ("grid", 9, {"likelihood.method": "local", "model.graph": "{grid=[3,3]}"}),
    ],
)
def test_other_devices_are_right_within_their_error_bars(qhl, kind, qubits, changes):
    words, truth = simulated(qhl, kind, qubits, shots=200, **changes)
    summary = qhl.json("fit", *words, ranks=2)
    assert (summary["method"], summary["converged"]) == ("local", True)
    assert summary["local"]["unused_records"] == []
    assert_calibrated(scores(summary, truth))


DRIVEN = """seed = 1
[model]
qubits = 5
controls = ["drive"]
hamiltonian = ["gain{i} * drive * X{i} + 0.2 * sign * Z{i}", "J{i}_{j} * Z{i} Z{j}"]
before = "tilt * Y{i}"
latent.sign = { choice = [-1, 1] }
[prior]
"gain{i}" = { uniform = [0.8, 1.2] }
"J{i}_{j}" = { uniform = [0.1, 0.4] }
tilt = { normal = [0, 0.05] }
[noise]
t1 = { log_uniform = [3, 30] }
readout_1to0 = 0.03
[smc]
particles = 1000
"""


def test_patches_take_waveforms_pulses_latents_and_noise(qhl):
    truth = {f"gain{q}": 0.9 + 0.04 * q for q in range(5)} | {"tilt": 0.03, "t1": 8}
    truth |= {f"J{q}_{q + 1}": 0.2 + 0.03 * q for q in range(4)}
    rows = [
        f"{time},{prepare},{measure},0:0 0.2:{drive} {time}:{drive / 2},0.25:XIYIZ\n"
        for time, drive in ((0.5, 1), (0.9, 0.6))
        for prepare, measure in (("0+r1-", "ZYXZY"), ("+0-l0", "YZYXY"))
    ]
    plan = qhl.write("plan.csv", "time,prepare,measure,drive,pauli_pulses\n" + "".join(rows))
    job = qhl.write("job.toml", DRIVEN)
    hidden = settings({f"device.truth.{name}": value for name, value in truth.items()})
    data = qhl.write("data.csv", qhl.run("predict", job, plan, "--shots", 10**5, *hidden).stdout)
    summary = qhl.json("fit", job, data, "--set", "likelihood.method=local")
    assert summary["converged"]
    assert summary["fit"]["adequate"]
    assert np.median(summary["std"]) < 0.02  # far inside the priors
    assert np.abs(scores(summary, truth)).max() < 4


@pytest.mark.parametrize("together", [True, False])
def test_tables_that_share_their_shots_count_them_once(qhl, together):
    rng, shots, chance = np.random.default_rng(2), 5000, math.exp(-1)
    first = rng.random((shots, 3)) < chance
    second = first if together else rng.random((shots, 3)) < chance
    rows = [
        f"1,111,{measure},{k:02b},{count}\n"
        for measure, bits in (("ZZI", first[:, :2]), ("IZZ", second[:, 1:]))
        for k, count in enumerate(np.bincount(bits @ [2, 1]))
    ]
    data = qhl.write("data.csv", "time,prepare,measure,outcome,count\n" + "".join(rows))
    job = qhl.write(
        "job.toml",
        'seed = 1\nlikelihood.method = "local"\nmodel = { qubits = 3, fixed = "Z0" }\n'
        'noise."t1_{i}" = { uniform = [0.5, 2] }\n',
    )
    once = math.sqrt((1 - chance) / chance / shots)
    expected = [once, once if together else once / math.sqrt(2), once]
    # The estimate and 4,000 particles each move a width by about 2%.
    assert qhl.json("fit", job, data)["std"] == pytest.approx(expected, rel=0.08)


def test_the_test_of_fit_names_the_qubits_where_the_model_is_wrong(qhl):
    words, truth = simulated(qhl, "chain", 30)
    summary = qhl.json("fit", *words, "--set", f"prior.J14_15={truth['J14_15'] - 0.3}")
    assert not summary["fit"]["adequate"]
    worst = summary["local"]["misfit_qubits"]
    assert worst[0] in (14, 15)
    assert set(worst) <= set(range(11, 19))
    assert any(f"qubit(s) {worst[0]}" in warning for warning in summary["warnings"])


def test_records_too_late_for_the_patches_are_named_and_left_out(qhl):
    words, truth = simulated(qhl, "chain", 40, shots=1000)
    summary = qhl.json("fit", *words, "--set", "likelihood.patch_qubits=7")
    unused = summary["local"]["unused_records"]
    assert set(range(25, 33)) <= set(unused)
    assert min(unused) > 8
    assert summary["local"]["largest_patch"] <= 7
    assert any("chain-1.csv:" in text and "Times up to" in text for text in summary["warnings"])
    assert_calibrated(scores(summary, truth))


@pytest.mark.parametrize(
    ("model", "row", "complaint"),
    [
        ('graph = "complete"\npreset = "transverse-ising"', "+,X", "the couplings reach too far"),
        ('preset = "transverse-ising"', "random:1,X", "Prepare a product state"),
        ('preset = "ising"\ngraph = "complete"\nbefore = "X{i} X{j}"', "0,Z", "entangles too many"),
    ],
)
def test_data_that_no_patch_can_hold_are_refused_with_a_remedy(qhl, model, row, complaint):
    job = f"[model]\nqubits = 9\n{model}\n[prior]\ndefault = {{ uniform = [0.5, 1] }}\n"
    job += '[likelihood]\nmethod = "local"\npatch_qubits = 5\n'
    prepare, basis = row.split(",")
    row = f"1,{prepare * 9 if len(prepare) == 1 else prepare},{basis * 9},{'0' * 9},1000\n"
    data = qhl.write("data.csv", "time,prepare,measure,outcome,count\n" + row)
    assert complaint in qhl.run("fit", qhl.write("job.toml", job), data, expect=BAD_INPUT).stderr


def test_a_sign_that_the_data_cannot_tell_is_not_converged_and_certifies_nothing(qhl):
    words, truth = simulated(qhl, "chain", 24, **{"prior.J5_6": "{uniform=[-1.2,1.2]}"})
    target = {f"certify.target.{name}": value for name, value in truth.items()}
    summary = qhl.json("certify", *words, *settings(target | {"certify.tolerance": 0.3}), expect=3)
    assert not summary["converged"]
    assert any("other values of J5_6 fit" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("offset", "tolerance", "verdict", "code"),
    [(0, 0.2, "pass", 0), (0.25, 0.1, "fail", 1), (0, 0.005, "undecided", 3)],
)
def test_certificates_rest_on_the_local_particles(qhl, offset, tolerance, verdict, code):
    words, truth = simulated(qhl, "chain", 24)
    truth["J7_8"] += offset
    changes = {f"certify.target.{name}": value for name, value in truth.items()}
    changes["certify.tolerance"] = tolerance
    certificate = qhl.json("certify", *words, *settings(changes), expect=code)["certificate"]
    assert certificate["verdict"] == verdict
    assert verdict != "fail" or "J7_8" in certificate["reason"]
    assert any("local likelihood" in text for text in certificate["assumptions"])


def assert_same_in_steps(qhl, words, code=0):
    """A launch whose time is up at once makes one step."""
    qhl.run(*words, "-o", "whole.h5", expect=code)
    for ranks in (None, 3, *[None] * 11):
        more = ["--set", "stop.seconds=1e-9", "--resume", "-o", "parts.h5"]
        qhl.run(*words, *more, ranks=ranks, expect=STOPPED)
    qhl.run(*words, "--resume", "-o", "parts.h5", ranks=2, expect=code)
    assert outcome(qhl.folder / "parts.h5") == outcome(qhl.folder / "whole.h5")


def test_a_fit_has_the_same_bits_on_any_ranks_and_across_stops(qhl):
    assert_same_in_steps(qhl, ["fit", *simulated(qhl, "chain", 22, shots=100)[0]])


def long_range(qubits, **changes):
    command = json.dumps([sys.executable, "long_range_device.py", "3"])
    changes = FEW | {"model.qubits": qubits, "device.command": command} | changes
    return [CHIP / "long-range.toml", *settings(changes)]


def test_a_live_run_has_the_same_bits_across_stops_within_a_round(qhl):
    assert_same_in_steps(qhl, ["learn", *long_range(10, **{"stop.experiments": 25})])


def test_a_live_run_lengthens_its_times_and_learns_the_weak_couplings(qhl):
    summary = qhl.json("learn", *long_range(24, **{"stop.experiments": 70}), "-o", "run.h5")
    truth = long_range_device.hidden(24, 3)
    assert summary["converged"]
    assert summary["local"]["largest_patch"] <= 8
    assert_calibrated(scores(summary, truth)[np.array(summary["std"]) < 0.1])
    names = summary["parameters"]
    scale = np.array([0.01 ** (np.diff([*map(int, p[1:].split("_"))])[0] - 1) for p in names])
    values = np.array([truth[name] for name in names])
    assert np.linalg.norm((summary["mean"] - values) * scale) < 1e-3 * np.linalg.norm(
        values * scale
    )
    with h5py.File(qhl.folder / "run.h5") as file:
        assert file["records/time"][-1] > 30 * file["records/time"][0]


def test_a_live_certificate_stops_once_it_is_settled(qhl):
    job = qhl.write(
        "job.toml",
        'seed = 1\nmodel = { qubits = 8, preset = "ising" }\nlikelihood.method = "local"\n'
        "prior.default = { uniform = [0, 1] }\ndevice.truth.default = 0.5\n"
        "certify = { target = 0.5, tolerance = 0.01 }\n",
    )
    good = qhl.json("certify", job)
    assert (good["verdict"], good["stop_reason"]) == ("pass", "verdict")
    bad = qhl.json("certify", job, "--set", "device.truth.J3_4=0.53", expect=1)
    assert (bad["stop_reason"], bad["certificate"]["worst_parameter"]) == ("verdict", "J3_4")


def test_past_2000_parameters_the_covariance_is_left_out(qhl):
    qubits, rng = 2000, np.random.default_rng(3)
    bits = (rng.random((200, qubits)) < math.exp(-1)).astype(np.uint8) + ord("0")
    rows = "".join(f"1,{row.tobytes().decode()}\n" for row in bits)
    job = qhl.write(
        "job.toml",
        f'seed = 1\n[model]\nqubits = {qubits}\npreset = "ising"\n'
        '[prior]\ndefault = { uniform = [0, 1] }\n[noise]\n"t1_{i}" = { uniform = [0.3, 3] }\n'
        '[experiment]\nprepare = "1"\nmeasure = "Z"\n',
    )
    summary = qhl.json("fit", job, qhl.write("data.csv", "time,outcome\n" + rows), ranks=2)
    assert "covariance" not in summary
    low, high = np.transpose(summary["interval"][-qubits:])
    assert 0.93 < np.mean((low < 1) & (high > 1)) < 0.97
    refusal = qhl.run("check", job, "--set", "model.qubits=2001", expect=BAD_INPUT)
    assert "2000" in refusal.stderr


def test_twelve_real_transmons_have_their_published_couplings(qhl):
    folder = shared("data/graph_ring")
    summary = qhl.json("fit", folder / "job.toml", folder / "counts.csv", ranks=2)
    reference = json.loads((folder / "reference.json").read_text())
    assert (summary["method"], summary["converged"]) == ("local", True)
    assert summary["fit"]["dispersion"] < 1.45
    couplings = {
        p: x for p, x in zip(summary["parameters"], summary["mean"], strict=True) if p[:2] == "zz"
    }
    published = {name: reference[name]["published"][0] for name in couplings}
    assert len(couplings) == 12
    assert couplings == pytest.approx(published, rel=0.04)
