"""What must hold under every MPI. tools/portability runs this with several."""

import os
import subprocess

import pytest
from cluster_support import BAD_INPUT, SHARDED, small_job, until
from support import ENVIRONMENT, JOBS, PROGRAM, datasets

RUNS = {
    "learn": ["learn", JOBS / "quickstart.toml", *until(20)],
    "fit": ["fit", JOBS / "recipes/zz.toml", JOBS / "recipes/zz-simulated.csv"],
    "device": ["learn", JOBS / "lab/device.toml", *until(10)],
}


@pytest.mark.parametrize("name", RUNS)
def test_three_ranks_and_their_shards_give_the_bits_of_one(qhl, name):
    assert qhl.json(*RUNS[name], *SHARDED, "-o", "three.h5", ranks=3)["ranks"] == 3
    qhl.run(*RUNS[name], "-o", "one.h5")
    assert datasets(qhl.folder / "three.h5") == datasets(qhl.folder / "one.h5")


def test_the_launcher_passes_on_verdicts_and_refusals(qhl):
    qhl.run("certify", JOBS / "certify.toml", "--set", "device.truth.J1_2=0.26", ranks=2, expect=1)
    done = qhl.run("learn", small_job(qhl), "--set", "smc.particles=0", ranks=2, expect=BAD_INPUT)
    assert done.stderr.count("qhl: ") == 1


def test_a_launcher_of_another_mpi_starts_no_separate_runs(qhl):
    if not (other := os.environ.get("QHL_OTHER_MPIRUN")):
        pytest.skip("QHL_OTHER_MPIRUN names no launcher of another MPI")
    command = [other, "-n", "2", PROGRAM, "learn", small_job(qhl)]
    done = subprocess.run(
        command, cwd=qhl.folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == BAD_INPUT
    assert "2 ranks were started, but MPI sees 1" in done.stderr
    assert not list(qhl.folder.glob("*.h5"))
