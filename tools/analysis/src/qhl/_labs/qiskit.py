"""Records from Qiskit's results."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qhl._errors import InputError
from qhl._labs.records import Record, Records, has_time, joined

_Measured = tuple[Mapping[str, int], Mapping[str, Any] | None]
"""Counts in Qiskit's order, and the circuit's metadata."""


def _mirrored(counts: Mapping[str, int]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for outcome, count in counts.items():
        if not float(count).is_integer():
            raise InputError(f"the count {count} is not a whole number; give the raw counts")
        total[outcome.removeprefix("0b").replace(" ", "")[::-1]] += int(count)
    return dict(total)


def _of_pub(pub: Any, register: str | None) -> Iterator[_Measured]:
    names = list(pub.data.keys())
    if not all(hasattr(pub.data[name], "get_counts") for name in names) or not names:
        raise InputError("the result holds no bits; it must come from a Sampler")
    if register is not None and register not in names:
        raise InputError(f"there is no register {register!r}; the circuit has {names}")
    bits = pub.data[register] if register is not None else pub.join_data()
    for place in np.ndindex(bits.shape):
        yield bits.get_counts(place), pub.metadata.get("circuit_metadata")


def _of_entry(entry: Mapping[str, Any]) -> _Measured:
    """One circuit of `Result.to_dict()`, or of Qiskit Experiments' data."""
    header = entry.get("header") or entry
    counts = entry.get("data", entry).get("counts")
    if counts is None or entry.get("success") is False:
        raise InputError("a circuit has failed or has no counts; measure it at meas_level 2")
    if not all(isinstance(outcome, str) for outcome in counts):
        raise InputError("the outcomes must be strings of bits, as get_counts() gives them")
    if any(outcome.startswith("0x") for outcome in counts):
        if "memory_slots" not in header:
            raise InputError("the outcomes are hexadecimal, and the result lacks memory_slots")
        counts = {f"{int(k, 16):0{header['memory_slots']}b}": n for k, n in counts.items()}
    metadata = header.get("metadata")
    if metadata and "composite_metadata" in metadata:
        raise InputError("this is a composite experiment; pass each of its child_data()")
    return counts, metadata


def _measured(result: Any, register: str | None) -> Iterator[_Measured]:
    if hasattr(result, "join_data"):
        yield from _of_pub(result, register)
    elif hasattr(result, "block_for_results"):
        yield from _measured(result.block_for_results().data(), register)
    elif hasattr(result, "get_counts") and hasattr(result, "to_dict"):
        yield from _measured(result.to_dict(), register)
    elif callable(getattr(result, "result", None)):
        yield from _measured(result.result(), register)
    elif isinstance(result, Mapping):
        if register is not None:
            raise InputError("register= is for the results of a Sampler")
        if "results" in result:
            yield from map(_of_entry, result["results"])
        else:
            yield _of_entry(
                result if "counts" in result or "metadata" in result else {"counts": result}
            )
    elif isinstance(result, Iterable) and not isinstance(result, str | bytes):
        for part in result:
            yield from _measured(part, register)
    else:
        raise TypeError(f"a {type(result).__name__} is no result of Qiskit's Sampler or backends")


def _name_xval(record: Record, name: str | None) -> None:
    if "xval" not in record or (name is None and has_time(record)):
        return
    unit = record.pop("unit", "s")
    record[name or "time"] = record.pop("xval")
    if name in (None, "time"):
        record.setdefault("time_unit", unit)


def from_qiskit(
    result: Any,
    settings: Iterable[Mapping[str, Any]] | None = None,
    *,
    xval: str | None = None,
    register: str | None = None,
    **columns: Any,
) -> Records:
    """Records from a Sampler's result, a `Result`, an `ExperimentData`, a job, or a list of those.

    Classical bit k must hold the k-th measured qubit, as `to_qiskit` arranges it; `register`
    chooses one of a Sampler's registers. A record has the fields of its circuit's metadata, then
    those of `settings`, which has an entry for each circuit and point of a sweep. Each further
    keyword is a column, with one value or a list: `time_us=delays, prepare="+0"`. All of those
    have qubit 0 on the left.

    The metadata's `xval` is the time, in seconds unless its `unit` or the keyword `time_unit` says
    otherwise. If it is a control, `xval` gives its name.
    """
    measured = [
        {**(metadata or {}), "counts": _mirrored(counts)}
        for counts, metadata in _measured(result, register)
    ]
    records = joined(measured, settings, columns)
    for record in records:
        _name_xval(record, xval)
    return records
