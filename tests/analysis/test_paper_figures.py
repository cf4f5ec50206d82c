"""The command that redraws the paper's figures, on a tiny scale."""

import shlex

from analysis_support import ENGINE, JOBS
from qhl._paper.command import main

TINY = ["--set", "study.trials=2", "--set", "smc.particles=300", "--set", "stop.experiments=90"]


def redraw(folder, engine, *more, jobs=JOBS / "paper"):
    return main([str(jobs), "-o", str(folder), "--engine", shlex.quote(engine), *TINY, *more])


def test_every_job_is_drawn_and_a_second_call_needs_no_engine(tmp_path):
    assert redraw(tmp_path, ENGINE, "--format", "svg") == 0
    jobs = {path.stem for path in (JOBS / "paper").glob("*.toml")}
    drawn = {path.stem: path.read_text(encoding="utf-8") for path in tmp_path.glob("*.svg")}
    assert drawn.keys() == jobs | {"exponents"}
    assert all("Simulated device" in svg for svg in drawn.values())
    assert "12 qubits" in drawn["line"]
    assert "complete graph" in drawn["exponents"]

    assert redraw(tmp_path, "false", "--only", "line", "--format", "pdf") == 0
    assert (tmp_path / "line.pdf").read_bytes().startswith(b"%PDF")
    assert redraw(tmp_path, "false", "--only", "line", "--set", "seed=2") == 1


def test_a_missing_engine_is_named(tmp_path, capsys):
    assert redraw(tmp_path, str(tmp_path / "absent")) == 2
    assert "name the engine with --engine" in capsys.readouterr().err


def test_a_missing_job_is_named(tmp_path, capsys):
    assert redraw(tmp_path, ENGINE, jobs=tmp_path) == 2
    assert "complete.toml cannot be read" in capsys.readouterr().err
