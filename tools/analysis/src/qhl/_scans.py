"""The records along the scans that the engine found, in one variable or in two."""

from dataclasses import dataclass

import numpy as np

from qhl import _text
from qhl._counts import LEAST_EXPECTED, Counts
from qhl._file import Arrays, Floats
from qhl._run import Run

# Straight lines between the samples of a resolved curve stray from it by less than 0.1.
_MOST_MISSED = 0.25


@dataclass(frozen=True)
class Series:
    """One outcome at each point of a scan."""

    outcome: str
    counts: Counts
    curve: tuple[Floats, Floats] | None
    """The variable and the probability, where the model is known between the points."""


@dataclass(frozen=True)
class Scan:
    """Records of one state and measurement. Those at the same point are pooled."""

    prepare: str
    measure: str
    held: str
    """What else tells it from other scans."""
    labels: tuple[str, ...]
    """Of its one or two variables."""
    points: Floats
    """[point, variable], ascending."""
    series: list[Series]

    @property
    def misfit(self) -> float:
        return float(np.mean([np.mean(one.counts.residuals**2) for one in self.series]))


def _is_resolved(curve: Floats) -> bool:
    bends, steps = (np.abs(np.diff(curve, order)).sum() for order in (2, 1))
    return bool(bends <= steps + 1e-9)


def _follows(curve: tuple[Floats, Floats], points: Floats, predicted: Floats) -> bool:
    """Whether a curve has samples enough. An alias can look smooth, but then misses the records."""
    grid, values = curve
    if not _is_resolved(values):
        return False
    even = ~np.isin(grid, points[1:-1])
    oscillates = np.abs(np.diff(values)).sum() > 2
    missed = np.abs(np.interp(points, grid[even], values[even]) - predicted).max()
    return not (oscillates and missed > _MOST_MISSED)


def _is_legible(scan: Scan, run: Run) -> bool:
    """Whether there are shots enough for frequencies, and samples enough for each line.

    Adaptive times span many orders of magnitude, over which the stored curve is aliased.
    """
    if np.median(scan.series[0].counts.shots) < LEAST_EXPECTED:
        return False
    if len(scan.labels) == 2:
        return True
    return all(
        _follows(one.curve, scan.points[:, 0], one.counts.predicted)
        if one.curve
        else run._from_records or _is_resolved(one.counts.predicted)
        for one in scan.series
    )


def label_of(variable: str, run: Run) -> str:
    kind, _, name = variable.partition(".")
    if kind == "time":
        return _text.with_unit("Time", run._time_unit)
    return f"Peak of {name}" if kind == "waveform" else name


def _in_time(run: Run) -> list[Scan]:
    """Without controls and pulses, a scan is all records of one state and measurement."""
    curves, records = run._file.arrays("curves"), run.records
    found: dict[tuple[str, str], Scan] = {}
    for k, outcome in enumerate(curves["outcome"]):
        prepare, measure = str(curves["prepare"][k]), str(curves["measure"][k])
        rows = (records["prepare"] == prepare) & (records["measure"] == measure)
        rows &= records["inverted"] == 0
        time, place = np.unique(records["time"][rows], return_inverse=True)
        count, seen = records["count"][rows], records["outcome"][rows] == outcome
        known = np.isfinite(curves["time"][k])
        grid, curve = curves["time"][k][known], curves["probability"][k][known]
        predicted = np.interp(time, grid, curve)
        if "predicted" in records:
            predicted[place[seen]] = records["predicted"][rows][seen]
        hits, shots = (np.bincount(place, c).astype(float) for c in (count * seen, count))
        fresh = Scan(prepare, measure, "", (label_of("time", run),), time[:, None], [])
        series = Series(str(outcome), Counts(hits, shots, predicted), (grid, curve))
        found.setdefault((prepare, measure), fresh).series.append(series)
    return list(found.values())


def _curve(curves: Arrays, scan: int, outcome: str) -> tuple[Floats, Floats] | None:
    if not curves:
        return None
    for k in np.flatnonzero((curves["scan"] == scan) & (curves["outcome"] == outcome)):
        if _is_resolved(curves["probability"][k]):
            return curves["x"][k], curves["probability"][k]
    return None


def _listed(run: Run) -> list[Scan]:
    table, records = run._file.arrays("scans"), run.records
    curves = run._file.arrays("curves") if run._file.has("curves") else {}
    shots_of = np.bincount(records["experiment"], records["count"])
    found = []
    for k, number in enumerate(table["scan"]):
        names = {axis: str(name) for axis in "xy" if (name := table[f"{axis}_name"][k])}
        own, series = table["in_scan"] == number, []
        for outcome in map(str, np.unique(table["outcome"][own])):
            rows = own & (table["outcome"] == outcome)
            experiments = table["experiment"][rows]
            places = np.column_stack([table[axis][rows] for axis in names])
            points, first, place = np.unique(places, True, True, axis=0)
            seen = records["count"] * (records["outcome"] == outcome)
            hits, shots = (
                np.bincount(place.ravel(), of[experiments]).astype(float)
                for of in (np.bincount(records["experiment"], seen), shots_of)
            )
            counts = Counts(hits, shots, table["probability"][rows][first])
            series.append(Series(outcome, counts, _curve(curves, number, outcome)))
        row = np.searchsorted(records["experiment"], experiments[0])
        prepare, measure = str(records["prepare"][row]), str(records["measure"][row])
        labels = tuple(label_of(name, run) for name in names.values())
        found.append(Scan(prepare, measure, str(table["held"][k]), labels, points, series))
    return found


def scans(run: Run, variables: int) -> list[Scan]:
    """The legible scans in that many variables."""
    if run._file.has("scans"):
        found = _listed(run)
    else:
        found = _in_time(run) if run._file.has("curves") else []
    return [scan for scan in found if len(scan.labels) == variables and _is_legible(scan, run)]


def worst(found: list[Scan], most: int) -> list[Scan]:
    """Those that fit worst, in their own order."""
    ranked = sorted(range(len(found)), key=lambda k: -found[k].misfit)
    return [found[k] for k in sorted(ranked[:most])]
