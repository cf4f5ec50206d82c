"""Runs the qhl program as a user would. QHL names the program; the default is build/qhl."""

import importlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
JOBS = ROOT / "jobs"
PROGRAM = os.environ.get("QHL", str(ROOT / "build" / "qhl"))
MPIRUN = [os.environ.get("QHL_MPIRUN", "mpirun")]
# Only a guard against hanging. The sanitizers slow the program about sevenfold.
TIMEOUT = 2000 if "ASAN_OPTIONS" in os.environ else 300
# Open MPI's settings for a test machine. Its traffic stays on shared memory and loopback.
ENVIRONMENT = {
    **os.environ,
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_orte_execute_quiet": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}


def shared(relative):
    """A file of the reference material, which is not part of the project."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"the reference file ../shared/{relative} is absent")
    return path


def study(name):
    """A script of tools/accuracy as a module, so that a test can be a small version of it."""
    if (folder := str(ROOT / "tools" / "accuracy")) not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(name)


def settings(changes):
    """--set options from a dictionary of dotted keys and TOML values."""
    return [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]


def line_job(qubits=3, more=""):
    return (
        f'seed = 1\n[model]\nqubits = {qubits}\npreset = "ising"\n'
        f"[prior]\ndefault = {{ uniform = [-0.5, 0.5] }}\n{more}"
    )


def datasets(path, groups=("posterior", "trace", "records")):
    """The bytes of every dataset in the groups, to compare two files bit for bit."""
    with h5py.File(path, "r") as file:
        return {
            f"{group}/{name}": np.asarray(data[()]).tobytes()
            for group in groups
            for name, data in file[group].items()
        }


class Qhl:
    """The program, in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def command(self, *words, ranks=None):
        launcher = [*MPIRUN, "-n", str(ranks)] if ranks else []
        return [*launcher, PROGRAM, *map(str, words)]

    def run(self, *words, ranks=None, expect=0, timeout=TIMEOUT, **options):
        """`expect` is the exit code, or None for any."""
        done = subprocess.run(
            self.command(*words, ranks=ranks),
            cwd=self.folder,
            env={**ENVIRONMENT, **options.pop("env", {})},
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
            **options,
        )
        assert expect is None or done.returncode == expect, done.stderr
        return done

    def json(self, *words, **options):
        def no_constants(name):
            raise AssertionError(f"the summary holds {name}")

        text = self.run(*words, "--json", "--quiet", **options).stdout
        assert "null" not in re.sub(r'"limit": ?null', "", text)
        return json.loads(text, parse_constant=no_constants)
