"""Outside devices and simulators: the protocol, the journal, and programs that misbehave."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import ENVIRONMENT, JOBS, Qhl, datasets, line_job, settings

HIDDEN = [0.31, -0.12]  # in jobs/lab/device.py
EXPERIMENTS = 8
SHORT = f"[smc]\nparticles = 512\n[stop]\nexperiments = {EXPERIMENTS}\n"
LEARN = ("learn", "job.toml", "-o", "run.h5")

# Usage: child.py CONDITION ACTION. It is the example device, and a simulator of the same line, but
# runs the statement ACTION before each reply for which CONDITION holds.
CHILD = """
import json, math, os, random, signal, subprocess, sys
from device import measure

def log(name, entry):
    with open(name, "a") as file:
        file.write(json.dumps(entry) + "\\n")

def hang():
    log("hanging", os.getpid())
    while True:
        signal.pause()

def hits(values):
    bits, chance = request["outcomes"][0], 1
    for name, value, flipped in zip(request["parameters"], values, bits[::2]):
        flip = math.sin((value - request["invert"][name]) * request["time"]) ** 2
        chance *= flip if flipped == "1" else 1 - flip
    rng = random.Random(repr((values, request["time"])))
    return [sum(rng.random() < chance for _ in range(request["samples"]))]

log("pids", os.getpid())
with open(f"/proc/{os.getppid()}/environ", "rb") as file:
    rank = int(b"OMPI_COMM_WORLD_RANK=1" in file.read().split(b"\\0"))
for request in map(json.loads, sys.stdin):
    log(f"requests{rank}", request)
    reply = {"id": request["id"]}
    if "hypotheses" in request:
        reply["hits"] = [hits(values) for values in request["hypotheses"]]
    elif request["measure"] == "XXX":
        reply["counts"] = measure(request)
    if eval(sys.argv[1]):
        exec(sys.argv[2])
    print(json.dumps(reply), flush=True)
log("ended", rank)
"""


def wait_until(condition, what):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.01)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
    except (FileNotFoundError, ProcessLookupError):
        return False


def child(action="", when="request['id'] == 4", table="device"):
    words = [sys.executable, "-S", "child.py", when, action]
    return settings({f"{table}.command": json.dumps(words)})


def simulator(action="", when="request['id'] == 7"):
    return [*child(action, when, "likelihood"), "--set", "likelihood.samples=20"]


def unstamped(journal):
    return re.sub(r',"timestamp":[\d.]+', "", journal.read_text())


class Lab(Qhl):
    """A folder with a short job and child.py, and what the children have logged there."""

    def __init__(self, folder):
        super().__init__(folder)
        self.write("job.toml", line_job(more=SHORT))
        self.write("child.py", CHILD)
        self.write("device.py", (JOBS / "lab" / "device.py").read_text())
        self.journal = folder / "run.h5.journal"

    def log(self, name):
        path = self.folder / name
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [json.loads(line) for line in lines]

    def asked(self):
        return [request["id"] for request in self.log("requests0")]

    def result(self):
        return datasets(self.folder / "run.h5")

    def survivors(self):
        return [pid for pid in self.log("pids") if is_running(pid)]

    @contextlib.contextmanager
    def stuck(self, *words, ranks=None):
        """A run whose child has called hang()."""
        command = self.command(*LEARN, *words, ranks=ranks)
        with subprocess.Popen(command, cwd=self.folder, env=ENVIRONMENT) as process:
            try:
                wait_until(
                    lambda: self.log("hanging") or process.poll() is not None, "the child hangs"
                )
                assert process.poll() is None
                yield process
            finally:
                process.kill()

    def kill_in_fourth_experiment(self, *words):
        with self.stuck(*child("hang()"), *words) as process:
            process.kill()


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    for pid in lab.survivors():
        with contextlib.suppress(OSError):
            if Path(f"/proc/{pid}/cwd").resolve() == tmp_path.resolve():  # else the id was reused
                os.kill(pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("undisturbed"))
    lab.run(*LEARN, *child())
    return lab


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("simulated"))
    lab.run(*LEARN, *simulator())
    return lab


def test_the_example_job_learns_the_couplings_of_its_device_from_any_folder(qhl):
    summary = qhl.json("learn", JOBS / "lab" / "device.toml")
    assert summary["mean"] == pytest.approx(HIDDEN, abs=1e-4)
    assert "truth" not in summary


@pytest.mark.parametrize(("first", "verdict", "code"), [(0.31, "pass", 0), (0.32, "fail", 1)])
def test_a_device_is_certified_only_near_its_target(qhl, first, verdict, code):
    goal = {"certify.target": f"{{J0_1={first}, J1_2=-0.12}}", "certify.tolerance": 1e-3}
    options = settings({**goal, "stop.experiments": 300})
    summary = qhl.json("certify", JOBS / "lab" / "device.toml", *options, expect=code)
    assert summary["verdict"] == verdict


def test_requests_describe_the_experiments_that_are_recorded(undisturbed):
    with h5py.File(undisturbed.folder / "run.h5") as file:
        times, inversions = file["records/time"][()], file["records/invert"][()]
    fixed = {"protocol": 1, "prepare": "+++", "measure": "XXX", "shots": 1}
    assert undisturbed.log("requests0") == [
        {**fixed, "id": k + 1, "time": times[k], "invert": {"J0_1": left, "J1_2": right}}
        for k, (left, right) in enumerate(inversions)
    ]
    assert undisturbed.asked() == list(range(1, EXPERIMENTS + 1))


def test_one_device_serves_all_ranks_and_sees_the_end_of_its_input(lab, undisturbed):
    lab.run(*LEARN, *child(), ranks=2)
    assert len(lab.log("pids")) == 1
    assert lab.log("ended") == [0]
    assert lab.result() == undisturbed.result()


def echo_requests(lab, changes):
    device = child("reply['counts'] = {'0': request['shots']}", when="True")
    common = {"experiment.measure": "echo", "experiment.design": "pgh", "stop.experiments": 2}
    lab.run(*LEARN, *device, *settings({**common, **changes}))
    return lab.log("requests0")


def test_a_named_state_comes_with_normalised_amplitudes(lab):
    changes = {"states.mine": "[3, [0, 4], 0, 0, 0, 0, 0, 0]", "experiment.prepare": "mine"}
    request = echo_requests(lab, {**changes, "experiment.protocol": "qle", "experiment.shots": 3})[
        0
    ]
    assert (request["prepare"], request["measure"], request["shots"]) == ("mine", "echo", 3)
    np.testing.assert_allclose(request["amplitudes"], [[0.6, 0], [0, 0.8]] + [[0, 0]] * 6)
    assert "invert" not in request


def test_each_random_state_comes_with_its_own_amplitudes(lab):
    first, second = echo_requests(lab, {"experiment.prepare": "random"})
    assert first["prepare"] == second["prepare"] == "random"
    assert first["amplitudes"] != second["amplitudes"]
    assert np.shape(first["amplitudes"]) == (8, 2)
    assert np.linalg.norm(first["amplitudes"]) == pytest.approx(1)


def test_the_time_in_a_reply_replaces_the_time_asked_for(lab):
    slow = "reply['time'] = request['time'] = 1.25 * request['time']; "
    device = child(slow + "reply['counts'] = measure(request)", when="True")
    summary = lab.json(*LEARN, *device, "--set", "stop.experiments=50")
    with h5py.File(lab.folder / "run.h5") as file:
        assert list(file["records/time"]) == [1.25 * r["time"] for r in lab.log("requests0")]
    assert summary["mean"] == pytest.approx(HIDDEN, abs=1e-2)


def test_windows_line_ends_zero_counts_and_unknown_fields_change_nothing(lab, undisturbed):
    lenient = "reply.update(error=None, kelvin=0.01); reply['counts']['111'] = 0.0; "
    lab.run(*LEARN, *child(lenient + "sys.stdout.reconfigure(newline='\\r\\n')", when="True"))
    assert lab.result() == undisturbed.result()


def test_an_outside_simulator_supplies_the_likelihoods(lab):
    truth = f"{{J0_1={HIDDEN[0]}, J1_2={HIDDEN[1]}}}"
    summary = lab.json(
        *LEARN, *simulator(), *settings({"stop.experiments": 50, "device.truth": truth})
    )
    assert summary["mean"] == pytest.approx(HIDDEN, abs=0.03)
    requests = lab.log("requests0")
    assert summary["simulator_calls"] == sum(r["samples"] * len(r["hypotheses"]) for r in requests)
    assert (requests[0]["parameters"], requests[0]["samples"]) == (["J0_1", "J1_2"], 20)


def test_each_rank_asks_its_own_simulator_about_its_own_particles(lab, simulated):
    lab.run(*LEARN, *simulator(), ranks=2)
    assert sorted(lab.log("ended")) == [0, 1]
    assert len(lab.log("requests0")) == len(lab.log("requests1")) == len(simulated.asked()) / 2
    assert lab.result() == simulated.result()


@pytest.mark.parametrize("checkpoints", [[], ["--set", "checkpoint.experiments=2"]])
def test_after_sigkill_only_the_experiment_in_flight_is_asked_again(lab, undisturbed, checkpoints):
    lab.kill_in_fourth_experiment(*checkpoints)
    lab.run(*LEARN, *child(), "--resume")
    assert Counter(lab.asked()) - Counter(undisturbed.asked()) == {4: 1}
    assert lab.result() == undisturbed.result()
    assert unstamped(lab.journal) == unstamped(undisturbed.journal)


def test_a_torn_last_line_of_the_journal_is_measured_again(lab, undisturbed):
    lab.kill_in_fourth_experiment()
    lab.journal.write_text(lab.journal.read_text()[:-9])
    lab.run(*LEARN, *child(), "--resume")
    assert lab.asked() == [1, 2, 3, 4, 3, 4, 5, 6, 7, 8]
    assert lab.result() == undisturbed.result()
    assert unstamped(lab.journal) == unstamped(undisturbed.journal)


@pytest.mark.parametrize(
    "damage",
    [{"counts": {"00": 1}}, {"counts": {"000": -1}}, {"counts": {"000": 1.5}}, {"time": -1}],
    ids=["width", "negative count", "fractional count", "negative time"],
)
def test_a_damaged_journal_is_refused_with_its_line(lab, undisturbed, damage):
    lab.kill_in_fourth_experiment()
    entries = undisturbed.log("run.h5.journal")
    entries[-1].update(damage)
    lab.journal.write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    done = lab.run(*LEARN, *child(), "--resume", expect=2)
    assert f"run.h5.journal:{EXPERIMENTS}: the journal is damaged" in done.stderr


def test_a_journal_is_never_overwritten_even_with_force(lab, undisturbed):
    lab.journal.write_text("earlier measurements\n")
    assert "run.h5.journal exists" in lab.run(*LEARN, *child(), expect=2).stderr
    assert "run.h5.journal.1" in lab.run(*LEARN, *child(), "--force").stderr
    assert (lab.folder / "run.h5.journal.1").read_text() == "earlier measurements\n"
    assert unstamped(lab.journal) == unstamped(undisturbed.journal)


def test_fit_reads_the_exported_records_and_the_journal_alike(lab):
    lab.write("job.toml", line_job(more=SHORT).replace("[prior]", 'time_unit = "us"\n[prior]'))
    learned = lab.json(*LEARN, *child(), *settings({"stop.experiments": 20, "experiment.shots": 5}))
    lab.write("records.csv", lab.run("export", "run.h5").stdout)
    exported = lab.json("fit", "job.toml", "records.csv", "-o", "exported.h5")
    lab.run("fit", "job.toml", "run.h5.journal", "-o", "journal.h5")
    assert datasets(lab.folder / "exported.h5") == datasets(lab.folder / "journal.h5")
    assert exported["shots"] == 100
    assert np.all(np.abs(np.subtract(exported["mean"], learned["mean"])) < learned["std"])


DEVICE_FAULTS = {
    "exits": ("sys.exit(3)", ["exited with code 3"]),
    "crashes": ("os.kill(os.getpid(), 9)", ["killed by signal 9"]),
    "dies in mid-line": ("print('{\"id', end=''); sys.exit(1)", ['it had printed "{"id"']),
    "closes its output": ("os.close(1); hang()", ["closed its standard input or output"]),
    "chatters": ("print('Locking laser...')", ['"Locking laser..."', "standard error"]),
    "floods with lines": ("while True: print('spam')", ['"spam"', "not a JSON object"]),
    "floods one line": ("while True: os.write(1, b'x' * 65536)", ["more than 64 MiB", '"xxxx']),
    "has a wrong id": ("reply['id'] = 3", ['{"id": 3, "counts"', "should have the id 4"]),
    "has a wrong width": ("reply['counts'] = {'01': 1}", ['{"01": 1}', "has 2 bits"]),
    "has a wrong count": ("reply['counts'] = {'000': 2}", ['{"000": 2}', "add up to 2"]),
    "has a negative time": ("reply['time'] = -1", ['"time": -1', "0 or more"]),
    "reports an error": ("reply = {'id': 4, 'error': 'too warm'}", ["too warm", "an error"]),
}


def assert_fails_and_resumes(lab, faulty, sound, phrases, ranks=None):
    message = lab.run(*LEARN, *faulty, ranks=ranks, expect=74).stderr
    for phrase in [*phrases, "--resume -o run.h5"]:
        assert message.count(phrase) == 1, message
    assert len(message) < 2000
    assert not lab.survivors()
    assert "resuming run.h5" in lab.run(*LEARN, *sound, "--resume").stderr


@pytest.mark.parametrize("fault", DEVICE_FAULTS)
def test_a_faulty_device_is_reported_and_the_run_resumes(lab, undisturbed, fault):
    action, phrases = DEVICE_FAULTS[fault]
    assert_fails_and_resumes(
        lab, child(action), child(), ["device.command, experiment 4", *phrases]
    )
    assert lab.asked() == [1, 2, 3, 4, 4, 5, 6, 7, 8]
    assert lab.result() == undisturbed.result()


def test_a_missing_device_is_named_once_by_two_ranks_and_the_run_resumes(lab, undisturbed):
    missing = settings({"device.command": '["./absent"]'})
    assert_fails_and_resumes(lab, missing, child(), ['cannot start "./absent"'], ranks=2)
    assert lab.result() == undisturbed.result()


def test_a_device_that_hangs_times_out_even_if_it_ignores_sigterm(lab, undisturbed):
    # It hangs at once, since a slow machine could make an earlier, sound reply time out.
    deaf = child("signal.signal(signal.SIGTERM, signal.SIG_IGN); hang()", when="True")
    phrases = ["no reply within 0.5 s", '{"protocol":1,"id":1,', "flush"]
    assert_fails_and_resumes(lab, [*deaf, "--set", "device.timeout=0.5"], child(), phrases)
    assert lab.result() == undisturbed.result()


@pytest.mark.parametrize(
    ("rank", "action", "phrases"),
    [
        (1, "sys.exit(3)", ["exited with code 3"]),
        (1, "reply['hits'] = [[1]]", ['"hits": [[1]]', "each of the 128 hypotheses"]),
        (0, "reply['hits'][0] = [21]", ['"hits": [[21]', "more hits than the 20 samples"]),
    ],
    ids=["exits", "has too few lists", "has too many hits"],
)
def test_a_simulator_that_fails_on_one_rank_stops_all_and_the_run_resumes(
    lab, simulated, rank, action, phrases
):
    faulty = simulator(action, when=f"rank == {rank} and request['id'] == 7")
    assert_fails_and_resumes(lab, faulty, simulator(), ["likelihood.command", *phrases], ranks=2)
    assert lab.result() == simulated.result()


def test_the_processes_that_a_device_started_end_with_the_run(lab):
    lab.run(*LEARN, *child("log('pids', subprocess.Popen(['sleep', '600']).pid)"))
    assert len(lab.log("pids")) == 2
    wait_until(lambda: not lab.survivors(), "the device's own child ends")


def test_a_busy_device_ends_when_qhl_is_killed(lab):
    lab.kill_in_fourth_experiment()
    wait_until(lambda: not lab.survivors(), "the device ends")


def test_what_a_device_started_ends_too_when_qhl_is_killed(lab):
    with lab.stuck(*child("import os; os.fork() or log('pids', os.getpid()); hang()")) as process:
        wait_until(lambda: len(lab.survivors()) == 2, "the device has a child")
        process.kill()
    wait_until(lambda: not lab.survivors(), "both end")


def test_the_words_of_a_command_reach_the_program_untouched_by_a_shell(lab):
    words = ["$HOME", "*", "two words", "; touch made", "`id`", ""]
    command = [sys.executable, "child.py", "True", "log('words', sys.argv[3:])", *words]
    lab.run(*LEARN, *settings({"device.command": json.dumps(command)}))
    assert lab.log("words")[0] == words


def test_a_device_has_the_users_variables_and_standard_error_but_not_the_launchers(lab):
    device = child("log('names', list(os.environ)); print('fridge at 9 mK', file=sys.stderr)")
    done = lab.run(*LEARN, *device, "--quiet", ranks=2, env={"FRIDGE": "1", "SLURM_PROCID": "0"})
    [names] = lab.log("names")
    assert "FRIDGE" in names
    launchers = ("OMPI_COMM_", "OMPI_MCA_", "PMIX_", "PMI_", "SLURM_PROCID")
    assert not [name for name in names if name.startswith(launchers)]
    assert "fridge at 9 mK" in done.stderr
    assert "fridge" not in done.stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal_during_a_wait_for_the_device_leaves_a_checkpoint(lab, undisturbed, number):
    with lab.stuck(*child("hang()")) as process:
        process.send_signal(number)
        assert process.wait(120) == 75
    assert not lab.survivors()
    lab.run(*LEARN, *child(), "--resume")
    assert lab.result() == undisturbed.result()


def test_a_signal_to_mpirun_ends_one_ranks_wait_for_its_simulator(lab, simulated):
    with lab.stuck(*simulator("hang()", "rank == 1 and request['id'] == 7"), ranks=2) as process:
        process.send_signal(signal.SIGUSR1)
        assert process.wait(120) == 75
    assert not lab.survivors()
    lab.run(*LEARN, *simulator(), "--resume")
    assert lab.result() == simulated.result()
