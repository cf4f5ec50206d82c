"""The paths of the parameters that a run has tracked."""

import numpy as np

from qhl import _text
from qhl._figures import style
from qhl._figures.style import Plate
from qhl._run import Run

_MOST_PATHS = 8
_MOST_POINTS = 2000


def paths(run: Run) -> Plate | None:
    tracked, count = run.summary.get("tracked", []), run._file.shape("trace/ess")[0]
    if not tracked or count < 2:
        return None
    trace = run.trace
    x, label = trace["experiment"], "Record"
    if visits := run.visits:
        stamps = visits["timestamp"][np.unique(visits["experiment"], return_index=True)[1]]
        if len(stamps) >= count:
            x, label = stamps[:count] - stamps[0], "Time since the first record (s)"
    shown = np.unique(np.linspace(0, count - 1, _MOST_POINTS).round().astype(int))
    figure, panels = style.panels(min(len(tracked), _MOST_PATHS), 1, 1.9)
    for axes, name in zip(panels, tracked, strict=False):
        mean, std = (trace[key][shown, run.parameters.index(name)] for key in ("mean", "std"))
        low, high = mean - 1.96 * std, mean + 1.96 * std
        axes.fill_between(x[shown], low, high, color=style.POSTERIOR, alpha=0.25, lw=0)
        axes.plot(x[shown], mean, color=style.POSTERIOR, lw=0.9)
        settled = std <= 3 * np.median(std)  # the prior's width would hide the path
        axes.set_ylim(low[settled].min(), high[settled].max())
        axes.set_ylabel(_text.with_unit(style.literal(name, 24), run.units[name]))
    panels[-1].set_xlabel(label)
    caption = "The mean and the 95% band after each record, from the records up to it."
    if len(tracked) > _MOST_PATHS:
        caption += f" These are the first {_MOST_PATHS} of {len(tracked):,} parameters."
    return Plate("drift", "Drift", caption, figure)
