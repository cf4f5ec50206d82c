"""Records from Cirq's results."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qhl._errors import InputError
from qhl._labs.records import Records, joined, tally


def _results(results: Any) -> Iterator[Any]:
    if hasattr(results, "measurements") and hasattr(results, "params"):
        yield results
    elif isinstance(results, Iterable) and not isinstance(results, str | bytes | Mapping):
        for part in results:
            yield from _results(part)
    else:
        raise TypeError(f"a {type(results).__name__} is no result of Cirq")


def _in_order(names: Sequence[str]) -> list[str]:
    """Keys that differ only in their numbers, such as q(2) and q(10), go by those."""
    if len({re.sub(r"\d+", "0", name) for name in names}) != 1:
        raise InputError(f"the order of the measurements {list(names)} is unknown; give keys=")
    return sorted(names, key=lambda name: [int(number) for number in re.findall(r"\d+", name)])


def from_cirq(
    results: Any,
    settings: Iterable[Mapping[str, Any]] | None = None,
    *,
    keys: Sequence[str] | None = None,
    **columns: Any,
) -> Records:
    """Records from a `cirq.Result`, or from the lists that sweeps and batches give.

    A measurement's qubits must be in the order of the model's. `keys` chooses and orders several
    measurements. Swept parameters become columns of their names, so one called `time_ns`, or like a
    control, needs nothing more. `settings` and further keywords are as for `from_qiskit`.
    """
    measured = []
    for result in _results(results):
        arrays = result.measurements
        chosen = [keys] if isinstance(keys, str) else keys or _in_order(list(arrays))
        if missing := set(chosen) - arrays.keys():
            raise InputError(f"there is no measurement {min(missing)!r}; found {list(arrays)}")
        swept = {str(name): value for name, value in result.params.param_dict.items()}
        measured.append(swept | {"counts": tally(np.hstack([arrays[key] for key in chosen]))})
    return joined(measured, settings, columns)
