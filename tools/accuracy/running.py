"""Runs qhl for a study of accuracy, on files that the study writes."""

import json
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

JOBS = Path(__file__).resolve().parents[2] / "jobs"


class Program:
    def __init__(self, path: Path, folder: Path) -> None:
        self.path = path.resolve()
        self.folder = folder

    def json(self, *words: object, changes: Mapping[str, object] | None = None) -> dict[str, Any]:
        options = [f"--set={key}={value}" for key, value in (changes or {}).items()]
        done = subprocess.run(
            [str(self.path), *map(str, words), *options, "--json", "--quiet", "--force"],
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
        )
        if not done.stdout:
            sys.exit(done.stderr)
        return dict(json.loads(done.stdout))

    def write(self, name: str, records: Iterable[Mapping[str, object]]) -> str:
        (self.folder / name).write_text("".join(json.dumps(each) + "\n" for each in records))
        return name
