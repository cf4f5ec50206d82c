"""Reading and drawing a local fit."""

import json
import sys

import h5py
import numpy as np
import pytest
import qhl
from analysis_support import JOBS, edit, engine, execute


@pytest.fixture(scope="module")
def chip(tmp_path_factory):
    """A chain whose model has a wrong coupling between qubits 14 and 15."""
    folder, job = tmp_path_factory.mktemp("chip"), JOBS / "chip" / "chain.toml"
    data = folder / "data.csv"
    execute(sys.executable, job.with_name("simulate.py"), job, data, "--qubits", 80, "--shots", 100)
    changes = ["model.qubits=80", "prior.J14_15=0.1", "smc.particles=1000"]
    engine("fit", job, data, *(f"--set={change}" for change in changes), "-o", folder / "run.h5")
    return folder / "run.h5"


def test_the_map_comes_first_and_leads_with_the_worst_qubits(chip):
    with qhl.open(chip) as run:
        figures, page = qhl.figures(run), qhl.report(run)
        worst = run.summary["local"]["misfit_qubits"][0]
    assert next(iter(figures)) == "chip"
    titles = [axes.get_title() for axes in figures["chip"].axes if axes.get_title()]
    assert [title.split("\n")[0] for title in titles] == ["Misfit", "J", "h"]
    assert 13 <= worst <= 16  # in a window with either
    assert f"worst: {worst}," in titles[0]
    assert "furthest from the median: 14-15," in titles[1]
    assert "These are 30 of 159 parameters" in page
    assert "Log evidence" not in page


def test_a_file_without_a_covariance_has_that_of_its_particles(chip, tmp_path):
    with h5py.File(edit(chip, tmp_path / "run.h5"), "r+") as file:
        summary = json.loads(file.attrs["summary"])
        covariance = summary.pop("covariance")
        del file["state/summary"]
        file["state/summary"] = np.frombuffer(json.dumps(summary).encode(), np.uint8)
    with qhl.open(tmp_path / "run.h5") as run:
        assert run.covariance == pytest.approx(np.array(covariance), abs=1e-12)
        assert run.region().contains(run.mean)
        assert "The chip" in qhl.report(run)
