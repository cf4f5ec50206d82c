"""The estimates against a certificate's tolerances."""

import numpy as np

from qhl._figures import style
from qhl._figures.style import Plate
from qhl._file import Floats
from qhl._run import Run

_MOST_ROWS = 60


def targets(run: Run) -> dict[str, tuple[float, float]]:
    """The target and tolerance of each parameter that has them."""
    found = run.summary.get("certificate", {"target": [], "tolerance": []})
    pairs = zip(found["target"], found["tolerance"], strict=True)
    return dict(zip(run.parameters, pairs, strict=False))  # noise terms come last, and have none


def tolerances(run: Run) -> Plate | None:
    if not (wanted := targets(run)):
        return None
    target, tolerance = np.transpose(list(wanted.values()))

    def scaled(field: str) -> Floats:
        return np.asarray((np.transpose(run.summary[field][: len(wanted)]) - target) / tolerance)

    low, high = scaled("interval")
    shown = np.sort(np.argsort(-np.maximum(-low, high), kind="stable")[:_MOST_ROWS])
    rows = np.arange(len(shown))
    figure, axes = style.single(1.0 + 0.14 * max(len(shown), 4))
    axes.axvspan(-1, 1, color=style.TARGET, alpha=0.12, lw=0, label="within tolerance")
    axes.axvline(0, color=style.TARGET, ls="--", lw=1, label="target")
    axes.hlines(rows, low[shown], high[shown], color=style.POSTERIOR, label="95% interval")
    axes.plot(scaled("mean")[shown], rows, "o", color=style.POSTERIOR, label="mean")
    if run.truth:
        axes.plot(scaled("truth")[shown], rows, "x", color=style.TRUTH, ms=5, label="truth")
    style.name_rows(axes, [run.parameters[k] for k in shown])
    axes.set_xlabel("Distance from the target, in tolerances")
    style.legend(figure)
    caption = "A pass needs all parameters inside the band together, with the stated confidence."
    if len(shown) < len(wanted):
        caption += f" These are the {len(shown)} of {len(wanted)} that reach farthest."
    return Plate("tolerances", "Distance from the target", caption, figure)
