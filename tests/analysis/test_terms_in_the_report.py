"""The report's sections on derived values and on terms outside the model."""

import json
import sys

import qhl
from analysis_support import JOBS, engine, execute


def test_suspects_findings_limits_and_derived_values_are_shown(tmp_path):
    data = tmp_path / "data.csv"
    execute(sys.executable, JOBS / "terms" / "hide.py", "line", data, "--hidden", 1, "--seed", 2)
    (term,) = json.loads(data.with_suffix(".json").read_text())
    changes = ["--set=smc.particles=500", '--set=derived.total="J0_1 + J1_2"']
    changes.append("--set=noise.depolarizing=0.001")  # so that no outcome is impossible
    for command, names in (("fit", ["suspects"]), ("discover", ["found", "excluded"])):
        path = tmp_path / f"{command}.h5"
        engine(command, JOBS / "terms" / "line.toml", data, *changes, "-o", path)
        with qhl.open(path) as run:
            page = qhl.report(run)
        assert all(f'id="{name}"' in page for name in [*names, "derived"])
        assert f">{term}<" in page
