"""Credible ellipsoids."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qhl._file import Floats


def squared_distances(points: Floats, centre: Floats, covariance: Floats) -> Floats:
    """Mahalanobis distances of points [n, d], infinite where a pinned parameter differs."""
    spread = np.sqrt(np.diag(covariance))
    free = spread > 0
    # Correlations, since the parameters' scales can differ by many orders of magnitude.
    correlation = covariance[np.ix_(free, free)] / np.outer(spread[free], spread[free])
    scaled = (points[:, free] - centre[free]) / spread[free]
    distances = np.sum(scaled @ np.linalg.pinv(correlation, hermitian=True) * scaled, axis=1)
    on_pins = np.isclose(points[:, ~free], centre[~free], rtol=1e-12, atol=0).all(axis=1)
    return np.where(on_pins, distances, np.inf)


@dataclass(frozen=True, eq=False)
class Region:
    """The ellipsoid (x - centre)^T inverse(covariance) (x - centre) <= radius_squared."""

    parameters: tuple[str, ...]
    centre: Floats
    covariance: Floats
    radius_squared: float
    level: float

    def contains(self, point: Mapping[str, float]) -> bool:
        """`point` has a value for each of `parameters`; other names are ignored."""
        values = np.array([[point[name] for name in self.parameters]], dtype=float)
        return bool(
            squared_distances(values, self.centre, self.covariance)[0] <= self.radius_squared
        )
