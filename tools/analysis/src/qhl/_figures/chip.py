"""The map of a large device: each kind of parameter on its qubits or edges, and the misfit."""

import re
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from qhl import _text
from qhl._figures import style
from qhl._figures.graph_layout import Edge, chip_positions
from qhl._figures.style import Plate
from qhl._file import Floats
from qhl._run import Run

_MOST_PANELS = 8
_WORST = 3
_EDGES_PER_QUBIT = 3  # more hide each other, so only the shortest are drawn
_Site = tuple[int, ...]


@dataclass(frozen=True)
class _Layer:
    title: str
    unit: str
    values: dict[_Site, float]
    worst: list[_Site]
    meaning: str  # of "worst"


def _misfit(run: Run) -> list[_Layer]:
    local = run.summary["local"]
    values: dict[_Site, float] = {(q,): float(value) for q, value in enumerate(local["dispersion"])}
    order = sorted(values, key=lambda site: (local["p_value"][site[0]], -values[site]))
    title = "Misfit" if local["misfit_qubits"] else "Misfit (none is significant)"
    return [_Layer(title, "χ² over expected", values, order, "worst")] if values else []


def _kinds(run: Run, qubits: int) -> list[_Layer]:
    names: dict[tuple[str, int], dict[_Site, str]] = {}
    for name, site in zip(run.parameters, run.summary["local"]["sites"], strict=True):
        if 1 <= len(site) <= 2:
            kind = re.sub(r"_?\d+_\d+$" if len(site) == 2 else r"_?\d+$", "", name) or name
            names.setdefault((kind, len(site)), {})[tuple(site)] = name
    layers = []
    for (kind, _), members in names.items():
        near = sorted(members, key=lambda site: site[-1] - site[0])[: _EDGES_PER_QUBIT * qubits]
        values = {site: run.mean[members[site]] for site in near}
        middle = float(np.median(list(values.values())))
        if kind in ("t1", "t2"):
            meaning, badness = "shortest", {site: -value for site, value in values.items()}
        elif kind.startswith(("readout", "preparation")):
            meaning, badness = "largest", values
        else:
            meaning = "furthest from the median"
            badness = {site: abs(value - middle) for site, value in values.items()}
        order = sorted(badness, key=badness.__getitem__, reverse=True)
        layers.append(_Layer(kind, run.units[members[near[0]]], values, order, meaning))
    return sorted(layers, key=lambda layer: -len(layer.worst[0]))


def _draw(axes: Axes, layer: _Layer, places: Floats, edges: list[Edge]) -> ScalarMappable:
    sites, values = list(layer.values), list(layer.values.values())
    size = float(np.clip(70 / np.sqrt(len(places)), 2.5, 10))
    scale = Normalize(min(values), max(values))
    lines = [places[list(edge)] for edge in edges]
    axes.add_collection(LineCollection(lines, colors="#d0d0d0", linewidths=size / 6, zorder=0))
    drawn: ScalarMappable
    if len(sites[0]) == 2:
        segments = [places[list(site)] for site in sites]
        drawn = LineCollection(segments, array=values, norm=scale, linewidths=size / 2)
        axes.add_collection(drawn)
        axes.scatter(*places.T, (size / 2) ** 2, "white", edgecolors=style.GREY, lw=0.3, zorder=3)
    else:
        x, y = places[[site[0] for site in sites]].T
        drawn = axes.scatter(x, y, size**2, values, norm=scale, lw=0, zorder=3)
    x, y = np.transpose([places[list(site)].mean(axis=0) for site in layer.worst[:_WORST]])
    axes.scatter(x, y, (1.8 * size) ** 2, "none", edgecolors=style.TRUTH, lw=1, zorder=4)
    listed = ", ".join("-".join(map(str, site)) for site in layer.worst[:_WORST])
    axes.set_title(f"{style.literal(layer.title, 30)}\n{layer.meaning}: {listed}", size=7.5)
    axes.set_aspect("equal")
    axes.margins(0.06)
    axes.set_axis_off()
    return drawn


def maps(run: Run) -> Plate | None:
    if "local" not in run.summary:
        return None
    qubits = run._file.settings["model"]["qubits"]
    layers = _misfit(run) + _kinds(run, qubits)
    if not layers:
        return None
    pairs = {site for layer in layers for site in layer.values if len(site) == 2}
    edges = sorted((i, j) for i, j in pairs)
    places = chip_positions(qubits, edges)
    figure, panels = style.panels(min(len(layers), _MOST_PANELS), 2, 2.7)
    for axes, layer in zip(panels, layers, strict=False):
        label = style.literal(layer.unit)
        figure.colorbar(_draw(axes, layer, places, edges), ax=axes, label=label, shrink=0.8)
    caption = (
        "Posterior means on the qubits and edges that they act on. Rings mark the places that each "
        "title lists, the worst first."
    )
    if rest := [layer.title for layer in layers[_MOST_PANELS:]]:
        caption += f" Not drawn: {_text.shorten(', '.join(rest), 200)}."
    return Plate("chip", "The chip", caption, figure)
