"""What the engine calls while a command runs."""

import json
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from qhl._driver.data import json_line
from qhl._errors import InputError

Experiment = dict[str, Any]
Device = Callable[[Experiment], Mapping[Any, Any]]

# A quicker run shows no bar.
_SECONDS_BEFORE_BAR = 1


def reply_of(answer: object) -> dict[str, Any]:
    """A device's counts, alone or as in the protocol, beside the `time` and `timestamp`."""
    if not isinstance(answer, Mapping):
        raise TypeError(f'counts must be a mapping such as {{"00": 7, "11": 3}}, not {answer!r}')
    if odd := [key for key in answer if str(key).startswith("time_")]:
        raise InputError(f"a reply has {odd[0]!r}; give `time`, in the job's model.time_unit")
    return dict(answer) if "counts" in answer else {"counts": answer}


class Hooks:
    def __init__(self, device: Device | None, progress: bool | None) -> None:
        self.printed = ""
        self.warnings: list[str] = []
        self._device = device
        watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
        self._shows = watched if progress is None else progress
        self._bar: Any = None
        self._stage = ""

    def print(self, text: str) -> None:
        self.printed += text

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def note(self, text: str) -> None:
        self._stage = text.partition("\n")[0][:40]

    def progress(self, unit: str, done: float, total: float, detail: str) -> None:
        if not self._shows:
            return
        if self._bar is None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that a notebook lacks widgets; text will do
                from tqdm.auto import tqdm
            self._bar = tqdm(unit=unit, leave=False, delay=_SECONDS_BEFORE_BAR, miniters=0)
        self._bar.total = int(total)
        self._bar.set_description_str(self._stage, refresh=False)
        self._bar.set_postfix_str(detail, refresh=False)
        self._bar.update(int(done) - self._bar.n)

    def respond(self, request: str) -> str:
        assert self._device is not None
        experiment = json.loads(request)
        return json_line({"id": experiment["id"]} | reply_of(self._device(experiment)))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
