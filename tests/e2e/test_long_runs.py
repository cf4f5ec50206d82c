"""The time that a run will take, and stops in the middle of long steps."""

import signal

import pytest
from cluster_support import STOPPED, Background, saved_summary, send, until
from support import JOBS, datasets, line_job, settings

# Ten qubits that do not commute, at long times: the design of one experiment takes many minutes.
SLOW = """seed = 1
[model]
qubits = 10
preset = "transverse-ising"
[prior]
default = { uniform = [0.5, 0.51] }
[experiment]
max_time = 30
"""


def seconds(qhl, job, *words):
    return qhl.json("check", job, *words)["seconds"]


def test_the_estimated_time_grows_with_the_work_and_falls_with_the_ranks(qhl):
    # Each step is a hundredfold in truth, which no noise in the timings can reverse.
    job = qhl.write("job.toml", line_job(4, "[stop]\nexperiments = 50\n"))
    large = settings({"smc.particles": 4e7})
    assert 0 < seconds(qhl, job) < seconds(qhl, job, *large)
    assert seconds(qhl, job, *large, "--ranks", 100) < seconds(qhl, job, *large)
    assert seconds(qhl, job) < seconds(qhl, job, "--set", "study.trials=1000")
    fit = [JOBS / "rabi.toml", JOBS / "rabi-simulated.csv"]
    assert 0 < seconds(qhl, *fit) < seconds(qhl, *fit, *large)
    assert "time: about" in qhl.run("check", job).stdout


def test_only_a_run_of_hours_says_so_at_its_start(qhl):
    job = qhl.write("job.toml", line_job(12, "[stop]\nexperiments = 5\n"))
    assert "may take about" not in qhl.run("learn", job).stderr
    endless = settings({"study.trials": 1e6, "stop.experiments": 150, "stop.seconds": 1e-9})
    done = qhl.run("study", job, *endless, "--json", expect=STOPPED)
    assert "may take about" in done.stderr
    assert "may take about" not in done.stdout


@pytest.mark.parametrize(("command", "ranks"), [("learn", 2), ("certify", None), ("study", None)])
def test_the_time_limit_stops_a_run_inside_a_design(qhl, command, ranks):
    job = qhl.write("job.toml", SLOW + "[certify]\ntarget = 0.505\ntolerance = 1e-3\n")
    summary = qhl.json(command, job, "--set", "stop.seconds=0.5", ranks=ranks, expect=STOPPED)
    assert summary["status"] == "interrupted"
    assert summary.get("experiments", 0) == 0
    assert summary.get("verdict", "undecided") == "undecided"


def test_a_design_that_a_signal_cut_short_is_made_again_with_the_same_bits(qhl):
    job = qhl.write("job.toml", SLOW.replace("qubits = 10", "qubits = 7"))
    words = ["learn", job, *settings({"smc.particles": 256}), *until(1)]
    with Background(qhl, *words, "-o", "parts.h5", ranks=2) as run:
        send(run.ranks()[1], signal.SIGTERM)
        run.finish(STOPPED)
    assert saved_summary(qhl.folder / "parts.h5")["stop_reason"] == "signal"
    qhl.run(*words, "--resume", "-o", "parts.h5", ranks=2)
    qhl.run(*words, "-o", "whole.h5")
    assert datasets(qhl.folder / "parts.h5") == datasets(qhl.folder / "whole.h5")
