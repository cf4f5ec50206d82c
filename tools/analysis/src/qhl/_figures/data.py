"""The data against the fitted model, with residuals."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qhl import _counts, _scans, _text
from qhl._counts import Counts
from qhl._figures import maps, style
from qhl._figures.progress import by_experiment
from qhl._figures.style import Plate
from qhl._file import Arrays, Floats
from qhl._run import Run
from qhl._scans import Scan

_TITLE = "Data and fitted model"
_MOST_SCANS = 12
_MOST_OUTCOMES = 4
_MOST_VECTOR_DOTS = 40
_RESIDUALS = (
    "Bars are 68% intervals. Residuals are in standard deviations: "
    "about 95% of them lie in the band if the model is right."
)


def stacks_of(count: int, quantity: str = "Frequency") -> tuple[Figure, list[tuple[Axes, Axes]]]:
    """Panels, each with a strip for residuals below it."""
    columns = 1 if count == 1 else 2 if count in (2, 4, 6) else 3
    rows = math.ceil(count / columns)
    figure = style.blank(0.3 + rows * (3.2 if count == 1 else 2.4 if rows < 4 else 2.0))
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[2.6, 1] * rows)
    stacks = []
    for row, column in (divmod(k, columns) for k in range(count)):
        above = figure.add_subplot(grid[2 * row, column])
        below = figure.add_subplot(grid[2 * row + 1, column], sharex=above)
        above.tick_params(labelbottom=False)
        below.axhspan(-2, 2, color="#e8e8e8", lw=0)
        if column == 0:
            above.set_ylabel(quantity)
            below.set_ylabel("Residual")
        stacks.append((above, below))
    return figure, stacks


def _draw_counts(stack: tuple[Axes, Axes], x: Floats, counts: Counts, colour: str) -> None:
    above, below = stack
    above.set_ylim(-0.04, 1.04)
    dense = len(x) > _MOST_VECTOR_DOTS
    low, high = _counts.wilson_interval(counts.hits, counts.shots, 1)
    above.vlines(x, low, high, color=colour, lw=0.7, rasterized=dense)
    for axes, y in ((above, counts.hits / counts.shots), (below, counts.residuals)):
        axes.plot(x, y, "o", color=colour, ms=2.2 if dense else 3, mew=0, rasterized=dense)
    reach = max(3.5, 1.1 * np.abs(counts.residuals).max(initial=0), below.get_ylim()[1])
    below.set_ylim(-reach, reach)


def _curves(found: list[Scan]) -> Plate:
    shown = _scans.worst(found, _MOST_SCANS)
    figure, stacks = stacks_of(len(shown))
    colours: dict[str, str] = {}
    for stack, scan in zip(stacks, shown, strict=True):
        series, x = scan.series, scan.points[:, 0]
        if {one.outcome for one in series} == {"0", "1"}:  # each is the other's mirror image
            series = [one for one in series if one.outcome == "0"]
        commonest = sorted(series, key=lambda one: -one.counts.hits.sum())[:_MOST_OUTCOMES]
        for one in sorted(commonest, key=lambda one: one.outcome):
            fresh = style.COLOURS[len(colours) % len(style.COLOURS)]
            colour = colours.setdefault(one.outcome, fresh)
            label = f"outcome {style.literal(one.outcome, 16)}"
            line = one.curve or (x, one.counts.predicted)
            stack[0].plot(*line, color=colour, lw=0.9, label=label)
            _draw_counts(stack, x, one.counts, colour)
        stack[0].set_title(f"{maps.setting(scan)}\n{style.literal(scan.held, 36)}".strip())
        stack[1].set_xlabel(style.literal(scan.labels[0], 36))
    style.legend(figure, 4)
    caption = "Lines are the best-fitting hypothesis. "
    if any(one.curve is None for scan in shown for one in scan.series):
        caption += (
            "Where it is known only at the recorded points, as when waveforms or pulses change "
            "along a scan, straight lines join them. "
        )
    caption += _RESIDUALS
    if len(shown) < len(found):
        caption += f" These are the {len(shown)} of {len(found)} scans that fit worst."
    if any(len(scan.series) > _MOST_OUTCOMES for scan in shown):
        caption += f" Each panel has its {_MOST_OUTCOMES} commonest outcomes."
    return Plate("data", _TITLE, caption, figure)


def _against_prediction(counts: Counts, caption: str) -> Plate:
    figure, (stack,) = stacks_of(1)
    stack[0].plot([0, 1], [0, 1], color=style.GREY, lw=0.9)
    _draw_counts(stack, counts.predicted, counts, style.POSTERIOR)
    stack[1].set_xlabel("Probability under the best-fitting hypothesis")
    return Plate("data", _TITLE, f"{caption} {_RESIDUALS}", figure)


def _by_record(records: Arrays) -> Plate:
    figure, axes = style.single(2.1)
    chance, dense = records["predicted"], len(records["predicted"]) > 500
    axes.plot(records["experiment"], chance, ".", color=style.POSTERIOR, rasterized=dense)
    if (chance > 0).any():
        style.logarithmic(axes)
    if (impossible := records["experiment"][chance <= 0]).size:
        edge = axes.get_xaxis_transform()
        floor = np.full(impossible.size, 0.03)
        axes.plot(impossible, floor, "v", color=style.TRUTH, transform=edge, label="impossible")
    by_experiment(axes, "Probability")
    style.legend(figure)
    caption = (
        "The experiments have too few shots to give frequencies, so this is the probability of "
        "each recorded outcome under the best-fitting hypothesis. Rare outcomes are to be expected "
        "now and then; the test of fit judges them all together."
    )
    return Plate("data", _TITLE, caption, figure)


def _only_marginals(run: Run) -> bool:
    """A local fit of bit strings predicts none of them, and its records may be too many to read."""
    return run.summary.get("method") == "local" and not run._file.has("records/predicted")


def further_maps(run: Run) -> Plate | None:
    """Scans in two variables, where those in one have taken the figure `data`."""
    if _only_marginals(run) or run._has_signals:
        return None
    if (found := _scans.scans(run, 2)) and _scans.scans(run, 1):
        return maps.plate(found, "maps", "Scans in two variables")
    return None


def against_model(run: Run) -> Plate | None:
    if _only_marginals(run) or run._has_signals:
        return None
    if found := _scans.scans(run, 1):
        return _curves(found)
    if found := _scans.scans(run, 2):
        return maps.plate(found, "data", _TITLE)
    records = run.records
    if "predicted" not in records or not np.isfinite(records["predicted"]).any():
        return Plate("data", _TITLE, "The file holds no predictions, as when a run is unfinished.")
    if len((pooled := _counts.calibration(records)).shots):
        return _against_prediction(
            pooled,
            f"The frequency of outcome 0 in {_text.count(pooled.shots.sum(), 'shot')} with two "
            "outcomes, pooled by predicted probability. The hypothesis was fitted to these shots.",
        )
    if len((frequent := _counts.frequent_outcomes(records)).shots):
        return _against_prediction(
            frequent,
            "A point for each recorded outcome that was expected at least "
            f"{_counts.LEAST_EXPECTED} times in its experiment.",
        )
    return _by_record(records)
