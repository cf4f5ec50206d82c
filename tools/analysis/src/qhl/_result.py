"""What runs, studies and risk curves have in common."""

import importlib
import shutil
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from qhl._file import File, PathLike

if TYPE_CHECKING:
    import xarray


def extra(name: str) -> ModuleType:
    """Imports an optional library."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ImportError(f"this needs {name}, the extra qhl-analysis[{name}]") from error


class Result:
    """An open file, as it was when it was opened. Close it, or use it in a `with` statement."""

    _KIND: ClassVar[str]
    _FIELDS: ClassVar[Iterable[str]]
    _DATASETS: ClassVar[Iterable[str]] = ()

    def __init__(self, path: PathLike) -> None:
        file = File(path)
        try:
            self._adopt(file)
        except BaseException:
            file.close()
            raise

    def _adopt(self, file: File) -> None:
        if file.kind != self._KIND:
            raise file.error(f"holds a {file.kind}, not a {self._KIND}")
        for field in self._FIELDS:
            if field not in file.summary:
                raise file.error(f"is damaged: its summary lacks '{field}'")
        for name in self._DATASETS:
            if not file.has(name):
                raise file.error(f"is damaged: it lacks /{name}")
        self._file = file
        self.path = file.path
        self.version: str = file.version
        """Of the engine that wrote the file."""
        self.job: str = file.job
        """As TOML, with every default filled in."""
        self.summary: dict[str, Any] = file.summary
        """What the engine prints with --json."""

    @property
    def finished(self) -> bool:
        """False for the checkpoint of a job that is still running or was stopped."""
        return bool(self.summary.get("status", "finished") == "finished")

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", []))

    def save(self, path: PathLike, force: bool = False) -> None:
        """Copies the file, as is needed to keep a result that was made without `output=`."""
        if self._file.has("shards"):
            raise self._file.error("has shards; `qhl pack FILE -o COPY` copies it")
        if force and Path(path).exists() and Path(path).samefile(self.path):
            return
        with self.path.open("rb") as source, Path(path).open("wb" if force else "xb") as copy:
            shutil.copyfileobj(source, copy)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"qhl.{type(self).__name__}({str(self.path)!r})"

    def _repr_html_(self) -> str:
        from qhl._page import fragment

        return fragment(cast("Any", self))

    @property
    def _time_unit(self) -> str:
        return str(self._file.settings.get("model", {}).get("time_unit", ""))

    @property
    def _loss_unit(self) -> str:
        model = self._file.settings.get("model", {})
        if model.get("hamiltonian"):  # the parameters of a formula need not be frequencies
            return ""
        if "frequency_unit" in model:
            return f"{model['frequency_unit']}²"
        return f"(rad/{self._time_unit})²" if self._time_unit else ""

    def _dataset(self, group: str) -> "xarray.Dataset":
        variables = {name: tuple(parts) for name, parts in self._file.variables(group).items()}
        dataset: xarray.Dataset = extra("xarray").Dataset(variables)
        return dataset
