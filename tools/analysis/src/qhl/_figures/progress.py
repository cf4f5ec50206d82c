"""How a run went, experiment by experiment."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qhl import _text
from qhl._figures import style
from qhl._figures.style import Plate
from qhl._run import Run

_MOST_VECTOR_DOTS = 500


def by_experiment(axes: Axes, label: str) -> None:
    axes.set(xlabel="Experiment", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.grid(axis="y", color="#eeeeee")


def _has_history(run: Run) -> bool:
    """False before the second experiment, and where a fit took in all records together."""
    if run.summary.get("method") == "local":
        return run.summary["experiments"] > 1 and not run._from_records
    evidence = run._file.read("trace/log_evidence")
    return len(evidence) > 1 and not (
        run.summary["stop_reason"] == "data" and np.ptp(evidence) == 0
    )


def learning(run: Run) -> Plate | None:
    if not _has_history(run):
        return None
    trace = run.trace
    variance = np.sum(trace["std"][:, : len(run._hamiltonian)] ** 2, axis=1)
    loss, unit, whose = trace.get("loss"), run._loss_unit, "the Hamiltonian's parameters"
    if not variance.any():
        variance, loss, unit, whose = np.sum(trace["std"] ** 2, axis=1), None, "", "the noise terms"
    if not variance.any():
        return None
    figure, axes = style.single(2.7)
    axes.plot(trace["experiment"], variance, color=style.POSTERIOR, label="posterior variance")
    caption = f"The posterior variance, summed over {whose}, is the squared error to expect."
    if loss is not None:
        axes.plot(trace["experiment"], loss, color=style.TRUTH, lw=1, label="loss")
        caption += " The loss is the mean's real squared distance from the truth."
    style.logarithmic(axes)
    by_experiment(axes, _text.with_unit("Squared error", unit))
    axes.legend(loc="best")
    return Plate("learning", "Learning curve", caption, figure)


def effective_sample_size(run: Run) -> Plate | None:
    if not _has_history(run) or "local" in run.summary:
        return None
    particles = run.summary["particles"]
    figure, axes = style.single(1.8)
    sizes = run._file.read("trace/ess")
    axes.plot(np.arange(1, len(sizes) + 1), sizes, color=style.POSTERIOR, lw=1)
    axes.axhline(particles, color=style.GREY, ls=":", lw=1)
    axes.set_ylim(0, 1.05 * particles)
    by_experiment(axes, "Effective particles")
    caption = "Updates lower it, and resampling restores it. The dotted line is all particles."
    return Plate("ess", "Effective sample size", caption, figure)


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
    by_experiment(axes, _text.with_unit("Evolution time", run._time_unit))
    if run._from_records:
        return Plate("times", "Evolution times", "In the order of the records.", figure)
    caption = "A narrower posterior lets the design choose longer times."
    if probes := run.summary.get("certificate", {}).get("probes"):
        caption += f" {probes} experiments are probes for terms that the model lacks."
    return Plate("times", "Chosen times", caption, figure)
