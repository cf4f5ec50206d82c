"""Reads the examples out of the manual."""

import re
import subprocess

import pytest
from support import ROOT

FIRST_RELEASE = "e581973"
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]


def blocks_in(text):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def all_blocks(page):
    return blocks_in((ROOT / page).read_text())


def blocks(page, language):
    return [text for found, text in all_blocks(page) if found == language]


def released_blocks(page, language):
    """Those of the page as the first release had it."""
    done = subprocess.run(
        ["git", "-C", ROOT, "show", f"{FIRST_RELEASE}:{page}"], capture_output=True, text=True
    )
    if done.returncode != 0:
        pytest.skip("this copy has no history that reaches the first release")
    return [text for found, text in blocks_in(done.stdout) if found == language]
