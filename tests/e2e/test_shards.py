"""Large runs, whose ranks each write their own particles. Here every run counts as large."""

import shutil
import subprocess

import h5py
import numpy as np
import pytest
from cluster_support import (
    BAD_INPUT,
    FILE_FAULT,
    ONE_STEP,
    SHARDED,
    STOPPED,
    namespaces,
    shards_of,
    small_job,
    until,
)
from support import ENVIRONMENT, JOBS, MPIRUN, PROGRAM, datasets


@pytest.fixture
def learn(qhl):
    return ["learn", small_job(qhl), *SHARDED]


@pytest.fixture
def saved(qhl, learn):
    qhl.run(*learn, *until(5), "-o", "100%.h5", ranks=3)
    return qhl.folder / "100%.h5"


def test_h5py_reads_the_particles_of_one_file_from_the_main_file_even_after_a_move(
    qhl, learn, saved
):
    qhl.run(*learn, *until(5), "-o", "single.h5")
    assert len(shards_of(saved)) == 3
    assert not shards_of(qhl.folder / "single.h5")
    (moved := qhl.folder / "moved").mkdir()
    for path in qhl.folder.glob("100%*"):
        path.rename(moved / path.name)
    assert datasets(moved / saved.name) == datasets(qhl.folder / "single.h5")


def test_a_small_run_stays_one_file(qhl):
    qhl.run("learn", small_job(qhl), *until(2), "-o", "run.h5", ranks=2)
    assert [path.name for path in qhl.folder.glob("run.*")] == ["run.h5"]


@pytest.mark.parametrize("in_place", [False, True])
def test_pack_gives_one_file_that_needs_no_shards(qhl, learn, saved, in_place):
    expected = datasets(saved)
    whole = saved if in_place else qhl.folder / "whole.h5"
    qhl.run("pack", saved, *([] if in_place else ["-o", whole]))
    assert bool(shards_of(saved)) != in_place
    shutil.rmtree(f"{saved}.shards", ignore_errors=True)
    assert datasets(whole) == expected
    with h5py.File(whole) as file:
        assert file["posterior/particles"].dims[1][0].name == "/posterior/parameter"
    qhl.run(*learn, *until(6), "--resume", "-o", whole)


def test_a_fit_that_stops_within_its_moves_resumes_from_shards_on_other_ranks(qhl):
    fit = ["fit", JOBS / "rabi.toml", JOBS / "rabi-simulated.csv", *SHARDED]
    for ranks in (2, 3, 2):
        qhl.run(*fit, *ONE_STEP, "--resume", "-o", "run.h5", ranks=ranks, expect=STOPPED)
    qhl.run(*fit, "--resume", "-o", "run.h5", ranks=4)
    qhl.run(*fit, "-o", "straight.h5")
    assert datasets(qhl.folder / "run.h5") == datasets(qhl.folder / "straight.h5")
    assert len(shards_of(qhl.folder / "run.h5")) == 4


@pytest.mark.parametrize("harm", ["missing", "stale", "swapped", "damaged"])
def test_a_bad_shard_is_an_error_and_never_zeros(qhl, learn, saved, harm):
    first, second, _ = shards_of(saved)
    if harm == "missing":
        second.unlink()
    elif harm == "stale":
        qhl.run(*learn, *until(5), "-o", "other.h5", ranks=3)
        shutil.copy(shards_of(qhl.folder / "other.h5")[1], second)
    elif harm == "swapped":
        shutil.copy(first, second)
    else:
        with h5py.File(second) as file:
            offset = (
                next(iter(file.values()))["posterior/particles"].id.get_chunk_info(0).byte_offset
            )
        content = bytearray(second.read_bytes())
        content[offset + 40] ^= 1
        second.write_bytes(content)
    for words, ranks in (
        (["show", saved], None),
        (["pack", saved], None),
        ([*learn, "--resume", "-o", saved], 2),
    ):
        assert (
            f"its shard {saved.name}.shards/"
            in qhl.run(*words, ranks=ranks, expect=BAD_INPUT).stderr
        )
    if harm in ("missing", "stale"):
        with h5py.File(saved) as file:
            assert np.isnan(file["posterior/particles"][500]).all()


def test_a_renamed_result_keeps_its_shards_when_its_old_name_is_used_again(qhl, learn, saved):
    expected, kept = datasets(saved), saved.rename(qhl.folder / "kept.h5")
    for ranks in (2, None):
        qhl.run(*learn, *until(3), "-o", saved, "--force", ranks=ranks)
    assert datasets(kept) == expected
    assert len(shards_of(saved)) == 3


def with_rank_one_in(pid, qhl, *words):
    """Runs two ranks, of which the second sees the mounts of that process."""
    words = [PROGRAM, *map(str, words)]
    entering = ["nsenter", f"--mount=/proc/{pid}/ns/mnt", f"--wd={qhl.folder}"]
    command = [*MPIRUN, "-n", "1", *words, ":", "-n", "1", *entering, *words]
    return subprocess.run(
        command, cwd=qhl.folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=300
    )


def test_ranks_that_cannot_see_the_folder_send_their_particles_to_rank_zero(qhl, learn):
    (own := qhl.folder / "own").mkdir()
    with namespaces("mount", setup=f"mount -t tmpfs other '{own}'") as pid:
        done = with_rank_one_in(pid, qhl, *learn, *until(3), "-o", own / "run.h5")
    assert done.returncode == 0, done.stderr
    assert [path.name for path in own.iterdir()] == ["run.h5"]


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_a_rank_that_runs_out_of_space_leaves_the_last_checkpoint_whole(
    qhl, learn, saved, faulty, rank
):
    before = datasets(saved), shards_of(saved)
    words = [*learn, *until(8), "--resume", "-o", saved]
    done = qhl.run(*words, ranks=3, expect=FILE_FAULT, env=faulty("full", f"/{rank}.h5"))
    assert f"the shard of rank {rank}: No space left on device; its earlier contents" in done.stderr
    assert (datasets(saved), shards_of(saved)) == before
    qhl.run(*words, ranks=2)
    qhl.run(*learn, *until(8), "-o", "straight.h5")
    assert datasets(saved) == datasets(qhl.folder / "straight.h5")
    assert len(shards_of(saved)) == 2
