"""What the first release wrote still opens and resumes, and what it showed still runs."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from manual import released_blocks
from support import ENVIRONMENT, JOBS, PROGRAM, ROOT, datasets

WRITTEN = Path(__file__).parent / "format-1"


@pytest.fixture
def old(qhl):
    shutil.copytree(WRITTEN, qhl.folder, dirs_exist_ok=True)
    shutil.copy(JOBS / "lab/device.py", qhl.folder)
    return qhl.folder


def test_a_journal_that_is_ahead_of_its_checkpoint_is_replayed_and_not_asked_again(qhl, old):
    journal = (old / "outside.h5.journal").read_text()
    entries = [json.loads(line) for line in journal.splitlines()]
    assert qhl.json("show", "outside.h5")["experiments"] < len(entries)
    summary = qhl.json(
        "learn",
        "outside.toml",
        "--resume",
        "-o",
        "outside.h5",
        "--set",
        "stop.experiments=40",
        ranks=2,
    )
    after = (old / "outside.h5.journal").read_text()
    assert after.startswith(journal)
    assert (summary["experiments"], len(after.splitlines())) == (40, 40)
    exported = qhl.run("export", "outside.h5").stdout.splitlines()[1 : len(entries) + 1]
    assert [float(line.split(",")[0]) for line in exported] == [entry["time"] for entry in entries]
    assert abs(summary["mean"][0] - 0.31) < 4 * summary["std"][0]
    assert qhl.json("fit", "outside.toml", "outside.h5.journal")["shots"] == 40


def test_a_fit_that_was_stopped_goes_on_to_the_answer_of_a_new_one(qhl, old):
    fit = ["fit", JOBS / "rabi.toml", JOBS / "rabi-simulated.csv", "--set", "smc.particles=500"]
    assert qhl.json("show", "fit.h5")["status"] == "interrupted"
    resumed, fresh = qhl.json(*fit, "--resume", "-o", "fit.h5"), qhl.json(*fit)
    for mean, other, std in zip(resumed["mean"], fresh["mean"], fresh["std"], strict=True):
        assert abs(mean - other) < std / 2  # 250 effective particles give a mean to 0.06 of that


def test_a_study_keeps_its_trials(qhl, old):
    before = datasets(old / "study.h5", ["study"])
    changes = ["--set", "study.trials=2"]
    qhl.run("study", "job.toml", *changes, "--resume", "-o", "study.h5")
    assert datasets(old / "study.h5", ["study"])["study/loss"] == before["study/loss"]


def test_the_commands_of_its_readme_run(tmp_path):
    for name in ("jobs", "tools"):
        (tmp_path / name).symlink_to(ROOT / name)
    environment = ENVIRONMENT | {"QHL_BUILD": str(Path(PROGRAM).parent), "QHL_RANKS": "2"}
    lines = [line for text in released_blocks("README.md", "sh") for line in text.splitlines()]
    commands = [line for line in lines if line.startswith("tools/run")]
    assert len(commands) == 3
    for command in commands:
        subprocess.run(
            ["bash", "-c", command], cwd=tmp_path, env=environment, check=True, capture_output=True
        )
