"""A job as a path or as TOML, and its changes as the values of `--set`."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qhl._file import PathLike
from qhl._run import Run

Job = PathLike | Mapping[str, Any] | Run


def plain(value: Any) -> Any:
    """What JSON and TOML can hold, of an array, a path, a date, a mapping or a range."""
    if hasattr(value, "isoformat"):
        return value.isoformat()
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "m":  # as a number, it would lose its unit
        raise TypeError(f"qhl cannot take {value!r}; give a number, under a key such as time_ns")
    if hasattr(value, "tolist"):
        return str(value) if kind == "M" else value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range | tuple):
        return list(value)
    raise TypeError(f"qhl cannot take {value!r}, which is a {type(value).__name__}")


def _entries(table: Mapping[Any, Any]) -> list[str]:
    return [f"{_inline(str(key))} = {_inline(v)}" for key, v in table.items() if v is not None]


def _inline(value: Any) -> str:
    """TOML on one line, which the libraries that write TOML do not offer."""
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(float(value) if isinstance(value, float) else int(value))
    if isinstance(value, dict):
        return "{ " + ", ".join(_entries(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return _inline(plain(value))


def _toml(job: Mapping[str, Any]) -> str:
    tables = {key: value for key, value in job.items() if isinstance(value, Mapping)}
    lines = _entries({key: value for key, value in job.items() if key not in tables})
    for key, table in tables.items():
        lines += [f"[{_inline(key)}]", *_entries(table)]
    return "\n".join(lines) + "\n"


def _change(key: str, value: Any) -> str:
    """Text is text, unless it is a TOML table or list."""
    is_toml = (
        isinstance(value, str) and value.lstrip().startswith(("{", "[")) and "{i}" not in value[:4]
    )
    return f"{key}={value if is_toml else _inline(value)}"


@dataclass(frozen=True)
class Source:
    name: str
    text: str | None
    """None for a file."""
    changes: list[str]

    @property
    def texts(self) -> dict[str, str]:
        return {} if self.text is None else {self.name: self.text}

    def mentions(self, word: str) -> bool:
        """Whether the job may have that key. A pipe cannot be read twice, and so may have any."""
        if self.text is None and not Path(self.name).is_file():
            return True
        text = Path(self.name).read_bytes() if self.text is None else self.text.encode()
        wide = b"\0" in text  # UTF-16, or compressed
        return wide or word.encode() in text or any(word in change for change in self.changes)


def source_of(job: Job, changes: Mapping[str, Any] | None, seed: int | None) -> Source:
    if not isinstance(changes, Mapping | None):
        raise TypeError(f'set must be a dict such as {{"smc.particles": 2000}}, not {changes!r}')
    made = [_change(key, value) for key, value in (changes or {}).items()]
    made += [] if seed is None else [_change("seed", seed)]
    if isinstance(job, Run):
        return Source("the run's job", job.job, made)
    if isinstance(job, Mapping):
        dotted = [_change(key, value) for key, value in job.items() if "." in str(key)]
        rest = {str(key): value for key, value in job.items() if "." not in str(key)}
        return Source("the job", _toml(rest), dotted + made)
    if isinstance(job, str | os.PathLike):
        return Source(os.fspath(job), None, made)
    raise TypeError(f"a job is a path, a dict of its keys or a Run, not a {type(job).__name__}")
