import functools
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tools" / "analysis" / "src"))
sys.path.append(str(Path(__file__).resolve().parents[1] / "e2e"))

import qhl
from analysis_support import EXAMPLES, engine


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The engine's result file for a name in EXAMPLES. Tests must not change it."""
    folder = tmp_path_factory.mktemp("examples")

    @functools.cache
    def make(name):
        code, *words = EXAMPLES[name]
        engine(*words, "-o", folder / f"{name}.h5", code=code)
        return folder / f"{name}.h5"

    return make


@pytest.fixture(scope="session")
def page(example):
    """The report of an example."""

    @functools.cache
    def make(name):
        with qhl.open(example(name)) as result:
            return qhl.report(result)

    return make
