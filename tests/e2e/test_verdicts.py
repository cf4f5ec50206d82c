"""Certificates, tests of fit and comparisons on recorded data. The data made here are simulated."""

import json
import math

import h5py
import numpy as np
import pytest
from support import JOBS, line_job, settings, shared

FAILED, UNDECIDED = 1, 3


def scan(qhl, job, times, shots, *options):
    plan = qhl.write("plan.csv", "time\n" + "".join(f"{time}\n" for time in times))
    counts = qhl.run("predict", job, plan, "--shots", shots, *options).stdout
    return qhl.write("data.csv", counts)


def line_to_certify(qhl, qubits, truth):
    more = f"[device]\ntruth = {{ default = {truth} }}\n[certify]\ntarget = 0.25\ntolerance = 0.01"
    return qhl.write("job.toml", line_job(qubits, more))


@pytest.mark.parametrize(("truth", "code"), [(0.253, UNDECIDED), (0.28, FAILED)])
def test_unknown_signs_fail_a_device_only_if_no_sign_would_do(qhl, truth, code):
    job = line_to_certify(qhl, 12, truth)
    summary = qhl.json("certify", job, scan(qhl, job, range(1, 13), 200), expect=code)
    assert summary["probability"] < 0.01


def test_one_late_time_with_hundreds_of_aliases_is_undecided(qhl):
    job = line_to_certify(qhl, 2, 0.2504)
    data = scan(qhl, job, [1000], 1000)
    for seed in range(3):
        options = ["--set", "certify.tolerance=1e-3", "--seed", seed]
        qhl.run("certify", job, data, *options, expect=UNDECIDED)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("late_certificate", {}),
        ("lost_mode", {"certify.target": -862.168, "certify.tolerance": 0.01}),
    ],
)
def test_the_reference_certificates_are_undecided(qhl, name, changes):
    folder = shared("inputs") / name
    files = [folder / "job.toml", folder / "data.csv"]
    for seed in (1, 7):
        qhl.run("certify", *files, *settings(changes), "--seed", seed, expect=UNDECIDED)


def test_a_borderline_table_gets_the_chi_square_p_value_from_every_seed(qhl):
    job = qhl.write("job.toml", line_job(2).replace("-0.5", "0"))
    times, shots = np.arange(1, 6), 10_000
    flips = np.round(shots * np.sin(0.2 * times) ** 2) + np.array([30, -62, 80, -90, 75])
    rows = [f"{t},00,{shots - n:.0f}\n{t},11,{n:.0f}\n" for t, n in zip(times, flips, strict=True)]
    data = qhl.write("data.csv", "time,outcome,count\n" + "".join(rows))

    expected = shots * np.sin(np.linspace(0.19, 0.21, 20_001)[:, None] * times) ** 2
    terms = flips * np.log(flips / expected)
    terms += (shots - flips) * np.log((shots - flips) / (shots - expected))
    deviance = 2 * terms.sum(axis=1).min()
    p_value = math.exp(-deviance / 2) * (1 + deviance / 2)  # with four degrees of freedom
    assert 0.005 < p_value < 0.02
    for seed in range(6):
        fit = qhl.json("fit", job, data, "--seed", seed)["fit"]
        assert fit["p_value"] == pytest.approx(p_value, rel=0.01)
        assert fit["dispersion"] == pytest.approx(deviance / 4, rel=0.01)


def test_the_dispersion_of_hardware_data_is_the_deviance_per_degree_of_freedom(qhl):
    folder = shared("data/cross_resonance")
    fit = qhl.json("fit", folder / "job.toml", folder / "amp030.csv")["fit"]
    assert fit["dispersion"] == pytest.approx(1.29, abs=0.03)


def test_compare_prefers_neither_of_two_seeds_and_flags_a_run_that_has_not_converged(qhl):
    fit = ["fit", JOBS / "rabi.toml", JOBS / "rabi-simulated.csv"]
    qhl.run(*fit, "-o", "a.h5")
    qhl.run(*fit, "-o", "b.h5", "--seed", 2)
    qhl.run(*fit, "-o", "wrong.h5", "--set", "prior.detuning=0")
    seeds = qhl.json("compare", "a.h5", "b.h5", "wrong.h5")
    assert "preferred" not in seeds
    assert [run["beaten"] for run in seeds["runs"]] == [False, False, True]
    assert "no preference among a.h5" in qhl.run("compare", "a.h5", "b.h5").stdout
    assert qhl.json("compare", "a.h5", "wrong.h5")["preferred"] == "a.h5"

    with h5py.File(qhl.folder / "wrong.h5", "r+") as file:
        text = json.dumps({**json.loads(file.attrs["summary"]), "converged": False})
        del file["state/summary"]
        file["state/summary"] = np.frombuffer(text.encode(), np.uint8)
    doubtful = qhl.json("compare", "a.h5", "wrong.h5")
    assert "preferred" not in doubtful
    assert any("wrong.h5 has not converged" in warning for warning in doubtful["warnings"])
