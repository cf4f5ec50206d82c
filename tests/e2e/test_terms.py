"""Terms outside the model: suspects, `discover`, and certificates that bound them."""

import sys

import pytest
from cluster_support import BAD_INPUT
from support import JOBS, datasets, settings, shared

sys.path.insert(0, str(JOBS / "terms"))
import hide

LINE = JOBS / "terms" / "line.toml"
OTHERS = JOBS / "studies" / "other-terms.toml"
# So that a wrong model finds no outcome impossible.
NOISY = settings({"noise.depolarizing": 0.001})
FEW = settings({"smc.particles": 1000})


def found_in(summary):
    return {each["term"]: each for each in summary["found"]}


def limits_of(summary):
    return {each["term"]: each["limit"] for each in summary["excluded"]}


def assert_recovered(summary, truth):
    found = found_in(summary)
    assert found.keys() == truth.keys()
    for term, size in truth.items():
        assert found[term]["mean"] == pytest.approx(size, abs=4.5 * found[term]["std"])


@pytest.mark.parametrize("hidden", [0, 1, 4])
def test_hidden_terms_are_found_and_the_others_bounded(qhl, hidden):
    truth = hide.write("line", qhl.folder / "data.csv", seed=hidden + 1, hidden=hidden)
    summary = qhl.json("discover", LINE, "data.csv", *FEW, "--write-job", "more.toml")
    assert_recovered(summary, truth)
    assert all(each["log_bayes_factor"] > 0 for each in summary["found"])
    assert summary["ambiguous"] == []
    limits = limits_of(summary)
    assert all(limits[term] for term in set(hide.candidates(4)) - truth.keys())
    again = qhl.json("fit", "more.toml", "data.csv")
    assert again["parameters"] == summary["parameters"]
    assert again["mean"] == summary["mean"]
    assert qhl.json("show", "line.h5")["found"] == summary["found"]


def test_a_search_gives_the_same_bits_on_any_number_of_ranks(qhl):
    hide.write("line", qhl.folder / "data.csv", seed=3, hidden=2, qubits=3)
    words = ["discover", LINE, "data.csv", *FEW, "--set", "model.qubits=3"]
    one, three = (qhl.json(*words, "-o", f"{n}.h5", ranks=n) for n in (1, 3))
    assert (one["found"], one["excluded"]) == (three["found"], three["excluded"])
    assert datasets(qhl.folder / "1.h5", ["posterior"]) == datasets(
        qhl.folder / "3.h5", ["posterior"]
    )


def test_a_heisenberg_chain_is_found_from_an_empty_model(qhl):
    truth = hide.write("heisenberg", qhl.folder / "data.csv", seed=1)
    assert_recovered(qhl.json("discover", JOBS / "terms" / "empty.toml", "data.csv", *FEW), truth)


def test_stray_couplings_are_found_by_the_local_likelihood(qhl):
    truth = hide.write("ising-chain", qhl.folder / "data.csv", seed=1, hidden=2, qubits=16)
    changes = {"model.qubits": 16, "discover.candidates": [f"Z{q} Z{q + 2}" for q in range(14)]}
    summary = qhl.json("discover", LINE, "data.csv", *FEW, *settings(changes))
    assert summary["method"] == "local"
    assert_recovered(summary, truth)
    assert all("log_bayes_factor" not in each for each in summary["found"])


def test_a_bad_fit_names_its_suspects(qhl):
    (term,) = hide.write("line", qhl.folder / "data.csv", seed=2, hidden=1)
    summary = qhl.json("fit", LINE, "data.csv", *FEW, *NOISY)
    assert not summary["fit"]["adequate"]
    assert summary["suspects"][0]["term"] == term
    assert len(summary["suspects"]) <= 3
    assert f"suspects: {term}" in qhl.run("show", "line.h5").stdout


def test_a_large_term_is_not_taken_for_time_running_backwards(qhl):
    truth = hide.write("line", qhl.folder / "data.csv", seed=6, hidden=1)
    assert_recovered(qhl.json("discover", LINE, "data.csv", "--seed", 6), truth)


def test_candidates_that_repeat_or_do_not_help_add_nothing(qhl):
    hide.write("line", qhl.folder / "data.csv", seed=2, hidden=1)
    changes = {"discover.candidates": ["Z1 Z0", "Z0 Z2", "2 * Z2 Z0"]}
    words = ["discover", LINE, "data.csv", *FEW, *settings(changes)]
    assert "no candidate mends" in qhl.run(*words, expect=65).stderr
    summary = qhl.json(*words, *NOISY)
    assert summary["found"] == []
    assert list(limits_of(summary)) == ["Z0 Z2"]
    warnings = " ".join(summary["warnings"])
    assert "passed over: Z0 Z1" in warnings
    assert "no candidate mends" in warnings


def test_what_the_data_cannot_see_or_tell_apart_is_said(qhl):
    """Qubit 1 stays in 0, where Z0 Z1 acts as Z0 does, and Z1 does nothing."""
    job = qhl.write(
        "job.toml",
        'seed = 1\nmodel = { qubits = 2, hamiltonian = ["w * X0"] }\nprior.w.uniform = [0, 2]\n',
    )
    rows = "".join(f"{t / 4},{p}0,{m}Z\n" for t in range(1, 12) for p in "0+" for m in "XYZ")
    plan = qhl.write("plan.csv", "time,prepare,measure\n" + rows)
    device = settings({"device.truth.w": 1, "device.extra": '"0.2 Z0"'})
    qhl.run("predict", job, plan, *device, "--shots", 300, "-o", "data.csv")
    summary = qhl.json(
        "discover",
        job,
        "data.csv",
        *FEW,
        "--set",
        'discover.candidates=["Z0", "Z1", "Z0 Z1", "Y0"]',
    )
    assert len(summary["found"]) == 1
    assert [sorted(group) for group in summary["ambiguous"]] == [["Z0", "Z0 Z1"]]
    assert limits_of(summary)["Z1"] is None
    assert limits_of(summary)["Y0"] < 0.1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"discover.candidates": []}, "0 candidates"),
        ({"discover.candidates": ["X7"]}, "discover.candidates"),
        ({"discover.candidates": ["t1_9"]}, "no qubit"),
        ({"discover.candidate": ["X0"]}, "candidates"),
        ({"likelihood.method": "sampled"}, "exact likelihoods"),
    ],
)
def test_bad_searches_are_refused(qhl, changes, words):
    hide.write("line", qhl.folder / "data.csv", seed=1)
    assert (
        words in qhl.run("discover", LINE, "data.csv", *settings(changes), expect=BAD_INPUT).stderr
    )


def test_too_many_candidates_are_refused_with_their_count(qhl):
    data = qhl.write(
        "data.csv",
        f"time,prepare,measure,outcome,count\n1,{'+' * 2000},{'X' * 2000},{'0' * 2000},5\n",
    )
    changes = {"model.qubits": 2000, "model.graph": "{grid=[40,50]}"}
    said = qhl.run("discover", LINE, data, *settings(changes), expect=BAD_INPUT).stderr
    assert "candidates, and the limit is 50000" in said


def test_the_enlarged_job_overwrites_nothing(qhl):
    hide.write("line", qhl.folder / "data.csv", seed=1)
    for name in ("data.csv", qhl.write("kept.toml", "# mine\n")):
        before = (qhl.folder / name).read_text()
        qhl.run("discover", LINE, "data.csv", "--write-job", name, expect=BAD_INPUT)
        assert (qhl.folder / name).read_text() == before


def test_a_good_device_passes_with_a_limit_on_every_candidate(qhl):
    summary = qhl.json("certify", OTHERS, *FEW)
    limits = limits_of(summary["certificate"])
    assert summary["verdict"] == "pass"
    assert limits.keys() == set(hide.candidates(4))
    assert max(limits.values()) <= 0.01


@pytest.mark.parametrize("term", ["X1", "Y0 Z1", "X1 Y3"])
def test_a_term_at_twice_the_limit_does_not_pass(qhl, term):
    summary = qhl.json("certify", OTHERS, *FEW, "--set", f'device.extra="0.02 {term}"', expect=None)
    assert summary["verdict"] != "pass"


def test_a_job_that_cannot_show_a_term_is_undecided_and_says_what_would(qhl):
    # X0 X1 commutes with Z0 Z1, and leaves ++ as it is.
    changes = {"model.qubits": 2, "device.truth": "{J0_1=0.25}", "certify.other_terms": 0.01}
    summary = qhl.json("certify", JOBS / "certify.toml", *settings(changes), expect=3)
    assert limits_of(summary["certificate"])["X0 X1"] is None
    assert all(
        word in summary["certificate"]["reason"] for word in ("to see", "prepare", "measure")
    )


def without(text, *keys):
    return "".join(line for line in text.splitlines(keepends=True) if not line.startswith(keys))


def test_the_time_offset_of_a_real_cross_resonance_gate_is_found_first(qhl):
    folder = shared("data/cross_resonance")
    job = qhl.write("job.toml", without((folder / "job.toml").read_text(), "time_offset"))
    assert qhl.json("discover", job, folder / "amp036.csv")["found"][0]["term"] == "time_offset"


def test_the_lifetimes_of_real_transmons_are_found(qhl):
    folder = shared("data/graph_chain")
    job = qhl.write("job.toml", without((folder / "job.toml").read_text(), '"t1_', '"t2_'))
    summary = qhl.json("discover", job, folder / "counts.csv")
    assert found_in(summary).keys() >= {f"t{k}_{q}" for k in (1, 2) for q in range(3)}
    assert summary["fit"]["dispersion"] < 1.2
