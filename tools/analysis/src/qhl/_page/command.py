"""The command qhl-report."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

from qhl import _command_line
from qhl._command_line import FORMATS, CommandError
from qhl._figures import plates, standing_alone
from qhl._figures.style import render
from qhl._open import open
from qhl._page import page

_PROGRAM = "qhl-report"


def _arguments(words: Sequence[str] | None) -> argparse.Namespace:
    parser = _command_line.parser(
        _PROGRAM,
        "Write one self-contained HTML page about a run, a study or a risk curve of qhl.",
        "qhl-report quickstart.h5 -o report.html --figures figures --format pdf",
    )
    add = parser.add_argument
    add("file", type=Path, metavar="FILE.h5", help="a result file, finished or still running")
    add("-o", "--output", type=Path, metavar="PAGE", help="default: FILE.html, in this folder")
    add("--figures", type=Path, metavar="FOLDER", help="also save each figure in this folder")
    add("--format", choices=FORMATS, action="append", help="of the figures; default: png")
    add("--force", action="store_true", help="replace existing files")
    arguments = parser.parse_args(words)
    if arguments.format and arguments.figures is None:
        parser.error("--format needs --figures")
    return arguments


def _check_free(paths: Iterable[Path], arguments: argparse.Namespace) -> None:
    for path in paths:
        if path.is_dir():
            raise CommandError(f"{path} is a folder")
        if path.exists() and path.samefile(arguments.file):
            raise CommandError(f"{path} is the result file itself; choose another output")
        if path.is_file() and not arguments.force:
            raise CommandError(f"{path} exists; --force replaces it")


def _report(arguments: argparse.Namespace) -> None:
    with open(arguments.file) as result:
        output = arguments.output or Path(f"{arguments.file.stem}.html")
        _check_free([output], arguments)
        drawn = plates(result)
        contents = {output: page(result, drawn).encode()}
        if arguments.figures is not None:
            for name, figure in standing_alone(result, drawn).items():
                for suffix in arguments.format or FORMATS[:1]:
                    contents[arguments.figures / f"{name}.{suffix}"] = render(figure, suffix)
    _check_free(contents, arguments)
    for path, content in contents.items():
        _command_line.write(path, content)


def main(words: Sequence[str] | None = None) -> int:
    arguments = _arguments(words)
    return _command_line.run(_PROGRAM, lambda: _report(arguments))
