"""Records with controls and pulses, and their figures, on data simulated by Rabi's formula."""

import functools
import itertools
import json

import numpy as np
import pytest
import qhl
import xarray
from analysis_support import Page, engine

JOB = """
seed = 1
[model]
qubits = 1
time_unit = "us"
controls = ["omega", "delta"]
hamiltonian = "gain * omega / 2 * X0 + (delta - resonance) / 2 * Z0"
[prior]
gain = { uniform = [0.9, 1.1] }
resonance = { uniform = [0, 1] }
[experiment]
protocol = "qle"
prepare = "0"
measure = "Z"
[smc]
particles = 256
"""
SHOTS = 400
TIMES, DELTAS = np.linspace(0.25, 3, 12).tolist(), np.linspace(-4, 4, 9).tolist()


def rabi(time, delta, omega=3):
    """The chance of outcome 1, at gain 1 and resonance 0.5."""
    rate = np.hypot(omega, delta - 0.5)
    return (omega / rate * np.sin(rate * time / 2)) ** 2


def square(time, delta, omega=3):
    return {"time": time, "controls": {"omega": omega, "delta": delta}}, rabi(time, delta, omega)


def ramp_with_a_flip(time):
    """On resonance only the area counts, and an X pulse exchanges the outcomes."""
    controls = {"omega": [(0, 0), (time, 6)], "delta": 0.5}
    setting = {"time": time, "controls": controls, "pauli_pulses": [(time / 2, "X")]}
    return setting, 1 - rabi(time, 0.5)


PLANS = {
    "spectrum": [square(time, delta) for time in (0.5, 1) for delta in DELTAS],
    "chevron": list(itertools.starmap(square, itertools.product(TIMES, DELTAS))),
    "both": [square(1, delta, omega) for delta in DELTAS for omega in range(1, 7)]
    + list(map(ramp_with_a_flip, TIMES)),
}


def records(name):
    random = np.random.default_rng(1)
    for setting, chance in PLANS[name]:
        ones = int(random.binomial(SHOTS, chance))
        counts = {outcome: n for outcome, n in (("0", SHOTS - ones), ("1", ones)) if n}
        yield {"prepare": "0", "measure": "Z", **setting, "counts": counts}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("controls")
    (folder / "job.toml").write_text(JOB)

    @functools.cache
    def make(name):
        (folder / name).write_text("\n".join(map(json.dumps, records(name))))
        engine("fit", folder / "job.toml", folder / name, "-o", folder / f"{name}.h5")
        return folder / f"{name}.h5"

    return make


# Four standard deviations of a single frequency. The fit, which pools many, is far closer.
NEAR = 4 * 0.5 / np.sqrt(SHOTS)


def test_a_scan_over_a_control_has_that_axis_and_a_smooth_curve(fitted):
    with qhl.Run(fitted("spectrum")) as run:
        axes = qhl.figures(run)["data"].axes
    for above, below, time in zip(axes[::2], axes[1::2], (0.5, 1), strict=True):
        assert above.get_title() == f"prepare 0, measure Z\ntime = {time}"
        assert below.get_xlabel() == "delta"
        (x, curve), (deltas, _) = (line.get_data() for line in above.lines)
        assert len(x) == 512
        assert deltas.tolist() == DELTAS
        assert curve == pytest.approx(1 - rabi(time, x), abs=NEAR)


def test_a_chevron_is_drawn_as_maps_of_data_model_and_residuals(fitted):
    with qhl.Run(fitted("chevron")) as run:
        maps = {axes.get_title(): axes for axes in qhl.figures(run)["data"].axes}
    assert (maps["Data"].get_xlabel(), maps["Data"].get_ylabel()) == ("Time (us)", "delta")
    data, model, residual = (
        np.asarray(maps[title].collections[0].get_array())
        for title in ("Data", "Model", "Residual")
    )
    ones = [record["counts"].get("1", 0) for record in records("chevron")]
    assert data.T.ravel() * SHOTS == pytest.approx(ones)
    assert model == pytest.approx(rabi(*np.meshgrid(TIMES, DELTAS)), abs=NEAR)
    assert np.array_equal(np.sign(residual), np.sign(data - model))
    assert np.mean(residual**2) == pytest.approx(1, abs=4 * np.sqrt(2 / residual.size))


def test_a_scan_whose_drive_changes_with_the_time_goes_through_its_records(fitted):
    with qhl.Run(fitted("both")) as run:
        above, below = qhl.figures(run)["data"].axes
        page = Page(qhl.report(run))
    time, line = above.lines[0].get_data()
    assert (time.tolist(), below.get_xlabel()) == (TIMES, "Time (us)")
    assert line == pytest.approx(rabi(time, 0.5), abs=NEAR)
    assert "straight lines join them" in page.text["data"]
    assert {"omega", "delta", "Residual"} <= set(page.drawn["maps"])


def test_the_records_come_back_as_they_were_given(fitted):
    with qhl.Run(fitted("both")) as run:
        assert run.controls == ("omega", "delta")
        found, table = run.experiments(), run.to_pandas("records")
    given = list(records("both"))
    assert len(found) == len(given)
    assert all(record in found for record in given)
    columns = ["controls.omega", "controls.delta", "pauli_pulses"]
    assert table[columns].iloc[-1].tolist() == ["0.0:0.0 3.0:6.0", 0.5, "1.5:X"]
    assert table[table["pauli_pulses"] == ""][columns].iloc[0].tolist() == [1, -4, ""]


@pytest.mark.parametrize("group", ["records", "waveforms", "pauli_pulses", "scans"])
def test_plain_xarray_reads_the_groups_of_controls(fitted, group):
    path = fitted("both")
    with qhl.Run(path) as run, xarray.open_dataset(path, group=group) as plain:
        xarray.testing.assert_equal(run.to_xarray(group), plain)
        assert not any(name.startswith("phony") for name in plain.dims)


def test_a_run_without_controls_has_none_of_their_datasets(example):
    with qhl.Run(example("run")) as run:
        assert run.controls == ()
        assert not {"controls", "waveform", "pulse_sequence"} & set(run.records)
        assert set(run.experiments()[0]) == {"time", "prepare", "measure", "invert", "counts"}
