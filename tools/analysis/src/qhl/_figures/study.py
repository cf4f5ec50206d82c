"""A study's losses, exponents and coverage."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from qhl import _text
from qhl._counts import wilson_interval
from qhl._figures import style
from qhl._figures.style import Plate
from qhl._file import Floats
from qhl._study import Study

Point = dict[str, Any]

_CURVES_PER_PANEL = 4
_MOST_CURVES = 24
_MOST_ROWS = 60
_EXPONENT = f"Decay exponent {_text.GAMMA}"
_SIZES = ("model.qubits", "smc.particles")


def draw_loss(axes: Axes, quartiles: Floats, colour: str, label: str, band: bool = True) -> None:
    """One point's quartiles [3, experiment]."""
    experiment = np.arange(1, quartiles.shape[1] + 1)
    if band:
        axes.fill_between(experiment, quartiles[0], quartiles[2], color=colour, alpha=0.18, lw=0)
    axes.plot(experiment, quartiles[1], color=colour, label=label)


def draw_decay(axes: Axes, median: Floats, gamma: float, first: int, last: int) -> None:
    """exp(-gamma K) between two experiments, at the height of the median."""
    experiment = np.arange(1, len(median) + 1)
    kept = (experiment >= first) & (experiment <= last) & (median > 0)
    if kept.sum() > 1:
        height = np.mean(np.log(median[kept]) + gamma * experiment[kept])
        ends = experiment[kept][[0, -1]]
        axes.plot(ends, np.exp(height - gamma * ends), color="k", lw=0.7, ls="--")


def finish_loss(axes: Axes, study: Study) -> None:
    if any((np.asarray(line.get_ydata()) > 0).any() for line in axes.lines):
        style.logarithmic(axes)
    axes.set(xlabel="Experiment", ylabel=_text.with_unit("Loss", study._loss_unit))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def draw_scaling(
    axes: Axes, points: Sequence[Point], label: str, number: int, fit_from: int = 1
) -> None:
    """Median exponents against d, with the power law that fits those from d = `fit_from` on."""
    kept = [p for p in points if "gamma" in p and p["gamma"]["median"] > 0 and p["dimension"] > 0]
    if not kept:
        return
    d = np.array([point["dimension"] for point in kept])
    low, median, high = ([p["gamma"][key] for p in kept] for key in ("q25", "median", "q75"))
    colour, marker = (each[number % len(each)] for each in (style.COLOURS, style.MARKERS))
    fitted = d >= fit_from
    if len(set(d[fitted])) > 1:
        power, height = np.polyfit(np.log(d[fitted]), np.log(median)[fitted], 1)
        ends = np.array([d[fitted].min(), d.max()])
        axes.plot(ends, np.exp(height) * ends**power, color=colour, lw=0.8, ls="--")
        label += f": power {_text.to_precision(power, 0.1)}"
        label += "" if fitted.all() else f" from d = {ends[0]} on"
    axes.vlines(d, np.maximum(low, np.divide(median, 10)), high, color=colour, lw=1)
    axes.plot(d, median, marker, color=colour, label=label)


def finish_scaling(axes: Axes, points: Sequence[Point]) -> None:
    if axes.lines:
        style.logarithmic(axes, "x")
        style.logarithmic(axes, "y")
        dimensions = sorted({point["dimension"] for point in points} - {0})
        if len(dimensions) <= 12:
            axes.set_xticks(dimensions, map(str, dimensions))
            axes.xaxis.set_minor_locator(NullLocator())
        axes.legend()
    axes.set(xlabel="Free parameters d", ylabel=_EXPONENT)


def series(points: Sequence[Point]) -> dict[str, list[Point]]:
    """Groups of points that differ in size, by the settings that they share.

    A number that changes with the size, as a noise of 0.4 / qubits does, does not split a group.
    """

    def grouped(members: Sequence[Point], numbers: bool, ignored: Sequence[str]) -> list[Any]:
        groups: dict[str, list[Point]] = {}
        for point in members:
            shared = {
                key: value if numbers or not isinstance(value, int | float) else "varies"
                for key, value in sorted(point["set"].items())
                if key not in ignored
            }
            groups.setdefault(_text.settings(shared), []).append(point)
        return list(groups.values())

    groups = [list(points)]
    for numbers, ignored in ((False, _SIZES), (True, _SIZES), (True, _SIZES[:1])):
        groups = [
            part
            for group in groups
            for part in (
                [group]
                if numbers and len({point["dimension"] for point in group}) == len(group)
                else grouped(group, numbers, ignored)
            )
        ]
    named: dict[str, list[Point]] = {}
    for group in groups:
        shared = {
            key: value
            for key, value in group[0]["set"].items()
            if key != _SIZES[0] and all(point["set"].get(key) == value for point in group)
        }
        name = _text.settings(shared, brief=True)
        named[name if name not in named else f"{name} ({len(named) + 1})"] = group
    return named


def _name(study: Study, k: int) -> str:
    return f"{k}: {_text.settings(study.points[k]['set'], brief=True)}"


def _with_results(study: Study) -> list[int]:
    return [k for k, point in enumerate(study.points) if "gamma" in point]


def _first(shown: int, total: int) -> str:
    return f" These are the first {shown} of {total} points." if shown < total else ""


def loss(study: Study) -> Plate:
    title, done = "Loss against experiments", _with_results(study)
    if not done:
        return Plate("loss", title, "No trial has been completed.")
    shown, quartiles = done[:_MOST_CURVES], study.loss_quantiles()
    groups = np.array_split(shown, math.ceil(len(shown) / _CURVES_PER_PANEL))
    alone = len(groups) == 1
    figure, panels = style.panels(len(groups), 2, 3.2 if alone else 2.8)
    for axes, group in zip(panels, groups, strict=True):
        if axes is not panels[0]:
            axes.sharey(panels[0])
        for colour, k in zip(style.COLOURS, group, strict=False):
            label = style.literal(_name(study, k), 90 if alone else 56)
            draw_loss(axes, quartiles[k], colour, label)
            gamma = study.points[k]["gamma"]["median"]
            draw_decay(axes, quartiles[k, 1], gamma, 1, quartiles.shape[2])
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize=8 if alone else 6.5)
    for axes in panels:
        finish_loss(axes, study)
    caption = (
        "The median over trials, in a band between the quartiles. Dashed lines fall with the "
        "median of the trials' fitted exponents. A trial that stopped early keeps its last loss, "
        "and failed trials are left out."
    )
    return Plate("loss", title, caption + _first(len(shown), len(done)), figure)


def exponents(study: Study) -> Plate | None:
    if not (done := _with_results(study)):
        return None
    shown = done[:_MOST_ROWS]
    windows = study.points[shown[0]].get("windows", [])
    labels = ["whole run", *(f"experiments {w['first']} to {w['last']}" for w in windows)]
    figure, axes = style.single(min(9, 1.0 + len(shown) * (0.14 + 0.07 * len(labels))))
    for row, k in enumerate(shown):
        fits = [study.points[k], *study.points[k].get("windows", [])]
        for n, (fit, label) in enumerate(zip(fits, labels, strict=False)):
            if gamma := fit.get("gamma"):
                y = row + 0.7 * ((n + 0.5) / len(labels) - 0.5)
                colour, marker = (each[n % len(each)] for each in (style.COLOURS, style.MARKERS))
                axes.hlines(y, gamma["q25"], gamma["q75"], color=colour)
                axes.plot(gamma["median"], y, marker, color=colour, label=label)
    axes.axvline(0, color=style.GREY, lw=0.6)
    axes.set_xlabel(f"{_EXPONENT}, per experiment")
    style.name_rows(axes, [_name(study, k) for k in shown], 50)
    if windows:
        style.legend(figure, 4)
    caption = (
        f"Each trial's loss is fitted by exp({_text.MINUS}{_text.GAMMA}K) over its K experiments. "
        "Marks are medians, and bars join the quartiles."
    )
    return Plate("exponents", "Fitted exponents", caption + _first(len(shown), len(done)), figure)


def scaling(study: Study) -> Plate | None:
    points = [study.points[k] for k in _with_results(study)]
    if len({point["dimension"] for point in points}) < 2:
        return None
    figure, axes = style.single(3.0)
    groups = series(points)
    for number, (name, group) in enumerate(groups.items()):
        draw_scaling(axes, group, style.literal(name) if len(groups) > 1 else "median", number)
    finish_scaling(axes, points)
    caption = (
        "Medians and quartiles, where the median is positive. Dashed lines are powers of d, "
        "fitted by least squares to the logarithms of all medians in a series."
    )
    return Plate("scaling", "Exponent against dimension", caption, figure)


def coverage(study: Study) -> Plate | None:
    if not (begun := [k for k, point in enumerate(study.points) if point["trials"] > 0]):
        return None
    shown = begun[:_MOST_ROWS]
    covered, lost, trials = (
        np.array([study.points[k][key] for k in shown]) for key in ("coverage", "lost", "trials")
    )
    rows = np.arange(len(shown))
    figure, axes = style.single(min(9, 1.1 + 0.2 * len(shown)))
    axes.axvline(0.95, color=style.GREY, ls="--", lw=1, label="95%")
    axes.hlines(rows, *wilson_interval(covered * trials, trials, 1.96), color=style.POSTERIOR)
    axes.plot(covered, rows, "o", color=style.POSTERIOR, label="covered")
    axes.plot(lost, rows, "x", color=style.TRUTH, label="lost")
    axes.set(xlim=(-0.02, 1.02), xlabel="Share of trials")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.name_rows(axes, [_name(study, k) for k in shown], 50)
    style.legend(figure)
    caption = (
        "A trial is covered if its 95% ellipsoid holds the truth; bars are 95% intervals of that "
        "share. It is lost if its loss is over 100 times its posterior variance."
    )
    return Plate("coverage", "Coverage", caption + _first(len(shown), len(begun)), figure)
