"""The commands of the engine as functions."""

import io
import json
import operator
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from qhl._driver import as_bytes, expect_engine, group_of, warn
from qhl._driver.data import Data, files_of
from qhl._driver.hooks import Device, Hooks
from qhl._driver.jobs import Job, source_of
from qhl._driver.output import Kind, Output
from qhl._errors import InputError
from qhl._file import PathLike
from qhl._labs.records import Plan, Records
from qhl._result import extra
from qhl._run import Run
from qhl._study import Study

if TYPE_CHECKING:
    import pandas


class Options(TypedDict, total=False):
    """What every function takes beside its own arguments."""

    set: Mapping[str, Any] | None
    """Changes of the job, by dotted key."""
    seed: int | None
    bit_order: Literal["qhl", "qiskit"]
    """Of the strings in the data; "qiskit" has qubit 0 on the right."""
    progress: bool | None
    """Whether to show a bar; by default in a terminal or a notebook."""
    comm: Any
    """An mpi4py communicator, all of whose ranks make the same call."""


class Saving(Options, total=False):
    """And what those take that make a result file."""

    output: PathLike | None
    """Without it the file is temporary, and lasts as long as the result."""
    force: bool
    resume: bool


class _Call:
    """One command line."""

    def __init__(self, command: str, options: Mapping[str, Any], known: type = Options) -> None:
        expect_engine()
        if unknown := options.keys() - known.__annotations__.keys():
            raise TypeError(f"{command}() got an unexpected keyword argument {min(unknown)!r}")
        self.command, self.options = command, options
        self.flags: list[str] = []
        self._files: list[str] = []
        self._texts: dict[str, str] = {}
        self._group = group_of(options.get("comm"))
        if "bit_order" in options:
            self.flags.append(f"--bit-order={options['bit_order']}")

    def take(self, job: Job, data: "Data | None", with_job: bool = True) -> None:
        parts = [data, *data] if isinstance(data, list | tuple) else [data]
        if self.options.get("bit_order") == "qiskit" and any(
            isinstance(part, Records | Plan) for part in parts
        ):
            raise InputError("these records are in qhl's bit order already; leave out bit_order")
        source = source_of(job, self.options.get("set"), self.options.get("seed"))
        self.flags += [f"--set={change}" for change in source.changes]
        files = [(source.name, source.text)] if with_job else []
        files += [] if data is None else files_of(data, source)
        self._files = [name for name, _ in files]
        self._texts = {name: text for name, text in files if text is not None}

    def execute(self, device: Device | None = None) -> str:
        from qhl import _engine

        comm = self.options.get("comm")
        speaks = comm is None or comm.rank == 0
        hooks = Hooks(device, self.options.get("progress") if speaks else False)
        words = [self.command, *self.flags, *(["--", *self._files] if self._files else [])]
        try:
            encoded = [as_bytes(word) for word in words]
            _engine.execute(encoded, self._texts, hooks, device is not None, self._group)
        finally:
            hooks.close()
        warn(hooks.warnings if speaks else [])
        return hooks.printed

    def result(self, kind: type[Kind], device: Device | None = None) -> Kind:
        if device is not None and not callable(device):
            raise TypeError(f"device must be a function of an experiment, not {device!r}")
        if self.options.get("resume") and self.options.get("output") is None:
            raise InputError("resume needs the file to resume, as output=")
        output = Output(self.options.get("output"), self.command, self.options.get("comm"))
        self.flags += ["--json", f"--output={output.path}"]
        self.flags += [f"--{flag}" for flag in ("force", "resume") if self.options.get(flag)]
        try:
            self.execute(device)
        except BaseException as error:
            output.tell_of(error)
            raise
        return output.open(kind)


def _saved(command: str, job: Job, data: "Data | None", options: Saving) -> _Call:
    call = _Call(command, options, Saving)
    call.take(job, data)
    return call


def fit(job: Job, data: Data, **options: Unpack[Saving]) -> Run:
    """Infers the parameters from recorded data, as `qhl fit` does.

    A job is a path, a dict of its keys, or a Run for the job of that run. Data are a path, a
    DataFrame, a list of records, or a list of any of those. The options are `set`, `seed`,
    `bit_order`, `progress`, `comm`, `output`, `force` and `resume`.
    """
    return _saved("fit", job, data, options).result(Run)


def learn(job: Job, device: Device | None = None, **options: Unpack[Saving]) -> Run:
    """Chooses experiments, runs them, and updates the posterior, as `qhl learn` does.

    `device` takes the place of the job's. It gets each experiment as a dict with the fields of the
    device protocol, and returns its counts. What it raises, like Ctrl-C, stops the run and reaches
    the caller, with a note that says where the measurements so far are kept.
    """
    return _saved("learn", job, None, options).result(Run, device)


def certify(
    job: Job, data: "Data | None" = None, device: Device | None = None, **options: Unpack[Saving]
) -> Run:
    """Holds a device against its target, from data or live. The answer is `Run.verdict`."""
    if data is not None and device is not None:
        raise InputError("a certificate rests on data or on a device, not on both")
    return _saved("certify", job, data, options).result(Run, device)


def discover(
    job: Job, data: Data, write_job: PathLike | None = None, **options: Unpack[Saving]
) -> Run:
    """Finds the terms that the model lacks, and fits the enlarged model.

    The findings are `found`, `excluded` and `ambiguous` in `Run.summary`. The Run can be given as
    the job of a later call, and `write_job` saves that job.
    """
    call = _saved("discover", job, data, options)
    call.flags += [] if write_job is None else [f"--write-job={os.fspath(write_job)}"]
    return call.result(Run)


def study(job: Job, **options: Unpack[Saving]) -> Study:
    """Runs simulated trials over a sweep of settings, as `qhl study` does."""
    return _saved("study", job, None, options).result(Study)


def plan(
    job: Job, data: "Data | None" = None, *, experiments: int, **options: Unpack[Options]
) -> Plan:
    """The next batch of experiments, with the errors to expect.

    It starts from the prior, from a fit of `data`, or from a Run that is given as either argument.
    """
    call = _Call("plan", options)
    run = data if isinstance(data, Run) else job if isinstance(job, Run) and data is None else None
    call.take(job, None if run else data)
    call.flags += ["--json", f"--experiments={operator.index(experiments)}"]
    call.flags += [f"--from={run.path}"] if run else []
    return Plan(json.loads(call.execute()))


def predict(
    job: Job, experiments: Data, shots: int | None = None, **options: Unpack[Options]
) -> "pandas.DataFrame":
    """The probability of each outcome of each experiment, or with `shots` simulated counts.

    They are those of the job's simulated device. A Run in place of the job gives those of its
    posterior, with the central 95% as `low` and `high`.
    """
    call = _Call("predict", options)
    call.take(job, experiments, with_job=not isinstance(job, Run))
    call.flags += [f"--from={job.path}"] if isinstance(job, Run) else []
    call.flags += [] if shots is None else [f"--shots={operator.index(shots)}"]
    texts = dict.fromkeys(("prepare", "measure", "outcome"), str)
    table: pandas.DataFrame = extra("pandas").read_csv(
        io.StringIO(call.execute()), converters=texts, float_precision="round_trip"
    )
    return table


@overload
def new() -> dict[str, str]: ...
@overload
def new(name: str, folder: PathLike = ".") -> tuple[Path, Path]: ...
def new(name: str | None = None, folder: PathLike = ".") -> dict[str, str] | tuple[Path, Path]:
    """Copies a recipe, and returns its job and its simulated data. Without a name it lists them."""
    call = _Call("new", {})
    if name is None:
        return dict(line.split(maxsplit=1) for line in call.execute().splitlines())
    call.flags += ["--", name, os.fspath(folder)]
    call.execute()
    return Path(folder, f"{name}.toml"), Path(folder, f"{name}-simulated.csv")
