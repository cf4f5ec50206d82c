"""Neither a failing disk, a wrong file nor a second job costs a checkpoint."""

import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import pytest
from cluster_support import (
    BAD_INPUT,
    ENDLESS,
    FILE_FAULT,
    OFTEN,
    PATIENCE,
    Background,
    assert_resumes_exactly,
    namespaces,
    saved_summary,
    send,
    small_job,
    until,
)
from support import settings


@pytest.fixture
def learn(qhl):
    return ["learn", small_job(qhl)]


@pytest.fixture
def saved(qhl, learn):
    qhl.run(*learn, *until(5), "-o", "saved.h5")
    return qhl.folder / "saved.h5"


def refusal(qhl, path, *words, expect=BAD_INPUT, **options):
    """The message with which resuming fails, having left the file and its folder as they were."""

    def snapshot():
        return path.read_bytes(), path.stat().st_mtime_ns, sorted(path.parent.iterdir())

    before = snapshot()
    done = qhl.run(*words, "--resume", "-o", path, expect=expect, **options)
    assert snapshot() == before
    assert done.stderr.count("qhl: ") == 1
    assert str(path) in done.stderr
    assert "HDF5-DIAG" not in done.stderr
    return done.stderr


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 0x10
    path.write_bytes(content)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_full_disk_leaves_the_last_checkpoint_whole(qhl, learn, saved, ranks):
    disk = qhl.folder / "disk"
    disk.mkdir()
    size = saved.stat().st_size * 3 // 2
    with namespaces("mount", setup=f"mount -t tmpfs -o size={size} small '{disk}'") as pid:
        copy = Path(shutil.copy(saved, f"/proc/{pid}/root{disk}"))
        message = refusal(qhl, copy, *learn, *OFTEN, expect=FILE_FAULT, ranks=ranks)
    assert "No space left on device" in message


@pytest.mark.parametrize("share", [0, 0.1, 0.6, 0.99])
def test_a_write_that_fails_at_any_point_leaves_the_last_checkpoint_whole(qhl, learn, saved, share):
    limit = int(saved.stat().st_size * share)

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    message = refusal(qhl, saved, *learn, *until(6), expect=FILE_FAULT, preexec_fn=limit_file_size)
    assert "File too large" in message
    assert_resumes_exactly(qhl, saved, *learn)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_vanished_folder_ends_the_run_with_the_cause(qhl, learn, ranks):
    folder = qhl.folder / "scratch"
    folder.mkdir()
    with Background(qhl, *learn, *ENDLESS, *OFTEN, "-o", folder / "run.h5", ranks=ranks) as run:
        run.wait_for_experiments(folder / "run.h5", 2)
        moved = folder.rename(qhl.folder / "moved")
        message = run.finish(FILE_FAULT)
    assert f"cannot write {folder}/run.h5: No such file or directory" in message
    assert_resumes_exactly(qhl, moved / "run.h5", *learn)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("absent/run.h5", "No such file or directory"),
        ("job.toml/run.h5", "Not a directory"),
        ("closed", "not a regular file"),
        ("closed/run.h5", "Permission denied"),
    ],
)
def test_an_unwritable_output_is_noticed_before_the_device_starts(qhl, output, cause):
    job = small_job(qhl, '[device]\ncommand = ["touch", "started"]\n')
    (qhl.folder / "closed").mkdir(mode=0o555)
    # Root obeys permissions only without this capability.
    modest = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*modest, *qhl.command("learn", job, "--force", "-o", output)]
    done = subprocess.run(command, cwd=qhl.folder, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == FILE_FAULT
    assert f"cannot write {output}" in done.stderr
    assert cause in done.stderr
    assert not (qhl.folder / "started").exists()


@pytest.mark.parametrize("command", ["learn", "study"])
def test_an_unwritable_output_ends_an_endless_job_at_once(qhl, command):
    never = settings({"checkpoint.seconds": 1e9})
    words = [command, small_job(qhl), *ENDLESS, *never, "-o", "absent/run.h5"]
    with Background(qhl, *words, ranks=2) as run:
        assert "cannot write absent/run.h5" in run.finish(FILE_FAULT)


@pytest.mark.parametrize(
    ("share", "reason"), [(0, "not an HDF5"), (0.5, "damaged"), (1, "damaged")]
)
def test_a_truncated_file_is_refused(qhl, learn, saved, share, reason):
    os.truncate(saved, int((saved.stat().st_size - 1) * share))
    assert reason in refusal(qhl, saved, *learn)


def test_a_flipped_byte_in_any_dataset_is_refused(qhl, learn, saved):
    with h5py.File(saved, "r") as file:
        arrays = [data for group in file.values() for data in group.values()]
        assert all(data.fletcher32 for data in arrays)
        chunks = [data.id.get_chunk_info(0) for data in arrays if data.id.get_num_chunks()]
    assert len(chunks) > 20
    for chunk in chunks:
        flip(saved, middle := chunk.byte_offset + chunk.size // 2)
        assert "damaged" in refusal(qhl, saved, *learn)
        flip(saved, middle)


def test_all_ranks_refuse_damaged_particles_with_one_message(qhl, learn, saved):
    with h5py.File(saved, "r") as file:
        offset = file["posterior/particles"].id.get_chunk_info(0).byte_offset
    flip(saved, offset)
    assert "damaged" in refusal(qhl, saved, *learn, ranks=3)


@pytest.mark.parametrize("attributes", [{}, {"format": 1}, {"format": 7}, {"format": "NeXus"}])
def test_the_hdf5_file_of_another_program_is_refused(qhl, learn, attributes):
    path = qhl.folder / "theirs.h5"
    with h5py.File(path, "w") as file:
        file["temperature"] = [1.0, 2.0]
        file.attrs.update(attributes)
    assert "not a qhl result file" in refusal(qhl, path, *learn)


def test_a_newer_format_is_refused(qhl, learn, saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format"] = 2
    assert "use a newer qhl" in refusal(qhl, saved, *learn)


@pytest.mark.parametrize(
    ("key", "value"),
    [("seed", 2), ("smc.particles", 2000), ("model.qubits", 4), ("noise.depolarizing", 0.1)],
)
def test_another_job_is_refused_by_the_key_that_differs(qhl, learn, saved, key, value):
    assert f"another job: {key} is" in refusal(qhl, saved, *learn, *settings({key: value}))


def test_another_command_is_refused(qhl, saved):
    data = qhl.write("data.csv", "time,outcome\n1,000\n")
    assert "from `qhl learn`" in refusal(qhl, saved, "fit", "job.toml", data)
    assert "not a study" in refusal(qhl, saved, "study", "job.toml")


def test_other_data_are_refused(qhl):
    words = ["fit", small_job(qhl), qhl.write("data.csv", "time,outcome\n1,000\n")]
    qhl.run(*words, "-o", "fit.h5")
    qhl.write("data.csv", "time,outcome\n1,011\n")
    assert "other data" in refusal(qhl, qhl.folder / "fit.h5", *words)


def test_an_existing_file_is_not_replaced_unasked(qhl, learn, saved):
    before = saved.read_bytes()
    assert "--force" in qhl.run(*learn, "-o", saved, expect=BAD_INPUT).stderr
    assert saved.read_bytes() == before


def test_further_jobs_on_one_output_are_turned_away(qhl, learn):
    result = qhl.folder / "shared.h5"
    with Background(qhl, *learn, *ENDLESS, *OFTEN, "-o", result) as first:
        first.wait_for_experiments(result, 1)
        # Frozen, it holds the file without using the processor while the others wait for it.
        send(first.process.pid, signal.SIGSTOP)
        with (
            Background(qhl, *learn, "--resume", "-o", result) as second,
            Background(qhl, *learn, "--seed", 2, "--force", "-o", result) as third,
        ):
            for run in (second, third):
                assert "another running job" in run.finish(FILE_FAULT)
        send(first.process.pid, signal.SIGCONT)
        first.stop()
    assert_resumes_exactly(qhl, result, *learn)


def test_a_job_whose_folder_was_made_anew_leaves_its_successor_alone(qhl, learn):
    folder = qhl.folder / "scratch"
    folder.mkdir()
    result = folder / "run.h5"
    with Background(qhl, *learn, *ENDLESS, "--set", "checkpoint.seconds=0.3", "-o", result) as old:
        old.wait_for(result.exists, "a checkpoint")
        send(old.process.pid, signal.SIGSTOP)
        shutil.rmtree(folder)
        folder.mkdir()
        qhl.run(*learn, *until(5), "--seed", 2, "-o", result)
        send(old.process.pid, signal.SIGUSR1)
        send(old.process.pid, signal.SIGCONT)
        code = old.process.wait(PATIENCE)
    assert (saved_summary(result)["seed"], code) == (2, FILE_FAULT)


def test_jobs_that_start_together_choose_different_names(qhl, learn):
    words = [*learn, *until(5), "--seed"]
    with Background(qhl, *words, 1) as one, Background(qhl, *words, 2) as two:
        one.finish(0)
        two.finish(0)
    assert {saved_summary(path)["seed"] for path in qhl.folder.glob("*.h5")} == {1, 2}


def test_what_a_killed_job_leaves_does_not_block_its_restart(qhl, learn):
    result = qhl.folder / "run.h5"
    with Background(qhl, *learn, *ENDLESS, *OFTEN, "-o", result) as run:
        run.wait_for_experiments(result, 2)
    assert (qhl.folder / "run.h5.lock").exists()
    qhl.write("run.h5.tmp", "half a checkpoint")
    assert_resumes_exactly(qhl, result, *learn)
    assert list(qhl.folder.glob("run.h5*")) == [result]
