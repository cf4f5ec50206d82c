"""Fits whose posteriors have several peaks, ridges or walls: right, or not converged."""

import json
import math
import re
import sys

import numpy as np
import pytest
from cluster_support import ONE_STEP, STOPPED, assert_same_as_uninterrupted
from support import PROGRAM, ROOT, line_job, settings, shared

sys.path.insert(0, str(ROOT / "tools" / "accuracy"))

from hard_scans import try_case

# What docs/fitting.md promises of a converged fit.
WEIGHT = 0.05
EVIDENCE = 0.5


def warned(summary, *words):
    return any(all(word in warning for word in words) for warning in summary["warnings"])


def table(rng, shots, rows):
    """Simulated counts of one bit, from (time, prepare, measure, chance of 1)."""
    ones = [rng.binomial(shots, row[3]) for row in rows]
    lines = [f"{t},{p},{m},{shots - n},{n}" for (t, p, m, _), n in zip(rows, ones, strict=True)]
    return "\n".join(["time,prepare,measure,n0,n1", *lines]), np.array(ones)


def on_a_grid(chances, ones, shots):
    """The log evidence and the weights, for chances by grid point and record."""
    logs = np.log(chances) @ ones + np.log1p(-chances) @ (shots - ones)
    weights = np.exp(logs - logs.max())
    return logs.max() + math.log(weights.mean()), weights / weights.sum()


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_hard_scans_match_quadrature(tmp_path, seed):
    outcome = try_case(PROGRAM, seed, tmp_path)
    assert outcome.converged
    assert not outcome.wrong
    # The quadrature is itself only good to 0.004.
    assert abs(outcome.evidence_error) < 4 * outcome.stated_error + 0.004


@pytest.mark.parametrize(
    ("name", "evidence", "peaks", "width"),
    [
        ("lost_mode", -12270.1, [-862.16829, 862.16829], 0.00073),
        ("four_modes", -59039.7, [-6.64, -1.47, 1.47, 6.64], 0.5),
        ("late_window", -31195.6, [-20.21286, 20.21286], 0.00046),
        ("late_rabi", -17459.2, [6.3], 0.011),
        ("wide_prior", -99953.3, [-13.18], 0.03),
    ],
)
def test_the_reference_cases_get_their_peaks_and_evidence(qhl, name, evidence, peaks, width):
    folder = shared(f"inputs/{name}")
    summary = qhl.json("fit", folder / "job.toml", folder / "data.csv", "--seed", 7)
    assert (summary["converged"], summary["method"]) == (True, "full")
    assert summary["log_evidence"] == pytest.approx(evidence, abs=EVIDENCE)
    assert sorted(mode["mean"][0] for mode in summary["modes"]) == pytest.approx(peaks, abs=width)
    for mode in summary["modes"]:
        assert mode["weight"] == pytest.approx(1 / len(peaks), abs=WEIGHT)


def test_a_prior_that_holds_aliases_gives_each_its_weight(qhl):
    """The values are Laplace's, over the lattice of the two Rabi frequencies' aliases."""
    folder = shared("inputs/wide_prior")
    wider = settings({"prior.default": "{ uniform = [-157, 157] }"})
    summary = qhl.json("fit", folder / "job.toml", folder / "data.csv", *wider, "--seed", 16)
    assert summary["converged"]
    assert summary["log_evidence"] == pytest.approx(-99955.72, abs=EVIDENCE)
    heaviest = summary["modes"][:4]
    assert [m["mean"][0] for m in heaviest] == pytest.approx([-116.2, 89.9, -13.2, 88.8], abs=0.2)
    assert [m["weight"] for m in heaviest] == pytest.approx([0.6, 0.24, 0.13, 0.02], abs=WEIGHT)


def test_a_graph_state_on_hardware_gives_the_reference_fit(qhl):
    """Measured by Shirizly, Misguich and Landa, Phys. Rev. Lett. 132, 010601 (2024)."""
    folder = shared("data/graph_chain")
    summary = qhl.json("fit", folder / "job.toml", folder / "counts.csv", ranks=2)
    reference = json.loads((folder / "reference.json").read_text())
    assert summary["converged"]
    assert summary["fit"]["dispersion"] < 1.15
    means = dict(zip(summary["parameters"], summary["mean"], strict=True))
    checked = [name for name in means if re.match("zz|detuning|splitting|t1|t2", name)]
    assert len(checked) == 14
    for name in checked:
        value, deviation = reference[name]["fit"]
        assert means[name] == pytest.approx(value, abs=deviation), name


def arc(qhl):
    """Late times fix the Rabi frequency a thousand times better than its direction."""
    job = qhl.write(
        "arc.toml",
        'seed = 1\n[model]\nqubits = 1\nterms = { a = "0.5 X0", b = "0.5 Z0" }\n'
        "[prior]\na = { uniform = [0, 3] }\nb = { uniform = [0, 3] }\n[noise]\ndepolarizing = 0.1",
    )
    times = np.geomspace(1, 300, 14)

    def chances(rate, angle):
        return 0.05 + 0.9 * (np.cos(angle)[..., None] * np.sin(rate[..., None] * times / 2)) ** 2

    truth = chances(np.array(2.0), np.array(0.3))
    rows = [(t, "0", "Z", p) for t, p in zip(times, truth, strict=True)]
    text, ones = table(np.random.default_rng(1), 300, rows)
    return job, qhl.write("arc.csv", text), chances, ones


# With a drive along Y too, whose phase the data cannot see, the arc becomes a band on a sphere.
BAND = settings({"model.terms.c": '"0.5 Y0"', "prior.c": "{ uniform = [0, 3] }"})


@pytest.mark.parametrize("more", [[], BAND], ids=["arc", "band"])
def test_a_thin_bent_peak_is_one_mode_of_the_right_length(qhl, more):
    job, data, chances, ones = arc(qhl)
    summary = qhl.json("fit", job, data, *more)
    rate, angle = np.meshgrid(np.linspace(1.998, 2.002, 200), np.linspace(0, 0.6, 600))
    evidence, weights = on_a_grid(chances(rate, angle), ones, 300)
    evidence += math.log(2 * 0.004 * 0.6 / 9)  # the grid's area over the prior's
    if more:
        weights *= np.pi / 2 * rate * np.cos(angle) / 3  # a quarter circle, over the prior of c
        evidence += math.log(weights.sum())
        weights /= weights.sum()
    mean = np.sum(weights * rate * np.sin(angle))
    width = math.sqrt(np.sum(weights * (rate * np.sin(angle) - mean) ** 2))
    assert summary["converged"]
    assert len(summary["modes"]) == 1
    assert summary["log_evidence"] == pytest.approx(evidence, abs=4 * summary["log_evidence_error"])
    # Resampling has made some particles copies of others.
    error = 4 / math.sqrt(summary["ess"] / 4)
    assert summary["mean"][1] == pytest.approx(mean, abs=error * width)
    assert summary["std"][1] == pytest.approx(width, rel=error)


def test_rounds_of_sampling_resume_on_other_ranks_with_the_same_bits(qhl):
    words = ["fit", *arc(qhl)[:2], *BAND, "--set", "smc.particles=700"]
    result = qhl.folder / "result.h5"
    resume = [*words, *ONE_STEP, "--resume", "-o", result]
    steps = 0
    while code := qhl.run(*resume, ranks=3 if steps % 8 == 1 else None, expect=None).returncode:
        assert code == STOPPED
        steps += 1
        assert steps < 200
    assert qhl.json("show", result)["resamplings"] > 0
    assert_same_as_uninterrupted(qhl, result, *words)


def test_unknown_signs_multiply_the_modes_and_not_the_work(qhl):
    job = qhl.write("job.toml", line_job(9, "[noise]\nreadout_0to1 = 0.02\n"))
    plan = qhl.write("plan.csv", "time\n" + "".join(f"{t}\n" for t in range(1, 9)))
    truth = "{" + ", ".join(f"J{q}_{q + 1} = 0.253" for q in range(8)) + "}"
    counts = qhl.run("predict", job, plan, "--shots", 100, "--set", f"device.truth={truth}").stdout
    words = ["fit", job, qhl.write("data.csv", counts)]
    summary = qhl.json(*words)
    assert summary["converged"]
    assert len({tuple(np.sign(mode["mean"])) for mode in summary["modes"]}) == 2**8
    for mode in summary["modes"]:
        assert mode["weight"] == pytest.approx(2**-8)
        assert (np.abs(np.abs(mode["mean"]) - 0.253) < 4 * np.array(mode["std"])).all()
    # Half of each prior holds the same evidence.
    half = qhl.json(*words, "--set", "prior.default={uniform=[0, 0.5]}")
    errors = math.hypot(summary["log_evidence_error"], half["log_evidence_error"])
    assert summary["log_evidence"] == pytest.approx(half["log_evidence"], abs=4 * errors)
    text = qhl.run(*words).stdout
    assert "mode 4 (0.391%)" in text
    assert "252 more modes" in text
    assert "estimate" not in text


def test_a_sign_that_shows_only_at_a_slow_decay_is_not_taken_for_unknown(qhl):
    job = qhl.write(
        "job.toml",
        'seed = 1\n[model]\nqubits = 1\nterms = { w = "0.5 Z0" }\n'
        "[prior]\nw = { uniform = [-50, 50] }\n[noise]\ndecay_rate = { uniform = [0, 20] }",
    )
    scan = [(t, "X", math.cos) for t in np.geomspace(0.02, 30, 25)] + [(29.0, "Y", math.sin)]
    rows = [(t, "+", basis, (1 - math.exp(-0.01 * t) * f(-3.1 * t)) / 2) for t, basis, f in scan]
    data = qhl.write("data.csv", table(np.random.default_rng(1), 500, rows)[0])
    summary = qhl.json("fit", job, data)
    (mode,) = summary["modes"]
    assert summary["converged"]
    assert mode["mean"][0] == pytest.approx(-3.1, abs=4 * mode["std"][0])


def test_more_peaks_than_can_be_listed_are_not_converged_and_say_so(qhl):
    job = qhl.write("job.toml", line_job(3, "[noise]\nreadout_0to1 = 0.02\n"))
    rows = "time,outcome,count\n400,000,3000\n400,110,2500\n400,011,2500\n400,101,2000\n"
    words = ["fit", job, qhl.write("data.csv", rows), *settings({"smc.particles": 1000})]
    summary = qhl.json(*words, "-o", "run.h5")
    assert not summary["converged"]
    assert warned(summary, "not converged", "more peaks")
    assert "NOT CONVERGED" in qhl.run("show", "run.h5").stdout


def test_a_wrong_model_is_told_from_a_failed_search(qhl):
    job, data, _, _ = arc(qhl)
    summary = qhl.json("fit", job, data, "--set", "noise.depolarizing=0.6")
    assert summary["converged"]
    assert warned(summary, "inadequate", "searches agree")


def test_a_sum_that_the_data_leave_open_is_named(qhl):
    job = qhl.write(
        "job.toml",
        'seed = 1\n[model]\nqubits = 2\nterms = { a = "Z0", b = "Z1" }\n'
        'fixed = "0.5 X0 X1 + 0.5 Y0 Y1"\n[prior]\ndefault = { normal = [0, 0.1] }',
    )
    rows = [f"{t},01,{basis}\n" for t in (0.5, 1, 2) for basis in ("ZZ", "XX")]
    plan = qhl.write("plan.csv", "time,prepare,measure\n" + "".join(rows))
    data = qhl.write("data.csv", qhl.run("predict", job, plan, "--shots", 300).stdout)
    summary = qhl.json("fit", job, data)
    assert warned(summary, "the sum of a, b", "undetermined")
    assert np.sum(summary["covariance"]) == pytest.approx(0.02, rel=4 * (2 / summary["ess"]) ** 0.5)


def test_a_live_run_lists_both_signs(qhl):
    job = line_job(2, "[experiment]\nprotocol = 'qle'\n[device]\ntruth.J0_1 = 0.3")
    summary = qhl.json("learn", qhl.write("job.toml", job), "--set", "stop.experiments=40")
    heaviest = sorted(mode["mean"][0] for mode in summary["modes"][:2])
    assert heaviest == pytest.approx([-0.3, 0.3], abs=0.02)
    assert (summary["converged"], summary["method"]) == (True, "full")
