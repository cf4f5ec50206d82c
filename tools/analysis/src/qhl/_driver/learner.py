"""The learning loop for a caller who does the measuring."""

import json
from collections.abc import Mapping
from typing import Any

from qhl._driver import as_bytes, expect_engine, group_of, warn
from qhl._driver.data import json_line
from qhl._driver.hooks import Experiment, reply_of
from qhl._driver.jobs import Job, source_of
from qhl._driver.output import Output
from qhl._errors import InputError
from qhl._file import PathLike
from qhl._run import Run

# Fields of a request that are no part of a record.
_OF_REQUESTS = ("protocol", "id", "shots", "amplitudes")


class Learner:
    """Ask it for an experiment, measure, and tell it the counts.

    It gives the same bits as `learn`, or with `certify=True` as `certify`. Nothing is on disk until
    `result(output=...)`, whose file can be given as `resume`. With `comm`, all ranks make each
    call, and rank 0's counts are used.
    """

    def __init__(
        self,
        job: Job,
        *,
        certify: bool = False,
        resume: PathLike | None = None,
        set: Mapping[str, Any] | None = None,
        seed: int | None = None,
        comm: Any = None,
    ) -> None:
        expect_engine()
        from qhl import _engine

        source = source_of(job, set, seed)
        words = [as_bytes(word) for word in (source.name, *source.changes)]
        self._comm = comm
        self._engine = _engine.Conversation(words, source.texts, bool(certify), group_of(comm))
        self._random_states: dict[str, str] = {}
        if resume is not None:
            self._engine.resume(as_bytes(resume))

    def ask(self) -> Experiment | None:
        """The next experiment, with the fields of the device protocol; None once the job is done.

        It stays the same until `tell`.
        """
        if (asked := self._engine.ask()) is None:
            return None
        request, state = asked
        experiment: Experiment = json.loads(request)
        if experiment["prepare"] == "random":
            self._random_states[json.dumps(experiment["amplitudes"])] = state
        return experiment

    def tell(self, experiment: Mapping[str, Any], counts: Mapping[Any, Any]) -> None:
        """Updates the posterior. The experiment need not be the one asked for, nor have its shots.

        `counts` may also be a reply of the protocol, with `counts`, `time` and `timestamp`.
        """
        if not isinstance(experiment, Mapping):
            raise TypeError(f"an experiment is a mapping, as ask() gives it, not {experiment!r}")
        record = {**experiment, **reply_of(counts)}
        if record.get("prepare") == "random":
            record["prepare"] = self._random_states.get(json.dumps(record.get("amplitudes")))
            if record["prepare"] is None:
                raise InputError("a random state must have the amplitudes that ask() gave it")
        line = json_line({key: value for key, value in record.items() if key not in _OF_REQUESTS})
        warn(self._engine.tell(line))

    @property
    def experiments(self) -> int:
        """How many have been told."""
        return self._engine.experiments()

    @property
    def mean(self) -> dict[str, float]:
        return dict(zip(self._engine.parameters(), self._engine.mean(), strict=True))

    @property
    def std(self) -> dict[str, float]:
        return dict(zip(self._engine.parameters(), self._engine.std(), strict=True))

    def result(self, output: PathLike | None = None, force: bool = False) -> Run:
        """The run so far, with its test of fit and any verdict. The learner can go on."""
        place = Output(output, "learn", self._comm)
        self._engine.save(as_bytes(place.path), bool(force))
        run = place.open(Run)
        warn(run.warnings if self._comm is None or self._comm.rank == 0 else [])
        return run
