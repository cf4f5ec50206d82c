"""Jobs that run in the background, for tests that signal, kill or disturb them."""

import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
import pytest
from support import ENVIRONMENT, datasets, line_job, settings

BAD_INPUT, FILE_FAULT, STOPPED = 2, 74, 75
# Seconds after which a test gives up waiting. It decides nothing unless something hangs.
PATIENCE = 300
# Short evolution times keep a run far from the precision of a double, so only [stop] ends it.
SMALL = "[smc]\nparticles = 1000\n[experiment]\nmax_time = 3\n"
OFTEN = settings({"checkpoint.experiments": 1})
# The time is up before the first step ends, so a launch makes exactly one step.
ONE_STEP = settings({"stop.seconds": 1e-9})
SHARDED = settings({"checkpoint.shard_bytes": 0})


def shards_of(path):
    """Every file in a result's folder of shards."""
    return sorted(each for each in Path(f"{path}.shards").rglob("*") if each.is_file())


def small_job(qhl, more="", name="job.toml"):
    return qhl.write(name, line_job(more=SMALL + more))


def until(experiments):
    return settings({"stop.experiments": experiments})


ENDLESS = until(1_000_000)


def needs_root(purpose):
    if os.geteuid() != 0:
        pytest.skip(f"only root can {purpose}")


def wait_for(condition, what, pause=0.005):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return value


def saved_summary(path):
    with h5py.File(path, "r") as file:
        return json.loads(file.attrs["summary"])


def experiments_in(path):
    """The number of experiments that a checkpoint has learned from; 0 if there is none."""
    if not path.exists():
        return 0
    with h5py.File(path, "r") as file:
        return len(file["trace/ess"])


def outcome(path):
    """Everything in a result file that must not depend on how the work was launched."""
    summary = saved_summary(path)
    del summary["ranks"], summary["seconds"]
    return summary, datasets(path, ("study",)) if "points" in summary else datasets(path)


def assert_same_as_uninterrupted(qhl, path, *words):
    qhl.run(*words, "-o", "uninterrupted.h5", "--force", expect=0)
    assert outcome(path) == outcome(qhl.folder / "uninterrupted.h5")


def assert_resumes_exactly(qhl, path, *words, ranks=None):
    """Finishes an endless run a few experiments past its checkpoint, and compares its bits."""
    words = [*words, *until(experiments_in(path) + 5)]
    qhl.run(*words, "--resume", "-o", path, ranks=ranks)
    assert_same_as_uninterrupted(qhl, path, *words)


def process_status(pid):
    """The fields of /proc/PID/status; none once the process has ended."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return {}
    fields = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    return {} if fields["State"][0] in "ZX" else fields


def send(pid, number):
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, number)


class Background:
    """A running qhl. Leaving its `with` block kills what is left of it."""

    def __init__(self, qhl, *words, ranks=None):
        self.size = ranks
        # A killed mpirun leaves its files behind, so they go to the test's folder.
        scratch = ("OMPI_MCA_orte_tmpdir_base", "OMPI_MCA_btl_vader_backing_directory")
        self.process = subprocess.Popen(
            qhl.command(*words, ranks=ranks),
            cwd=qhl.folder,
            env={**ENVIRONMENT, **dict.fromkeys(scratch, str(qhl.folder))},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        wait_for(lambda: not self.kill_all(), "the killed processes to end")
        self.process.communicate()

    def members(self):
        """The living processes of the session that this job was started in."""
        found = []
        for pid in (int(name) for name in os.listdir("/proc") if name.isdigit()):
            with contextlib.suppress(OSError):
                if os.getsid(pid) == self.process.pid and process_status(pid):
                    found.append(pid)
        return found

    def kill_all(self):
        members = self.members()
        for pid in members:
            send(pid, signal.SIGKILL)
        return members

    def wait_for(self, condition, what, **options):
        def met():
            assert self.process.poll() is None, f"ended before {what}: {self.process.stderr.read()}"
            return condition()

        return wait_for(met, what, **options)

    def wait_for_experiments(self, path, count):
        self.wait_for(lambda: experiments_in(path) >= count, f"experiment {count}", pause=0.02)

    def ranks(self):
        """The process ids in the order of the ranks, once each has its signal handlers."""

        def ready():
            found = {}
            for pid in self.members():
                caught = int(process_status(pid).get("SigCgt", "0"), 16)
                if not all(caught >> (n - 1) & 1 for n in (signal.SIGUSR1, signal.SIGINT)):
                    continue
                if not self.size:
                    return [pid]
                for entry in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                    if entry.startswith(b"OMPI_COMM_WORLD_RANK="):
                        found[int(entry.partition(b"=")[2])] = pid
            return len(found) == self.size and [found[rank] for rank in sorted(found)]

        return self.wait_for(ready, "the ranks to start", pause=0.02)

    def finish(self, expect):
        """Waits for the exit code, and returns the standard error."""
        _, errors = self.process.communicate(timeout=PATIENCE)
        assert self.process.returncode == expect, errors
        return errors

    def stop(self):
        send(self.ranks()[0], signal.SIGUSR1)
        self.finish(STOPPED)


def needs_namespaces(*kinds):
    needs_root("make namespaces")
    options = [f"--{kind}" for kind in kinds]
    trial = subprocess.run(["unshare", *options, "true"], capture_output=True, text=True)
    if trial.returncode != 0:
        pytest.skip(f"this system allows no namespaces: {trial.stderr.strip()}")


@contextlib.contextmanager
def namespaces(*kinds, setup):
    """The id of a process in new namespaces, in which the shell command `setup` has run.

    They have no names, and the process ends with its input, so nothing outlives the test.
    """
    options = [f"--{kind}" for kind in kinds]
    needs_namespaces(*kinds)
    command = ["unshare", *options, "sh", "-c", f"{setup} && echo ready && exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"ready\n"
        yield holder.pid
