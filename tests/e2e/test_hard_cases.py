"""Inputs that break particle filters. Those about ranks and weights are in tests/parallel."""

import math

import h5py
import numpy as np
import pytest
from support import datasets, line_job, settings

ENGINES = pytest.mark.parametrize(
    "engine",
    [[], settings({"experiment.design": "pgh", "smc.move": "liu-west"})],
    ids=["default", "paper"],
)


def two_qubits(terms, prior="default = { uniform = [-0.5, 0.5] }", more=""):
    return f"seed = 1\n[model]\nqubits = 2\nterms = {{ {terms} }}\n[prior]\n{prior}\n{more}"


def learn(qhl, job, *options, experiments=40):
    stop = ["--set", f"stop.experiments={experiments}", "-o", "run.h5", "--force"]
    return qhl.json("learn", qhl.write("job.toml", job), *stop, *options)


def posterior(qhl):
    with h5py.File(qhl.folder / "run.h5") as file:
        return file["posterior/particles"][:], file["posterior/weights"][:]


def warned(summary, *words):
    return any(all(word in warning for word in words) for warning in summary["warnings"])


@ENGINES
def test_a_pinned_parameter_stays_exactly_where_it_is(qhl, engine):
    summary = learn(qhl, line_job(4, "J1_2 = 0.1"), *engine)
    assert (summary["mean"][1], summary["std"][1], summary["interval"][1]) == (0.1, 0, [0.1, 0.1])
    assert (posterior(qhl)[0][:, 1] == 0.1).all()
    assert summary["loss"] < 1e-3


@ENGINES
def test_a_frequency_of_5e9_is_learned_as_well_as_one_of_0(qhl, engine):
    def fitted(mean):
        job = qhl.write("job.toml", two_qubits('f = "Z0 Z1"', f"f = {{ normal = [{mean}, 1] }}"))
        rows = [
            f"{t},{mean + 0.5},{o},{n}" for t in (0.1, 0.4) for o, n in (("00", 190), ("11", 10))
        ]
        rows += [f"1,{mean - 0.5},{outcome},150" for outcome in ("00", "11")]
        data = qhl.write("data.csv", "\n".join(["time,invert.f,outcome,count", *rows]))
        return qhl.json("fit", job, data, *engine)

    high, low = fitted(5e9), fitted(0)
    error = 4 / math.sqrt(low["ess"] / 2)
    assert high["std"][0] == pytest.approx(low["std"][0], rel=error)
    assert high["mean"][0] - 5e9 == pytest.approx(low["mean"][0], abs=error * low["std"][0])


@ENGINES
def test_of_two_parameters_with_one_operator_the_sum_is_learned(qhl, engine):
    summary = learn(qhl, two_qubits('a = "Z0 Z1", b = "Z0 Z1"'), *engine, experiments=200)
    assert warned(summary, "a, b", "not separately determined")
    width = math.sqrt(np.sum(summary["covariance"]))
    assert width < 0.05
    assert abs(sum(summary["mean"]) - sum(summary["truth"])) < 4 * width


def test_a_term_that_nothing_can_see_keeps_its_prior(qhl):
    job = two_qubits('seen = "Z0", unseen = "X1"')
    summary = learn(qhl, job)
    assert warned(summary, "unseen", "undetermined")
    assert summary["std"][0] < 1e-3
    assert summary["std"][1] == pytest.approx(
        12**-0.5, abs=4 * 0.13 / math.sqrt(summary["ess"] / 2)
    )


def test_both_signs_survive_where_they_cannot_be_told_apart(qhl):
    summary = learn(qhl, line_job(2, "[experiment]\nprotocol = 'qle'\n[device]\ntruth.J0_1 = 0.3"))
    particles, weights = posterior(qhl)
    assert weights[particles[:, 0] > 0].sum() == pytest.approx(
        0.5, abs=4 * 0.5 / math.sqrt(summary["ess"] / 4)
    )
    assert weights @ np.abs(particles[:, 0]) == pytest.approx(0.3, abs=0.02)
    assert warned(summary, "J0_1", "the mean is no good estimate")


def test_too_few_particles_are_named(qhl):
    job = line_job(16, "[smc]\nparticles = 10")
    assert "10 particles" in qhl.run("learn", qhl.write("job.toml", job), expect=2).stderr
    assert warned(learn(qhl, job, "--set", "smc.particles=20", experiments=5), "20 particles")


@pytest.mark.parametrize("move", ["mcmc", "liu-west"])
def test_1e8_shots_in_one_record_give_the_binomial_posterior(qhl, move):
    job = qhl.write("job.toml", line_job(2).replace("-0.5, 0.5", "0, 1"))
    data = qhl.write("data.csv", "time,outcome,count\n1,00,75000000\n1,11,25000000\n")
    summary = qhl.json("fit", job, data, "--set", f"smc.move={move}")
    # sin^2 x = 1/4, and each shot has the Fisher information 4.
    width = 1 / math.sqrt(4e8)
    # Liu-West moves do not forget the error of a stage, which may rest on 2% of the particles.
    error = 4 / math.sqrt(summary["ess"] / 2 if move == "mcmc" else 0.02 * summary["particles"])
    assert summary["mean"][0] == pytest.approx(math.pi / 6, abs=error * width)
    assert summary["std"][0] == pytest.approx(width, rel=error)


def test_a_record_with_count_0_changes_nothing(qhl):
    job = qhl.write("job.toml", line_job(2))
    rows = "time,outcome,count\n1,00,7\n2,11,3\n"
    qhl.run("fit", job, qhl.write("a.csv", rows), "-o", "a.h5")
    qhl.run("fit", job, qhl.write("b.csv", rows + "0,01,0\n1,11,0\n"), "-o", "b.h5")
    assert datasets(qhl.folder / "a.h5") == datasets(qhl.folder / "b.h5")


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--set", "model.preset=transverse-ising"],
        ["--set", "likelihood.method=sampled"],
        ["--set", "likelihood.kernel=diagonal"],
    ],
)
@pytest.mark.parametrize(("measure", "outcome"), [("XX", "11"), ("echo", "1")])
def test_impossible_data_are_named_and_kept(qhl, options, measure, outcome):
    job = qhl.write("job.toml", line_job(2, "[smc]\nparticles = 300"))
    data = qhl.write("data.csv", f"time,measure,outcome\n1,XX,00\n0,{measure},{outcome}\n")
    message = qhl.run("fit", job, data, *options, "-o", "run.h5", expect=65).stderr
    assert "data.csv:3" in message
    assert "noise model" in message
    assert qhl.run("export", "run.h5").stdout.count("\n") == 3


def test_impossible_data_fail_a_certification(qhl):
    job = qhl.write("job.toml", line_job(2, "[certify]\ntarget = 0\ntolerance = 1"))
    summary = qhl.json("certify", job, qhl.write("data.csv", "time,outcome\n1,01\n"), expect=1)
    assert "impossible" in summary["certificate"]["reason"]


def test_more_samples_are_drawn_when_every_estimate_is_zero(qhl):
    job = line_job(2, "[likelihood]\nmethod = 'sampled'\nsamples = 1\n[smc]\nparticles = 200")
    summary = qhl.json(
        "fit", qhl.write("job.toml", job), qhl.write("data.csv", "time,outcome\n0.03,11\n")
    )
    assert warned(summary, "more samples", "1024")
    assert summary["simulator_calls"] > 200


@ENGINES
def test_no_particle_leaves_the_prior_when_the_truth_is_at_its_edge(qhl, engine):
    summary = learn(qhl, line_job(3, "[device]\ntruth = { J0_1 = 0.5, J1_2 = -0.5 }"), *engine)
    assert np.abs(posterior(qhl)[0]).max() <= 0.5
    assert summary["resamplings"] > 5
    assert engine or summary["loss"] < 1e-3  # the paper's algorithm is often lost here


def test_a_cloud_that_collapses_stops_with_a_reason(qhl):
    job = line_job(
        2, "[experiment]\ndesign = 'pgh'\n[smc]\nmove = 'liu-west'\na = 1\nparticles = 50"
    )
    summary = learn(qhl, job, experiments=1000)
    assert summary["stop_reason"] == "collapsed"
    assert warned(summary, "all particles are the same")


@ENGINES
def test_2000_experiments_stop_at_the_precision_of_a_double(qhl, engine):
    summary = learn(qhl, line_job(2, "[device]\ntruth.J0_1 = 0.3"), *engine, experiments=2000)
    assert summary["stop_reason"] == "precision"
    assert 4 * math.ulp(0.3) < summary["std"][0] < 1e-14
    assert abs(summary["mean"][0] - 0.3) < 4 * summary["std"][0]
    assert warned(summary, "precision of a double")
