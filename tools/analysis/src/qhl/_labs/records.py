"""Lists of records and of planned experiments, and what the converters share."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qhl._errors import InputError

Record = dict[str, Any]
_UNIT = "([munpµ]?s|dt)"
_TIME = re.compile(f"(times?|t|tau|delay|duration|evolution_time|delay_time)(_{_UNIT})?")
_OWN_TIME = re.compile(f"time(_{_UNIT})?")


class Records(list[Record]):
    """Measurements with the keys of a JSON data file, in qhl's bit order."""

    model: dict[str, Any] | None = None
    """A job's table `model` that goes with them, where their source implies one."""


class Plan(list[Record]):
    """Experiments with the fields of the device protocol, and with their `time_unit`."""

    def __init__(self, summary: Mapping[str, Any]) -> None:
        self.time_unit: str = summary["time_unit"]
        # On each, so that neither a slice nor a job's data.time_unit changes what a time means.
        unit = {"time_unit": self.time_unit} if re.fullmatch(_UNIT, self.time_unit) else {}
        super().__init__(experiment | unit for experiment in summary["experiments"])
        self.summary = dict(summary)
        """What `qhl plan --json` prints."""
        names = summary["parameters"]
        self.std: dict[str, float] = dict(zip(names, summary["std"], strict=True))
        """Before the batch."""
        expected = summary.get("expected_std")
        self.expected_std = dict(zip(names, expected, strict=True)) if expected else None
        """After it; None where the device is too large to tell."""


def tally(bits: ArrayLike) -> dict[str, int]:
    """The counts of an array [shot, bit]."""
    array = np.asarray(bits)
    if not np.isin(array, (0, 1)).all():
        raise InputError("a measurement has other results than 0 and 1")
    rows = np.ascontiguousarray(array.astype(np.uint8) + ord("0"))
    return dict(Counter(row.tobytes().decode() for row in rows))


def has_time(record: Mapping[str, Any]) -> bool:
    return any(_TIME.fullmatch(str(key).lower()) for key in record)


def _one_each(name: str, values: Any, count: int) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return [values] * count
    if len(listed := list(values)) != count:
        raise InputError(f"there are {count} results, but {len(listed)} values of {name}")
    return listed


def joined(
    measured: Sequence[Record],
    settings: Iterable[Mapping[str, Any]] | None,
    columns: Mapping[str, Any],
) -> Records:
    """Each record with its setting and its value of each column, which go before its own fields."""
    if not measured:
        raise InputError("there are no results")
    if settings is not None and hasattr(settings, "columns") and hasattr(settings, "to_dict"):
        settings = settings.to_dict("records")
    given = [
        dict(each)
        for each in _one_each("settings", {} if settings is None else settings, len(measured))
    ]
    for name, values in columns.items():
        for setting, value in zip(given, _one_each(name, values, len(measured)), strict=True):
            setting[name] = value
    records = Records()
    for own, setting in zip(measured, given, strict=True):
        setting.pop("shots", None)  # those of a plan; the counts tell how many there were
        # A synonym such as `delay` stays, since it may be a control.
        replaced = any(_OWN_TIME.fullmatch(str(key)) for key in setting)
        kept = {
            key: value
            for key, value in own.items()
            if not (replaced and (_OWN_TIME.fullmatch(str(key)) or key == "time_unit"))
        }
        records.append(kept | setting | {"counts": own["counts"]})
    return records
