"""Scans in two variables, such as a chevron, as maps of the data, the model and the residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase

from qhl import _scans
from qhl._figures import style
from qhl._figures.style import Plate
from qhl._file import Floats
from qhl._scans import Scan, Series

_MOST_ROWS = 6
_LEAST_RESIDUAL_REACH = 4.0  # so that mere shot noise stays pale
_ABSENT = "#bbbbbb"


def setting(scan: Scan) -> str:
    return f"prepare {style.literal(scan.prepare, 12)}, measure {style.literal(scan.measure, 12)}"


def _mesh(axes: Axes, scan: Scan, values: Floats, colours: str, scale: Normalize) -> QuadMesh:
    (x, column), (y, row) = (np.unique(axis, return_inverse=True) for axis in scan.points.T)
    grid = np.full((len(y), len(x)), np.nan)
    grid[row, column] = values
    axes.set_facecolor(_ABSENT)
    axes.set_xlabel(style.literal(scan.labels[0], 30))
    return axes.pcolormesh(x, y, grid, cmap=colours, norm=scale, shading="nearest", rasterized=True)


def _draw_row(row: FigureBase, scan: Scan, series: Series) -> None:
    data, model, residual = (row.add_subplot(1, 3, k) for k in (1, 2, 3))
    counts = series.counts
    both = (counts.hits / counts.shots, counts.predicted)
    scale = Normalize(np.min(both), np.max(both))
    _mesh(data, scan, both[0], "viridis", scale)
    row.colorbar(_mesh(model, scan, both[1], "viridis", scale), ax=model, label="Frequency")
    reach = max(_LEAST_RESIDUAL_REACH, np.abs(counts.residuals).max())
    signed = _mesh(residual, scan, counts.residuals, "RdBu_r", Normalize(-reach, reach))
    row.colorbar(signed, ax=residual, label="Standard deviations")
    for axes, title in ((data, "Data"), (model, "Model"), (residual, "Residual")):
        axes.set_title(title)
        axes.tick_params(labelleft=axes is data)
    data.set_ylabel(style.literal(scan.labels[1], 30))
    words = (
        setting(scan),
        style.literal(scan.held),
        f"outcome {style.literal(series.outcome, 16)}",
    )
    row.suptitle(", ".join(filter(None, words)), size=8.5)


def plate(found: list[Scan], name: str, title: str) -> Plate:
    """A row for each outcome shown: those that change most, as many as there is room for."""
    shown = _scans.worst(found, _MOST_ROWS)
    rows: list[tuple[Scan, Series]] = []
    for scan in shown:
        if len(scan.series[0].outcome) == 1:  # each is the other's mirror image
            rows.append((scan, scan.series[-1]))
            continue
        liveliest = sorted(scan.series, key=lambda one: -np.std(one.counts.hits / one.counts.shots))
        kept = liveliest[: _MOST_ROWS // len(shown)]
        rows += [(scan, one) for one in sorted(kept, key=lambda one: one.outcome)]
    figure = style.blank(0.2 + 2.3 * len(rows))
    parts = figure.subfigures(len(rows), 1, squeeze=False)[:, 0]
    for part, (scan, series) in zip(parts, rows, strict=True):
        _draw_row(part, scan, series)
    caption = (
        "The model is the best-fitting hypothesis. If it is right, the residuals show no pattern, "
        "and about 95% of them are within 2 standard deviations. Grey cells were not measured."
    )
    if len(shown) < len(found):
        caption += f" These are the {len(shown)} of {len(found)} scans that fit worst."
    return Plate(name, title, caption, figure)
