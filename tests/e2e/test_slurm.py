"""The scripts of jobs/slurm, on the real SLURM that tools/private-slurm starts.

SLURM looks at time limits twice a minute, so only one test waits for its own warning. The others
send the same signal with scancel.
"""

import os
import pty
import subprocess

import pytest
from cluster_support import (
    OFTEN,
    ONE_STEP,
    PATIENCE,
    assert_same_as_uninterrupted,
    experiments_in,
    needs_namespaces,
    needs_root,
    saved_summary,
    small_job,
    wait_for,
)
from support import ENVIRONMENT, JOBS, MPIRUN, PROGRAM, ROOT

PRIVATE_SLURM = ROOT / "tools" / "private-slurm"
SCRIPTS = JOBS / "slurm"
# Without these, the settings of a real cluster around the tests would reach the private one.
FOREIGN = ("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_", "QHL_")
OUTSIDE = {key: value for key, value in ENVIRONMENT.items() if not key.startswith(FOREIGN)}
# The two nodes share one machine, so ranks must not take each other for neighbours.
TWO_NODES = {
    "OMPI_MCA_btl": "self,tcp",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
}


class Slurm:
    def __init__(self, configuration, folder):
        self.folder = folder
        self.environment = {**OUTSIDE, **TWO_NODES, "SLURM_CONF": configuration, "QHL": PROGRAM}

    def __call__(self, *words, **variables):
        return subprocess.check_output(
            list(map(str, words)),
            cwd=self.folder,
            env={**self.environment, **variables},
            text=True,
            timeout=PATIENCE,
        ).strip()

    def submit(self, *words, nodes=2, **variables):
        size = [f"--nodes={nodes}", "--ntasks-per-node=1"]
        script = SCRIPTS / "run.sbatch"
        return self("sbatch", "--parsable", *size, script, *words, **variables)

    def field(self, job, name):
        return self("squeue", "--noheader", "--states=all", "--jobs", job, "--Format", name)

    def logs(self):
        paths = [*self.folder.glob("*.out"), *self.folder.glob("*/*.log")]
        return "".join(path.read_text() for path in paths)

    def wait_for(self, job, condition, what):
        def met():
            alive = self.field(job, "State") not in ("FAILED", "CANCELLED", "TIMEOUT", "COMPLETED")
            value = condition()
            assert value or alive, f"job {job} ended before {what}: {self.logs()}"
            return value

        wait_for(met, what, pause=0.1)

    def wait_for_state(self, job, state):
        self.wait_for(job, lambda: self.field(job, "State") == state, state)

    def scheduling(self, state):
        self("scontrol", "update", "PartitionName=main", f"State={state}")


@pytest.fixture(scope="module")
def configuration():
    needs_root("start SLURM's daemons")
    needs_namespaces("uts")
    path = subprocess.check_output([PRIVATE_SLURM, "start"], env=OUTSIDE, text=True).strip()
    yield path
    subprocess.run([PRIVATE_SLURM, "stop", path], env=OUTSIDE, check=True)
    assert not os.path.exists(path)


@pytest.fixture
def slurm(configuration, qhl):
    cluster = Slurm(configuration, qhl.folder)
    yield cluster
    cluster("scancel", "--partition", "main")
    cluster.scheduling("UP")


def job_until(qhl, experiments):
    return small_job(qhl, f"[stop]\nexperiments = {experiments}\n")


def start_endless_run(qhl, slurm, **options):
    result = qhl.folder / "result.h5"
    job = slurm.submit("learn", job_until(qhl, 1_000_000), *OFTEN, "-o", result, **options)
    slurm.wait_for(job, lambda: experiments_in(result) >= 3, "a checkpoint")
    return job, result


def assert_requeues_and_finishes(qhl, slurm, job, result):
    """The partition is down, so the job waits while the test gives its endless run an end."""
    slurm.wait_for_state(job, "PENDING")
    assert saved_summary(result)["stop_reason"] == "signal"
    name = job_until(qhl, experiments_in(result) + 10)
    slurm.scheduling("UP")
    slurm.wait_for_state(job, "COMPLETED")
    assert slurm.field(job, "RestartCnt") == "1"
    assert saved_summary(result)["ranks"] == 2
    assert "stopped early" in slurm.logs()
    assert "resuming" in slurm.logs()
    assert_same_as_uninterrupted(qhl, result, "learn", name)


@pytest.mark.parametrize("launcher", [{}, {"QHL_LAUNCHER": MPIRUN[0]}], ids=["srun", "mpirun"])
def test_a_warned_run_checkpoints_requeues_and_ends_with_the_same_bits(qhl, slurm, launcher):
    job, result = start_endless_run(qhl, slurm, **launcher)
    slurm.scheduling("DOWN")
    slurm("scancel", "--batch", "--signal=USR1", job)
    assert_requeues_and_finishes(qhl, slurm, job, result)


def test_a_run_with_an_outside_device_requeues_each_time(qhl, slurm):
    """QHL_REQUEUES is how often. This SLURM signals the device before the ranks."""
    device = f'[device]\ncommand = ["python3", "{JOBS}/lab/device.py"]\n'
    name, result = (
        small_job(qhl, f"{device}[stop]\nexperiments = 1000000\n"),
        qhl.folder / "result.h5",
    )
    job = slurm.submit("learn", name, *OFTEN, "-o", result)
    for restart in range(1, int(os.environ.get("QHL_REQUEUES", "1")) + 1):
        goal = experiments_in(result) + 2
        slurm.wait_for(job, lambda goal=goal: experiments_in(result) >= goal, "a checkpoint")
        slurm.scheduling("DOWN")
        slurm("scancel", "--batch", "--signal=USR1", job)
        slurm.wait_for_state(job, "PENDING")
        assert (slurm.field(job, "RestartCnt"), saved_summary(result)["stop_reason"]) == (
            str(restart),
            "signal",
        )
        slurm.scheduling("UP")


@pytest.mark.parametrize("options", [[], ["--ntasks=2"], ["--mpi=pmix"]])
def test_commands_work_in_an_interactive_shell(qhl, slurm, options):
    check = f"{PROGRAM} check {small_job(qhl)} >> checked.txt"
    # Only the first task has the terminal.
    script = f'if [ "$SLURM_PROCID" = 0 ]; then {check} && {check}; echo $? > code; fi'
    ours, theirs = pty.openpty()
    with open(ours, "rb"), open(theirs, "r+b", buffering=0) as terminal:
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        command = ["srun", "--pty", *options, "sh", "-c", script]
        subprocess.run(
            command, cwd=qhl.folder, env=slurm.environment, timeout=PATIENCE, check=True, **ends
        )
    assert (qhl.folder / "code").read_text() == "0\n"
    assert (qhl.folder / "checked.txt").read_text().count("valid") == 2


def test_tasks_without_a_way_to_reach_each_other_give_no_verdict(qhl, slurm):
    command = ["srun", "--ntasks=2", "--mpi=none", PROGRAM, "certify", JOBS / "certify.toml"]
    done = subprocess.run(
        command, cwd=qhl.folder, env=slurm.environment, capture_output=True, timeout=PATIENCE
    )
    assert done.returncode in (2, 70)


def test_the_approach_of_the_time_limit_warns_the_run(qhl, slurm):
    job, result = start_endless_run(qhl, slurm)
    slurm.scheduling("DOWN")
    # Five minutes is the script's own margin. Once the job waits again, it gets its time back.
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=5")
    slurm.wait_for_state(job, "PENDING")
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=60")
    assert_requeues_and_finishes(qhl, slurm, job, result)


def test_a_warning_that_kills_ranks_as_they_start_requeues_the_job(qhl, slurm):
    slow = qhl.folder / qhl.write("slow", "#!/bin/sh\ntouch started\nexec sleep infinity\n")
    slow.chmod(0o755)
    job = slurm.submit("learn", nodes=1, QHL=str(slow))
    slurm.wait_for(job, (qhl.folder / "started").exists, "the start")
    slurm.scheduling("DOWN")
    slurm("scancel", "--batch", "--signal=USR1", job)
    slurm.wait_for_state(job, "PENDING")


def test_a_cancelled_run_stays_cancelled(qhl, slurm):
    job, result = start_endless_run(qhl, slurm)
    slurm("scancel", job)
    slurm.wait_for_state(job, "CANCELLED")
    assert "Requeueing" not in slurm.logs()
    assert qhl.json("show", result)["status"] == "interrupted"


@pytest.mark.parametrize(
    ("words", "code"),
    [(["--set", "smc.particles=-1"], 2), (ONE_STEP, 75)],
    ids=["bad input", "out of restarts"],
)
def test_a_run_that_cannot_go_on_fails_with_its_exit_code(qhl, slurm, words, code):
    job = slurm.submit("learn", small_job(qhl), *words, "-o", "result.h5", QHL_MOST_RESTARTS="0")
    slurm.wait_for_state(job, "FAILED")
    assert f"ExitCode={code}:0" in slurm("scontrol", "show", "job", job)


def test_a_job_array_that_requeues_merges_into_the_result_of_one_run(qhl, slurm):
    study = "[study]\ntrials = 5\n[stop]\nexperiments = 15\n"
    name = small_job(qhl, study + "seconds = 1e-9\n")
    submit = [SCRIPTS / "submit-study", 2, "result.h5", name, "--seed", 7]
    _, merge = slurm(*submit, QHL_SBATCH="--ntasks-per-node=1").split()
    logs = [qhl.folder / "result.parts" / f"{part}.log" for part in range(2)]
    slurm.wait_for(
        merge,
        lambda: all(log.exists() and "Requeueing" in log.read_text() for log in logs),
        "both parts to requeue",
    )
    (qhl.folder / small_job(qhl, study, "unlimited.toml")).rename(qhl.folder / name)
    slurm.wait_for_state(merge, "COMPLETED")
    assert_same_as_uninterrupted(qhl, qhl.folder / "result.h5", "study", name, "--seed", 7)
