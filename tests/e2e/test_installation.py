"""Each way of installing the engine, used from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest
from manual import blocks, released_blocks
from support import ENVIRONMENT, MPIRUN, PROGRAM, ROOT

BUILD = Path(PROGRAM).parent

pytestmark = pytest.mark.skipif(
    "ASAN_OPTIONS" in os.environ, reason="a sanitized build is not for installing"
)


def run(*words, cwd=None):
    done = subprocess.run(
        list(map(str, words)), cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def need(*programs):
    for program in programs:
        if not shutil.which(program) and not os.environ.get("CI"):
            pytest.skip(f"{program} is not installed")


def assert_learns_the_quickstart(prefix, folder):
    job = prefix / "share/qhl/jobs/quickstart.toml"
    printed = run(*MPIRUN, "-n", 2, prefix / "bin/qhl", "learn", job, "--json", cwd=folder)
    assert json.loads(printed)["loss"] < 1e-6


def build_the_example(folder, lists, *options, examples=blocks):
    """The program of docs/cpp.md, which must learn its device's frequency on two ranks."""
    (source,) = examples("docs/cpp.md", "cpp")
    folder.mkdir()
    (folder / "main.cpp").write_text(source)
    (folder / "CMakeLists.txt").write_text(lists)
    run("cmake", "-S", folder, "-B", folder / "build", *options)
    run("cmake", "--build", folder / "build", "--target", "lab", "--parallel", os.cpu_count())
    run(*MPIRUN, "-n", 2, folder / "build/lab", cwd=folder)
    with h5py.File(folder / "result.h5") as file:
        mean, width = file["trace/mean"][-1, 0], file["trace/std"][-1, 0]
    assert width < 1e-3
    assert abs(mean - 0.321) < 4 * width


@pytest.fixture
def prefix(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "first")
    return (tmp_path / "first").rename(tmp_path / "moved")


def test_an_installed_tree_runs_its_own_example(prefix, tmp_path):
    assert_learns_the_quickstart(prefix, tmp_path)
    assert os.access(prefix / "share/qhl/jobs/slurm/submit-study", os.X_OK)
    assert (prefix / "share/qhl/jobs/slurm/run.sbatch").is_file()
    assert (prefix / "share/qhl/jobs/recipes/t1.toml").is_file()
    assert (prefix / "share/doc/qhl/docs/tutorial.md").is_file()


def test_the_manual_page_has_every_command_and_option(prefix):
    page = (prefix / "share/man/man1/qhl.1").read_text().replace("\\-", "-")
    overview = run(PROGRAM, "--help")
    commands = re.findall(r"^  (\w+) ", overview.split("Subcommands:")[1], re.MULTILINE)
    assert commands == re.findall(r"^\.BI (\w+) ", page.split(".SH OPTIONS")[0], re.MULTILINE)
    helps = overview + "".join(run(PROGRAM, command, "--help") for command in commands)
    assert set(re.findall(r"--[a-z-]+", helps)) == set(re.findall(r"--[a-z-]+", page))


@pytest.mark.parametrize("examples", [blocks, released_blocks])
def test_find_package_gives_the_library(prefix, tmp_path, examples):
    lists, _ = examples("docs/cpp.md", "cmake")
    build_the_example(tmp_path / "lab", lists, f"-DCMAKE_PREFIX_PATH={prefix}", examples=examples)


def test_fetch_content_builds_the_library_from_a_git_address(tmp_path):
    need("git")
    origin = tmp_path / "origin"
    for folder in ("src", "include", "tools/cmake"):
        shutil.copytree(ROOT / folder, origin / folder)
    shutil.copy(ROOT / "CMakeLists.txt", origin)
    run("git", "init", "--initial-branch=main", cwd=origin)
    run("git", "add", ".", cwd=origin)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Copy", cwd=origin)
    lists, fetch = blocks("docs/cpp.md", "cmake")
    build_the_example(
        tmp_path / "lab",
        lists.replace("find_package(qhl REQUIRED)\n", fetch),
        f"-DQHL_REPOSITORY=file://{origin}",
        # One unit, one instruction set and no optimisation are the quickest to compile.
        "-DQHL_UNITY_WHOLE=ON",
        "-DCMAKE_CXX_FLAGS=-DHWY_COMPILE_ONLY_STATIC",
    )


def test_the_debian_package_runs_and_depends_on_each_library_that_it_loads(tmp_path):
    need("dpkg-shlibdeps", "file")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path / "made", cwd=tmp_path)
    (package,) = (tmp_path / "made").glob("qhl_*.deb")
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    prefix = tmp_path / "root/usr"
    assert_learns_the_quickstart(prefix, tmp_path)
    depends = {each.split()[0] for each in run("dpkg-deb", "-f", package, "Depends").split(",")}
    assert "openmpi-bin" in depends
    for binary in (prefix / "bin/qhl", next(prefix.rglob("libqhl.so"))):
        for library in re.findall(r"NEEDED\s+(\S+)", run("objdump", "-p", binary)):
            owners = set(re.findall(r"^[^:]+", run("dpkg", "-S", f"*/{library}"), re.MULTILINE))
            assert owners & depends, library
