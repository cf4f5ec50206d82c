"""Studies and risk curves, as the Python interface gives them."""

import h5py
import numpy as np
import pytest
import qhl
from analysis_support import changed, engine


def test_a_studys_loss_ends_at_the_engines_quartiles(example):
    with qhl.open(example("study")) as study:
        assert [point["set"]["model.qubits"] for point in study.points] == [4, 8, 12]
        assert study.trials["loss"].shape == (3, 5, 25)
        for point, found in zip(study.points, study.loss_quantiles(), strict=True):
            expected = [point["final_loss"][key] for key in ("q25", "median", "q75")]
            assert found[:, -1] == pytest.approx(expected)


def test_a_trial_that_stops_early_keeps_its_last_loss(tmp_path):
    job = changed("quickstart.toml", study={"trials": 5}, stop={"variance": 1e-4})
    engine("study", *job, "--set", "model.qubits=2", "-o", tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        loss = file["study/loss"][0]
    assert np.isnan(loss).any()
    for k in range(1, loss.shape[1]):
        loss[:, k] = np.where(np.isnan(loss[:, k]), loss[:, k - 1], loss[:, k])
    with qhl.Study(tmp_path / "a.h5") as study:
        assert study.loss_quantiles([0.5])[0, 0] == pytest.approx(np.median(loss, axis=0))


def test_an_interrupted_study_has_only_the_trials_that_ran(example):
    with qhl.Study(example("stopped-study")) as study:
        assert not study.finished
        assert len(study.to_pandas()) == sum(point["trials"] for point in study.points) < 15
        assert np.isnan(study.loss_quantiles()[-1]).all()


def test_a_risk_curve_starts_at_the_priors_variance(example):
    with qhl.open(example("risk")) as risk:
        assert risk.time.tolist() == np.linspace(0, 200, 801).tolist()
        assert risk.prior_variance == pytest.approx(0.01**2, rel=0.1)
        assert risk.risk[0] == pytest.approx(risk.prior_variance)
        assert risk.mean_squared_error.min() > risk.risk.min()
