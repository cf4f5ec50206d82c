"""Launchers and file systems that differ from this machine's."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from cluster_support import (
    BAD_INPUT,
    ENDLESS,
    FILE_FAULT,
    STOPPED,
    Background,
    send,
    small_job,
    until,
    wait_for,
)
from support import ENVIRONMENT, JOBS, PROGRAM, ROOT

INTERNAL = 70
ON_LOOPBACK = {"OMPI_MCA_ess_singleton_isolated": "1"}


@pytest.fixture
def saved(qhl):
    qhl.run("learn", small_job(qhl), *until(3), "-o", "run.h5")
    return "run.h5"


def test_one_task_of_slurm_needs_no_mpi(qhl):
    step = {
        "SLURM_STEP_ID": "0",
        "SLURM_STEP_NUM_TASKS": "1",
        "SLURM_JOB_ID": "1",
        "PMIX_RANK": "0",
    }
    assert "valid" in qhl.run("check", small_job(qhl), env=step).stdout


@pytest.mark.parametrize(
    "marks", [{"PMI_SIZE": "4"}, {"PMI_PORT": "localhost:0", "MPI_LOCALNRANKS": "4"}]
)
def test_ranks_that_would_each_run_alone_are_refused_unless_that_is_meant(qhl, marks):
    done = qhl.run("check", small_job(qhl), env=marks | ON_LOOPBACK, expect=BAD_INPUT)
    assert "4 ranks were started, but MPI sees 1" in done.stderr
    qhl.run("check", small_job(qhl), env=marks | {"QHL_ALONE": "1"})


def test_an_mpi_that_cannot_start_gives_no_verdict(qhl):
    done = qhl.run(
        "certify", JOBS / "certify.toml", ranks=2, env={"OMPI_MCA_pml": "absent"}, expect=INTERNAL
    )
    assert "a library has ended the program" in done.stderr


def test_nor_does_a_launcher_that_refuses(qhl):
    environment = {
        "QHL_BUILD": str(Path(PROGRAM).parent),
        "QHL_RANKS": "2",
        "OMPI_MCA_rmaps": "absent",
    }
    command = [ROOT / "tools/run", "certify", JOBS / "certify.toml"]
    done = subprocess.run(
        command, cwd=qhl.folder, env=ENVIRONMENT | environment, capture_output=True
    )
    assert done.returncode == INTERNAL


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM])
def test_a_signal_that_reaches_the_device_first_still_stops_with_a_checkpoint(qhl, number):
    waiting = (
        '[device]\ncommand = ["sh", "-c", "echo $$ > pid.new; mv pid.new pid; exec sleep 1000"]\n'
    )
    with Background(qhl, "learn", small_job(qhl, waiting), *ENDLESS, "-o", "run.h5") as run:
        wait_for((qhl.folder / "pid").exists, "the device")
        send(int((qhl.folder / "pid").read_text()), number)
        send(run.process.pid, number)
        run.finish(STOPPED)


def test_a_quota_that_shows_only_at_closing_is_a_failure(qhl, saved, faulty):
    done = qhl.run(
        "export", saved, "-o", "table.csv", env=faulty("quota", "table.csv.tmp"), expect=FILE_FAULT
    )
    assert "Disk quota exceeded" in done.stderr
    assert not list(qhl.folder.glob("table.csv*"))
    with (qhl.folder / "printed.csv").open("w") as printed:
        environment = os.environ | faulty("quota", "printed.csv")
        code = subprocess.call(
            [PROGRAM, "export", saved], cwd=qhl.folder, stdout=printed, env=environment
        )
    assert code == FILE_FAULT


def test_without_locks_the_temporary_files_of_killed_jobs_are_still_removed(qhl, saved, faulty):
    for name in ("run.h5.9f3c01ab.tmp", "run.h5.notes.tmp"):
        qhl.write(name, "left behind")
    qhl.run(
        "learn", "job.toml", *until(4), "--resume", "-o", saved, env=faulty("no locks", ".lock")
    )
    assert sorted(path.name for path in qhl.folder.glob("run.*")) == ["run.h5", "run.h5.notes.tmp"]


def test_a_file_that_is_replaced_over_nfs_is_opened_again_and_never_called_damaged(
    qhl, saved, faulty
):
    assert qhl.json("show", saved, env=faulty("stale once", saved))["experiments"] == 3
    done = qhl.run("show", saved, env=faulty("stale", saved), expect=FILE_FAULT)
    assert "was replaced while it was being read" in done.stderr
