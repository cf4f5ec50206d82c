"""Priors with correlations: a multivariate normal law, and a warm start from an earlier run."""

import numpy as np
import pytest
from cluster_support import BAD_INPUT
from support import settings

MODEL = """seed = 1
[model]
qubits = 1
time_unit = "us"
hamiltonian = ["a * Z0 / 2", "b * c * Z0 / 2"]
controls = ["c"]
[experiment]
controls = { c = 1 }
[noise]
t2 = { log_uniform = [5, 100] }
[device]
truth = { a = 0.6, b = 0.3, t2 = 20 }
"""
COLD = "[prior]\na = { uniform = [0, 1] }\nb = { uniform = [0, 1] }\n"
WARM = '[prior]\nfrom = { run = "first.h5" }\n'


@pytest.fixture
def first(qhl):
    """Two days of data that tie a to b, and the fit of the first."""
    qhl.write("cold.toml", MODEL + COLD)
    qhl.write("warm.toml", MODEL + WARM)
    rows = [f"{t / 2},{c}\n" for t in range(1, 40) for c in (0.8, 1.2)]
    qhl.write("plan.csv", "time,c\n" + "".join(rows))
    for day in (1, 2):
        qhl.run(
            "predict", "cold.toml", "plan.csv", "--shots", 200, "--seed", day, "-o", f"{day}.csv"
        )
    return qhl.json("fit", "cold.toml", "1.csv", "-o", "first.h5")


def correlation(summary):
    return summary["covariance"][0][1] / (summary["std"][0] * summary["std"][1])


def test_a_warm_start_and_new_data_equal_one_fit_of_all(qhl, first):
    both = qhl.json("fit", "cold.toml", "1.csv", "2.csv")
    warm = qhl.json("fit", "warm.toml", "2.csv", ranks=2)
    assert np.all(np.abs(np.subtract(warm["mean"], both["mean"])) < 0.2 * np.array(both["std"]))
    assert warm["std"] == pytest.approx(both["std"], rel=0.07)
    assert first["log_evidence"] + warm["log_evidence"] == pytest.approx(
        both["log_evidence"], abs=0.3
    )
    (qhl.folder / "first.h5").unlink()  # the result stands alone
    assert qhl.json("show", "warm.h5")["mean"] == warm["mean"]


def test_widening_keeps_the_correlations_and_an_own_entry_wins(qhl, first):
    words = ["learn", "warm.toml", "--set=stop.experiments=0", "--set=prior.from.widen=2"]
    prior = qhl.json(*words)
    assert prior["std"] == pytest.approx(2 * np.array(first["std"]), rel=0.05)
    assert correlation(first) < -0.9
    assert correlation(prior) == pytest.approx(correlation(first), abs=0.01)
    assert qhl.json(*words, "--set=prior.b=0.25")["mean"][1] == pytest.approx(0.25)


def test_a_multivariate_normal_prior_has_its_covariance(qhl):
    law = "parameters = ['b', 'a'], mean = [2, 1], covariance = [[0.04, 0.01], [0.01, 0.01]]"
    job = qhl.write("job.toml", f"{MODEL}[prior]\nmultivariate_normal = {{ {law} }}\n")
    prior = qhl.json("learn", job, "--set=stop.experiments=0")
    assert prior["mean"][:2] == pytest.approx([1, 2], abs=4 * 0.2 / np.sqrt(4000))
    assert correlation(prior) == pytest.approx(0.5, abs=4 * 0.75 / np.sqrt(4000))
    wrong = "--set=prior.multivariate_normal.covariance=[[1, 2], [2, 1]]"
    assert "negative variance" in qhl.run("check", job, wrong, expect=BAD_INPUT).stderr


def test_a_parameter_may_still_be_called_from(qhl):
    text = '[model]\nqubits = 1\nterms = { from = "Z0" }\n[prior]\nfrom = { uniform = [0, 1] }\n'
    summary = qhl.json("learn", qhl.write("job.toml", text), "--set=stop.experiments=1")
    assert summary["parameters"] == ["from"]


def test_another_model_is_refused_with_the_cause(qhl, first):
    assert first["converged"]
    for changes, complaint in [
        ({"model.frequency_unit": "MHz"}, "a has rad/us in first.h5, and MHz here"),
        ({"model.time_unit": "ns"}, "times have us in first.h5, and ns here"),
        ({"model.terms.d": "X0"}, "d has no prior, and is not in the warm start"),
        ({"model.hamiltonian": "c * X0", "model.terms.d": "Z0", "noise": "{}"}, "none of them"),
        ({"prior.from.run": "absent.h5"}, "cannot read absent.h5"),
    ]:
        assert (
            complaint in qhl.run("check", "warm.toml", *settings(changes), expect=BAD_INPUT).stderr
        )
