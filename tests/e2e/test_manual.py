"""Every command and job file that the manual and --help show, and every job file in jobs/."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from manual import PAGES, all_blocks, blocks
from support import ENVIRONMENT, JOBS, PROGRAM, ROOT, line_job

# Commands that need a set-up of their own, by their first words, and what runs them.
RUN_ELSEWHERE = {
    "tests/e2e/test_installation.py": ("cmake", "cpack", "sudo apt-get install ./build/qhl_"),
    "tests/e2e/test_slurm.py": ("sbatch", "jobs/slurm/", "export ", "tools/private-slurm"),
    "tests/e2e/test_adapters.py": ("python3 -m venv", "pip install", "qhl learn jobs/lab/qutip"),
    "tools/python/check-wheel": ("tools/python/",),
    "no test, since it builds qhl four times": ("tools/portability",),
    ".ci/run": ("tools/test",),
    "no test, since it measures time": ("tools/bench/run",),
}
# The studies that are kept in jobs/ take minutes, so only their first steps are taken.
BRIEFLY = " --set study.trials=1 --set stop.experiments=3 --set 'study.windows=[]'"


def examples(page):
    """Each command of the page, with the lines that it is shown to print."""
    for language, text in all_blocks(page):
        if language == "sh":
            yield from ((line, []) for line in text.splitlines())
        elif language == "console":
            for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, *printed = example.splitlines()
                yield command, printed


def words_of(line):
    """A line's first words, without the numbers, which depend on the processor."""
    return re.findall(r"\b[a-z]{3,}\b", line)[:2]


@pytest.fixture
def shell(tmp_path):
    """Runs a line as in a checkout with qhl on the PATH."""
    for name in ("jobs", "tools"):
        (tmp_path / name).symlink_to(ROOT / name)
    build = Path(PROGRAM).parent
    path = f"{build}:{Path(sys.executable).parent}:{os.environ['PATH']}"
    environment = {**ENVIRONMENT, "PATH": path, "QHL_BUILD": str(build), "QHL_RANKS": "2"}

    def run(line):
        command, _, comment = line.partition(" # ")
        if " study jobs/" in command:
            command += BRIEFLY
        done = subprocess.run(
            ["bash", "-c", command], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        code = re.search(r"exits with (\d+)", comment)
        assert done.returncode == (int(code[1]) if code else 0), f"{line}\n{done.stderr}"
        return done.stdout

    return run


# tests/analysis runs the examples of its own page.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page)) and page != "docs/analysis.md"]
)
def test_commands_run_and_print_what_the_page_shows(page, shell, tmp_path):
    for text in blocks(page, "toml"):
        if name := re.match(r"# (\S+\.toml)\n", text):
            (tmp_path / name[1]).write_text(text)
    for command, shown in examples(page):
        if not command.startswith(sum(RUN_ELSEWHERE.values(), ())):
            printed = [words_of(line) for line in shell(command).splitlines()]
            assert [line for line in shown if words_of(line) not in printed] == [], command


def test_job_files_in_the_manual_are_valid(qhl):
    for text in (text for page in PAGES for text in blocks(page, "toml")):
        if "[model]" not in text:
            text = line_job(more=text if text.startswith("[") else f"[device]\n{text}")
        assert "valid" in qhl.run("check", qhl.write("job.toml", text)).stdout


def test_every_job_that_is_shipped_is_valid(qhl):
    for job in JOBS.rglob("*.toml"):
        assert "valid" in qhl.run("check", job).stdout


def test_the_example_of_each_command_runs(shell):
    for part in (0, 1):
        shell(f"qhl study jobs/studies/line-4.toml --part {part}/2 -o part-{part}.h5")
    fit = "qhl fit jobs/rabi.toml jobs/rabi-simulated.csv"
    shell(f"{fit} -o with-detuning.h5 && {fit} -o without-detuning.h5 --set prior.detuning=0")
    commands = re.findall(r"^  (\w+) ", shell("qhl --help").split("Subcommands:")[1], re.MULTILINE)
    assert len(commands) >= 9
    for command in commands:
        example = shell(f"qhl {command} --help").split("Example:\n")[1].splitlines()[0]
        assert f"qhl {command} " in example
        shell(example.replace("--set study.trials=4", ""))


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere_and_examples_name_their_language(page):
    assert all(language for language, _ in all_blocks(page))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]
