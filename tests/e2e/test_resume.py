"""A run that stops and continues, on any number of ranks, gives the bits of one that never did."""

import json
import os
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest
from cluster_support import (
    BAD_INPUT,
    ENDLESS,
    OFTEN,
    ONE_STEP,
    PATIENCE,
    STOPPED,
    Background,
    assert_resumes_exactly,
    assert_same_as_uninterrupted,
    outcome,
    saved_summary,
    send,
    small_job,
    until,
)
from support import ENVIRONMENT, MPIRUN, settings

DEVICE = "[device]\ntruth = { J0_1 = 0.2, J1_2 = 0.3 }\n"
CERTIFY = "[certify]\ntarget = { J0_1 = 0.2, J1_2 = 0.3 }\ntolerance = 0.1\nconfidence = 0.9\n"
STUDY = '[stop]\nexperiments = 15\n[study]\ntrials = 4\nsweep = { "model.qubits" = [3, 4] }\n'


@pytest.fixture
def result(qhl):
    return qhl.folder / "result.h5"


def many_counts(qhl, job):
    """A data file so informative that it takes many stages of tempering."""
    # Without an inversion, the counts would say nothing about the signs of the couplings.
    rows = "time,invert.J0_1,invert.J1_2\n1,0.5,0.5\n2,0,0\n5,0,0\n11,0,0\n"
    plan = qhl.write("plan.csv", rows)
    return qhl.write("data.csv", qhl.run("predict", job, plan, "--shots", 100_000).stdout)


def in_tempering(path):
    return any("not yet wholly" in warning for warning in saved_summary(path)["warnings"])


def finished_trials(path):
    """The losses of the trials that a study of one point has finished, by their number."""
    with h5py.File(path, "r") as file:
        done = np.flatnonzero(file["study/stop_reason"][0] != b"")
        losses = file["study/loss"][0]
    return {trial: losses[trial].tobytes() for trial in done}


@pytest.mark.parametrize("command", ["learn", "fit", "certify", "certify from data"])
def test_a_run_stopped_after_single_steps_ends_with_the_same_bits(qhl, result, command):
    job = small_job(qhl, DEVICE + CERTIFY)
    words = [command.split()[0], job]
    if command in ("fit", "certify from data"):
        words.append(many_counts(qhl, job))
    for ranks in (None, None, 2, None):
        summary = qhl.json(*words, *ONE_STEP, "--resume", "-o", result, ranks=ranks, expect=STOPPED)
        assert (summary["status"], summary["stop_reason"]) == ("interrupted", "seconds")
    qhl.run(*words, "--resume", "-o", result, ranks=3)
    assert_same_as_uninterrupted(qhl, result, *words)


def test_the_time_limit_stops_a_fit_at_every_stage_of_its_tempering(qhl, result):
    job = small_job(qhl, DEVICE)
    words = ["fit", job, many_counts(qhl, job)]
    inside = 0
    while code := qhl.run(*words, *ONE_STEP, "--resume", "-o", result, expect=None).returncode:
        assert code == STOPPED
        inside += in_tempering(result)
        assert inside < 100
    assert inside >= 3
    assert_same_as_uninterrupted(qhl, result, *words)


def test_a_signal_stops_a_fit_inside_its_tempering(qhl, result):
    job = small_job(qhl, DEVICE)
    data = many_counts(qhl, job)
    # The job comes through a pipe, so the fit cannot end before the signal has come.
    pipe = qhl.folder / "pipe.toml"
    os.mkfifo(pipe)
    with Background(qhl, "fit", pipe, data, "-o", result, ranks=2) as run:
        send(run.ranks()[1], signal.SIGUSR1)
        pipe.write_text((qhl.folder / job).read_text())
        run.finish(STOPPED)
    assert in_tempering(result)
    qhl.run("fit", job, data, "--resume", "-o", result)
    assert_same_as_uninterrupted(qhl, result, "fit", job, data)


@pytest.mark.parametrize(
    ("number", "ranks", "target"),
    [
        (signal.SIGUSR1, None, 0),
        (signal.SIGTERM, None, 0),
        (signal.SIGINT, None, 0),
        (signal.SIGTERM, 3, 2),
        (signal.SIGUSR1, 2, "mpirun"),
    ],
    ids=["USR1", "TERM", "INT", "TERM to one rank of three", "USR1 to mpirun"],
)
def test_a_signal_makes_all_ranks_checkpoint_and_exit_75(qhl, result, number, ranks, target):
    words = ["learn", small_job(qhl)]
    with Background(qhl, *words, *ENDLESS, *OFTEN, "-o", result, ranks=ranks) as run:
        run.wait_for_experiments(result, 3)
        send(run.process.pid if target == "mpirun" else run.ranks()[target], number)
        assert "continue with --resume" in run.finish(STOPPED)
    assert saved_summary(result)["stop_reason"] == "signal"
    assert_resumes_exactly(qhl, result, *words)


def test_a_finished_run_is_extended_when_its_stop_is_raised(qhl, result):
    words = ["learn", small_job(qhl)]
    qhl.run(*words, *until(10), "-o", result)
    done = qhl.run(*words, *until(25), "--resume", "-o", result, ranks=2)
    assert "after 10 of its experiments" in done.stderr
    assert_same_as_uninterrupted(qhl, result, *words, *until(25))


def test_resuming_a_finished_run_changes_nothing(qhl, result):
    words = ["learn", small_job(qhl), *until(10), "--resume", "-o", result]
    qhl.run(*words)
    before = outcome(result)
    qhl.run(*words)
    assert outcome(result) == before


@pytest.mark.parametrize("runs", [1, 3])
def test_a_job_without_a_seed_continues_with_the_saved_one(qhl, result, runs):
    job = qhl.folder / small_job(qhl)
    job.write_text(job.read_text().replace("seed = 1\n", ""))
    words = ["learn", job, *until(10), "--repeat", runs]
    seed = qhl.json(*words, *ONE_STEP, "-o", result, expect=STOPPED)["seed"]
    qhl.run(*words, "--resume", "-o", result)
    assert_same_as_uninterrupted(qhl, result, *words, "--seed", seed)


def test_a_vote_stopped_in_each_of_its_runs_ends_with_the_same_bits(qhl, result):
    words = ["learn", small_job(qhl), *until(2), "--repeat", 3]
    for _ in range(100):
        code = qhl.run(*words, *ONE_STEP, "--resume", "-o", result, expect=None).returncode
        if code != STOPPED:
            break
    assert code == 0
    assert_same_as_uninterrupted(qhl, result, *words)


def test_a_vote_that_replaced_another_can_be_resumed(qhl, result):
    words = ["learn", small_job(qhl), *until(5), "--repeat", 3]
    qhl.run(*words, "--seed", 2, "-o", result)
    qhl.run(*words, *ONE_STEP, "--force", "-o", result, expect=STOPPED)
    qhl.run(*words, "--resume", "-o", result)
    assert_same_as_uninterrupted(qhl, result, *words)


def test_a_reader_keeps_its_snapshot_while_checkpoints_go_on(qhl, result):
    words = ["learn", small_job(qhl)]
    every_step = settings({"checkpoint.seconds": 0})
    with Background(qhl, *words, *ENDLESS, *every_step, "-o", result) as run:
        run.wait_for_experiments(result, 1)
        with h5py.File(result, "r") as held:
            summary = json.loads(held.attrs["summary"])
            run.wait_for_experiments(result, summary["experiments"] + 5)
            assert qhl.json("show", result)["status"] == "interrupted"
            mean = held["posterior/weights"][()] @ held["posterior/particles"][()]
            np.testing.assert_allclose(mean, summary["mean"], atol=1e-12)
            run.stop()
    assert_resumes_exactly(qhl, result, *words)


def test_the_rank_that_writes_and_reads_never_holds_all_particles(qhl, result):
    particles, ranks = 4_000_000, 4
    of_the_others = particles * 3 * 8 * (ranks - 1) / ranks
    report_peak = (
        "import os, resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024;"
        "open('peak' + os.environ['OMPI_COMM_WORLD_RANK'], 'w').write(str(peak))"
    )
    job = {"smc.particles": particles, "smc.move": "liu-west", "experiment.design": "pgh"}
    words = ["learn", small_job(qhl), *settings(job), *until(1), "--resume", "-o", result]
    command = [*MPIRUN, "-n", str(ranks), sys.executable, "-c", report_peak, *qhl.command(*words)]
    # AddressSanitizer would hold on to what is freed.
    environment = {**ENVIRONMENT, "ASAN_OPTIONS": "detect_leaks=0:quarantine_size_mb=0"}
    for _ in ("writing", "reading"):
        subprocess.run(command, cwd=qhl.folder, env=environment, check=True, timeout=PATIENCE)
        peaks = [int((qhl.folder / f"peak{rank}").read_text()) for rank in range(ranks)]
        assert peaks[0] - max(peaks[1:]) < of_the_others / 2
    result.unlink()


def test_a_study_stopped_by_the_time_limit_ends_with_the_same_bits(qhl, result):
    words = ["study", small_job(qhl, STUDY)]
    seconds = 0.002
    qhl.run(*words, *ONE_STEP, "-o", result, ranks=2, expect=STOPPED)
    while saved_summary(result)["status"] != "finished":
        seconds *= 2
        limit = settings({"stop.seconds": seconds})
        done = qhl.run(*words, *limit, "--resume", "-o", result, expect=None)
        assert done.returncode in (0, STOPPED), done.stderr
    assert_same_as_uninterrupted(qhl, result, *words)


def test_a_signal_stops_a_study_inside_a_trial(qhl, result):
    words = ["study", small_job(qhl, STUDY), *ENDLESS]
    with Background(qhl, *words, "--set", "checkpoint.seconds=0", "-o", result, ranks=2) as run:
        run.wait_for(result.exists, "a checkpoint")
        send(run.ranks()[1], signal.SIGTERM)
        run.finish(STOPPED)
    assert saved_summary(result)["status"] == "interrupted"


def test_a_study_keeps_its_finished_trials_across_signals_and_kills(qhl, result):
    words = ["study", small_job(qhl), *until(40)]
    endless = [*words, "--set", "study.trials=2000", *OFTEN, "--resume", "-o", result]
    kept = {}
    for ranks, end in ((2, Background.stop), (None, Background.kill_all), (None, Background.stop)):
        with Background(qhl, *endless, ranks=ranks) as run:
            run.wait_for(
                lambda known=kept: result.exists() and len(finished_trials(result)) > len(known),
                "another trial",
                pause=0.05,
            )
            end(run)
        assert kept.items() < finished_trials(result).items()
        kept = finished_trials(result)
    qhl.run(*words, "--set", f"study.trials={max(kept) + 1}", "-o", "whole.h5")
    assert kept.items() <= finished_trials(qhl.folder / "whole.h5").items()


@pytest.mark.parametrize("ranks", [[None, 3, None], [None] * 9], ids=["three", "more than trials"])
def test_the_parts_of_a_study_merge_into_the_result_of_one_run(qhl, result, ranks):
    words = ["study", small_job(qhl, STUDY)]
    for part, size in enumerate(ranks):
        qhl.run(*words, "--part", f"{part}/{len(ranks)}", "-o", f"{part}.h5", ranks=size)
    qhl.run("merge", *(f"{part}.h5" for part in reversed(range(len(ranks)))), "-o", result)
    assert_same_as_uninterrupted(qhl, result, *words)


def test_parts_that_do_not_make_one_study_are_not_merged(qhl, result):
    words = ["study", small_job(qhl, STUDY), "--part"]
    qhl.run(*words, "0/2", "-o", "first.h5")
    qhl.run(*words, "1/2", *ONE_STEP, "-o", "unfinished.h5", expect=STOPPED)
    qhl.run(*words, "1/2", "--seed", 2, "-o", "other.h5")
    qhl.run(*words, "1/3", "-o", "third.h5")
    for others, reason in [
        ([], "part 1/2 of the study is missing"),
        (["first.h5"], "both part 0"),
        (["unfinished.h5"], "not finished"),
        (["other.h5"], "seed is"),
        (["third.h5"], "one of 3 parts"),
    ]:
        done = qhl.run("merge", "first.h5", *others, "-o", result, expect=BAD_INPUT)
        assert reason in done.stderr
        assert not result.exists()


SAMPLE = settings({"checkpoint.final_particles": 300})


@pytest.mark.parametrize("more", [[], ["--repeat", 3]], ids=["alone", "vote"])
def test_a_finished_run_can_save_a_sample_of_its_particles(qhl, result, more):
    words = ["learn", small_job(qhl), *until(12), *more]
    whole = qhl.json(*words, "-o", "whole.h5")
    sampled = qhl.json(*words, *SAMPLE, "-o", result)
    assert sampled == {**whole, "seconds": sampled["seconds"], "saved_particles": 300}
    with h5py.File(result) as file, h5py.File(qhl.folder / "whole.h5") as other:
        draws, weights = file["posterior/particles"][:], file["posterior/weights"][:]
        assert set(map(tuple, draws)) <= set(map(tuple, other["posterior/particles"][:]))
    assert weights == pytest.approx(np.full(300, 1 / 300))
    assert (abs(draws.mean(axis=0) - whole["mean"]) < 4 * np.divide(whole["std"], 300**0.5)).all()


def test_a_sample_is_taken_only_at_the_end_and_cannot_be_resumed(qhl, result):
    words = ["learn", small_job(qhl), *until(12), *SAMPLE]
    qhl.run(*words, *ONE_STEP, "-o", result, expect=STOPPED)
    assert_resumes_exactly(qhl, result, *words, ranks=3)
    before = result.read_bytes()
    refusal = qhl.run(*words, "--resume", "-o", result, expect=BAD_INPUT).stderr
    assert "kept only 300" in refusal
    assert result.read_bytes() == before
