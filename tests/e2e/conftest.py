import subprocess
from pathlib import Path

import pytest
from support import Qhl


@pytest.fixture
def qhl(tmp_path):
    return Qhl(tmp_path)


@pytest.fixture(scope="session")
def faulty(tmp_path_factory):
    """The environment in which a fault of faults.c strikes paths that hold some text."""
    library = tmp_path_factory.mktemp("faults") / "faults.so"
    source = Path(__file__).with_name("faults.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)

    def environment(fault, path):
        chosen = {"LD_PRELOAD": str(library), "QHL_FAULT": fault, "QHL_FAULT_PATH": path}
        return chosen | {"ASAN_OPTIONS": "detect_leaks=0:verify_asan_link_order=0"}

    return environment
