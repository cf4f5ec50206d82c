"""The package as a wheel would hold it, from the build that QHL is in."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).resolve().parents[1] / "e2e"))
from support import PROGRAM, Qhl

PACKAGE = Path(PROGRAM).resolve().parent / "package"
subprocess.run(
    ["cmake", "--install", PACKAGE.parent, "--component", "python", "--prefix", PACKAGE],
    check=True,
    capture_output=True,
)
sys.path.insert(0, str(PACKAGE))
os.environ["PYTHONPATH"] = str(PACKAGE)


@pytest.fixture(autouse=True)
def program(tmp_path, monkeypatch):
    """The command line, in the test's own folder, which also takes temporary results."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return Qhl(tmp_path)
