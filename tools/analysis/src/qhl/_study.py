"""The result of `study` or `merge`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qhl._file import Arrays, File, Floats
from qhl._result import Result, extra

if TYPE_CHECKING:
    import pandas
    import xarray


class Study(Result):
    """Simulated trials at each point of a sweep."""

    _KIND = "study"
    _FIELDS = ("points", "seed", "ranks", "seconds")

    def _adopt(self, file: File) -> None:
        super()._adopt(file)
        self.points: list[dict[str, Any]] = self.summary["points"]
        """The summary of each point, with its swept values under "set"."""
        if file.shape("study/loss")[:-2] != (len(self.points),):
            raise file.error("is damaged: its losses do not match its summary")

    @property
    def trials(self) -> Arrays:
        """The datasets of /study, by [point, trial]. Trials yet to run hold NaN."""
        return self._file.arrays("study")

    def loss_quantiles(self, probabilities: Sequence[float] = (0.25, 0.5, 0.75)) -> Floats:
        """[point, probability, experiment], over the trials that ended without an error.

        A trial that stopped early keeps its last loss, or else only slow ones would be left. NaN
        follows the end of a point's longest trial.
        """
        completed = np.isfinite(self._file.read("study/final_loss"))
        lengths = self._file.read("study/experiments")
        longest = self._file.shape("study/loss")[2]
        found = np.full((len(self.points), len(probabilities), longest), np.nan)
        for point, done in enumerate(completed & (lengths > 0)):
            if done.any():
                loss = self._file.read("study/loss", slice(point, point + 1))[0, done]
                last = lengths[point, done].astype(int)[:, None] - 1
                held = np.take_along_axis(loss, np.minimum(np.arange(last.max() + 1), last), axis=1)
                found[point, :, : held.shape[1]] = np.quantile(held, probabilities, axis=0)
        return found

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each trial that has run, with its point's swept values and `dimension`."""
        trials = {name: values for name, values in self.trials.items() if values.ndim == 2}
        point, trial = np.nonzero(np.isfinite(trials["experiments"]))
        keys = dict.fromkeys(key for entry in self.points for key in entry["set"])
        columns: dict[str, Any] = {"point": point, "trial": trial}
        columns |= {key: [self.points[p]["set"].get(key) for p in point] for key in keys}
        columns["dimension"] = [self.points[p]["dimension"] for p in point]
        columns |= {name: values[point, trial] for name, values in trials.items()}
        frame: pandas.DataFrame = extra("pandas").DataFrame(columns).set_index(["point", "trial"])
        return frame

    def to_xarray(self) -> "xarray.Dataset":
        """The group /study with its axes and units."""
        return self._dataset("study")
