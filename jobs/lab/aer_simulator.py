"""A trusted simulator on Qiskit Aer. Its Hamiltonian's terms are in aer_circuits.py."""

import json
import sys

from aer_circuits import run

if __name__ == "__main__":
    for request in map(json.loads, sys.stdin):
        points = [dict(zip(request["parameters"], x, strict=True)) for x in request["hypotheses"]]
        tallies = run(request, points, request["samples"])
        hits = [[tally[outcome] for outcome in request["outcomes"]] for tally in tallies]
        print(json.dumps({"id": request["id"], "hits": hits}), flush=True)
