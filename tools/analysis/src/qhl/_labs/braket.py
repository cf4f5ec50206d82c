"""Records from Amazon Braket's results, above all those of analog programs for Rydberg atoms."""

import warnings
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from qhl._errors import EngineWarning, InputError
from qhl._labs.records import Record, Records, joined, tally

_Waveform = list[list[float]]
_MICRO = 6  # the power of ten from seconds, metres and rad/s to us, um and rad/us


def _scaled(value: Any, power: int) -> float:
    return float(Decimal(str(value)).scaleb(power))


def _waveform(field: Any, stepped: bool = False) -> _Waveform:
    """A phase holds each value until the next; the others are linear, in rad/us."""
    series = field.time_series
    points = [
        [_scaled(time, _MICRO), _scaled(value, 0 if stepped else -_MICRO)]
        for time, value in zip(series.times, series.values, strict=True)
    ]
    if not stepped:
        return points
    steps = points[:1]
    for (_, before), (time, after) in pairwise(points):
        steps += [[time, before], [time, after]] if after != before else []
    return steps


def _controls(program: Any) -> tuple[dict[str, Any], float, list[int]]:
    """All that a program sets, its duration, and the sites that it fills."""
    register, hamiltonian = program.setup.ahs_register, program.hamiltonian
    if len(hamiltonian.drivingFields) != 1 or len(hamiltonian.localDetuning) > 1:
        raise InputError("a program must have one driving field, and at most one local detuning")
    filled = [site for site, wanted in enumerate(register.filling) if wanted]
    drive = hamiltonian.drivingFields[0]
    waveforms = {"omega": _waveform(drive.amplitude), "delta": _waveform(drive.detuning)}
    waveforms["phase"] = _waveform(drive.phase, stepped=True)
    weights = [0] * len(register.sites)
    for local in hamiltonian.localDetuning:
        waveforms["local"], weights = _waveform(local.magnitude), local.magnitude.pattern
    controls: dict[str, Any] = {"local": 0.0} | {
        name: points if len({value for _, value in points}) > 1 else points[0][1]
        for name, points in waveforms.items()
    }
    for atom, site in enumerate(filled):
        x, y = (_scaled(coordinate, _MICRO) for coordinate in register.sites[site])
        controls |= {f"x{atom}": x, f"y{atom}": y, f"h{atom}": float(weights[site])}
    return controls, max(points[-1][0] for points in waveforms.values()), filled


def _analog_record(result: Any, program: Any) -> tuple[Record, int]:
    """And how many shots were left out."""
    if program is None:
        program = getattr(result.additional_metadata, "action", None)
    if program is None:
        raise InputError("the result does not hold its program; give programs=")
    program = program.to_ir() if hasattr(program, "to_ir") else program
    controls, duration, filled = _controls(program)
    wanted = program.setup.ahs_register.filling
    if any(
        s.pre_sequence is not None and len(s.pre_sequence) != len(wanted)
        for s in result.measurements
    ):
        raise InputError("a result has another number of sites than its program")
    # An atom that is seen afterwards is in its ground state, which is 0.
    bits = [
        1 - np.asarray(shot.post_sequence)[filled]
        for shot in result.measurements
        if shot.status == "Success" and np.array_equal(shot.pre_sequence, wanted)
    ]
    record = {"time_us": duration, "prepare": "0" * len(filled), "measure": "Z" * len(filled)}
    return record | {"controls": controls, "counts": tally(bits)}, len(result.measurements) - len(
        bits
    )


def _model_of(records: Records, phase_sign: int) -> dict[str, Any]:
    """What is the same number in every record leaves the controls, and becomes a constant."""
    atoms = {len(record["prepare"]) for record in records}
    if len(atoms) > 1:
        raise InputError(f"the programs have {sorted(atoms)} atoms, but a model has one number")
    first = dict(records[0]["controls"])
    constants = {
        name: value
        for name, value in first.items()
        if name not in ("omega", "delta")
        and isinstance(value, float)
        and (value == 0 or name not in ("phase", "local"))
        and all(record["controls"][name] == value for record in records)
    }
    for record in records:
        record["controls"] = {k: v for k, v in record["controls"].items() if k not in constants}
    constants["phase_sign"] = phase_sign
    (count,) = atoms
    hamiltonian = [
        "gain * omega / 2 * (cos(phase) * X{i} - phase_sign * sin(phase) * Y{i})",
        "-(delta + offset + local * h{i}) * N{i}",
    ]
    if count > 1:
        hamiltonian.append("c6 / ((x{j} - x{i})^2 + (y{j} - y{i})^2)^3 * N{i} N{j}")
    controls = [name for name in first if name not in constants]
    shape = {"qubits": count, "graph": "complete", "time_unit": "us"}
    return shape | {"controls": controls, "constants": constants, "hamiltonian": hamiltonian}


def from_braket(
    results: Any,
    programs: Any = None,
    settings: Iterable[Mapping[str, Any]] | None = None,
    **columns: Any,
) -> Records:
    """Records from one of Braket's tasks or results, or a list of them.

    An analog result needs its program, which those of hardware hold. Each filled site is a qubit,
    whose 1 is the Rydberg state. Times are in us, the controls `omega`, `delta` and `local` in
    rad/us, `phase` in radians, and positions `x{i}` and `y{i}` in um. `Records.model` is a model
    that takes them, with the parameters `gain`, `offset` and, for several atoms, `c6`.

    Shots that did not start with the right atoms are left out. An atom that is lost later reads as
    1, which `noise.readout_0to1` describes.

    For circuits, `settings` and further keywords are as for `from_qiskit`.
    """
    results = results.results() if hasattr(results, "results") else results
    listed = list(results) if isinstance(results, Iterable) else [results]
    listed = [each.result() if hasattr(each, "result") else each for each in listed]
    if not all(hasattr(each, "measurements") for each in listed):
        raise TypeError("from_braket takes Braket's results first, and then their programs")
    if all(hasattr(each, "measured_qubits") for each in listed):
        arrays = (each.measurements[:, np.argsort(each.measured_qubits)] for each in listed)
        return joined([{"counts": tally(bits)} for bits in arrays], settings, columns)
    given = programs if isinstance(programs, list | tuple) else [programs] * len(listed)
    if len(given) != len(listed):
        raise InputError(f"there are {len(listed)} results, but {len(given)} programs")
    made = [_analog_record(*pair) for pair in zip(listed, given, strict=True)]
    if lost := sum(left_out for _, left_out in made):
        shots = sum(len(each.measurements) for each in listed)
        message = f"{lost} of {shots} shots failed or began with other atoms, and are left out"
        warnings.warn(message, EngineWarning, stacklevel=2)
    records = joined([record for record, _ in made], settings, columns)
    # Braket documents exp(i phase) |g><r|. Its local simulator, whose results alone have no
    # further metadata, takes the conjugate.
    simulated = all(each.additional_metadata is None for each in listed)
    records.model = _model_of(records, -1 if simulated else 1)
    return records
