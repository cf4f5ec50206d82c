"""qhl.fit and its kin, beside the command line."""

import gc
import os
import re
import signal
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import qhl
from manual import blocks
from support import ENVIRONMENT, JOBS, MPIRUN, datasets

sys.path.append(str(JOBS / "lab"))
from device import measure

RABI, COUNTS, DEVICE = JOBS / "rabi.toml", JOBS / "rabi-simulated.csv", JOBS / "lab/device.toml"
SHORT = {"stop.experiments": 15, "smc.particles": 1000}
pytestmark = pytest.mark.filterwarnings("ignore::qhl.EngineWarning")


def bits(run):
    return datasets(getattr(run, "path", run))


def table():
    return pd.read_csv(COUNTS, comment="#", dtype={"prepare": str, "outcome": str})


@pytest.fixture
def learned(program):
    changes = [f"--set={key}={value}" for key, value in SHORT.items()]
    program.run("learn", DEVICE, *changes, "-o", "program.h5")
    return bits("program.h5")


def test_every_form_of_job_and_data_gives_the_bits_of_the_command_line(program):
    program.run("fit", RABI, COUNTS, "--set", "smc.particles=2000", "-o", "program.h5", ranks=2)
    keys, frame = tomllib.loads(RABI.read_text()), table()
    halves = [frame[:10], frame[10:].to_dict("records")]
    indexed = frame.set_index(frame.columns[0])
    for job, data in [(RABI, COUNTS), (keys, frame), (str(RABI), halves), (keys, indexed)]:
        run = qhl.fit(job, data, set={"smc.particles": np.int64(2000)})
        assert bits(run) == bits("program.h5")


def test_many_single_shots_are_the_counts_that_they_add_up_to():
    frame = table().assign(count=lambda each: 2 * each["count"])
    shots = frame.loc[frame.index.repeat(frame["count"])].drop(columns="count")
    shots = shots.sample(frac=1, random_state=1).assign(shot=range(len(shots)))
    assert len(shots) > 5000  # so that rows which are alike are passed once
    run, reference = qhl.fit(RABI, shots), qhl.fit(RABI, frame)
    assert (bits(run), run.warnings) == (bits(reference), reference.warnings)
    with pytest.warns(qhl.EngineWarning, match='"qubit" is ignored, but differs'):
        qhl.fit(RABI, shots.assign(qubit=np.arange(len(shots)) % 2))


def test_an_index_that_tells_data_sets_apart_is_not_pooled_in_silence():
    with pytest.warns(qhl.EngineWarning, match='"level_0" is ignored, but differs'):
        qhl.fit(RABI, pd.concat({1: table(), 2: table()}))


def test_a_frame_may_say_how_often_its_rows_repeat():
    doubled = table().assign(count=lambda each: 2 * each["count"])
    assert bits(qhl.fit(RABI, table().assign(repeated_rows=2))) == bits(qhl.fit(RABI, doubled))


def test_a_plan_keeps_its_unit_whatever_the_job_says_of_files():
    plan = qhl.plan(RABI, experiments=2)[:1]
    predicted = qhl.predict(RABI, plan, set={"data.time_unit": "ns"})
    assert predicted["time_us"][0] == plan[0]["time"]


def test_cells_may_hold_counts_and_lists_of_bits():
    job = {
        "seed": 1,
        "model": {"qubits": 2, "hamiltonian": "w * X0"},
        "prior.w": {"uniform": [0, 1]},
    }
    job["experiment"] = {"prepare": "0", "measure": "Z"}
    nested = pd.DataFrame({"t": [1, 2], "counts": [{"00": 7, "10": 3}, {(1, 0): np.int64(9)}]})
    listed = pd.DataFrame(
        {"t": [1, 1, 2], "outcome": [[0, 0], np.array([1, 0]), (1, 0)], "count": [7, 3, 9]}
    )
    assert bits(qhl.fit(job, nested)) == bits(qhl.fit(job, listed))


def test_a_function_as_the_device_gives_the_bits_of_the_same_program(learned):
    run = qhl.learn(DEVICE, device=measure, set=SHORT)
    assert (bits(run), run.truth) == (learned, None)


def test_ask_and_tell_give_those_bits_too_across_a_resume(learned):
    learner = qhl.Learner(DEVICE, set=SHORT)
    while experiment := learner.ask():
        assert learner.ask() == experiment
        learner.tell(experiment, measure(experiment))
        if learner.experiments == 7:
            assert learner.result("half.h5").mean == learner.mean
            learner = qhl.Learner(DEVICE, set=SHORT, resume="half.h5")
    assert bits(learner.result()) == learned


def test_a_learner_takes_other_experiments_and_survives_wrong_ones():
    learner = qhl.Learner(DEVICE, set=SHORT | {"experiment.prepare": "random"})
    asked = learner.ask()
    for counts in ({"0": 1}, {"000": -1}, {}):
        with pytest.raises(qhl.InputError):
            learner.tell(asked, counts)
    learner.tell(asked, {"counts": {"000": 2}, "time": 0.5})
    learner.tell({"time": 1, "prepare": "+++", "measure": "XXX"}, {"000": 5, "110": 1})
    first, second = learner.result().experiments()
    assert (first["time"], first["prepare"][:7], second["counts"]) == (
        0.5,
        "random:",
        {"000": 5, "110": 1},
    )


def test_a_learner_certifies_as_the_command_does():
    limits = {"certify": {"target": {"J0_1": 0.31, "J1_2": -0.12}, "tolerance": 0.02}}
    job = tomllib.loads(JOBS.joinpath("quickstart.toml").read_text())
    changes = limits | {"model.qubits": 3, "stop.experiments": 200}

    def device(experiment):
        truth = {"device.truth": {"J0_1": 0.31, "J1_2": -0.12}}
        setting = {k: v for k, v in experiment.items() if k not in ("id", "protocol", "shots")}
        shots = qhl.predict(
            job, [setting], experiment["shots"], set=changes | truth, seed=experiment["id"]
        )
        return dict(zip(shots["outcome"], shots["count"], strict=True))

    learner = qhl.Learner(job, certify=True, set=changes)
    while experiment := learner.ask():
        learner.tell(experiment, device(experiment))
    told, run = learner.result(), qhl.certify(job, device=device, set=changes)
    assert (told.verdict, run.verdict) == ("pass", "pass")
    assert bits(told) == bits(run)


class LaserUnlockedError(Exception):
    pass


@pytest.mark.parametrize("failure", [LaserUnlockedError("at 3 am"), KeyboardInterrupt()])
def test_what_the_device_raises_arrives_whole_and_no_measurement_is_lost(failure, learned):
    asked = []

    def failing(experiment):
        if experiment["id"] == 6:
            raise failure
        return measure(experiment)

    with pytest.raises(type(failure)) as caught:
        qhl.learn(DEVICE, device=failing, set=SHORT)
    assert caught.value is failure
    assert caught.traceback[-1].name == "failing"
    path = re.search(r"output='(.*?)'", failure.__notes__[0])[1]
    gc.collect()
    assert len(qhl.open(path).experiments()) == 5
    run = qhl.learn(
        DEVICE, lambda e: asked.append(e["id"]) or measure(e), set=SHORT, output=path, resume=True
    )
    assert (asked, bits(run)) == (list(range(6, 16)), learned)


def test_real_measurements_are_never_resumed_with_a_simulated_device():
    job, changes = JOBS / "quickstart.toml", {"model.qubits": 3, "stop.experiments": 3}
    qhl.learn(job, measure, set=changes, output="real.h5")
    with pytest.raises(qhl.InputError, match="cannot be resumed with a simulated one"):
        qhl.learn(job, set=changes | {"stop.experiments": 6}, output="real.h5", resume=True)


def test_ctrl_c_stops_the_engine_with_a_checkpoint():
    endless = {"stop.experiments": 10**6, "experiment.max_time": 3, "checkpoint.experiments": 1}
    done = threading.Event()

    def interrupt():
        while not Path("run.h5").exists() and not done.wait(0.01):
            pass
        if not done.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    # A shell ignores it in jobs that it starts in the background.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            qhl.learn(JOBS / "quickstart.toml", set=endless, output="run.h5")
    finally:
        done.set()
        signal.signal(signal.SIGINT, before)
    assert qhl.open("run.h5").summary["stop_reason"] == "signal"


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: qhl.fit(RABI, COUNTS, set={"smc.particle": 5}), qhl.InputError, "particles"),
        (lambda: qhl.fit("absent.toml", COUNTS), qhl.InputError, "absent.toml: cannot read"),
        (lambda: qhl.fit("a\0b", COUNTS), qhl.InputError, "NUL"),
        (lambda: qhl.fit(3, COUNTS), TypeError, "a job is"),
        (lambda: qhl.fit(RABI, 3), TypeError, "data are"),
        (lambda: qhl.fit(RABI, []), qhl.InputError, "no data"),
        (lambda: qhl.fit(RABI, pd.DataFrame()), qhl.InputError, "DataFrame"),
        (lambda: qhl.fit(RABI, table().assign(count=0.5)), qhl.InputError, "DataFrame:2: count"),
        (lambda: qhl.fit(RABI, table()["count"]), TypeError, "reset_index"),
        (lambda: qhl.fit(RABI, [{"time": np.timedelta64(5, "ns")}]), TypeError, "time_ns"),
        (lambda: qhl.from_qiskit({"0": 0.5, "1": 0.5}), qhl.InputError, "whole number"),
        (lambda: qhl.from_qiskit({0: 5}), qhl.InputError, "strings of bits"),
        (
            lambda: qhl.fit(RABI, qhl.from_qiskit({"0": 1}, time=1), bit_order="qiskit"),
            qhl.InputError,
            "bit order already",
        ),
        (
            lambda: qhl.learn(DEVICE, device=lambda e: {"counts": {}, "time_ns": 1}),
            qhl.InputError,
            "time_ns",
        ),
        (lambda: qhl.fit(RABI, COUNTS, ouput="x"), TypeError, "ouput"),
        (lambda: qhl.fit(RABI, COUNTS, bit_order="x"), qhl.InputError, "qiskit"),
        (
            lambda: qhl.fit(RABI, COUNTS, output="no/folder.h5"),
            qhl.FileOrDeviceError,
            "cannot write",
        ),
        (lambda: qhl.fit(RABI, COUNTS, comm=1), TypeError, "mpi4py"),
        (lambda: qhl.fit({"model": {"qubits": object()}}, COUNTS), TypeError, "object"),
        (lambda: qhl.learn(DEVICE, device=3), TypeError, "function"),
        (lambda: qhl.learn(DEVICE, device=lambda e: None), TypeError, "mapping"),
        (lambda: qhl.learn(DEVICE, device=lambda e: {"000": 2}), qhl.FileOrDeviceError, "add up"),
        (lambda: qhl.learn(DEVICE, device=lambda e: {"100": 1}), qhl.ImpossibleDataError, "zero"),
        (lambda: qhl.plan(RABI, experiments=0), qhl.InputError, "experiments"),
        (lambda: qhl.new("ramsy"), qhl.InputError, "ramsey"),
    ],
)
def test_a_wrong_argument_is_an_exception_with_the_cause(call, kind, words):
    with pytest.raises(kind, match=words):
        call()


def test_a_temporary_result_lasts_as_long_as_its_run():
    run = qhl.fit(RABI, COUNTS)
    path = run.path
    run.save("kept.h5")
    with pytest.raises(FileExistsError):
        run.save("kept.h5")
    del run
    gc.collect()
    assert not path.parent.exists()
    assert qhl.open("kept.h5").finished


def test_plans_predictions_and_studies_match_the_command_line(program):
    run = qhl.fit(RABI, COUNTS, output="run.h5")
    planned = program.json("plan", "--from", "run.h5", "--experiments", 5)
    assert qhl.plan(run, experiments=5) == [e | {"time_unit": "us"} for e in planned["experiments"]]
    assert qhl.plan(RABI, run, experiments=5).summary == planned
    program.run("predict", "--from", "run.h5", JOBS / "rabi-plan.csv", "-o", "bands.csv")
    bands = pd.read_csv("bands.csv", float_precision="round_trip")
    assert list(qhl.predict(run, JOBS / "rabi-plan.csv")["high"]) == list(bands["high"])
    few = {"study.trials": 2, "stop.experiments": 10, "study.windows": []}
    job = JOBS / "studies/line-4.toml"
    shown = program.json("study", job, *(f"--set={key}={value}" for key, value in few.items()))
    assert qhl.study(job, set=few).summary["points"] == shown["points"]


def test_text_from_a_users_file_stays_text_in_a_notebook():
    attack = "<script>alert(1)</script>"
    html = qhl.fit(
        RABI, table().drop(columns="prepare", errors="ignore").assign(**{attack: 1})
    )._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script" not in html
    assert "<table" in html
    assert "<img" in html


def test_a_long_run_shows_a_bar(capsys):
    qhl.learn(
        JOBS / "quickstart.toml",
        set={"stop.experiments": 10**6, "experiment.max_time": 3, "stop.seconds": 2},
        progress=True,
    )
    assert "/1000000" in capsys.readouterr().err


def test_importing_loads_no_plotting_and_no_lab_library():
    slow = "{'matplotlib', 'pandas', 'qiskit', 'cirq', 'braket', 'tqdm'}"
    subprocess.run(
        [sys.executable, "-c", f"import qhl, sys; assert not {slow} & set(sys.modules)"], check=True
    )


def test_ranks_of_mpi4py_get_the_same_bits_and_each_a_result(learned):
    script = f"""
import sys
from mpi4py import MPI
import qhl
sys.path.append({str(JOBS / "lab")!r})
from device import measure
changes = {SHORT!r} | {{"checkpoint.shard_bytes": 0}}
run = qhl.learn({str(DEVICE)!r}, measure, set=changes, comm=MPI.COMM_WORLD)
assert run.summary["ranks"] == 2
run.save(f"rank{{MPI.COMM_WORLD.rank}}.h5")
"""
    environment = ENVIRONMENT | {"PYTHONPATH": os.environ["PYTHONPATH"]}
    subprocess.run(
        [*MPIRUN, "-n", "2", sys.executable, "-m", "mpi4py", "-c", script],
        env=environment,
        check=True,
        timeout=300,
    )
    assert bits("rank0.h5") == bits("rank1.h5") == learned


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_examples_run(page):
    Path("jobs").symlink_to(JOBS)
    subprocess.run([sys.executable, "-c", "\n".join(blocks(page, "python"))], check=True)
