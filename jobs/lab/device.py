"""A device to copy: replace measure() with calls to your instrument. This one is simulated."""

import json
import math
import random
import sys
from collections import Counter
from typing import Any

COUPLINGS = {"J0_1": 0.31, "J1_2": -0.12}


def measure(request: dict[str, Any]) -> Counter[str]:
    """An Ising line, prepared in + and measured in X: each bond may flip both of its qubits."""
    if (request["prepare"], request["measure"]) != ("+++", "XXX"):
        sys.exit("device.py can only prepare +++ and measure XXX")
    rng, invert = random.Random(str(request)), request.get("invert", {})
    angles = [(value - invert.get(name, 0)) * request["time"] for name, value in COUPLINGS.items()]
    shots = ([rng.random() < math.sin(x) ** 2 for x in angles] for _ in range(request["shots"]))
    return Counter(f"{left:d}{left ^ right:d}{right:d}" for left, right in shots)


if __name__ == "__main__":
    for request in map(json.loads, sys.stdin):
        print(json.dumps({"id": request["id"], "counts": measure(request)}), flush=True)
