"""Conversions, and the result file in tools that know nothing of qhl."""

import fcntl
import re
import sys

import h5py
import numpy as np
import pytest
import qhl
import xarray
from analysis_support import execute, program


def test_pandas_gets_each_table_of_a_run(example):
    with qhl.Run(example("run")) as run:
        estimate = run.to_pandas().loc["J1_2"]
        assert (estimate["mean"], estimate["unit"]) == (run.mean["J1_2"], "rad/us")
        assert estimate["low"] < estimate["mean"] < estimate["high"]
        records = run.to_pandas("records")
        assert records["count"].sum() == 30
        assert records["invert.J2_3"].tolist() == run.records["invert"][:, 2].tolist()
        assert run.to_pandas("trace").loc[30, "std.J0_1"] == pytest.approx(run.std["J0_1"])
        cloud = run.to_pandas("particles")
        assert np.average(cloud["J0_1"], weights=cloud.index) == pytest.approx(run.mean["J0_1"])


def test_pandas_gets_a_studys_trials_and_a_risk_curve(example):
    with qhl.Study(example("study")) as study, qhl.Risk(example("risk")) as risk:
        medians = study.to_pandas().groupby("model.qubits")["gamma"].median()
        assert medians.tolist() == pytest.approx([p["gamma"]["median"] for p in study.points])
        assert risk.to_pandas()["risk"].idxmin() == risk.time[risk.risk.argmin()]


@pytest.mark.parametrize("group", ["posterior", "trace", "records", "curves", "study", "risk"])
def test_the_conversion_to_xarray_equals_xarrays_own_reading(example, group):
    whole = group in ("study", "risk")
    path = example(group if whole else "fit")
    with qhl.open(path) as result, xarray.open_dataset(path, group=group) as plain:
        converted = result.to_xarray() if whole else result.to_xarray(group)
        xarray.testing.assert_equal(converted, plain)
        assert not any(name.startswith("phony") for name in plain.dims)
        for name, variable in plain.variables.items():
            assert converted[name].attrs.get("units") == variable.attrs.get("units")


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_plain_xarray_finds_labels_and_units(example, engine):
    with xarray.open_dataset(example("fit"), group="posterior", engine=engine) as posterior:
        drive = posterior.sel(parameter="drive")
        assert drive["unit"].item() == "rad/us"
        mean = drive["particles"].weighted(drive["weights"]).mean("particle")
        assert mean.item() == pytest.approx(drive["mean"].item())


def test_plain_h5py_finds_labels_and_units(example):
    with h5py.File(example("run")) as file:
        experiment, parameter = (axis[0] for axis in file["trace/mean"].dims)
        assert experiment[:].tolist() == list(range(1, 31))
        assert parameter[:].tolist() == [b"J0_1", b"J1_2", b"J2_3"]
        assert file["records/time"].attrs["units"] == "us"


def test_a_locked_file_is_read(example):
    with example("risk").open() as stream:
        fcntl.flock(stream, fcntl.LOCK_EX)
        with qhl.Risk(example("risk")) as risk:
            assert len(risk.time) == 801


def test_h5dump_prints_labels_and_units(example):
    text = execute(program("h5dump", "hdf5-tools"), example("run"))
    assert re.search(r'DATASET "parameter".*?"J0_1.*?"J1_2', text, re.DOTALL)
    assert re.search(r'ATTRIBUTE "units".{0,400}\(0\): "us"', text, re.DOTALL)
    assert re.search(r'ATTRIBUTE "DIMENSION_LIST".{0,400}/posterior/parameter', text, re.DOTALL)


def test_arviz_summarises_the_posterior(example):
    with qhl.Run(example("fit")) as run:
        data = run.to_arviz()
        import arviz  # only now, since it warns of its next version on import

        table = arviz.summary(data, kind="stats", round_to="none")
        for name, std in run.std.items():
            assert table.loc[name, "mean"] == pytest.approx(run.mean[name], abs=0.1 * std)
            assert table.loc[name, "sd"] == pytest.approx(std, rel=0.1)
    assert data.posterior["drive"].attrs["units"] == "rad/us"


@pytest.mark.parametrize("library", ["pandas", "xarray", "arviz"])
def test_a_missing_library_names_its_extra(example, monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, None)
    with qhl.Run(example("run")) as run, pytest.raises(ImportError, match=rf"\[{library}\]"):
        getattr(run, f"to_{library}")()
