"""The converters, against the real libraries and their local simulators."""

import json
from pathlib import Path

import cirq
import numpy as np
import pytest
import qhl
import sympy
from braket.ahs import AnalogHamiltonianSimulation, AtomArrangement, DrivingField, SiteType
from braket.ahs.local_detuning import LocalDetuning
from braket.circuits import Circuit
from braket.devices import LocalSimulator
from braket.timings.time_series import TimeSeries
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_experiments.library import T1
from qiskit_experiments.test.noisy_delay_aer_simulator import NoisyDelayAerBackend

pytestmark = pytest.mark.filterwarnings("ignore::qhl.EngineWarning", "ignore::DeprecationWarning")
# Two qubits that turn at different rates, so that a wrong bit order cannot fit.
RATES = {"w0": 0.7, "w1": 1.9}
TURNING = {
    "seed": 1,
    "model": {"qubits": 2, "time_unit": "us", "hamiltonian": "w{i} / 2 * X{i}"},
    "prior": {"w{i}": {"uniform": [0, 3]}},
    "experiment": {"prepare": "0", "measure": "Z"},
}
TIMES = np.linspace(0.2, 4, 12)


def assert_finds(truth, run):
    """Four standard deviations are passed once in 16,000 times."""
    assert run.summary["fit"]["p_value"] > 1e-4
    for name, value in truth.items():
        assert abs(run.mean[name] - value) < 4 * run.std[name] < 0.1 * abs(value)


def turning(time):
    circuit = QuantumCircuit(2)
    for qubit, rate in enumerate(RATES.values()):
        circuit.rx(rate * time, qubit)
    circuit.measure_all()
    return circuit


def test_a_sweep_of_qiskits_sampler():
    job = StatevectorSampler(seed=np.random.default_rng(1)).run(
        [(turning(Parameter("t")), TIMES[:, None])]
    )
    assert_finds(RATES, qhl.fit(TURNING, qhl.from_qiskit(job.result(), time_ns=1000 * TIMES)))
    with pytest.raises(qhl.InputError, match="12 results, but 2 values of time"):
        qhl.from_qiskit(job, time=[1, 2])


def test_a_backends_result_is_read_alike_from_python_and_from_its_json():
    circuits = [turning(time) for time in TIMES]
    for circuit, time in zip(circuits, TIMES, strict=True):
        circuit.metadata = {"xval": float(f"{time:.3f}e-6")}
    result = AerSimulator(seed_simulator=1).run(circuits).result()
    Path("result.json").write_text(json.dumps(result.to_dict(), default=str))
    run = qhl.fit(TURNING, qhl.from_qiskit(result))
    assert_finds(RATES, run)
    assert qhl.fit(TURNING, "result.json").mean == run.mean


def test_several_registers_are_joined_in_the_order_of_their_bits():
    first, second = ClassicalRegister(2, "first"), ClassicalRegister(1, "second")
    circuit = QuantumCircuit(QuantumRegister(3), first, second)
    circuit.x(0)
    circuit.measure(range(3), range(3))
    sampled = StatevectorSampler().run([circuit], shots=5).result()
    for result in (sampled, AerSimulator().run(circuit, shots=5)):
        assert qhl.from_qiskit(result) == [{"counts": {"100": 5}}]
    assert qhl.from_qiskit(sampled, register="first") == [{"counts": {"10": 5}}]


def test_a_keyword_gives_the_unit_of_xval_and_displaces_no_control():
    swept = {"counts": {"0b01": 3}, "metadata": {"xval": 100}}
    assert qhl.from_qiskit(swept, time_unit="ns") == [
        {"time": 100, "time_unit": "ns", "counts": {"10": 3}}
    ]
    delayed = {"counts": {"0": 3}, "metadata": {"delay": 10, "time_us": 2}}
    assert qhl.from_qiskit(delayed, time=1) == [{"delay": 10, "time": 1, "counts": {"0": 3}}]


def test_the_t1_of_qiskit_experiments():
    backend = NoisyDelayAerBackend([25e-6], [25e-6])
    experiment = T1((0,), np.linspace(1e-6, 80e-6, 20), backend)
    data = experiment.run(shots=1000, seed_simulator=1, analysis=None)
    job = {"model": {"qubits": 1, "time_unit": "us"}, "noise.t1": {"log_uniform": [1, 500]}}
    assert_finds({"t1": 25}, qhl.fit(job, qhl.from_qiskit(data, prepare="1", measure="Z"), seed=1))


def test_circuits_of_experiments_have_the_engines_probabilities():
    terms = {"a": "X0", "b": "Z0 Z1", "c": "Y2"}
    truth = {"a": 0.3, "b": 0.5, "c": 0.9}
    job = {
        "model": {"qubits": 3, "terms": terms},
        "prior.default": {"uniform": [0, 1]},
        "device.truth": truth,
    }

    def evolve(circuit, experiment, start, stop):
        from qiskit.circuit.library import HamiltonianGate
        from qiskit.quantum_info import SparsePauliOp

        operator = SparsePauliOp(["IIX", "IZZ", "YII"], list(truth.values()))
        circuit.append(HamiltonianGate(operator.to_matrix(), stop - start), range(3))

    experiments = [
        {"time": 1.1, "prepare": "+r1", "measure": "YIX"},
        {
            "time": 2.0,
            "prepare": "l-0",
            "measure": "ZYX",
            "pauli_pulses": [[0.4, "XIZ"], [1.5, "IYI"]],
        },
    ]
    for experiment, circuit in zip(experiments, qhl.to_qiskit(experiments, evolve), strict=True):
        measured = [q for q, basis in enumerate(experiment["measure"]) if basis != "I"]
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        expected = qhl.predict(job, [experiment])["probability"]
        np.testing.assert_allclose(state.probabilities(measured[::-1]), expected, atol=1e-9)


def test_a_random_state_keeps_its_order_of_qubits():
    job = TURNING | {"experiment": {"prepare": "random", "measure": "Z", "protocol": "qle"}}
    experiment = qhl.Learner(job).ask()
    (circuit,) = qhl.to_qiskit([experiment], lambda *_: None)
    state = Statevector(circuit.remove_final_measurements(inplace=False)).reverse_qargs()
    assert state.equiv(np.array(experiment["amplitudes"]) @ [1, 1j])


def test_a_plan_waits_in_its_own_unit_and_refuses_what_a_delay_cannot_do():
    job = TURNING | {"experiment": {"protocol": "qle", "prepare": "any", "measure": "any"}}
    plan = qhl.plan(job, experiments=3)
    circuits = qhl.to_qiskit(plan)
    delay = next(step.operation for step in circuits[0].data if step.name == "delay")
    assert (delay.duration, delay.unit) == (plan[0]["time"], "us")
    records = qhl.from_qiskit(StatevectorSampler().run(circuits, shots=2))
    assert [(r["time_us"], r["prepare"]) for r in records] == [
        (e["time"], e["prepare"]) for e in plan
    ]
    assert qhl.to_qiskit(plan[:1]) == circuits[:1]
    with pytest.raises(qhl.InputError, match="in us, not in ns"):
        qhl.to_qiskit(plan, time_unit="ns")
    with pytest.raises(qhl.InputError, match="evolve="):
        qhl.to_qiskit(qhl.plan(TURNING, experiments=1))


@pytest.mark.parametrize("together", [True, False])
def test_a_sweep_of_cirq(together):
    qubits, time = [cirq.LineQubit(2), cirq.LineQubit(10)], sympy.Symbol("time_us")
    circuit = cirq.Circuit(
        cirq.rx(rate * time)(q) for rate, q in zip(RATES.values(), qubits, strict=True)
    )
    circuit.append(cirq.measure(*qubits) if together else cirq.measure_each(*qubits[::-1]))
    results = cirq.Simulator(seed=1).run_sweep(circuit, cirq.Points(time, TIMES), 1000)
    assert_finds(RATES, qhl.fit(TURNING, qhl.from_cirq(results)))


def test_cirqs_measurements_need_an_order():
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, key="left"), cirq.measure(b, key="right"))
    result = cirq.Simulator().run(circuit, repetitions=3)
    with pytest.raises(qhl.InputError, match="keys="):
        qhl.from_cirq(result)
    assert qhl.from_cirq(result, keys=["left", "right"]) == [{"counts": {"10": 3}}]


def analog(duration, distance):
    """Three atoms and a vacancy, with a step of the phase and a detuning of one atom."""
    register = AtomArrangement().add((0, 0)).add((-9e-6, 0), SiteType.VACANT)
    register.add((distance, 0)).add((0, 11e-6))
    times = [0, 5e-8, duration / 2, duration - 5e-8, duration]

    def series(*values):
        return TimeSeries.from_lists(times, list(values))

    drive = DrivingField(
        series(0, 1e7, 1e7, 1e7, 0), series(0, 0, 1.2, 1.2, 1.2), series(-4e6, -4e6, 2e6, 6e6, 6e6)
    )
    local = LocalDetuning.from_lists([0, duration], [0, 1e7], [0, 0, 0, 1])
    return AnalogHamiltonianSimulation(register, drive + local)


def test_analog_programs_of_braket_give_back_the_simulators_constants():
    np.random.seed(1)  # the simulator's
    programs = [analog(t, d) for t in (3e-7, 6e-7, 9e-7) for d in (8e-6, 9.5e-6)]
    device = LocalSimulator("braket_ahs")
    data = qhl.from_braket([device.run(each, shots=1000, steps=300) for each in programs], programs)
    assert data.model["controls"] == ["local", "omega", "delta", "phase", "x1"]
    prior = {
        "gain": {"uniform": [0.8, 1.2]},
        "offset": {"uniform": [-2, 2]},
        "c6": {"uniform": [3e6, 8e6]},
    }
    run = qhl.fit({"seed": 1, "model": data.model, "prior": prior}, data)
    assert_finds({"gain": 1, "c6": 5.42e6}, run)
    assert abs(run.mean["offset"]) < 4 * run.std["offset"]


def test_shots_that_began_without_an_atom_are_left_out():
    program = analog(3e-7, 8e-6)
    result = LocalSimulator("braket_ahs").run(program, shots=10).result()
    result.measurements[0].pre_sequence = np.array([1, 0, 0, 1])
    with pytest.warns(qhl.EngineWarning, match="1 of 10 shots"):
        (record,) = qhl.from_braket(result, program)
    assert sum(record["counts"].values()) == 9
    with pytest.raises(qhl.InputError, match="programs="):
        qhl.from_braket(result)


def test_a_circuit_of_braket():
    task = LocalSimulator().run(Circuit().x(0).i(1).measure([1, 0]), shots=4)
    assert qhl.from_braket(task, time=1) == [{"time": 1, "counts": {"10": 4}}]
