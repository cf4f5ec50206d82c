"""A simulated Ising line whose couplings fall a hundredfold with each step of distance.

Usage: python3 long_range_device.py SEED. It prepares + and measures X, with an inversion. Its state
is a matrix product, which leaves out only the couplings below 1e-8.
"""

import json
import sys
from collections import Counter
from typing import Any

import numpy as np

RANGE = 4
FALL = 0.01


def hidden(qubits: int, seed: int) -> dict[str, float]:
    """Each in units of its own scale, as the job has them."""
    rng = np.random.default_rng(seed)
    return {f"J{i}_{j}": rng.random() for j in range(qubits) for i in range(j)}


def measure(request: dict[str, Any], seed: int) -> Counter[str]:
    qubits, shots = len(request["prepare"]), request["shots"]
    if (request["prepare"], request["measure"]) != ("+" * qubits, "X" * qubits):
        sys.exit("long_range_device.py can only prepare + and measure X")
    truth, invert = hidden(qubits, seed), request.get("invert", {})
    size = 1 << RANGE
    past = np.arange(size)  # the latest Z values, the nearest in the lowest bit
    tensors = []
    for j in range(qubits):
        field = np.zeros(size)
        for d in range(1, min(j, RANGE) + 1):
            name = f"J{j - d}_{j}"
            coupling = (truth[name] - invert.get(name, 0)) * FALL ** (d - 1)
            field += coupling * (1 - 2 * (past >> (d - 1) & 1))
        tensor = np.zeros((2, size, size), complex)
        for outcome, z in np.ndindex(2, 2):
            phase = np.exp(-1j * request["time"] * field * (1 - 2 * z))
            tensor[outcome, past, (2 * past + z) % size] = (-1) ** (outcome * z) * phase / 2
        tensors.append(tensor)
    rests = [np.ones((size, size), complex)]
    for tensor in tensors[:0:-1]:
        rests.append((tensor @ rests[-1] @ tensor.conj().transpose(0, 2, 1)).sum(axis=0))
    rng = np.random.default_rng([seed, request["id"]])
    states = np.zeros((shots, size), complex)
    states[:, 0] = 1
    bits = np.empty((shots, qubits), np.uint8)
    for j, (tensor, rest) in enumerate(zip(tensors, rests[::-1], strict=True)):
        both = states @ tensor
        weights = ((both @ rest) * both.conj()).sum(axis=2).real
        bits[:, j] = rng.random(shots) * weights.sum(axis=0) > weights[0]
        chosen = bits[:, j], np.arange(shots)
        states = both[chosen] / np.sqrt(weights[chosen])[:, None]
    return Counter(row.tobytes().decode() for row in bits + ord("0"))


if __name__ == "__main__":
    for request in map(json.loads, sys.stdin):
        counts = measure(request, int(sys.argv[1]))
        print(json.dumps({"id": request["id"], "counts": counts}), flush=True)
