"""Statistics of weighted particles that are read in pieces, in memory that does not grow."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qhl._file import Floats

Pieces = Callable[[], Iterable[tuple[Floats, Floats]]]
"""Each call starts a pass over (values [n, columns], weights [n])."""

_MOST_BINS = 4096
_BINS_IN_ALL = 1 << 20


class _Bracket:
    """The values between which a quantile lies. Each pass narrows them to one bin's."""

    def __init__(self, low: float, high: float, mass: float, bins: int) -> None:
        self.low, self.high = low, high
        self._mass = mass  # the weight from `low` up to the quantile
        self._bins = bins
        self._clear()

    def _clear(self) -> None:
        self._weight = np.zeros(self._bins)
        self._least = np.full(self._bins, np.inf)
        self._most = np.full(self._bins, -np.inf)

    def add(self, values: Floats, weights: Floats) -> None:
        inside = (values >= self.low) & (values <= self.high) & (weights > 0)
        values = values[inside]
        bins = ((values - self.low) / (self.high - self.low) * (self._bins - 1)).astype(np.intp)
        self._weight += np.bincount(bins, weights[inside], self._bins)
        np.minimum.at(self._least, bins, values)
        np.maximum.at(self._most, bins, values)

    def narrow(self) -> None:
        filled = np.flatnonzero(self._weight)
        running = np.cumsum(self._weight[filled])
        place = min(int(np.searchsorted(running, self._mass)), len(filled) - 1)
        self._mass -= running[place - 1] if place else 0
        self.low, self.high = self._least[filled[place]], self._most[filled[place]]
        self._clear()


def quantiles(pieces: Pieces, columns: int, probabilities: Sequence[float]) -> Floats:
    """[column, probability]: the least value at or below which that share of the weight lies."""
    if not all(0 <= p <= 1 for p in probabilities):
        raise ValueError(f"probabilities must be between 0 and 1, not {list(probabilities)}")
    low, high, total = np.full(columns, np.inf), np.full(columns, -np.inf), 0.0
    for values, weights in pieces():
        counted = values[weights > 0]
        low = np.minimum(low, counted.min(axis=0, initial=np.inf))
        high = np.maximum(high, counted.max(axis=0, initial=-np.inf))
        total += weights.sum()
    bins = int(np.clip(_BINS_IN_ALL // max(1, columns * len(probabilities)), 16, _MOST_BINS))
    brackets = [
        (c, _Bracket(high[c] if p == 1 else low[c], high[c], p * total, bins))
        for c in range(columns)
        for p in probabilities
    ]
    while wide := [(c, bracket) for c, bracket in brackets if bracket.low < bracket.high]:
        for values, weights in pieces():
            by_column = np.ascontiguousarray(values.T)
            for c, bracket in wide:
                bracket.add(by_column[c], weights)
        for _, bracket in wide:
            bracket.narrow()
    return np.array([bracket.low for _, bracket in brackets]).reshape(columns, len(probabilities))


def histograms(pieces: Pieces, ranges: dict[int, tuple[float, float]], bins: int) -> Floats:
    """[column of `ranges`, bin]: the weight in equal bins."""
    weight = np.zeros((len(ranges), bins))
    for values, weights in pieces():
        for row, (column, (low, high)) in zip(weight, ranges.items(), strict=True):
            place = (values[:, column] - low) / (high - low)
            row += np.histogram(place, bins, (0, 1), weights=weights)[0]
    return weight


def sample(pieces: Pieces, columns: int, count: int, seed: int) -> Floats:
    """[count, column]: independent draws. The weights must add up to 1."""
    generator = np.random.default_rng(seed)
    marks = np.sort(generator.random(count))
    draws = np.empty((count, columns))
    done, below = 0, 0.0
    for values, weights in pieces():
        values, running = values[weights > 0], below + np.cumsum(weights[weights > 0])
        if len(running) == 0:
            continue
        upto = int(np.searchsorted(marks, running[-1]))
        draws[done:upto] = values[np.searchsorted(running, marks[done:upto], side="right")]
        done, below, last = upto, running[-1], values[-1]
    draws[done:] = last  # marks beyond a sum that rounding left short of 1
    generator.shuffle(draws)
    return draws
