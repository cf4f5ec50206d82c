"""The Hamiltonian's parameters, drawn on the qubits that they act on."""

import math
import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from qhl import _text
from qhl._figures import style
from qhl._figures.graph_layout import Edge, positions
from qhl._figures.style import Plate
from qhl._file import Floats
from qhl._run import Run

_MOST_LINES = 6
_MOST_NUMBERED_QUBITS = 130
# Grey and not white in the middle, so that a weak coupling is still seen.
_SIGNED = LinearSegmentedColormap.from_list("signed", [style.POSTERIOR, "#cccccc", style.TRUTH])


def supports(run: Run) -> dict[tuple[int, ...], list[str]]:
    """The parameters that have a term on each set of qubits."""
    if run._file.has("posterior/operator"):
        operators = run._by_name(run._file.read("posterior/operator"))
    else:  # format 1 does not require the operators, but the job implies them
        own = run._file.settings.get("model", {}).get("terms", {})
        operators = {name: own[name] for name in run.parameters if isinstance(own.get(name), str)}
        for name in run.parameters:
            if name not in own and re.fullmatch(r"J\d+_\d+|h\d+", name):
                operators[name] = " ".join(f"Z{qubit}" for qubit in re.findall(r"\d+", name))
    found: dict[tuple[int, ...], list[str]] = {}
    for name, operator in operators.items():
        terms = (re.findall(r"[XYZ](\d+)", term) for term in re.split(r"[+-]", operator))
        for qubits in {tuple(sorted(set(map(int, term)))) for term in terms if term}:
            found.setdefault(qubits, []).append(name)
    return found


def _label(run: Run, names: list[str], named: bool) -> str:
    def line(name: str) -> str:
        value = _text.number(run.mean[name])
        return f"{style.literal(name, 12)} = {value}" if named else value

    more = [f"and {len(names) - _MOST_LINES} more"] if len(names) > _MOST_LINES else []
    return "\n".join([*map(line, names[:_MOST_LINES]), *more])


def _write_values(
    axes: Axes, run: Run, places: Floats, acting: dict[tuple[int, ...], list[str]], named: bool
) -> None:
    middles = np.array([places[list(qubits)].mean(axis=0) for qubits in acting])
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.9}
    for qubits, names in acting.items():
        start, end = places[qubits[0]], places[qubits[-1]]
        crossing = np.isclose(middles, (start + end) / 2, atol=0.05).all(axis=1).sum() > 1
        if len(qubits) == 1:
            offset, across, up = (6, -9), "left", "top"
            if np.ptp(places[:, 1]) == 0:
                offset, across = (0, -12), "center"
        elif start[1] == end[1] and not crossing:
            offset, across, up = (0, 8 if named else 4), "center", "bottom"
        else:
            offset, across, up = (0, 0), "center", "center"
        axes.annotate(
            _label(run, names, named),
            tuple(start + (0.36 if crossing else 0.5) * (end - start)),
            offset,
            textcoords="offset points",
            ha=across,
            va=up,
            size=7.5 if named else 6.5,
            bbox=box,
        )


def couplings(run: Run) -> Plate | None:
    qubits = run._file.settings["model"]["qubits"]
    if qubits == 1 or "local" in run.summary:  # which has the map of the chip
        return None
    title, everything = "The qubit graph", supports(run)
    acting = {key: names for key, names in everything.items() if len(key) <= 2}
    if not acting:
        return Plate("graph", title, "No parameter is known to act on only one or two qubits.")
    edges: list[Edge] = [(pair[0], pair[1]) for pair in acting if len(pair) == 2]
    places = positions(qubits, edges)
    strongest = {key: max((run.mean[n] for n in names), key=abs) for key, names in acting.items()}
    reach = max(map(abs, strongest.values())) or 1.0
    scale = Normalize(-reach, reach)
    width, height = np.ptp(places, axis=0)
    lines = min(_MOST_LINES, max(map(len, acting.values())))
    inches = min(5.8 * height / max(width, 1), 4.2 if qubits > 12 else 2.8 if qubits > 4 else 2.0)
    figure, axes = style.single(1.1 + 0.2 * lines + inches)
    segments = LineCollection(
        [places[list(edge)] for edge in edges],
        array=[strongest[edge] for edge in edges],
        cmap=_SIGNED,
        norm=scale,
        linewidths=4 if len(edges) <= 60 else 1.5,
        zorder=1,
    )
    axes.add_collection(segments)
    fills = [_SIGNED(scale(strongest[q,])) if (q,) in acting else "white" for q in range(qubits)]
    size = float(np.clip(55 / math.sqrt(qubits), 4, 17))
    size = max(size, 12) if qubits <= _MOST_NUMBERED_QUBITS else size
    axes.scatter(places[:, 0], places[:, 1], size**2, fills, edgecolors=style.GREY, zorder=2)
    if qubits <= _MOST_NUMBERED_QUBITS:
        for qubit, (x, y) in enumerate(places):
            ink = "white" if abs(strongest.get((qubit,), 0)) > 0.6 * reach else "black"
            axes.text(x, y, str(qubit), ha="center", va="center_baseline", size=size / 2, c=ink)
    caption = "Posterior means: terms on two qubits are edges, and terms on one fill its circle."
    if qubits <= 64 and len(edges) <= max(15, 1.3 * qubits) and (lines == 1 or qubits <= 8):
        named = (len(edges) <= 6 and qubits <= 6) or lines > 1
        _write_values(axes, run, places, acting, named)
    if lines > 1:
        caption += " Where parameters share a place, the colour is that of the largest."
    if wide := sorted({name for key in everything.keys() - acting for name in everything[key]}):
        caption += f" Terms on more qubits are not drawn: {_text.shorten(', '.join(wide), 200)}."
    axes.set_xlim(places[:, 0].min() - 0.4, places[:, 0].max() + 0.4)
    axes.set_ylim(places[:, 1].min() - 0.35, places[:, 1].max() + 0.25)
    if height > 0:
        axes.set_aspect("equal")
    axes.set_axis_off()
    label = _text.with_unit("Mean", style.literal(run.units[next(iter(acting.values()))[0]]))
    figure.colorbar(segments, ax=axes, label=label, shrink=min(1, 2 / (1 + inches)), aspect=14)
    return Plate("graph", title, caption, figure)
