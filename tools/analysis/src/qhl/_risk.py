"""The result of `risk`."""

from typing import TYPE_CHECKING

from qhl._file import File, Floats
from qhl._result import Result, extra

if TYPE_CHECKING:
    import pandas
    import xarray


class Risk(Result):
    """What one shot leaves of the prior's variance, by evolution time."""

    _KIND = "risk curve"
    _FIELDS = ("prior_variance",)

    def _adopt(self, file: File) -> None:
        super()._adopt(file)
        self.time: Floats = file.read("risk/time")
        self.risk: Floats = file.read("risk/risk")
        """The posterior variance, averaged over the device's outcomes."""
        self.mean_squared_error: Floats = file.read("risk/mean_squared_error")
        """The true loss, which differs where the device has noise that the model lacks."""
        self.prior_variance: float = self.summary["prior_variance"]

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each time."""
        frame: pandas.DataFrame = extra("pandas").DataFrame(self._file.arrays("risk"))
        return frame.set_index("time")

    def to_xarray(self) -> "xarray.Dataset":
        """The group /risk with its axis and units."""
        return self._dataset("risk")
