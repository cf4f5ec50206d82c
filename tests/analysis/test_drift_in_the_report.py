"""The report's paths of tracked parameters, and its Cramér-Rao bounds."""

import numpy as np
import qhl
from analysis_support import JOBS, engine

SHORT = ["--set=stop.experiments=40", "--set=smc.particles=500"]


def test_the_path_of_a_tracked_parameter_is_its_trace(tmp_path):
    engine("learn", JOBS / "drift.toml", *SHORT, "-o", tmp_path / "run.h5")
    with qhl.open(tmp_path / "run.h5") as run:
        (line,) = qhl.figures(run)["drift"].axes[0].lines
        assert np.array_equal(line.get_ydata(), run.trace["mean"][:, 0])
        assert 'id="drift"' in qhl.report(run)


def test_a_steady_run_shows_its_test_for_drift_and_its_bound(tmp_path):
    engine(
        "learn", JOBS / "drift.toml", *SHORT, "--set=drift.detuning=0", "-o", tmp_path / "run.h5"
    )
    with qhl.open(tmp_path / "run.h5") as run:
        page = qhl.report(run)
    assert "The test for drift gives" in page
    assert "Cramér-Rao bound" in page
