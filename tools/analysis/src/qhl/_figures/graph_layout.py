"""Where to draw the qubits of a graph. Neighbours end up about one unit apart."""

import math
from collections.abc import Collection

import numpy as np

from qhl._file import Floats

Edge = tuple[int, int]
_MOST_BY_STRESS = 1200  # qubits; its time grows with their cube


def _snake(qubits: int) -> Floats:
    width = qubits if qubits <= 8 else max(6, math.ceil(math.sqrt(1.2 * qubits)))
    row, column = np.divmod(np.arange(qubits), width)
    return np.column_stack([np.where(row % 2, width - 1 - column, column), -0.7 * row])


def _circle(qubits: int) -> Floats:
    angle = 2 * np.pi * np.arange(qubits) / qubits
    radius = 0.5 / math.sin(math.pi / qubits)
    return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])


def _by_stress(qubits: int, edges: Collection[Edge]) -> Floats:
    """Distances on the page follow those in the graph, by stress majorisation."""
    steps = np.full((qubits, qubits), np.inf)
    np.fill_diagonal(steps, 0)
    for i, j in edges:
        steps[i, j] = steps[j, i] = 1
    for k in range(qubits):
        steps = np.minimum(steps, steps[:, [k]] + steps[[k]])
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
    centring = np.eye(qubits) - 1 / qubits
    values, vectors = np.linalg.eigh(-0.5 * centring @ steps**2 @ centring)
    places = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    places += 0.05 * _circle(qubits) / qubits  # parts qubits that have the same neighbours
    for _ in range(100):
        apart = np.linalg.norm(places[:, None] - places[None], axis=2)
        ratio = steps / np.maximum(apart, 1e-9)
        places = (np.diag(ratio.sum(axis=1)) - ratio) @ places / qubits
    return np.asarray(places)


def chip_positions(qubits: int, edges: Collection[Edge]) -> Floats:
    """As positions(), but a grid is drawn square however many edges it has."""
    strides = {j - i for i, j in edges} - {1}
    if len(strides) == 1 and qubits % (columns := min(strides)) == 0 and len(edges) > qubits:
        row, column = np.divmod(np.arange(qubits), columns)
        return np.column_stack([column, -row]).astype(float)
    if strides and qubits > _MOST_BY_STRESS:
        return _snake(qubits)
    return positions(qubits, edges)


def positions(qubits: int, edges: Collection[Edge]) -> Floats:
    """[qubit, 2]. An edge's lower qubit comes first."""
    others = {(i, j) for i, j in edges if j != i + 1}
    if not others:
        return _snake(qubits)
    if others == {(0, qubits - 1)} or len(edges) >= 2 * qubits or qubits <= 4:
        return _circle(qubits)
    return _by_stress(qubits, edges)
