"""What the two commands share: exit codes, one-line errors and safe writing."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

from qhl._file import ResultError

# The engine's codes.
BAD_INPUT = 2
FILE_FAULT = 74
INTERRUPTED = 75

FORMATS = ("png", "svg", "pdf")


class CommandError(Exception):
    def __init__(self, message: str, code: int = BAD_INPUT) -> None:
        super().__init__(message)
        self.code = code


def parser(program: str, description: str, example: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        prog=program,
        description=description,
        epilog=f"example:\n  {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )


def write(path: Path, content: bytes) -> None:
    """Leaves either the whole new file or the old one, and prints its name."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():  # renaming would replace a pipe or a device
            path.write_bytes(content)
            return
        try:
            temporary.write_bytes(content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise CommandError(f"{path} cannot be written: {error.strerror}", FILE_FAULT) from error
    print(path)


def run(program: str, work: Callable[[], None]) -> int:
    """Returns the exit code."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(
                f"{program}: warning: {message}", file=sys.stderr
            )
            work()
    except (CommandError, ResultError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        return error.code if isinstance(error, CommandError) else BAD_INPUT
    except KeyboardInterrupt:
        print(f"{program}: interrupted", file=sys.stderr)
        return INTERRUPTED
    return 0
