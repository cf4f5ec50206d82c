"""Small versions of the paper's figures. The exponents are QInfer's and the paper's own."""

import math
import tomllib

import h5py
import numpy as np
import pytest
from support import JOBS, datasets, line_job, settings

PAPER = JOBS / "paper"


def points(qhl, name, trials, *options):
    summary = qhl.json("study", PAPER / name, "--set", f"study.trials={trials}", *options, ranks=2)
    return summary["points"]


def exponent(figure, expected, share, trials):
    """Within `share` of the expected value, or three standard errors of a median beyond that."""
    error = 1.25 * (figure["q75"] - figure["q25"]) / 1.35 / math.sqrt(trials)
    return figure["median"] == pytest.approx(expected, abs=share * expected + 3 * error)


def test_every_job_names_the_papers_algorithm_and_is_valid(qhl):
    for path in PAPER.glob("*.toml"):
        job = tomllib.loads(path.read_text())
        assert (job["experiment"]["design"], job["smc"]["move"]) == ("pgh", "liu-west")
        qhl.run("check", path)


def test_the_loss_falls_exponentially_on_the_line(qhl):
    found = points(qhl, "line.toml", 9)
    for point, expected in zip(found, [0.176, 0.149, 0.100], strict=True):
        assert exponent(point["gamma"], expected, 0.2, 9)
    assert 1.6e-9 / 5 < found[2]["final_loss"]["median"] < 1.6e-9 * 5


def test_the_exponent_falls_about_as_one_over_d_on_the_complete_graph(qhl):
    found = points(qhl, "complete.toml", 6)
    for point, expected in zip(found, [0.094, 0.066, 0.042, 0.027], strict=True):
        assert exponent(point["gamma"], expected, 0.2, 6)
    slope = np.polyfit(*np.log([[p["dimension"], p["gamma"]["median"]] for p in found]).T, 1)[0]
    assert -1.3 < slope < -0.5


def test_nearly_equal_couplings_are_learned_fast_and_then_slowly(qhl):
    four, six = points(qhl, "nearly-equal.toml", 8)
    assert exponent(four["windows"][0]["gamma"], 0.23, 0.25, 8)
    assert exponent(six["windows"][0]["gamma"], 0.23, 0.25, 8)
    assert exponent(four["windows"][1]["gamma"], 0.07, 0.25, 8)
    assert exponent(six["windows"][2]["gamma"], 0.029, 0.25, 8)


def test_nine_qubits_learn_through_noisy_likelihoods_and_qle_suffers_more(qhl):
    exact, _, noisy, sampled, _, _, qle, noisy_qle = (
        p["gamma"] for p in points(qhl, "likelihood-noise.toml", 7)
    )
    assert exponent(exact, 0.135, 0.2, 7)
    assert exponent(noisy, 0.066, 0.2, 7)
    assert exponent(sampled, 0.136, 0.2, 7)
    assert noisy_qle["median"] < noisy["median"]
    assert noisy_qle["median"] / qle["median"] < noisy["median"] / exact["median"]


def test_noise_steepens_the_fall_of_the_exponent_with_d(qhl):
    gamma = [
        p["gamma"]["median"]
        for p in points(qhl, "noise-scaling.toml", 4, "--set", "smc.particles=5000")
    ]
    assert gamma[11] / gamma[7] < gamma[5] / gamma[1] < 1
    assert min(gamma) > 0


def test_qle_learns_nothing_from_a_prior_symmetric_about_zero(qhl):
    options = settings({"prior.default": "{uniform=[-0.5,0.5]}", "study.points": "[{}]"})
    assert abs(points(qhl, "line-qle.toml", 6, *options)[0]["gamma"]["median"]) < 0.02


def closed_form(time, inversion, flips=0.0):
    """The risk over sigma^2 for a normal prior of mean 0.5 and sigma 0.01."""
    u, phase = 2 * 0.01 * time, 2 * (0.5 - inversion) * time
    contrast, risk = np.exp(-(u**2) / 2), 0
    for sign in (1, -1):
        chance = (1 + sign * contrast * np.cos(phase)) / 2
        shift = -sign * contrast * u * np.sin(phase) / 2 / chance
        second = (1 + sign * contrast * (1 - u**2) * np.cos(phase)) / 2 / chance
        risk = risk + (flips + (1 - 2 * flips) * chance) * (second - shift**2)
    return risk


@pytest.mark.parametrize(
    ("name", "inversion", "flips"),
    [("risk-one.toml", 0, 0), ("risk-one.toml", 0.51, 0), ("risk-bit-flips.toml", 0.51, 0.1)],
)
def test_the_risk_matches_its_closed_form(qhl, name, inversion, flips):
    options = ["--set", f"risk.invert={inversion}"] if inversion else []
    curve = qhl.json("risk", PAPER / name, *options)
    time = np.array(curve["time"][1:])
    np.testing.assert_allclose(
        curve["risk"][1:], 1e-4 * closed_form(time, inversion, flips), rtol=0.02
    )
    assert curve["prior_variance"] == pytest.approx(1e-4, rel=0.02)


def test_the_least_risk_is_one_minus_one_over_e_at_half_over_sigma(qhl):
    curve = qhl.json("risk", PAPER / "risk-one.toml", "--set", f"risk.invert={0.5 + math.pi / 200}")
    assert min(curve["risk"]) == pytest.approx((1 - 1 / math.e) * 1e-4, rel=0.02)
    assert curve["time"][np.argmin(curve["risk"])] == pytest.approx(50, rel=0.02)


@pytest.mark.parametrize("flips", [0, 0.1])
def test_the_risk_of_two_couplings_is_that_of_each_added_up(qhl, flips):
    sigma = math.sqrt(0.001)
    noise = f"{{readout_0to1={flips},readout_1to0={flips}}}"
    curve = qhl.json(
        "risk",
        PAPER / "risk-two.toml",
        *settings({"risk.invert": 0.25 + sigma, "device.noise": noise}),
    )
    expected = 2 * sigma**2 * closed_form(np.array(curve["time"][1:]) * sigma / 0.01, 0.51, flips)
    np.testing.assert_allclose(curve["risk"][1:], expected, rtol=0.02)


def test_too_few_samples_are_warned_of_and_predicted(qhl):
    def run(samples):
        return qhl.json(
            "learn",
            JOBS / "sampled.toml",
            *settings({"likelihood.samples": samples, "stop.experiments": 40}),
        )

    few, many = run(10), run(1000)
    assert any("too few samples" in warning for warning in few["warnings"])
    assert not any("too few samples" in warning for warning in many["warnings"])
    with h5py.File(qhl.folder / "sampled-2.h5") as file:
        assert np.median(file["trace/stability"]) == pytest.approx(many["stability"]["median"])

    def needed(error):
        return qhl.json(
            "check", JOBS / "sampled.toml", "--set", f"likelihood.update_error={error}"
        )["samples_needed"]

    assert needed(0.1) == pytest.approx(4 * needed(0.2), rel=1e-3)


def test_the_predicted_samples_keep_the_error_of_an_update_within_the_bound(qhl):
    one_update = "[smc]\nmove = 'liu-west'\nthreshold = 0\n[stop]\nexperiments = 1"
    job = qhl.write("job.toml", line_job(3, "[experiment]\ndesign = 'pgh'\n" + one_update))
    samples = qhl.json("check", job, "--set", "likelihood.update_error=0.1")["samples_needed"]

    def weights(seed, *options):
        qhl.run("learn", job, "--seed", seed, *options, "-o", "run.h5", "--force")
        with h5py.File(qhl.folder / "run.h5") as file:
            return file["posterior/weights"][:]

    sampled = settings({"likelihood.method": "sampled", "likelihood.samples": samples})
    errors = [np.abs(weights(seed, *sampled) - weights(seed)).sum() for seed in range(9)]
    assert 0.001 < np.median(errors) < 0.1


def test_a_vote_reports_the_consensus_and_the_dissent(qhl):
    confused = settings({"stop.experiments": 100, "smc.particles": 1000})  # one run in four is lost
    summary = qhl.json(
        "learn", JOBS / "sampled.toml", *confused, "--set", "model.qubits=6", "--repeat", 9
    )
    runs = [qhl.json("show", f"sampled.run{k}.h5") for k in range(9)]
    vote = summary["vote"]
    assert summary["mean"] == runs[vote["consensus"]]["mean"]
    assert all(run["truth"] == summary["truth"] for run in runs)
    assert summary["loss"] < 1e-6
    assert vote["majority"] == (len(vote["dissent"]) <= 4)
    assert vote["dissent"]
    assert min(runs[k]["loss"] for k in vote["dissent"]) > summary["loss"]


def test_a_study_gives_the_same_trials_on_any_number_of_ranks(qhl):
    sweep = "[study]\ntrials = 2\nsweep = { 'model.qubits' = [2, 3] }\n[stop]\nexperiments = 12"
    job = qhl.write("job.toml", line_job(2, sweep))
    alone = qhl.json("study", job, "-o", "alone.h5")
    assert [point["set"] for point in alone["points"]] == [{"model.qubits": 2}, {"model.qubits": 3}]
    with h5py.File(qhl.folder / "alone.h5") as file:
        slopes = [-np.polyfit(np.arange(12), np.log(loss), 1)[0] for loss in file["study/loss"][1]]
    assert alone["points"][1]["gamma"]["median"] == pytest.approx(np.median(slopes))
    for ranks in (3, 7):
        assert qhl.json("study", job, "-o", f"{ranks}.h5", ranks=ranks)["points"] == alone["points"]
        assert datasets(qhl.folder / f"{ranks}.h5", ["study"]) == datasets(
            qhl.folder / "alone.h5", ["study"]
        )


def test_a_failed_trial_is_counted_and_the_study_goes_on(qhl):
    flips = "[device.noise]\nreadout_0to1 = 0.03\n[stop]\nexperiments = 20\n[study]\ntrials = 12"
    summary = qhl.json("study", qhl.write("job.toml", line_job(2, flips)))
    (point,) = summary["points"]
    assert point["trials"] == 12
    assert 0 < point["failed"] < 12
    assert point["coverage"] <= 1 - point["failed"] / 12
    assert "trials failed" in summary["warnings"][0]
