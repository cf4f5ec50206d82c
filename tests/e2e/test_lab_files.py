"""Files as labs have them: other layouts, averaged signals, wrong units, and the recipes."""

import gzip
import math
import re
import tomllib

import numpy as np
import pytest
from support import JOBS, datasets, settings, shared

SIGNAL_TERMS = {
    "noise.signal_offset": "{uniform=[0,2]}",
    "noise.signal_contrast": "{uniform=[0,1]}",
}
SCATTER = {"data": '{columns={time="xval",probability="yval"},time_unit="s"}'}
SAMPLES = {"data.dt": 2e-9 / 9}
RAMSEY, PAIR = {"w": (0.6932, 0.0009)}, {"w0": (6.72, 0.07), "w1": (16.99, 0.06)}
RECIPES = sorted(path.stem for path in (JOBS / "recipes").glob("*.toml"))


def warned(summary, words):
    return any(words in warning for warning in summary["warnings"])


def estimate(summary, name):
    k = summary["parameters"].index(name)
    return summary["mean"][k], summary["std"][k]


@pytest.mark.parametrize(
    ("file", "changes", "right"),
    [
        *(
            (f"layouts/ramsey/{name}.json", {}, RAMSEY)
            for name in ("experiment-data", "result", "columns")
        ),
        ("layouts/ramsey/scatter.csv", SCATTER, RAMSEY),
        *(
            (f"layouts/pair/{name}.csv", {}, PAIR)
            for name in ("wide", "tuples", "per-qubit", "letters")
        ),
        ("layouts/pair/integers.csv", {"data.outcomes": "integer"}, PAIR),
        (
            "relaxation/true_false.csv",
            {"noise.decay_rate": 0, "noise.t1": "{uniform=[10,500]}"},
            {"t1": (95, 4)},
        ),
        *(
            (f"layouts/samples/{name}.csv", SAMPLES, {"w": (13.197, 0.008)})
            for name in ("suffix", "comment")
        ),
        (
            "layouts/signal/data.csv",
            SIGNAL_TERMS
            | {"data.columns.signal": "signal over reference", "noise.signal_sigma": 0.01},
            {"w": (14.96, 0.08)},
        ),
    ],
)
def test_each_layout_gives_its_reference_value(qhl, file, changes, right):
    data = shared(f"inputs/{file}")
    summary = qhl.json("fit", data.parent / "job.toml", data, "--seed", 1, *settings(changes))
    assert summary["fit"]["adequate"]
    assert not warned(summary, "differs among rows")
    for name, (mean, std) in right.items():
        assert estimate(summary, name) == (
            pytest.approx(mean, abs=std / 2),
            pytest.approx(std, rel=0.25),
        )


def recipe(qhl, name):
    qhl.run("new", name)
    return f"{name}.toml", f"{name}-simulated.csv"


@pytest.mark.parametrize("name", RECIPES)
def test_each_recipe_finds_its_simulated_truth(qhl, name):
    job, data = recipe(qhl, name)
    summary = qhl.json("fit", job, data)
    assert (summary["fit"]["adequate"], summary["converged"], summary["warnings"]) == (
        True,
        True,
        [],
    )
    truth = tomllib.loads((qhl.folder / job).read_text())["device"]["truth"]
    for parameter in summary["parameters"]:
        pattern = re.sub(r"\d+$", "{i}", re.sub(r"zz\d+_\d+", "zz{i}_{j}", parameter))
        mean, std = estimate(summary, parameter)
        assert abs(mean - truth.get(parameter, truth.get(pattern))) < 4 * std, parameter


def test_new_lists_the_recipes_and_replaces_nothing(qhl):
    assert [line.split()[0] for line in qhl.run("new").stdout.splitlines()] == sorted(
        RECIPES, key=lambda n: n + "."
    )
    qhl.run("new", "t1", "scans/today")
    assert "exists" in qhl.run("new", "t1", "scans/today", expect=2).stderr


def test_gzip_is_read_whole_or_refused(qhl):
    job, data = recipe(qhl, "t1")
    text = (qhl.folder / data).read_bytes()
    packed = gzip.compress(text[:300]) + gzip.compress(text[300:])
    (qhl.folder / "data.gz").write_bytes(packed)
    assert qhl.json("fit", job, "data.gz")["mean"] == qhl.json("fit", job, data)["mean"]
    (qhl.folder / "data.gz").write_bytes(packed[:-9])
    assert "cut short" in qhl.run("fit", job, "data.gz", expect=2).stderr


def test_rows_that_differ_in_an_unread_column_cannot_pass_until_the_job_names_it(qhl):
    job, data = recipe(qhl, "ramsey")
    header, *rows = (qhl.folder / data).read_text().splitlines()
    qhl.write(
        "twice.csv", "\n".join([f"{header},fridge", *(f"{r},{k}" for k in "AB" for r in rows)])
    )
    words = ["certify", job, "twice.csv", "--set", "certify={target=0.212,tolerance=0.01}"]
    halves = '--set=data.where={fridge="A"}'
    assert qhl.json(*words, halves)["verdict"] == "pass"
    qhl.write(
        "twice.csv", "\n".join([f"{header},fridge", *(f"{r},A" for r in rows), f"{rows[0]},B"])
    )
    assert '"fridge"' in qhl.json(*words, expect=3)["warnings"][0]
    assert "fridge" in qhl.json(*words, expect=3)["certificate"]["reason"]
    assert qhl.json(*words, "--set", "data.ignore=fridge")["verdict"] == "pass"


@pytest.mark.parametrize(
    ("changes", "hint"),
    [
        ({"data.time_unit": "ns"}, "multiplied by 1000"),
        ({"model.hamiltonian": "detuning / (2 * pi) * N0"}, "2 pi times larger"),
        ({"noise.t2": "{uniform=[900,1000]}", "device.truth.t2": 950}, None),
    ],
)
def test_a_bad_fit_tells_a_wrong_unit_from_a_wrong_model(qhl, changes, hint):
    job, data = recipe(qhl, "ramsey")
    qhl.write(data, (qhl.folder / data).read_text().replace("time_us", "time"))
    summary = qhl.json("fit", job, data, *settings(changes))
    assert not summary["fit"]["adequate"]
    assert warned(summary, hint) if hint else not warned(summary, "another unit")


SIGNAL_JOB = """seed = 1
[model]
qubits = 2
hamiltonian = ["w / 2 * Z0", "0.4 * Z1"]
[prior]
w = { uniform = [0, 5] }
[noise]
signal_offset = 100
signal_contrast = -3
[experiment]
prepare = "+"
measure = "X"
"""
TIMES = np.linspace(0.1, 8, 60)


def product(w, decay=0):
    return np.cos(np.multiply.outer(w, TIMES)) * np.cos(0.8 * TIMES) * np.exp(-decay * TIMES)


def write_signals(qhl, sigma=None, decay=0):
    values = 100 - 3 * product(1.7, decay) + np.random.default_rng(1).normal(0, 0.2, TIMES.size)
    rows = (f"{t},{y},{sigma or ''}" for t, y in zip(TIMES, values, strict=True))
    qhl.write("signals.csv", "\n".join(["time,signal,sigma", *rows]))
    return values, ["fit", qhl.write("job.toml", SIGNAL_JOB), "signals.csv"]


@pytest.mark.parametrize("stated", [True, False])
def test_the_posterior_and_evidence_of_signals_match_quadrature(qhl, stated):
    values, words = write_signals(qhl, 0.2 if stated else None)
    words += [] if stated else ["--set", "noise.signal_sigma={uniform=[0.05,1]}"]
    w = np.linspace(1.6, 1.8, 2001)
    sigma = np.array([0.2]) if stated else np.linspace(0.05, 1, 1901)
    squares = ((values - 100 + 3 * product(w)) ** 2).sum(axis=1)[:, None]
    density = np.exp(
        -squares / sigma**2 / 2 - TIMES.size * np.log(sigma * math.sqrt(math.tau))
    ).mean(axis=1)
    mean = np.average(w, weights=density)
    std = math.sqrt(np.average((w - mean) ** 2, weights=density))
    summary = qhl.json(*words, "-o", "one.h5")
    # Some 3,000 effective particles give a mean to 0.02 of the width, and the width to 1.3%.
    assert estimate(summary, "w") == (
        pytest.approx(mean, abs=0.1 * std),
        pytest.approx(std, rel=0.06),
    )
    assert summary["log_evidence"] == pytest.approx(math.log(density.mean() * 0.2 / 5), abs=0.1)
    assert summary["fit"]["adequate"]
    qhl.run("export", "one.h5", "-o", "signals.csv", "--force")
    qhl.run(*words, "-o", "three.h5", ranks=3)
    qhl.run(*words, "-o", "three.h5", "--resume")
    assert datasets(qhl.folder / "one.h5") == datasets(qhl.folder / "three.h5")


def test_a_fitted_width_does_not_hide_a_wrong_model_and_the_missing_term_is_found(qhl):
    _, (_, *files) = write_signals(qhl, decay=0.3)
    changes = settings(
        {
            "noise.signal_sigma": "{log_uniform=[0.01,10]}",
            "discover.candidates": '["decay_rate","X0"]',
        }
    )
    assert not qhl.json("fit", *files, *changes)["fit"]["adequate"]
    (found,) = qhl.json("discover", *files, *changes)["found"]
    assert (found["term"], found["mean"]) == (
        "decay_rate",
        pytest.approx(0.3, abs=4 * found["std"]),
    )
