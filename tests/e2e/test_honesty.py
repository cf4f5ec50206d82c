"""Small versions of the studies in jobs/studies: coverage, exponents, fit and certificates."""

import math

import pytest
from support import JOBS, line_job, settings


def study(qhl, name, trials, changes=None):
    options = settings({"study.trials": trials, **(changes or {})})
    return qhl.json("study", JOBS / "studies" / name, *options, ranks=2)["points"]


def at_most(count, trials, chance):
    """Whether a binomial law gives so many or more at least once in a thousand times."""
    terms = (
        math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k)
        for k in range(round(count), trials + 1)
    )
    return sum(terms) > 1e-3


def assert_honest(point):
    trials = point["trials"]
    assert point["failed"] == 0
    assert at_most((1 - point["coverage"]) * trials, trials, 0.05)
    assert at_most(point["lost"] * trials, trials, 0.01)
    assert at_most(point["inadequate"] * trials, trials, 0.01)


@pytest.mark.parametrize(
    ("name", "trials", "required", "changes"),
    [
        ("line-4.toml", 100, 0.27, {"stop.experiments": 50}),
        ("line-12.toml", 8, 0.27, {}),
        ("line-50.toml", 2, 0.25, {"stop.experiments": 40, "smc.particles": 2500}),
        ("complete-4.toml", 6, 0.12, {"smc.particles": 2000}),
        ("complete-6.toml", 2, 0.03, {"stop.experiments": 80, "smc.particles": 1500}),
        ("readout.toml", 20, 0.1, {"stop.experiments": 50}),
        ("transverse-3.toml", 8, 0.02, {"stop.experiments": 30, "smc.particles": 1000}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_default_engine_is_frugal_and_honest(qhl, name, trials, required, changes):
    (point,) = study(qhl, name, trials, changes)
    assert_honest(point)
    gamma = point["gamma"]
    error = 1.25 * (gamma["q75"] - gamma["q25"]) / 1.35 / math.sqrt(trials)
    assert gamma["median"] > required - 3 * error
    assert point.get("rank_p_value", 1) > 1e-3


def certified(qhl, trials, point, changes=None):
    """How many devices pass and fail at one point of the certification study."""
    changes = {"study.points": f"[{point}]", "smc.particles": 2000, **(changes or {})}
    (result,) = study(qhl, "certification.toml", trials, changes)
    return (round(result["verdicts"][verdict] * trials) for verdict in ("pass", "fail"))


def test_one_good_device_in_a_hundred_fails_at_most_and_95_pass(qhl):
    # So many tell the promised 1% from 4%.
    passed, failed = certified(qhl, 300, "{}")
    assert at_most(failed, 300, 0.01)
    assert at_most(300 - passed, 300, 0.05)


def test_a_good_device_at_the_edge_of_its_tolerance_fails_no_more_often(qhl):
    _, failed = certified(qhl, 60, '{"device.truth.J1_2" = 0.25099}', {"stop.experiments": 120})
    assert at_most(failed, 60, 0.01)


def test_one_device_in_a_hundred_that_is_just_outside_passes_at_most(qhl):
    passed, failed = certified(qhl, 100, '{"device.truth.J1_2" = 0.2512}')
    assert at_most(passed, 100, 0.01)
    assert failed > 50


@pytest.mark.parametrize(
    "point",
    ['{"device.truth.J1_2"=0.252}', '{"device.extra"="0.01 Z0 Z2"}', '{"device.extra"="0.01 Z1"}'],
)
def test_bad_devices_fail(qhl, point):
    passed, failed = certified(qhl, 12, point)
    assert at_most(passed, 12, 0.01)
    assert failed > 6


def test_a_live_certificate_stops_when_it_knows_and_states_its_limits(qhl):
    job = JOBS / "certify.toml"
    passed = qhl.json("certify", job)
    assert (passed["verdict"], passed["stop_reason"]) == ("pass", "verdict")
    assert passed["probability"] >= 0.99
    assert passed["certificate"]["probes"] > 0
    assert passed["certificate"]["assumptions"]
    assert passed["certificate"]["blind_spots"]
    failed = qhl.json("certify", job, "--set", "device.truth.J1_2=0.1", expect=1)
    assert failed["certificate"]["worst_parameter"] == "J1_2"
    assert failed["experiments"] < passed["experiments"] / 2
    assert (
        qhl.json("certify", job, "--set", "stop.experiments=5", expect=3)["verdict"] == "undecided"
    )


def test_a_good_device_passes_with_estimated_likelihoods_too(qhl):
    passed, failed = certified(qhl, 60, "{}", {"likelihood.method": "sampled"})
    assert at_most(failed, 60, 0.01)
    assert passed > 30


def test_a_prior_that_is_within_tolerance_is_not_enough_to_pass(qhl):
    certify = ["certify", JOBS / "certify.toml", "--set", "prior.default={normal=[0.25,3e-4]}"]
    summary = qhl.json(*certify, "--set", "stop.experiments=0", expect=3)
    assert summary["probability"] > 0.99
    assert "it is the prior" in summary["certificate"]["reason"]
    assert max(qhl.json(*certify)["std"]) < 3e-4 / 3


def test_the_papers_algorithm_says_when_it_is_lost(qhl):
    options = settings({"study.points": "[{}]", "study.trials": 60, "smc.particles": 150})
    (point,) = qhl.json("study", JOBS / "paper" / "line.toml", *options)["points"]
    assert point["lost"] > 0.2
    assert point["lost_unnoticed"] < point["lost"] / 2


def test_a_lost_run_recovers(qhl):
    # So few particles and so little Metropolis reach lose the truth now and then.
    job = qhl.write("job.toml", line_job(3, "[smc]\nparticles = 40\n[stop]\nexperiments = 100"))
    options = settings({"experiment.design": "pgh", "model.graph": "complete"})
    runs = [qhl.json("learn", job, *options, "--seed", seed) for seed in range(40)]
    recovered = [run for run in runs if run["recoveries"] > 0]
    assert any(run["fit"]["adequate"] and run["truth_in_region"] for run in recovered)


def test_a_liu_west_cloud_that_is_too_wide_seldom_rejects_the_right_model(qhl):
    job = qhl.write("job.toml", line_job(3, "[stop]\nexperiments = 5\n[study]\ntrials = 60"))
    changes = {"smc.move": "liu-west", "experiment.design": "pgh", "experiment.shots": 1000}
    (point,) = qhl.json("study", job, *settings(changes))["points"]
    # The level is only approximate for such a cloud: one false alarm in twenty.
    assert at_most(round(60 * (point["inadequate"] - point["lost"])), 60, 0.05)


def test_a_rare_outcome_in_a_small_table_gets_its_exact_probability(qhl):
    job = qhl.write("job.toml", line_job(2, "[noise]\nreadout_0to1 = 0.001"))
    data = qhl.write("data.csv", "time,outcome,count\n0,00,9\n0,01,1\n")
    chance = 1 - 0.999**20  # of any misreading among twenty bits
    fit = qhl.json("fit", job, data)["fit"]
    assert fit["p_value"] == pytest.approx(chance, abs=3 * math.sqrt(chance / 2000))
    assert fit["adequate"]


def test_a_certificate_names_the_parameters_that_were_pinned_and_not_measured(qhl):
    summary = qhl.json("certify", JOBS / "certify.toml", "--set", "prior.J1_2=0.2498")
    assert any("not measured (J1_2)" in each for each in summary["certificate"]["assumptions"])


def test_liu_west_moves_that_miss_the_truth_in_recorded_data_fail_no_device(qhl):
    more = "[device]\ntruth = { J0_1 = 0.37 }\n[certify]\ntarget = 0.37\ntolerance = 1e-4"
    job = qhl.write("job.toml", line_job(2, more).replace("-0.5", "0"))
    # Late times alone put a thousand fringes across the prior.
    plan = qhl.write("plan.csv", "time\n" + "".join(f"{5000 + 7 * k**2}\n" for k in range(12)))
    qhl.run("predict", job, plan, "--shots", 200, "-o", "data.csv")
    options = ["certify", job, "data.csv", "--set", "smc.move=liu-west"]
    assert qhl.json(*options, expect=3)["verdict"] == "undecided"
