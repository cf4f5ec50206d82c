"""The shape of the posterior: marginals, pairs and correlations."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from qhl import _cloud, _text
from qhl._figures import style
from qhl._figures.certificate import targets
from qhl._figures.style import Plate
from qhl._file import Floats
from qhl._run import Run

_MOST_MARGINALS = 54
_MOST_PAIRS = 6
_MOST_NAMED_ROWS = 54
_MOST_RELATED = 2000  # parameters whose correlations are looked at
_DRAWS = 1200
_REACH = 12  # standard deviations by which a panel widens to take in the truth or the target
_ELLIPSE_RADIUS = math.sqrt(-2 * math.log(0.05))  # holds 95% of a normal in two dimensions


@dataclass(frozen=True)
class _View:
    """A parameter's axis. A narrow posterior is drawn as (x - origin) / step, for short labels."""

    low: float
    high: float
    origin: float
    step: float
    label: str
    truth: float | None
    target: float | None

    def place(self, value: ArrayLike) -> Floats:
        return np.asarray((np.asarray(value, dtype=float) - self.origin) / self.step)

    @property
    def limits(self) -> tuple[float, float]:
        return (self.low - self.origin) / self.step, (self.high - self.origin) / self.step


def _view(run: Run, name: str) -> _View:
    mean, std = run.mean[name], max(run.std[name], 4 * math.ulp(run.mean[name]))
    truth = run.truth[name] if run.truth else None
    target = targets(run).get(name, (None, None))[0]
    near = [x for x in (truth, target) if x is not None and abs(x - mean) < _REACH * std]
    reached = [mean - 2.5 * std, mean + 2.5 * std, *near]
    reached += run._intervals[name]
    origin, label = 0.0, style.literal(name, 16)
    if abs(mean) > (100 if std < 1e-3 else 10_000) * std:
        digits = _text.to_precision(abs(mean), std, 1)
        origin = math.copysign(float(digits), mean)
        label += f" {_text.MINUS if mean > 0 else '+'} {digits}"
    exponent = math.floor(math.log10(max(std, abs(mean - origin))))
    exponent = 0 if -2 <= exponent <= 3 else exponent
    factor = _text.power_of_ten(exponent) if exponent else ""
    unit = f"{factor} {style.literal(run.units[name])}".strip()
    label += f"\n({unit})" if unit else ""
    low, high = min(reached) - 1.5 * std, max(reached) + 1.5 * std
    return _View(low, high, origin, 10.0**exponent, label, truth, target)


def _varying(run: Run) -> list[int]:
    return [k for k, name in enumerate(run.parameters) if run.std[name] > 0]


def _related(run: Run) -> list[int]:
    return _varying(run)[:_MOST_RELATED]


def _correlation(run: Run, columns: list[int]) -> Floats:
    covariance = run._covariance_of(columns)
    spread = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(spread, spread))


def _mark(axes: Axes, view: _View, value: float | None, label: str, colour: str) -> None:
    """A line, or an arrowhead at the edge beyond which it lies."""
    if value is None:
        return
    if view.low <= value <= view.high:
        dashes = "--" if label == "target" else "-"
        axes.axvline(float(view.place(value)), color=colour, ls=dashes, lw=1.1, label=label)
        return
    side, height = int(value > view.high), 0.9 if label == "truth" else 0.7
    axes.plot(
        *(side, height, "<>"[side]),
        color=colour,
        transform=axes.transAxes,
        clip_on=False,
        label=f"{label}, off the scale",
    )


def marginals(run: Run) -> Plate:
    title, varying = "Marginal posteriors", _varying(run)
    if not varying:
        return Plate("marginals", title, "All particles are equal, so there is nothing to draw.")
    widest = sorted(varying, key=lambda k: -run.summary["std"][k])[:_MOST_MARGINALS]
    views = {k: _view(run, run.parameters[k]) for k in sorted(widest)}
    bins = int(np.clip(math.sqrt(max(1, run.summary["ess"])), 20, 60))
    weights = _cloud.histograms(run.pieces, {k: (v.low, v.high) for k, v in views.items()}, bins)
    many = len(views) > 20
    columns = 6 if many else 3 if len(views) in (5, 6, 9) else 4
    figure, panels = style.panels(len(views), columns, 0.92 if many else 1.55)
    for axes, (k, view), weight in zip(panels, views.items(), weights, strict=True):
        edges = np.linspace(*view.limits, bins + 1)
        axes.stairs(weight, edges, fill=True, color=style.POSTERIOR, alpha=0.45, label="posterior")
        interval = view.place(run.summary["interval"][k])
        axes.plot(interval, [0, 0], color="k", lw=2.5, clip_on=False, label="95% interval")
        _mark(axes, view, view.truth, "truth", style.TRUTH)
        _mark(axes, view, view.target, "target", style.TARGET)
        axes.set(xlim=view.limits, yticks=[])
        axes.set_ylim(bottom=0)
        axes.set_xlabel(view.label, size=6 if many else 8, labelpad=2)
        axes.xaxis.set_major_locator(MaxNLocator(3 if len(views) > 2 else 7, steps=[1, 2, 5, 10]))
        if many:  # there is room for only two labels
            ticks = [x for x in axes.get_xticks() if view.limits[0] <= x <= view.limits[1]]
            axes.set_xticks(ticks[:1] + ticks[1:][-1:])
        axes.tick_params(labelsize=6 if many else 7.5)
        axes.spines["left"].set_visible(False)
    style.legend(figure)
    caption = "Weighted histograms of the saved particles."
    if any(view.origin for view in views.values()):
        caption += " A narrow one is drawn as the difference from a nearby value, as labelled."
    if len(views) < len(varying):
        caption += f" These are the widest {len(views)} of {len(varying)}."
    return Plate("marginals", title, caption, figure)


def _draw_pair(axes: Axes, run: Run, names: list[str], draws: dict[str, Floats], r: float) -> None:
    x, y = (_view(run, name) for name in names)
    dots = x.place(draws[names[0]]), y.place(draws[names[1]])
    axes.plot(*dots, ".", ms=2.5, mew=0, color=style.POSTERIOR, alpha=0.45, rasterized=True)
    turn = np.linspace(0, 2 * np.pi, 91)
    across, up = (
        view.place(run.mean[name]) + _ELLIPSE_RADIUS * run.std[name] / view.step * np.cos(angle)
        for view, name, angle in zip((x, y), names, (turn, turn - math.acos(r)), strict=True)
    )
    axes.plot(across, up, color="k", lw=1, label="95% ellipse")
    for label, marker, colour, (a, b) in (
        ("truth", "X", style.TRUTH, (x.truth, y.truth)),
        ("target", "P", style.TARGET, (x.target, y.target)),
    ):
        if a is None or b is None:
            continue
        inside = x.low <= a <= x.high and y.low <= b <= y.high
        axes.plot(
            *(np.clip(x.place(a), *x.limits), np.clip(y.place(b), *y.limits), marker),
            ms=7,
            mfc=colour if inside else "white",
            mec="white" if inside else colour,
            mew=0.7,
            clip_on=False,
            label=label if inside else f"{label}, off the scale",
        )
    axes.set(xlim=x.limits, ylim=y.limits, xlabel=x.label, ylabel=y.label)
    axes.set_title(f"r = {_text.to_precision(r, 0.1)}", loc="right", color=style.GREY, size=7.5)
    axes.locator_params(nbins=4)


def pairs(run: Run) -> Plate | None:
    varying = _related(run)
    if len(varying) < 2:
        return None
    correlation = np.clip(_correlation(run, varying), -1, 1)
    first, second = np.triu_indices(len(varying), 1)
    shown = np.argsort(-np.abs(correlation[first, second]), kind="stable")[:_MOST_PAIRS]
    draws = run.sample(_DRAWS)
    figure, panels = style.panels(len(shown), 3, 2.1 if len(shown) > 1 else 2.8)
    if len(shown) == 1:
        panels[0].set_box_aspect(0.85)
    for axes, i, j in zip(panels, first[shown], second[shown], strict=True):
        names = [run.parameters[varying[i]], run.parameters[varying[j]]]
        _draw_pair(axes, run, names, draws, float(correlation[i, j]))
    style.legend(figure)
    caption = (
        f"{_DRAWS:,} draws from the posterior. Each ellipse holds 95% of a normal distribution "
        "with the pair's mean and covariance."
    )
    if len(shown) < len(first):
        caption += f" These are the {len(shown)} most correlated of {len(first):,} pairs."
    return Plate("pairs", "Pairs of parameters", caption, figure)


def correlations(run: Run) -> Plate | None:
    """Only where the pair plots cannot show every pair."""
    varying = _related(run)
    if math.comb(len(varying), 2) <= _MOST_PAIRS:
        return None
    figure, axes = style.single(min(5.8, 2.2 + 0.09 * len(varying)))
    image = axes.imshow(_correlation(run, varying), cmap="RdBu_r", vmin=-1, vmax=1)
    ticks = range(0, len(varying), math.ceil(len(varying) / _MOST_NAMED_ROWS))
    names = [style.literal(run.parameters[varying[k]], 16) for k in ticks]
    axes.set_xticks(ticks, names, rotation=90)
    axes.set_yticks(ticks, names)
    axes.tick_params(length=0, labelsize=7.5 if len(varying) < 25 else 6)
    axes.spines[:].set_visible(False)
    figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label="Correlation")
    caption = "Parameters with a correlation near ±1 are determined only in combination."
    if len(varying) < len(_varying(run)):
        caption += f" These are the first {len(varying):,}."
    return Plate("correlations", "Correlations", caption, figure)
