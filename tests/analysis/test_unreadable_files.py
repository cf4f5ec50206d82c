"""A file that is damaged, or not ours, gets one clear line."""

import shutil

import h5py
import numpy as np
import pytest
import qhl
from analysis_support import edit, with_particles
from qhl._page.command import main


def missing(source, path):
    return "cannot be read: No such file"


def folder(source, path):
    path.mkdir()
    return "cannot be read: Is a directory"


def empty(source, path):
    path.touch()
    return "it is not HDF5"


def job_file(source, path):
    path.write_text("[model]\nqubits = 2\n")
    return "it is not HDF5"


def foreign(source, path):
    with h5py.File(path, "w") as file:
        file["posterior/particles"] = [1.0]
    return "is an HDF5 file, but not a qhl result file"


def newer(source, path):
    with h5py.File(shutil.copy(source, path), "r+") as file:
        file.attrs["format"] = 2
    return "has format 2, newer than 1; upgrade"


def truncated(source, path):
    path.write_bytes(source.read_bytes()[:-4000])
    return "is damaged"


def flipped_bit(source, path):
    with h5py.File(source) as file:
        offset = file["posterior/particles"].id.get_chunk_info(0).byte_offset
    content = bytearray(source.read_bytes())
    content[offset + 9] ^= 1
    path.write_bytes(content)
    return "is damaged: its data do not match their checksum"


def lost_dataset(source, path):
    with h5py.File(shutil.copy(source, path), "r+") as file:
        del file["trace/std"]
    return "is damaged"


def wrong_count(source, path):
    edit(source, path, particles=7)
    return "its particles do not match its summary"


def wrong_summary(source, path):
    edit(source, path, interval=[], region="none")
    return "is damaged"


def wrong_weights(source, path):
    with_particles(source, path, np.eye(3), np.ones(3))
    return "its weights add up to 3"


@pytest.mark.parametrize(
    "spoil",
    [
        *(missing, folder, empty, job_file, foreign, newer, truncated, flipped_bit),
        *(lost_dataset, wrong_count, wrong_summary, wrong_weights),
    ],
)
def test_the_report_refuses_in_one_line(example, tmp_path, capfd, spoil):
    path, output = tmp_path / "bad.h5", tmp_path / "report.html"
    complaint = spoil(example("run"), path)
    assert main([str(path), "-o", str(output)]) == 2
    printed = capfd.readouterr()
    (message,) = printed.err.splitlines()
    assert message.startswith(f"qhl-report: {path} ")
    assert complaint in message
    assert not printed.out
    assert not output.exists()


def test_damage_anywhere_is_refused_or_harmless(example, tmp_path):
    def contents(path):
        with qhl.Run(path) as run:
            tables = [run.records, run.trace, run.sample(50)]
            return run.summary, [{k: v.tolist() for k, v in table.items()} for table in tables]

    whole, expected, refused = example("run").read_bytes(), contents(example("run")), 0
    heap = whole.index(b"GCOL")  # of text attributes: HDF5 itself can hang on damage there
    for offset in np.linspace(0, len(whole) - 1, 100, dtype=int):
        if heap <= offset < heap + 4096:
            continue
        path = tmp_path / f"{offset}.h5"
        path.write_bytes(whole[:offset] + bytes([whole[offset] ^ 0x10]) + whole[offset + 1 :])
        try:
            assert contents(path) == expected
        except qhl.ResultError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused > 20


def test_a_class_insists_on_its_kind(example):
    with pytest.raises(qhl.ResultError, match="holds a study, not a run"):
        qhl.Run(example("study"))
