"""The QuTiP and Qiskit Aer adapters, which also check our signs and bit order against theirs.

QHL_ADAPTER_PYTHON names a Python that has jobs/lab/requirements.txt installed.
"""

import csv
import json
import os
import subprocess
import tomllib

import numpy as np
import pytest
from support import JOBS, settings

PYTHON = os.environ.get("QHL_ADAPTER_PYTHON", "")
if os.sep in PYTHON:
    PYTHON = os.path.abspath(PYTHON)  # the adapters run in another folder
pytestmark = pytest.mark.skipif(
    not PYTHON, reason="QHL_ADAPTER_PYTHON does not name a Python with QuTiP and Qiskit Aer"
)

LAB = JOBS / "lab"
VARIABLES = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "RAYON_NUM_THREADS": "1",
    "PYTHONDONTWRITEBYTECODE": "",  # compiling these libraries anew takes seconds at each start
}
IN_QUTIP = {"zz": 0.71, "xy": -0.33, "z": 0.18}
IN_AER = {"zz": -0.58, "xy": 0.27, "z": 0.44}
SHOTS = 20_000

# No symmetry under conjugation or an exchange of qubits.
SKEWED = np.array([[3, 0], [1, 2], [0, -1], [2, 2], [-1, 0], [0, 0], [1, -3], [0, 1]]) / 35**0.5
GUESS = {"zz": 0.2, "xy": 0.5, "z": -0.6}
PLAN = [
    {"time": 0, "prepare": "1r-", "measure": "ZYX"},
    {"time": 1.3, "prepare": "+r0", "measure": "YXZ"},
    {"time": 2.1, "prepare": "l1-", "measure": "ZIY"},
    {"time": 0.9, "prepare": "0+r", "measure": "XYX", "invert": GUESS},
    {"time": 1.7, "prepare": "skewed", "measure": "YZI", "amplitudes": SKEWED.tolist()},
    {"time": 0.6, "prepare": "skewed", "measure": "echo", "amplitudes": SKEWED.tolist()},
    {"time": 1.1, "prepare": "r0+", "measure": "echo", "invert": GUESS},
]


def ask(words, requests):
    lines = [json.dumps({"protocol": 1, "id": k + 1, **r}) + "\n" for k, r in enumerate(requests)]
    output = subprocess.check_output(
        [PYTHON, *words],
        cwd=LAB,
        env={**os.environ, **VARIABLES},
        input="".join(lines),
        text=True,
        timeout=300,
    )
    return [json.loads(line) for line in output.splitlines()]


def measure(words, plan=PLAN):
    return [reply["counts"] for reply in ask(words, [{**row, "shots": SHOTS} for row in plan])]


def predict(qhl, truth, decay_rate=0):
    """For each row of the plan, the probability of each outcome."""
    model = (LAB / "aer_device.toml").read_text().partition("[device]")[0]
    changes = {f"device.truth.{name}": value for name, value in truth.items()}
    changes |= {"states.skewed": SKEWED.tolist(), "noise.decay_rate": decay_rate}
    lines = ["time,prepare,measure," + ",".join(f"invert.{name}" for name in GUESS)]
    for row in PLAN:
        inversion = [row.get("invert", {}).get(name, "") for name in GUESS]
        lines.append(",".join(map(str, [row["time"], row["prepare"], row["measure"], *inversion])))
    files = qhl.write("job.toml", model), qhl.write("plan.csv", "\n".join(lines))
    by_time = {row["time"]: {} for row in PLAN}
    for row in csv.DictReader(qhl.run("predict", *files, *settings(changes)).stdout.splitlines()):
        by_time[float(row["time"])][row["outcome"]] = float(row["probability"])
    return list(by_time.values())


def agree(counts, probabilities):
    """Whether every count is within five binomial standard deviations, and a shot for rounding."""
    return all(
        set(seen) <= set(chances)
        and abs(seen.get(outcome, 0) - SHOTS * p) <= 5 * abs(SHOTS * p * (1 - p)) ** 0.5 + 1
        for seen, chances in zip(counts, probabilities, strict=True)
        for outcome, p in chances.items()
    )


def learn(qhl, job, table, *arguments):
    """Runs the job's own script, with the job's arguments unless others are given."""
    _, script, *own = tomllib.loads((LAB / job).read_text())[table]["command"]
    command = json.dumps([PYTHON, script, *(arguments or own)])
    return qhl.json("learn", LAB / job, *settings({f"{table}.command": command}), env=VARIABLES)


def assert_learned(summary, truth, bias=0):
    """Five standard deviations are less than any value, so a wrong sign cannot pass."""
    for name, value in truth.items():
        index = summary["parameters"].index(name)
        tolerance = 5 * summary["std"][index] + bias
        assert abs(summary["mean"][index] - value) < tolerance < abs(value), name


def test_qutip_gives_the_predicted_frequencies_under_depolarizing_decay(qhl):
    counts = measure(["qutip_device.py", "--depolarizing", "0.2"])
    assert agree(counts, predict(qhl, IN_QUTIP, decay_rate=0.2))
    assert not agree(counts, predict(qhl, IN_QUTIP))


def test_qutip_relaxes_to_the_ground_state():
    # Long after T1 = 1/50, the couplings keep about (0.4 / 25)^2 of the shots excited per qubit.
    plan = [{"time": 1, "prepare": "111", "measure": "ZZZ"}]
    [counts] = measure(["qutip_device.py", "--relaxation", "50"], plan)
    assert counts["000"] > 0.99 * SHOTS


def test_aer_gives_the_predicted_frequencies_and_not_those_of_other_conventions(qhl):
    counts = measure(["aer_device.py"])
    predicted = predict(qhl, IN_AER)
    assert agree(counts, predicted)
    assert not agree([{bits[::-1]: n for bits, n in row.items()} for row in counts], predicted)
    for name, value in IN_AER.items():
        assert not agree(counts, predict(qhl, {**IN_AER, name: -value})), name


def test_the_aer_simulator_gives_the_predicted_frequencies_for_each_hypothesis(qhl):
    truths = [IN_AER, IN_QUTIP]
    predicted = [predict(qhl, truth) for truth in truths]
    batch = {
        "samples": SHOTS,
        "parameters": list(GUESS),
        "hypotheses": [[truth[name] for name in GUESS] for truth in truths],
    }
    requests = [{**row, **batch, "outcomes": list(predicted[0][k])} for k, row in enumerate(PLAN)]
    replies = ask(["aer_simulator.py"], requests)
    for h, chances in enumerate(predicted):
        counts = [
            dict(zip(request["outcomes"], reply["hits"][h], strict=True))
            for request, reply in zip(requests, replies, strict=True)
        ]
        assert agree(counts, chances)


def test_the_couplings_and_the_decay_rate_hidden_in_qutip_are_learned(qhl):
    summary = learn(qhl, "qutip_device.toml", "device", "--depolarizing", "0.05")
    assert_learned(summary, {**IN_QUTIP, "decay_rate": 0.05})


def test_the_couplings_hidden_in_qutip_are_learned_despite_relaxation(qhl):
    # The model lacks relaxation, which can move a line by about its width, 1/T1.
    assert_learned(learn(qhl, "qutip_device.toml", "device"), IN_QUTIP, bias=0.01)


def test_the_couplings_hidden_in_aer_are_learned(qhl):
    assert_learned(learn(qhl, "aer_device.toml", "device"), IN_AER)


def test_likelihoods_from_aer_learn_the_built_in_device(qhl):
    summary = learn(qhl, "aer_simulator.toml", "likelihood")
    assert_learned(summary, dict(zip(summary["parameters"], summary["truth"], strict=True)))
