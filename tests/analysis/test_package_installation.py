"""The package, installed outside the checkout, and the manual's examples run with it.

Nothing is downloaded: a new environment sees the libraries of the one that runs the tests.
"""

import os
import re
import shutil
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from analysis_support import CHECKOUT, ENGINE, JOBS, PACKAGE, engine, execute
from manual import released_blocks

MANUAL = (CHECKOUT / "docs" / "analysis.md").read_text(encoding="utf-8")
OFFLINE = ("--quiet", "--no-index", "--no-build-isolation", "--no-cache-dir")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


class Home:
    """A folder with a virtual environment, and the engine on the path."""

    def __init__(self, path):
        self.path = path
        venv.create(path / "venv", symlinks=True)
        (libraries,) = (path / "venv").glob("lib/python*/site-packages")
        (libraries / "tests.pth").write_text(sysconfig.get_path("purelib"))
        (path / "venv/bin/qhl").symlink_to(ENGINE)

    def run(self, *words):
        kept = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        search = f"{self.path / 'venv/bin'}{os.pathsep}{os.environ['PATH']}"
        return execute(*words, cwd=self.path, env=kept | {"PATH": search})

    def check(self, result):
        assert self.run("qhl-report", result, "-o", "risk.html") == "risk.html\n"
        assert "The best shot" in (self.path / "risk.html").read_text(encoding="utf-8")
        assert Path(self.run("python", "-c", "import qhl; print(qhl.__file__)")).is_relative_to(
            self.path
        )


def copy_of_the_package(folder):
    unwanted = shutil.ignore_patterns("build", "*.egg-info", "__pycache__")
    return shutil.copytree(PACKAGE, folder / "tools" / "analysis", ignore=unwanted)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    source = copy_of_the_package(folder)
    execute(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--no-deps", "-w", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def home(tmp_path_factory, wheel):
    made = Home(tmp_path_factory.mktemp("home"))
    made.run("python", "-m", "pip", "install", *OFFLINE, f"{wheel}[pandas,xarray,arviz]")
    return made


def test_the_wheel_is_typed_and_has_the_engines_version(wheel):
    assert wheel.name == f"qhl_analysis-{engine('--version').split()[-1]}-py3-none-any.whl"
    with zipfile.ZipFile(wheel) as archive:
        assert "qhl/py.typed" in archive.namelist()


def test_it_installs_from_a_wheel(home, example):
    home.check(example("risk"))


def test_it_installs_from_a_git_url(tmp_path, example):
    repository = tmp_path / "repository"
    copy_of_the_package(repository)
    git = ["git", "-C", repository, "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Add the package"]):
        execute(*git, *words)
    made = Home(tmp_path / "home")
    url = f"git+{repository.as_uri()}#subdirectory=tools/analysis"
    made.run("python", "-m", "pip", "install", *OFFLINE, url)
    made.check(example("risk"))


def test_the_first_releases_example_runs_and_the_missing_engine_is_explained(home):
    home.run("qhl", "learn", JOBS / "quickstart.toml", "-o", "run.h5", "--force")
    assert "J0_1" in home.run(
        "python", "-c", "\n".join(released_blocks("docs/analysis.md", "python"))
    )
    (home.path / "run.h5").unlink()
    attempt = "import qhl\ntry: qhl.fit('job.toml', 'data.csv')\nexcept ImportError as e: print(e)"
    assert "tools/python" in home.run("python", "-c", attempt)


def test_the_manuals_examples_run(home):
    (home.path / "jobs").symlink_to(JOBS)
    commands = [text for block in blocks("sh") for text in block.splitlines()]
    for command in commands:
        if not command.startswith("pip install"):  # the tests above
            home.run("bash", "-c", command)
    assert "J0_1" in home.run(
        "python", "-W", "error::UserWarning", "-c", "\n".join(blocks("python"))
    )
    for name in ("report.html", "figures/marginals.pdf", "learning.svg", "paper/risk-one.png"):
        assert (home.path / name).stat().st_size > 5000
