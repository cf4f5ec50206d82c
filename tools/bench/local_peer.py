"""The local fit of a transverse-field chain in NumPy, for shots that start and end in X.

It has qhl's marginals, stages and sandwich, with patches of a fixed size and one start.
"""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from fit_problems import Array
from numpy.typing import NDArray
from scipy.special import jv

STAGES = ((0.4, 1), (0.8, 2), (np.inf, 3))  # the latest time, and the qubits on each side
MOST_ITERATIONS = 6  # of a stage
FLOOR, STEP, TOLERANCE = 1e-3, 1e-6, 2e-5


def pair_chances(x: Array, starts: NDArray[np.uint8], times: Array, place: int) -> Array:
    """From x[lane, couplings and then fields] to [time, start, outcome, lane], in the X basis."""
    qubits = starts.shape[1]
    couplings, fields = x[:, : qubits - 1], x[:, qubits - 1 :]
    signs = 1 - 2 * (np.arange(1 << qubits)[:, None] >> np.arange(qubits)[::-1] & 1)
    norm = np.abs(x).sum(axis=1).max()
    # Real and imaginary parts lie side by side, since H is real.
    shape = (2,) * qubits + (len(starts), 2 * len(x))
    diagonal = np.repeat(2 * signs @ fields.T / norm, 2, axis=1).reshape((2,) * qubits + (1, -1))
    hops = np.repeat(2 * couplings.T / norm, 2, axis=1)
    state = np.zeros((1 << qubits, len(starts), len(x)), complex)
    state[starts @ (1 << np.arange(qubits)[::-1]), np.arange(len(starts))] = 1
    chances = []
    for reach in norm * np.diff(times, prepend=0):
        newer, older = state.view(float).reshape(shape), np.zeros(shape)
        state, k = state * jv(0, reach), 1
        while k < reach or abs(jv(k, reach)) > TOLERANCE:
            term = diagonal * newer
            for q, hop in enumerate(hops):
                term += hop * np.flip(newer, (q, q + 1))
            newer, older = (term / 2 if k == 1 else term - older), newer
            state += 2 * (-1j) ** k * jv(k, reach) * newer.view(complex).reshape(state.shape)
            k += 1
        squares = (state.real**2 + state.imag**2).reshape(1 << place, 4, -1, len(starts), len(x))
        chances.append(squares.sum(axis=(0, 2)).transpose(1, 0, 2))
    return np.array(chances)


def read(path: Path) -> tuple[Array, NDArray[np.uint8], NDArray[np.uint8]]:
    """The times, the starts, and the pairs' outcomes by time, start, shot and pair."""
    rows: dict[tuple[float, str], list[str]] = defaultdict(list)
    with path.open() as file:
        for row in csv.DictReader(line for line in file if line[0] != "#"):
            rows[float(row["time"]), row["prepare"]] += [row["outcome"]] * int(row["count"])
    times, words = (sorted(set(column)) for column in zip(*rows, strict=True))
    text = "".join(shot for time in times for word in words for shot in rows[time, word])
    bits = np.frombuffer(text.encode(), np.uint8).reshape(len(times), len(words), -1, len(words[0]))
    starts = np.array([[label == "-" for label in word] for word in words], np.uint8)
    return np.array(times), starts, 2 * (bits[..., :-1] & 1) + (bits[..., 1:] & 1)


def fit(path: Path) -> tuple[Array, Array]:
    """The couplings and then the fields, and their standard deviations."""
    times, starts, outcomes = read(path)
    qubits, shots = starts.shape[1], outcomes.shape[2]
    counts = np.stack([(outcomes == k).sum(axis=2) for k in range(4)], axis=2)
    x = np.full(2 * qubits - 1, 0.75)
    for latest, side in STAGES:
        used, gain = times <= latest, np.inf
        for _ in range(MOST_ITERATIONS):
            if gain < (0.02 if used.all() else 0.5):
                break
            gradient, information = (0.75 - x) * 15, np.eye(len(x)) * 15  # the prior's width
            tables = []
            for pair in range(qubits - 1):
                low, high = max(0, pair - side), min(qubits, pair + 2 + side)
                at = np.r_[low : high - 1, qubits - 1 + low : qubits - 1 + high]
                lanes = np.vstack([x[at], x[at] + STEP * np.eye(len(at))])
                found = pair_chances(lanes, starts[:, low:high], times[used], pair - low)
                p, slopes = found[..., :1], (found[..., 1:] - found[..., :1]) / STEP
                scores = slopes / (p + FLOOR)
                gradient[at] += np.tensordot(counts[used, ..., pair] - shots * p[..., 0], scores, 3)
                information[np.ix_(at, at)] += shots * np.tensordot(
                    slopes, scores, ([0, 1, 2],) * 2
                )
                tables.append((at, scores - (p * scores).sum(axis=2, keepdims=True)))
            step = np.clip(x + np.linalg.solve(information, gradient), 0.3, 1.2) - x
            x, gain = x + step, (step * gradient).max() / 2
    by_shot = np.zeros((len(x), *outcomes.shape[:3]))
    for pair, (at, scores) in enumerate(tables):
        by_shot[at] += np.moveaxis(np.take_along_axis(scores, outcomes[..., pair, None], 2), 3, 0)
    influence = np.linalg.solve(information, by_shot.reshape(len(x), -1))
    return x, np.linalg.norm(influence, axis=1)
