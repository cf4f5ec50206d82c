"""A simulated device on Qiskit Aer. Its Hamiltonian's terms are in aer_circuits.py."""

import json
import sys

from aer_circuits import run

HIDDEN = {"zz": -0.58, "xy": 0.27, "z": 0.44}

if __name__ == "__main__":
    for request in map(json.loads, sys.stdin):
        [counts] = run(request, [HIDDEN], request["shots"])
        print(json.dumps({"id": request["id"], "counts": counts}), flush=True)
