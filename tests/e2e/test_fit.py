"""qhl fit, compare and certify on recorded data.

The hardware data were measured by Dutt et al. (arXiv:2112.14553) and on QuEra's Aquila.
"""

import h5py
import numpy as np
import pytest
from support import JOBS, line_job, settings, shared

# Maximum-likelihood values and standard deviations of ix, iy, iz, zx, zy and zz, in rad/us.
CROSS_RESONANCE = {
    "amp030.csv": ([-4.602, -1.426, -0.218, 6.531, 1.325, 0.340], [12, 42, 28, 13, 42, 28]),
    "amp036.csv": ([-5.163, -1.571, -0.199, 7.561, 1.566, 0.294], [13, 47, 30, 14, 47, 30]),
}


@pytest.mark.parametrize("name", CROSS_RESONANCE)
def test_cross_resonance_data_give_the_reference_fit(qhl, name):
    folder = shared("data/cross_resonance")
    summary = qhl.json("fit", folder / "job.toml", folder / name, ranks=2)
    values, widths = CROSS_RESONANCE[name]
    widths = np.array(widths) / 1000
    assert np.abs((np.array(summary["mean"][:6]) - values) / widths).max() < 0.5
    np.testing.assert_allclose(summary["std"][:6], widths, rtol=0.25)
    assert summary["shots"] == 248_832


def test_compare_prefers_the_cross_resonance_model_with_a_time_offset(qhl):
    folder = shared("data/cross_resonance")
    fit = ["fit", folder / "job.toml", folder / "amp030.csv", "--set", "smc.particles=512"]
    qhl.run(*fit, "-o", "with.h5")
    qhl.run(*fit, "-o", "without.h5", "--set", "noise.time_offset=0")
    without, best = qhl.json("compare", "without.h5", "with.h5")["runs"]
    assert best["probability"] == pytest.approx(1)
    # Chi-square per degree of freedom rises from 1.29 to 2.39, on 477 of them.
    assert without["log_bayes_factor"] == pytest.approx(-(2.39 - 1.29) * 477 / 2, rel=0.1)
    assert 0 < without["log_bayes_factor_error"] < 1


def test_two_atoms_are_an_inadequate_model_and_fail_their_settings(qhl):
    folder = shared("data/two_atoms")
    target = {"certify.target": "{omega=15,delta=0,v=14.37}", "certify.tolerance": 0.3}
    summary = qhl.json(
        "certify", folder / "job.toml", folder / "counts.csv", *settings(target), expect=1
    )
    assert not summary["fit"]["adequate"]
    assert any("inadequate" in warning for warning in summary["warnings"])
    assert (summary["verdict"], summary["probability"]) == ("fail", 0)
    np.testing.assert_allclose(summary["mean"][:3], [15.81, 1.45, 12.96], atol=0.1)


def test_simulated_counts_are_fitted_and_certified(qhl):
    job = JOBS / "rabi.toml"
    data = qhl.write(
        "data.csv", qhl.run("predict", job, JOBS / "rabi-plan.csv", "--shots", 2000).stdout
    )
    summary = qhl.json("fit", job, data)
    assert summary["fit"]["adequate"]
    assert "truth" not in summary
    assert np.abs((np.array(summary["mean"][:2]) - [6.3, 1.2]) / summary["std"][:2]).max() < 4
    width = max(summary["std"][:2])

    def verdict(offset, tolerance, code):
        target = f"{{drive={summary['mean'][0]},detuning={summary['mean'][1] + offset}}}"
        options = settings({"certify.target": target, "certify.tolerance": tolerance})
        return qhl.json("certify", job, data, *options, expect=code)

    assert verdict(0, 5 * width, 0)["verdict"] == "pass"
    assert verdict(0, width / 100, 3)["verdict"] == "undecided"
    assert verdict(5 * width, 5 * width, 3)["verdict"] == "undecided"
    assert verdict(10 * width, 5 * width, 1)["certificate"]["worst_parameter"] == "detuning"
    assert verdict(10 * width, width / 100, 1)["verdict"] == "fail"


def test_exported_records_give_the_runs_posterior_again(qhl):
    job = qhl.write("job.toml", line_job(4, "[stop]\nexperiments = 60"))
    learned = qhl.json("learn", job, "-o", "learned.h5")
    data = qhl.write("records.csv", qhl.run("export", "learned.h5").stdout)
    fitted = qhl.json("fit", job, data, "-o", "fitted.h5")
    np.testing.assert_allclose(
        fitted["interval"], learned["interval"], rtol=0, atol=max(learned["std"])
    )
    runs = qhl.json("compare", "learned.h5", "fitted.h5")["runs"]
    worse = min(runs, key=lambda run: run["log_bayes_factor"])
    assert -worse["log_bayes_factor"] < 4 * worse["log_bayes_factor_error"]


def test_compare_refuses_runs_on_different_records(qhl):
    job = qhl.write("job.toml", line_job(2, "[stop]\nexperiments = 3"))
    qhl.run("learn", job, "-o", "a.h5")
    qhl.run("learn", job, "-o", "b.h5", "--seed", 2)
    assert "different records" in qhl.run("compare", "a.h5", "b.h5", expect=2).stderr


def test_the_result_holds_the_fitted_curve_and_each_records_probability(qhl):
    summary = qhl.json("fit", JOBS / "rabi.toml", JOBS / "rabi-simulated.csv", "-o", "run.h5")
    drive, detuning, readout = summary["mean"]
    rate = np.hypot(drive, detuning)

    def rabi_formula(time, outcome):
        excited = (1 - readout) * (drive / rate * np.sin(rate * time / 2)) ** 2
        return np.where(outcome == b"1", excited, 1 - excited)

    with h5py.File(qhl.folder / "run.h5") as file:
        records, curves = ({k: v[()] for k, v in file[g].items()} for g in ("records", "curves"))
    # They are those of one likely hypothesis, which is near the mean but need not be it.
    along_z = records["measure"] == b"Z"
    expected = rabi_formula(records["time"], records["outcome"])
    np.testing.assert_allclose(records["predicted"][along_z], expected[along_z], atol=0.02)
    along_z = curves["measure"] == b"Z"
    expected = rabi_formula(curves["time"], curves["outcome"][:, None])
    assert along_z.any()
    np.testing.assert_allclose(curves["probability"][along_z], expected[along_z], atol=0.02)
