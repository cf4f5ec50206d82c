"""Recorded counts beside the probabilities that the engine's best fit gives them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qhl._file import Arrays, Floats

# An outcome that was never seen has no row, and so no prediction. One that is expected this often
# goes unseen less than once in a hundred times, so that keeping only those biases little.
LEAST_EXPECTED = 5
_CALIBRATION_BINS = 10


def wilson_interval(hits: ArrayLike, trials: ArrayLike, z: float) -> tuple[Floats, Floats]:
    """Wilson's bounds on a probability, at z standard deviations."""
    k, n = np.asarray(hits, dtype=float), np.asarray(trials, dtype=float)
    centre, reach = k + z**2 / 2, z * np.sqrt(k * (n - k) / n + z**2 / 4)
    return (centre - reach) / (n + z**2), (centre + reach) / (n + z**2)


@dataclass(frozen=True)
class Counts:
    """How often something happened in so many shots, and its predicted probability."""

    hits: Floats
    shots: Floats
    predicted: Floats

    @property
    def residuals(self) -> Floats:
        """Signed roots of the binomial deviance, which are near to standard normal."""
        p = np.clip(self.predicted, 1e-12, 1 - 1e-12)
        deviance = np.zeros(len(p))
        for seen, share in ((self.hits, p), (self.shots - self.hits, 1 - p)):
            deviance += 2 * seen * np.log(np.maximum(seen, 1) / (self.shots * share))
        return np.asarray(np.sign(self.hits - self.shots * p) * np.sqrt(np.maximum(deviance, 0)))


def frequent_outcomes(records: Arrays) -> Counts:
    """The rows whose outcome is expected at least LEAST_EXPECTED times."""
    shots = np.bincount(records["experiment"], records["count"])[records["experiment"]]
    kept = shots * records["predicted"] >= LEAST_EXPECTED
    return Counts(
        records["count"][kept].astype(float), shots[kept].astype(float), records["predicted"][kept]
    )


def calibration(records: Arrays) -> Counts:
    """Shots of two-outcome experiments, pooled by the predicted probability of outcome 0.

    With two outcomes the prediction for 0 is known whichever was seen, so the bin that a shot falls
    in does not depend on its result.
    """
    rows = np.isin(records["outcome"], ("0", "1")) & np.isfinite(records["predicted"])
    zero, count = records["outcome"][rows] == "0", records["count"][rows]
    predicted = np.where(zero, records["predicted"][rows], 1 - records["predicted"][rows])
    bins = np.clip((predicted * _CALIBRATION_BINS).astype(int), 0, _CALIBRATION_BINS - 1)
    hits, shots, expected = (
        np.bincount(bins, count * factor).astype(float) for factor in (zero, 1, predicted)
    )
    filled = shots > 0
    return Counts(hits[filled], shots[filled], expected[filled] / shots[filled])
