"""Data as the names of files, with the text of those that are in memory."""

import json
import os
import re
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from qhl._driver.jobs import Source, plain
from qhl._errors import InputError
from qhl._file import PathLike

if TYPE_CHECKING:
    import pandas

Data: TypeAlias = "PathLike | pandas.DataFrame | Mapping[str, Any] | Iterable[Any]"

# With more rows, those that are alike are passed once. With fewer, messages name the right line.
_MOST_PLAIN_ROWS = 5000
_SHOT_NUMBERS = {"shot", "shotindex", "shotnumber"}
_ROW_NUMBERS = {"", "id", "index", "row", "unnamed0"}


def json_line(record: Mapping[str, Any]) -> str:
    """Keys of counts may be NumPy's, tuples of bits or truth values."""

    def with_text_keys(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        keys = (str([int(bit) for bit in k]) if isinstance(k, tuple) else str(k) for k in value)
        texts = dict(zip(keys, map(with_text_keys, value.values()), strict=True))
        if len(texts) < len(value):
            raise InputError(f"the keys of {value!r} are not all different as text")
        return texts

    return json.dumps(with_text_keys(record), default=plain) + "\n"


def _is_frame(data: object) -> bool:
    library = sys.modules.get("pandas")
    return library is not None and isinstance(data, library.DataFrame)


def _only_numbers_rows(name: str, column: "pandas.Series[Any]") -> bool:
    word = re.sub(r"[\W_]", "", name.lower())
    if word in _ROW_NUMBERS:
        return bool(
            column.dtype.kind in "iu" and column.is_monotonic_increasing and column.is_unique
        )
    return word in _SHOT_NUMBERS


def _distinct_rows(frame: "pandas.DataFrame", job: Source) -> tuple["pandas.DataFrame", Any]:
    """With how often each occurs. A column that the engine would pass over must not part them."""
    names = list(frame.columns)
    kept = [
        k
        for k, name in enumerate(names)
        if not _only_numbers_rows(name, frame.iloc[:, k])
        or any(map(job.mentions, ("where", "columns", f'"{name}"')))
    ]
    by_place = frame.iloc[:, kept].set_axis(kept, axis=1)
    sizes = by_place.groupby(kept, sort=False, dropna=False, observed=True).size()
    distinct = sizes.index.to_frame(index=False).set_axis([names[k] for k in kept], axis=1)
    return distinct, sizes.to_numpy()


def _with_index(frame: "pandas.DataFrame") -> "pandas.DataFrame":
    """Each level of the index as a column, but for a last one that only numbers the rows."""
    index = frame.index
    levels = [k for k, name in enumerate(index.names) if name is None or name not in frame.columns]
    if index.names[-1] is None and index.get_level_values(-1).dtype.kind in "iu":
        levels.pop()
    names = [f"level_{k}" if name is None else name for k, name in enumerate(index.names)]
    return frame.rename_axis(names).reset_index(levels) if levels else frame


def _frame_text(frame: "pandas.DataFrame", job: Source) -> str:
    if frame.columns.nlevels > 1:
        raise InputError("the DataFrame has several levels of columns; flatten them")
    frame = _with_index(frame).rename(columns=str)
    kind_of = sys.modules["pandas"].api.types.infer_dtype
    for k, (_, column) in enumerate(frame.items()):
        if column.dtype != object or kind_of(column) not in ("mixed", "mixed-integer"):
            continue
        if any(isinstance(cell, Mapping) for cell in column):
            rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
            return "".join(map(json_line, rows))
        frame.isetitem(k, column.map(_cell_text, na_action="ignore"))
    repeats: Any = 1
    if list(frame.columns).count("repeated_rows") == 1:
        repeats = frame.pop("repeated_rows").to_numpy()
    elif len(frame) > _MOST_PLAIN_ROWS and not job.mentions("drift"):  # tracking needs their order
        frame, repeats = _distinct_rows(frame, job)
    # First, so that no row starts like a comment.
    frame.insert(0, "repeated_rows", repeats, allow_duplicates=True)
    return str(frame.to_csv(index=False, lineterminator="\n"))


def _cell_text(cell: Any) -> str:
    return cell if isinstance(cell, str) else json.dumps(cell, default=plain)


def files_of(data: Data, job: Source) -> list[tuple[str, str | None]]:
    """A name for each, and its text unless it is a real file."""
    if isinstance(data, str | os.PathLike):
        return [(os.fspath(data), None)]
    if _is_frame(data):
        return [("the DataFrame", _frame_text(data, job))]
    if isinstance(data, Mapping):
        return [("the records", json_line(data))]
    if hasattr(data, "to_frame"):
        raise TypeError("a Series has no columns; make a DataFrame of it with reset_index()")
    if isinstance(data, bytes) or not isinstance(data, Iterable):
        raise TypeError(f"data are a path, a DataFrame or records, not a {type(data).__name__}")
    items: list[Any] = list(data)
    if not items:
        raise InputError("there are no data")
    if all(isinstance(item, Mapping) for item in items):
        joined = "".join(map(json_line, items))
        # The engine takes Qiskit's layout only as one list.
        is_qiskit = "metadata" in items[0]
        return [
            ("the records", "[" + ",\n".join(joined.splitlines()) + "]" if is_qiskit else joined)
        ]
    parts = [part for item in items for part in files_of(item, job)]
    return [
        (name if text is None else f"{name} {k + 1}", text) for k, (name, text) in enumerate(parts)
    ]
