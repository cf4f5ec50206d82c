"""Runs, as the Python interface gives them."""

import csv
import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import qhl
from analysis_support import CHECKOUT, ENGINE, JOBS, engine, line, with_particles

SHARES = [0, 0.025, 0.3, 0.5, 0.975, 1]


def sorted_quantiles(values, weights, shares):
    order = np.argsort(values[weights > 0])
    running = np.cumsum(weights[weights > 0][order])
    return values[weights > 0][order][np.searchsorted(running, np.multiply(shares, running[-1]))]


def normalised(weights):
    return weights / weights.sum()


def test_the_interface_is_these_names():
    assert [name for name in dir(qhl) if not name.startswith("_")] == sorted(qhl.__all__)


def test_estimates_go_by_name_and_are_the_engines(example):
    shown = json.loads(engine("show", example("run"), "--json"))
    with qhl.open(example("run")) as run:
        assert run.parameters == ("J0_1", "J1_2", "J2_3")
        assert run.units == dict.fromkeys(run.parameters, "rad/us")
        for field in ("mean", "std", "truth"):
            assert getattr(run, field) == dict(zip(run.parameters, shown[field], strict=True))
        assert run.covariance.tolist() == shown["covariance"]
        assert run.finished
        assert "qubits = 4" in run.job
        assert run.trace["mean"][-1] == pytest.approx(shown["mean"])


def test_records_are_the_rows_of_the_data_file(example):
    with (JOBS / "rabi-simulated.csv").open() as stream:
        rows = list(csv.DictReader(text for text in stream if not text.startswith("#")))
    with qhl.Run(example("fit")) as run:
        found = zip(*(run.records[k] for k in ("measure", "outcome", "count")), strict=True)
        assert sorted(found) == sorted((r["measure"], r["outcome"], int(r["count"])) for r in rows)
        assert run.truth is None


def test_quantiles_equal_those_from_sorting(example, tmp_path):
    random, count = np.random.default_rng(1), 400_000  # several pieces
    heavy_tails, ties = random.standard_cauchy(count), random.integers(0, 5, count)
    narrow = 0.25 + 1e-15 * random.normal(size=count)
    particles = np.column_stack([heavy_tails, ties, narrow])
    weights = normalised(random.exponential(size=count) ** 3 * (random.random(count) < 0.7))
    with qhl.Run(with_particles(example("run"), tmp_path / "a.h5", particles, weights)) as run:
        found = run.quantiles(SHARES)
        for name, column in zip(run.parameters, particles.T, strict=True):
            assert found[name].tolist() == sorted_quantiles(column, weights, SHARES).tolist()


def test_quantiles_agree_with_the_engines_intervals(example):
    with qhl.Run(example("fit")) as run:
        found = run.quantiles([0.025, 0.975])
        for name, interval in zip(run.parameters, run.summary["interval"], strict=True):
            assert found[name] == pytest.approx(interval, abs=0.05 * run.std[name])


def test_draws_follow_the_weights(example, tmp_path):
    particles, weights = np.array([[1.0], [2], [3], [4]]), np.array([0.1, 0, 0.9, 0])
    with qhl.Run(with_particles(example("one"), tmp_path / "a.h5", particles, weights)) as run:
        draws = run.sample(10_000, seed=3)["J0_1"]
        assert set(draws) == {1, 3}
        assert np.mean(draws == 1) == pytest.approx(0.1, abs=0.012)
        assert np.array_equal(draws, run.sample(10_000, seed=3)["J0_1"])


def test_the_region_of_a_normal_cloud_has_the_radius_of_chi_square(example, tmp_path):
    mixing = np.array([[1, 0, 0], [1e-6, 1e-7, 0], [3, 2, 1]])
    particles = np.random.default_rng(2).normal(size=(100_000, 3)) @ mixing.T
    path = with_particles(example("run"), tmp_path / "a.h5", particles, np.full(100_000, 1e-5))
    with qhl.Run(path) as run:
        region = run.region(["J1_2", "J0_1"], level=0.9)
    assert region.radius_squared == pytest.approx(-2 * np.log(0.1), rel=0.02)
    assert region.contains({"J0_1": 2, "J1_2": 2e-6})
    assert not region.contains({"J0_1": 1, "J1_2": -1e-6})


@pytest.mark.parametrize("name", ["run", "fifty", "pinned"])
def test_the_default_region_judges_the_truth_as_the_engine_does(example, name):
    with qhl.Run(example(name)) as run:
        assert run.region().contains(run.truth) == run.summary["truth_in_region"]
        assert run.region().contains(run.mean)
        assert not run.region().contains(run.mean | {"J0_1": 7})


def test_wrong_arguments_say_what_is_allowed(example):
    with qhl.Run(example("run")) as run:
        with pytest.raises(ValueError, match="between 0 and 1"):
            run.quantiles([95])
        with pytest.raises(ValueError, match=r"among .*J0_1"):
            run.region(["J7_8"])
    with pytest.raises(qhl.ResultError, match="has been closed"):
        run.quantiles([0.5])


def test_memory_does_not_grow_with_the_particles(example, tmp_path):
    def peak(count):
        particles = np.random.default_rng(3).normal(size=(count, 3))
        path = tmp_path / f"{count}.h5"
        with qhl.Run(
            with_particles(example("run"), path, particles, np.ones(count) / count)
        ) as run:
            tracemalloc.start()
            try:
                assert run.quantiles([0.5])["J0_1"] == pytest.approx([0], abs=0.01)
                assert run.region(level=0.5).radius_squared == pytest.approx(2.366, abs=0.02)
                assert "marginals" in qhl.figures(run)
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()
                path.unlink()

    small, large = peak(400_000), peak(3_000_000)  # 96 MB of particles and weights
    assert large < 40e6
    assert large < small + 2e6


# At its sixth request it says so, and waits until the file named by its argument exists.
WAITING_DEVICE = """
import json, os, sys, time
for number, request in enumerate(map(json.loads, sys.stdin), 1):
    if number == 6:
        print("waiting", file=sys.stderr, flush=True)
        while not os.path.exists(sys.argv[1]):
            time.sleep(0.01)
    print(json.dumps({"id": request["id"], "counts": {"00": 1}}), flush=True)
"""


def test_a_running_job_is_read_as_it_was_when_opened(tmp_path):
    path, go = tmp_path / "live.h5", tmp_path / "go"
    command = json.dumps([sys.executable, "-c", WAITING_DEVICE, str(go)])
    words = line(2, 10, device={"command": command}, checkpoint={"experiments": 4})
    with subprocess.Popen(
        [ENGINE, *words, "-o", path], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as job:
        try:
            assert any("waiting" in text for text in job.stderr)
            early = qhl.Run(path)
        finally:
            go.touch()
            job.communicate()
    assert job.returncode == 0
    with early, qhl.Run(path) as late:
        assert (early.finished, len(early.records["time"])) == (False, 4)
        assert (late.finished, len(late.records["time"])) == (True, 10)
        assert early.quantiles([0.5]) != late.quantiles([0.5])
        html = qhl.report(early)
    assert "Unfinished, after 4 experiments" in html
    assert "Outside device" in html


def test_an_interrupted_run_says_so(example):
    with qhl.Run(example("stopped")) as run:
        assert not run.finished
        assert len(run.trace["ess"]) <= run.summary["experiments"] < 30


def test_the_stored_file_of_format_1_is_read_and_drawn():
    folder = CHECKOUT / "tests" / "e2e" / "format-1"
    with qhl.Run(folder / "run.h5") as run:
        assert list(run.mean.values()) == json.loads((folder / "summary.json").read_text())["mean"]
        assert {"graph", "marginals"} <= qhl.figures(run).keys()


def test_a_run_that_saved_a_sample_gives_the_sample(tmp_path):
    engine(*line(3, 12, checkpoint={"final_particles": 200}), "-o", tmp_path / "run.h5")
    with qhl.Run(tmp_path / "run.h5") as run:
        assert sum(len(weights) for _, weights in run.pieces()) == 200
        assert abs(run.quantiles([0.5])["J0_1"][0] - run.mean["J0_1"]) < 2 * run.std["J0_1"]
        assert "J0_1" in qhl.report(run)
