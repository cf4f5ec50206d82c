"""Exact shots of a transverse-field Ising chain of any length, prepared and measured in X.

The chain is free fermions (Lieb, Schultz and Mattis, Ann. Phys. 16, 407, 1961), so its state is a
matrix of correlations between Majorana operators, which each measured qubit updates.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Bits: TypeAlias = NDArray[np.uint8]

# Correlations below this, which lie outside the light cone, are left out.
NEGLIGIBLE = 1e-6


class Chain:
    """H is the sum of couplings[i] Z_i Z_(i+1) and fields[i] X_i."""

    def __init__(self, couplings: Floats, fields: Floats) -> None:
        links = np.empty(2 * len(fields) - 1)
        links[0::2], links[1::2] = fields, couplings
        # With a factor i^k on operator k, the generator of their motion is real and symmetric.
        self._energies, self._modes = np.linalg.eigh(np.diag(2 * links, 1) + np.diag(2 * links, -1))

    def rotation(self, time: float) -> Floats:
        index = np.arange(len(self._energies))
        quarters = (index[:, None] - index) % 4
        even = (self._modes * np.cos(self._energies * time)) @ self._modes.T
        odd = (self._modes * np.sin(self._energies * time)) @ self._modes.T
        return np.asarray(np.choose(quarters, [even, odd, -even, -odd]))


def correlations(rotation: Floats, start: Bits) -> Floats:
    half = (rotation[:, 0::2] * (1 - 2.0 * start)) @ rotation[:, 1::2].T
    return np.asarray(half - half.T)


def shots(matrix: Floats, count: int, rng: np.random.Generator) -> Bits:
    """[shot, qubit]. A measurement changes only the correlations within the band."""
    rows, columns = np.nonzero(np.abs(matrix) > NEGLIGIBLE)
    band = 2 * (int(np.abs(rows - columns).max()) // 2 + 2)
    padded = np.pad(matrix, (0, band)).astype(np.float32)
    change = np.zeros((band, band, count), np.float32)
    bits = np.empty((count, len(matrix) // 2), np.uint8)
    for qubit in range(bits.shape[1]):
        at = 2 * qubit
        first, second = change[:2] + padded[at : at + 2, at : at + band, None]
        bits[:, qubit] = rng.random(count) > (1 + first[1]) / 2
        sign = 1 - 2 * bits[:, qubit].astype(np.float32)
        outer = (second[2:] * (sign / (1 + sign * first[1])))[:, None] * first[2:]
        outer -= outer.transpose(1, 0, 2)
        outer += change[2:, 2:]
        change[:-2, :-2] = outer
    return bits
