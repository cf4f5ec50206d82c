"""Files and words that could be taken for something else."""

import json
import re
import sys

import pytest
from support import JOBS, line_job, settings

SMALL = "[smc]\nparticles = 256\n[stop]\nexperiments = 3\n"
DEVICE = {"device.command": json.dumps([sys.executable, str(JOBS / "lab/device.py")])}


@pytest.mark.parametrize("state", ["+0", "-0", "+1", "10"])
def test_a_state_on_the_command_line_is_not_a_number(qhl, state):
    job = qhl.write("job.toml", line_job(2, SMALL))
    qhl.run("learn", job, "--set", f"experiment.prepare={state}", "-o", "run.h5")
    assert f'"{state}","XX"' in qhl.run("export", "run.h5").stdout


def test_times_on_a_decimal_grid_are_decimal(qhl):
    job = qhl.write("job.toml", line_job(2, "[experiment]\ntime_step = 0.1\nmax_time = 20"))
    qhl.run("learn", job, "--set", "stop.experiments=30", "-o", "run.h5")
    times = [float(row.split(",")[0]) for row in qhl.run("export", "run.h5").stdout.split()[1:]]
    assert times == [round(time, 1) for time in times]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("# Times are in ns\ntime,outcome\n1,00\n", "data.csv:1: .*read in us.*time_ns"),
        ("time,prepare,measure,outcome,count,inverse.J0_1\n1,++,XX,00,1,0.3\n", "invert.NAME"),
    ],
)
def test_a_unit_or_an_inversion_that_is_not_read_gets_a_warning(qhl, text, warning):
    job, data = qhl.write("job.toml", line_job(2, SMALL)), qhl.write("data.csv", text)
    assert re.search(warning, qhl.run("fit", job, data, "--set", "model.time_unit=us").stderr)


def test_a_table_is_saved_with_o_but_replaces_no_file_without_force(qhl):
    predict = ["predict", JOBS / "rabi.toml", JOBS / "rabi-plan.csv"]
    qhl.run(*predict, "-o", "table.csv")
    assert (qhl.folder / "table.csv").read_text() == qhl.run(*predict).stdout
    assert "--force" in qhl.run(*predict, "-o", "table.csv", expect=2).stderr


def test_a_journal_without_its_result_file_is_kept_but_not_replayed(qhl):
    learn = ["learn", qhl.write("job.toml", line_job(3, SMALL)), "--resume", "-o", "run.h5"]
    qhl.run(*learn, *settings(DEVICE))
    measured = (qhl.folder / "run.h5.journal").read_text()
    (qhl.folder / "run.h5").unlink()
    qhl.run(*learn, "--set", 'device.command=["false"]', expect=74)
    assert (qhl.folder / "run.h5.journal.1").read_text() == measured


def test_another_job_is_blamed_and_not_the_journal(qhl):
    learn = ["learn", qhl.write("job.toml", line_job(3, SMALL)), "--resume", "-o", "run.h5"]
    qhl.run(*learn, *settings(DEVICE))
    message = qhl.run(*learn, *settings({**DEVICE, "model.qubits": 2}), expect=2).stderr
    assert "model.qubits is 3 there and 2 here" in message


def test_a_job_with_a_negative_zero_is_still_the_same_job(qhl):
    job = qhl.write("job.toml", line_job(2, SMALL).replace("-0.5", "-0.0"))
    qhl.run("learn", job, "-o", "run.h5")
    more = ["--resume", "-o", "run.h5", "--set", "stop.experiments=5"]
    assert qhl.json("learn", job, *more)["experiments"] == 5


def test_parts_of_sweeps_in_different_orders_do_not_merge(qhl):
    keys = ['"model.qubits" = [2, 3]', '"experiment.shots" = [1, 2]']
    for part, order in enumerate((keys, keys[::-1])):
        study = f"[study]\ntrials = 2\nsweep = {{ {', '.join(order)} }}"
        job = qhl.write("job.toml", line_job(2, SMALL + study))
        qhl.run("study", job, "--part", f"{part}/2", "-o", f"{part}.h5")
    assert "another order" in qhl.run("merge", "0.h5", "1.h5", expect=2).stderr


def test_a_study_that_sweeps_over_priors_is_shown_again(qhl):
    sweep = '[study]\ntrials = 1\nsweep = { "prior.default" = [{ uniform = [0, 1] }] }'
    summary = qhl.json("study", qhl.write("job.toml", line_job(2, SMALL + sweep)), "-o", "s.h5")
    assert summary["points"][0]["set"] == {"prior.default": {"uniform": [0, 1]}}
    assert qhl.json("show", "s.h5") == summary


def test_resuming_a_study_repeats_the_trials_whose_simulator_failed(qhl):
    job = qhl.write("job.toml", line_job(2, SMALL + "[study]\ntrials = 2"))
    simulator = qhl.write(
        "simulator.py",
        "import json, sys\nfor r in map(json.loads, sys.stdin):\n"
        "    print(json.dumps({'id': r['id'], 'hits': [[50]] * len(r['hypotheses'])}), flush=True)",
    )
    failed = []
    for command in (["false"], [sys.executable, simulator]):
        options = ["--resume", "-o", "s.h5", "--set", f"likelihood.command={json.dumps(command)}"]
        failed.append(qhl.json("study", job, *options)["points"][0]["failed"])
    assert failed == [2, 0]
