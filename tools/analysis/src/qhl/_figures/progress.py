"""How a run went, experiment by experiment."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qhl import _text
from qhl._figures import style
from qhl._figures.style import Plate
from qhl._run import Run

_MOST_VECTOR_DOTS = 500


def _by_experiment(axes: Axes, label: str) -> None:
    axes.set(xlabel="Experiment", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid(axis="y", color="#eeeeee")


def _without_history(run: Run) -> str | None:
    """Why the trace has no course to draw."""
    evidence = run._file.read("trace/log_evidence")
    if len(evidence) < 2:
        return "There is no curve before the second experiment."
    if run.summary["stop_reason"] == "data" and np.ptp(evidence) == 0:
        return "The records entered the posterior all together, so there is no curve to draw."
    return None


def learning(run: Run) -> Plate:
    title = "Learning curve"
    if reason := _without_history(run):
        return Plate("learning", title, reason)
    trace = run.trace
    variance = np.sum(trace["std"][:, : len(run._hamiltonian)] ** 2, axis=1)
    loss, unit, whose = trace.get("loss"), run._loss_unit, "the Hamiltonian's parameters"
    if not variance.any():
        variance, loss, unit, whose = np.sum(trace["std"] ** 2, axis=1), None, "", "the noise terms"
    if not variance.any():
        return Plate("learning", title, "All particles were equal from the start.")
    figure, axes = style.single(2.7)
    axes.plot(trace["experiment"], variance, color=style.POSTERIOR, label="posterior variance")
    caption = f"The posterior variance, summed over {whose}, is the squared error to expect."
    if loss is not None:
        axes.plot(trace["experiment"], loss, color=style.TRUTH, lw=1, label="loss")
        caption += " The loss is the mean's real squared distance from the truth."
    style.logarithmic(axes)
    _by_experiment(axes, _text.with_unit("Squared error", unit))
    axes.legend(loc="best")
    return Plate("learning", title, caption, figure)


def effective_sample_size(run: Run) -> Plate:
    title, particles = "Effective sample size", run.summary["particles"]
    caption = f"It ends at {run.summary['ess']:,.0f} of {_text.count(particles, 'particle')}."
    if _without_history(run):
        return Plate("ess", title, caption)
    figure, axes = style.single(1.8)
    sizes = run._file.read("trace/ess")
    axes.plot(np.arange(1, len(sizes) + 1), sizes, color=style.POSTERIOR, lw=1)
    axes.axhline(particles, color=style.GREY, ls=":", lw=1)
    axes.set_ylim(0, 1.05 * particles)
    _by_experiment(axes, "Effective particles")
    caption += " Updates lower it, and resampling restores it."
    return Plate("ess", title, caption, figure)


def times(run: Run) -> Plate | None:
    experiment, rows = np.unique(run._file.read("records/experiment"), return_index=True)
    if len(rows) == 0:
        return None
    time = run._file.read("records/time")[rows]
    figure, axes = style.single(2.0)
    dense = len(rows) > _MOST_VECTOR_DOTS
    axes.plot(experiment, time, ".", color=style.POSTERIOR, rasterized=dense, ms=2 if dense else 4)
    if time.min() > 0 and time.max() > 50 * time.min():
        style.logarithmic(axes)
    _by_experiment(axes, _text.with_unit("Evolution time", run._time_unit))
    if run.summary["command"] == "fit" or run.summary["stop_reason"] == "data":
        return Plate("times", "Evolution times", "In the order of the records.", figure)
    caption = "A narrower posterior lets the design choose longer times."
    return Plate("times", "Chosen times", caption, figure)
