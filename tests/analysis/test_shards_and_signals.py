"""Results whose particles are in shards, and those of averaged signals."""

import shutil

import numpy as np
import pytest
import qhl
from analysis_support import JOBS, engine
from support import Qhl


def test_shards_read_as_one_cloud_and_a_bad_one_is_an_error(tmp_path):
    for name, ranks in (("one.h5", None), ("run.h5", 3), ("other.h5", 3)):
        words = ["--set", "stop.experiments=5", "--set", "checkpoint.shard_bytes=0", "-o", name]
        Qhl(tmp_path).run("learn", JOBS / "quickstart.toml", *words, ranks=ranks)
    run = qhl.Run(tmp_path / "run.h5")
    assert run.to_pandas("particles").equals(qhl.Run(tmp_path / "one.h5").to_pandas("particles"))
    (shard,) = tmp_path.glob("run.h5.shards/*/1.h5")
    shutil.copy(next(tmp_path.glob("other.h5.shards/*/1.h5")), shard)
    with pytest.raises(qhl.ResultError, match="another save"):
        run.quantiles([0.5])
    shard.unlink()
    with pytest.raises(qhl.ResultError, match="is missing"):
        qhl.open(tmp_path / "run.h5")


@pytest.mark.parametrize(
    ("recipe", "label"),
    [("ramsey", "Time (us)"), ("rabi", "amplitude"), ("chevron", "Predicted signal")],
)
def test_signals_are_drawn_along_their_scan(tmp_path, recipe, label):
    job = JOBS / "recipes" / f"{recipe}.toml"
    header, *rows = engine("predict", job, job.with_name(f"{recipe}-simulated.csv")).splitlines()
    noise = np.random.default_rng(1)
    lines = [header.replace("outcome,probability", "signal,sigma")]
    for setting, outcome, chance in (row.rsplit(",", 2) for row in rows):
        lines += [f"{setting},{noise.normal(2 * float(chance) - 1, 0.05)},0.05"] * (
            outcome == '"0"'
        )
    (tmp_path / "signals.csv").write_text("\n".join(lines))
    engine("fit", job, tmp_path / "signals.csv", "-o", tmp_path / "run.h5")
    with qhl.Run(tmp_path / "run.h5") as run:
        above, below, *_ = qhl.figures(run)["data"].axes
        assert (above.get_ylabel(), below.get_xlabel()) == ("Signal", label)
        assert 0.5 < np.std(below.lines[0].get_ydata()) < 1.5
        assert [each["sigma"] for each in run.experiments()] == [0.05] * (len(lines) - 1)
        assert "Signals and fitted model" in qhl.report(run)
