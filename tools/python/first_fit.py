"""What a new user does first: fits a DataFrame of simulated counts, and writes a report."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import qhl

DETUNING = 0.35  # MHz
SHOTS = 500

delays = np.linspace(0.1, 10, 40)
ones = np.random.default_rng(1).binomial(SHOTS, np.sin(np.pi * DETUNING * delays) ** 2)
model = {"qubits": 1, "time_unit": "us", "frequency_unit": "MHz", "hamiltonian": "detuning * N0"}
job = {"seed": 1, "model": model, "prior": {"detuning": {"uniform": [0, 1]}}}
run = qhl.fit(job, pd.DataFrame({"delay_us": delays, "n0": SHOTS - ones, "n1": ones}))
print(run)
written = Path("report.html").write_text(qhl.report(run), encoding="utf-8")
sys.exit(written < 5000 or abs(run.mean["detuning"] - DETUNING) > 4 * run.std["detuning"])
