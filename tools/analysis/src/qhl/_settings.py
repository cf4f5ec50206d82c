"""Controls and pulses, which the file stores once and its records refer to by number."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qhl._file import Arrays, File

Pairs = list[tuple[float, Any]]


def _lists(file: File, group: str, number: str, value: str) -> dict[int, Pairs]:
    found: dict[int, Pairs] = {}
    if file.has(group):
        columns = (file.read(f"{group}/{name}").tolist() for name in (number, "time", value))
        for key, time, item in zip(*columns, strict=True):
            found.setdefault(key, []).append((time, item))
    return found


def _waveforms(file: File) -> dict[int, Pairs]:
    return _lists(file, "waveforms", "waveform", "value")


def _sequences(file: File) -> dict[int, Pairs]:
    return {0: []} | _lists(file, "pauli_pulses", "pulse_sequence", "paulis")


def _as_cells(lists: dict[int, Pairs]) -> dict[int, str]:
    return {key: " ".join(f"{t}:{item}" for t, item in pairs) for key, pairs in lists.items()}


def columns(file: File, records: Arrays) -> Arrays:
    """`controls.NAME` and `pauli_pulses` by row, with lists as the text of a data file."""
    found: Arrays = {}
    waveforms = _as_cells(_waveforms(file))
    for c, name in enumerate(records.get("control", ())):
        values = records["controls"][:, c]
        if waveforms and (numbers := records["waveform"][:, c]).any():
            cells = [waveforms.get(n, v) for n, v in zip(numbers, values.tolist(), strict=True)]
            values = np.array(cells, dtype=object)
        found[f"controls.{name}"] = values
    if "pulse_sequence" in records:
        texts = _as_cells(_sequences(file))
        found["pauli_pulses"] = np.array([texts[n] for n in records["pulse_sequence"]], object)
    return found


def experiments(file: File, hamiltonian: Sequence[str]) -> list[dict[str, Any]]:
    """Each record with the keys of a JSON data file."""
    records, waveforms, sequences = file.arrays("records"), _waveforms(file), _sequences(file)
    found: dict[int, dict[str, Any]] = {}
    signals = []
    for row, number in enumerate(records["experiment"].tolist()):
        if number not in found:
            entry = {key: records[key][row].item() for key in ("time", "prepare", "measure")}
            if records["inverted"][row]:
                values = records["invert"][row, : len(hamiltonian)].tolist()
                entry["invert"] = dict(zip(hamiltonian, values, strict=True))
            for c, name in enumerate(records.get("control", ())):
                shape = records["waveform"][row, c] if waveforms else 0
                value = list(waveforms[shape]) if shape else records["controls"][row, c].item()
                entry.setdefault("controls", {})[str(name)] = value
            if "pulse_sequence" in records and (sequence := records["pulse_sequence"][row]):
                entry["pauli_pulses"] = list(sequences[sequence])
            found[number] = entry if "signal" in records else entry | {"counts": {}}
        if "signal" in records:
            sigma = {"sigma": records["sigma"][row].item()} if records["sigma"][row] else {}
            signals.append(found[number] | {"signal": records["signal"][row].item()} | sigma)
        else:
            found[number]["counts"][str(records["outcome"][row])] = int(records["count"][row])
    return signals or list(found.values())
