"""Runs the paper's jobs, and keeps their result files."""

import hashlib
import shlex
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from qhl._command_line import CommandError
from qhl._risk import Risk
from qhl._study import Study


@dataclass(frozen=True)
class Results:
    jobs: Path
    folder: Path
    engine: Sequence[str]
    settings: Sequence[str]
    """KEY=VALUE, for every job."""
    opened: ExitStack
    """Closes the files that are handed out."""

    def study(self, job: str) -> Study:
        path = self._path(job, self.settings)
        finished = False
        if path.exists():
            with Study(path) as kept:
                finished = kept.finished
        if not finished:
            self._run("study", job, self.settings, ["--resume", "-o", str(path)])
        return self.opened.enter_context(Study(path))

    def risk(self, job: str, *variant: str) -> Risk:
        settings = [*self.settings, *variant]
        path = self._path(job, settings)
        if not path.exists():
            self._run("risk", job, settings, ["-o", str(path)])
        return self.opened.enter_context(Risk(path))

    def _path(self, job: str, settings: Sequence[str]) -> Path:
        """Named after the job's text and settings, so that no other job's result is ever drawn."""
        source = self.jobs / f"{job}.toml"
        try:
            digest = hashlib.sha256(source.read_bytes() + repr(list(settings)).encode())
        except OSError as error:
            raise CommandError(f"{source} cannot be read: {error.strerror}") from error
        return self.folder / f"{job}-{digest.hexdigest()[:8]}.h5"

    def _run(self, command: str, job: str, settings: Sequence[str], output: list[str]) -> None:
        changes = [word for setting in settings for word in ("--set", setting)]
        words = [*self.engine, command, str(self.jobs / f"{job}.toml"), *changes, *output]
        print(shlex.join(words), file=sys.stderr, flush=True)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CommandError(f"{self.folder} cannot be made: {error.strerror}") from error
        try:
            engine = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
        except OSError as error:
            hint = "name the engine with --engine, as in --engine tools/run"
            raise CommandError(f"{words[0]} cannot be run: {error.strerror}; {hint}") from error
        try:
            code = engine.wait()
        except KeyboardInterrupt:
            engine.wait()  # it has had the same Ctrl-C, and is writing its checkpoint
            raise
        if code != 0:
            status = code if code > 0 else 128 - code
            raise CommandError(f"the engine ended {job}.toml with exit code {status}", status)
