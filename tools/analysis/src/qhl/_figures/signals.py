"""Averaged signals against the fitted model, with residuals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qhl._figures import style
from qhl._figures.data import stacks_of
from qhl._figures.style import Plate
from qhl._file import Arrays, Floats
from qhl._run import Run
from qhl._scans import label_of

_TITLE = "Signals and fitted model"
_MOST_PANELS = 12
_MOST_VECTOR_DOTS = 200


@dataclass(frozen=True)
class _Panel:
    title: str
    label: str
    rows: NDArray[np.intp]
    """Of the records."""
    x: Floats
    line: tuple[Floats, Floats] | None


def _title(records: Arrays, row: int, held: str = "") -> str:
    setting = f"prepare {records['prepare'][row]}, measure {records['measure'][row]}"
    return f"{style.literal(setting, 40)}\n{style.literal(held, 36)}".strip()


def _in_time(run: Run, records: Arrays, curves: Arrays) -> list[_Panel]:
    panels = []
    for k, (prepare, measure) in enumerate(zip(curves["prepare"], curves["measure"], strict=True)):
        own = (records["prepare"] == prepare) & (records["measure"] == measure)
        rows = np.flatnonzero(own & (records["inverted"] == 0))
        line = (curves["time"][k], curves["probability"][k])
        label = label_of("time", run)
        panels.append(_Panel(_title(records, rows[0]), label, rows, records["time"][rows], line))
    return panels


def _listed(run: Run, records: Arrays, curves: Arrays) -> list[_Panel]:
    table, panels = run._file.arrays("scans"), []
    for k in np.flatnonzero(table["y_name"] == ""):
        own = table["in_scan"] == table["scan"][k]
        x_of = dict(zip(table["experiment"][own], table["x"][own], strict=True))
        rows = np.flatnonzero(np.isin(records["experiment"], list(x_of)))
        x = np.array([x_of[number] for number in records["experiment"][rows]])
        drawn = np.flatnonzero(curves["scan"] == table["scan"][k]) if curves else []
        line = (curves["x"][drawn[0]], curves["probability"][drawn[0]]) if len(drawn) else None
        title = _title(records, rows[0], str(table["held"][k]))
        panels.append(_Panel(title, label_of(str(table["x_name"][k]), run), rows, x, line))
    return panels


def _panels(run: Run, records: Arrays) -> list[_Panel]:
    """The scans in one variable; without any, all signals against their predictions."""
    curves = run._file.arrays("curves") if run._file.has("curves") else {}
    if run._file.has("scans"):
        found = _listed(run, records, curves)
    else:
        found = _in_time(run, records, curves) if curves else []
    predicted = records["predicted"]
    return found or [_Panel("", "Predicted signal", np.arange(len(predicted)), predicted, None)]


def against_model(run: Run) -> Plate | None:
    if not run._has_signals:
        return None
    records = run.records
    if "predicted" not in records:
        return Plate("data", _TITLE, "The file holds no predictions, as when a run is unfinished.")
    residuals = (records["signal"] - records["predicted"]) / records["width"]
    found = _panels(run, records)
    shown = sorted(found, key=lambda panel: -np.mean(residuals[panel.rows] ** 2))[:_MOST_PANELS]
    figure, stacks = stacks_of(len(shown), "Signal")
    for (above, below), panel in zip(stacks, shown, strict=True):
        signal, width = records["signal"][panel.rows], records["width"][panel.rows]
        dense, order = len(panel.x) > _MOST_VECTOR_DOTS, np.argsort(panel.x)
        line = panel.line or (panel.x[order], records["predicted"][panel.rows][order])
        above.plot(*line, color=style.TRUTH, lw=0.9)
        above.vlines(
            panel.x, signal - width, signal + width, style.POSTERIOR, lw=0.7, rasterized=dense
        )
        for axes, y in ((above, signal), (below, residuals[panel.rows])):
            axes.plot(panel.x, y, "o", color=style.POSTERIOR, ms=2.5, mew=0, rasterized=dense)
        reach = max(3.5, 1.1 * np.abs(residuals[panel.rows]).max())
        below.set_ylim(-reach, reach)
        above.set_title(panel.title)
        below.set_xlabel(style.literal(panel.label, 36))
    caption = (
        "Lines are the best-fitting hypothesis, and bars one standard deviation. Residuals are in "
        "standard deviations: if the model is right, about 95% lie in the band, at random."
    )
    if len(shown) < len(found):
        caption += f" These are the {len(shown)} of {len(found)} scans that fit worst."
    return Plate("data", _TITLE, caption, figure)
