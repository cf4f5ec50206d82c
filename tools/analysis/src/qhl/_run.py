"""The result of `learn`, `fit` or `certify`."""

import functools
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from qhl import _cloud, _settings, _text
from qhl._file import Arrays, File, Floats
from qhl._region import Region, squared_distances
from qhl._result import Result, extra

if TYPE_CHECKING:
    import pandas
    import xarray

_Group = Literal[
    "posterior", "trace", "records", "waveforms", "pauli_pulses", "curves", "scans", "visits"
]

_VALUES_PER_PIECE = 1 << 19
_NOISE_TERMS = ("readout_0to1", "readout_1to0", "depolarizing", "decay_rate", "time_offset")


class Run(Result):
    """A posterior with its history. Particles stay on disk, and are read in pieces."""

    _KIND = "run"
    _FIELDS = (
        *("command", "stop_reason", "seed", "particles", "experiments", "shots", "evolution_time"),
        *("parameters", "units", "mean", "std", "interval", "region", "ess"),
        *("ranks", "seconds"),
    )
    _DATASETS = (
        *(f"trace/{name}" for name in ("experiment", "mean", "std", "ess", "log_evidence")),
        *(f"records/{name}" for name in ("experiment", "time", "prepare", "measure", "outcome")),
        *("records/count", "records/inverted"),
    )

    def _adopt(self, file: File) -> None:
        super()._adopt(file)
        summary = self.summary
        self.parameters: tuple[str, ...] = tuple(summary["parameters"])
        """The Hamiltonian's, then the noise terms that were learned."""
        self._saved: int = summary.get("saved_particles", summary["particles"])
        shape = (self._saved, len(self.parameters))
        found = (file.shape("posterior/particles"), file.shape("posterior/weights"))
        if found != (shape, shape[:1]):
            raise file.error("is damaged: its particles do not match its summary")
        self._intervals: dict[str, list[float]] = self._by_name(summary["interval"])
        self.units: dict[str, str] = self._by_name(summary["units"])
        self.mean: dict[str, float] = self._by_name(summary["mean"])
        self.std: dict[str, float] = self._by_name(summary["std"])
        for field in ("covariance", "log_evidence", "log_evidence_error"):
            if field not in summary and summary.get("method") != "local":
                raise file.error(f"is damaged: its summary lacks '{field}'")
        self.truth: dict[str, float] | None = (
            self._by_name(summary["truth"]) if "truth" in summary else None
        )
        """Known only of a simulated device."""
        self.converged: bool | None = summary.get("converged")
        """None in a file from before fits were checked."""
        self.modes: list[dict[str, Any]] = [
            {**mode, "mean": self._by_name(mode["mean"]), "std": self._by_name(mode["std"])}
            for mode in summary.get("modes", [])
        ]
        """The separate peaks, heaviest first: `weight`, and `mean` and `std` by name."""

    @property
    def verdict(self) -> str | None:
        """One of "pass", "fail" or "undecided"; None unless the run certifies."""
        return self.summary.get("verdict")

    def __str__(self) -> str:
        return _text.estimates(self.summary)

    @functools.cached_property
    def covariance(self) -> Floats:
        """In the order of `parameters`. Where the file has none, it is that of the particles."""
        return self._covariance_of(range(len(self.parameters)))

    def _covariance_of(self, columns: Sequence[int]) -> Floats:
        if "covariance" in self.summary:
            rows = np.array([self.summary["covariance"][k] for k in columns], dtype=float)
            return rows.reshape(len(columns), len(self.parameters))[:, columns]
        total = np.zeros((len(columns), len(columns)))
        for particles, weights in self.pieces():
            centred = (particles - self.summary["mean"])[:, columns]
            total += centred.T @ (weights[:, None] * centred)
        return total

    @property
    def records(self) -> Arrays:
        """The datasets of /records, with a row for each outcome that was seen."""
        return self._file.arrays("records")

    @property
    def visits(self) -> Arrays:
        """The datasets of /visits: when the shots were taken. Empty if that is unknown."""
        return self._file.arrays("visits") if self._file.has("visits") else {}

    @property
    def controls(self) -> tuple[str, ...]:
        """The names of the job's controls, in the order of the columns of `records["controls"]`."""
        has_any = self._file.has("records/control")
        return tuple(map(str, self._file.read("records/control"))) if has_any else ()

    def experiments(self) -> list[dict[str, Any]]:
        """The records with the keys of a JSON data file, `controls` and `pauli_pulses` included."""
        return _settings.experiments(self._file, self._hamiltonian)

    @property
    def trace(self) -> Arrays:
        """The datasets of /trace, with a row for each experiment."""
        return self._file.arrays("trace")

    def pieces(self) -> Iterator[tuple[Floats, Floats]]:
        """The saved particles [n, parameter] and their weights [n], a few megabytes at a time."""
        step = max(1, _VALUES_PER_PIECE // len(self.parameters))
        total = 0.0
        for first in range(0, self._saved, step):
            rows = slice(first, first + step)
            particles = self._file.read("posterior/particles", rows)
            weights = self._file.read("posterior/weights", rows)
            if not (np.isfinite(particles).all() and (weights >= 0).all()):
                raise self._file.error("is damaged: a particle or a weight is not a valid number")
            total += weights.sum()
            yield particles, weights
        if not abs(total - 1) < 1e-6:
            raise self._file.error(f"is damaged: its weights add up to {total:g}, not 1")

    def quantiles(self, probabilities: Sequence[float]) -> dict[str, Floats]:
        """By parameter, the least values at or below which those shares of the weight lie."""
        return self._by_name(_cloud.quantiles(self.pieces, len(self.parameters), probabilities))

    def sample(self, count: int, seed: int = 0) -> dict[str, Floats]:
        """By parameter, independent draws from the weighted particles."""
        return self._by_name(_cloud.sample(self.pieces, len(self.parameters), count, seed).T)

    def region(self, parameters: Sequence[str] | None = None, level: float | None = None) -> Region:
        """Without arguments, the engine's 95% ellipsoid.

        Otherwise the smallest ellipsoid with the mean and covariance of `parameters` (default: all)
        that holds the share `level` (default: 0.95) of the particles' weight.
        """
        names = self.parameters if parameters is None else tuple(parameters)
        if not names or not set(names) <= set(self.parameters):
            raise ValueError(f"parameters must be among {self.parameters}, not {parameters!r}")
        columns = [self.parameters.index(name) for name in names]
        centre = np.array([self.mean[name] for name in names])
        stored = self.summary["region"]
        if parameters is None and "covariance" not in self.summary:  # too many for their draws
            covariance = np.diag(np.square(self.summary["std"]))
        else:
            covariance = self._covariance_of(columns)
        if parameters is None and level is None:
            return Region(names, centre, covariance, stored["radius_squared"], stored["level"])
        free = np.flatnonzero(np.diag(covariance) > 0)

        def distances() -> Iterator[tuple[Floats, Floats]]:
            for particles, weights in self.pieces():
                points = particles[:, columns][:, free]
                found = squared_distances(points, centre[free], covariance[np.ix_(free, free)])
                yield found[:, None], weights

        level = stored["level"] if level is None else level
        radius_squared = float(_cloud.quantiles(distances, 1, [level])[0, 0])
        return Region(names, centre, covariance, radius_squared, level)

    def to_pandas(
        self, table: Literal["estimates", "records", "trace", "particles"] = "estimates"
    ) -> "pandas.DataFrame":
        """One table. Arrays by parameter become columns such as `invert.J0_1`.

        "records" has `controls.NAME` and `pauli_pulses`, with lists as the text of a data file.
        "particles" has a column per parameter and the weights as its index, and loads them all.
        """
        library = extra("pandas")
        columns: dict[str, Any]
        if table == "estimates":
            low, high = np.transpose(self.summary["interval"])
            columns = {"mean": self.summary["mean"], "std": self.summary["std"]}
            columns |= {"low": low, "high": high, "unit": self.summary["units"]}
            columns |= {"truth": self.summary["truth"]} if self.truth else {}
            index = library.Index(self.parameters, name="parameter")
        elif table == "particles":
            columns = self._by_name(self._file.read("posterior/particles").T)
            index = library.Index(self._file.read("posterior/weights"), name="weight")
        elif table in ("records", "trace"):
            columns = self._columns(table)
            trace = table == "trace"
            index = library.Index(columns.pop("experiment"), name="experiment") if trace else None
        else:
            raise ValueError(f"table must be estimates, records, trace or particles, not {table!r}")
        frame: pandas.DataFrame = library.DataFrame(columns, index=index)
        return frame

    def to_xarray(self, group: _Group = "posterior") -> "xarray.Dataset":
        """One group of the file with its axes and units, wholly in memory."""
        if not self._file.has(group):
            raise ValueError(f"{self.path} has no group {group!r}")
        return self._dataset(group)

    def to_arviz(self, draws: int = 4000, seed: int = 0) -> Any:
        """An `InferenceData` of one chain, which is `sample(draws, seed)`: ArviZ has no weights.

        Its diagnostics of chains say nothing about these draws; see `summary["ess"]`.
        """
        if clashes := {"chain", "draw"} & set(self.parameters):
            raise ValueError(f"ArviZ keeps the name {min(clashes)!r} for an axis")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # news of its next version, on import
            library = extra("arviz")
        chain = {name: values[None, :] for name, values in self.sample(draws, seed).items()}
        data = library.from_dict(posterior=chain)
        for name, unit in self.units.items():
            if unit:
                data.posterior[name].attrs["units"] = unit
        return data

    @property
    def _has_signals(self) -> bool:
        return self._file.has("records/signal")

    @property
    def _from_records(self) -> bool:
        """Whether the experiments came from data files, and not from the design."""
        return bool(self.summary["command"] == "fit" or self.summary["stop_reason"] == "data")

    @property
    def _hamiltonian(self) -> list[str]:
        """The parameters that occur in the Hamiltonian, which come first."""
        if self._file.has("posterior/in_hamiltonian"):
            return list(self.parameters[: self._file.read("posterior/in_hamiltonian").sum()])
        noise = self._file.settings.get("noise", {})
        learned = {name for name in _NOISE_TERMS if isinstance(noise.get(name), dict)}
        return [name for name in self.parameters if name not in learned]

    def _by_name(self, values: Any) -> dict[str, Any]:
        if len(values) != len(self.parameters):
            raise self._file.error("is damaged: its estimates do not match its parameters")
        return dict(zip(self.parameters, values, strict=True))

    def _columns(self, group: str) -> Arrays:
        columns: Arrays = {}
        for name, (axes, values, _) in self._file.variables(group).items():
            if axes[1:] == ("parameter",):
                columns |= {f"{name}.{p}": column for p, column in self._by_name(values.T).items()}
            elif not {"parameter", "control"} & set(axes) and name != "pulse_sequence":
                columns[name] = values
        if group == "records":
            columns |= _settings.columns(self._file, self.records)
        return columns
