"""The command qhl-paper."""

import argparse
import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from qhl import _command_line
from qhl._command_line import FORMATS
from qhl._figures.style import mark_simulated, render, styled
from qhl._paper import risks, studies
from qhl._paper.results import Results

_PROGRAM = "qhl-paper"
# In the paper's order.
_FIGURES = {
    "complete": studies.complete,
    "exponents": studies.exponents,
    "nearly-equal": studies.nearly_equal,
    "line": studies.line,
    "line-qle": studies.line_qle,
    "likelihood-noise": studies.likelihood_noise,
    "noise-scaling": studies.noise_scaling,
    "risk-one": risks.one_coupling,
    "risk-bit-flips": risks.bit_flips,
    "risk-two": risks.two_couplings,
}


def _arguments(words: Sequence[str] | None) -> argparse.Namespace:
    parser = _command_line.parser(
        _PROGRAM,
        "Redraw the data figures of Phys. Rev. Lett. 112, 190501 (2014) from qhl's jobs.\n"
        "Result files are kept in FOLDER/results, so a second call resumes, or only redraws.",
        "qhl-paper jobs/paper -o paper --engine tools/run --set study.trials=5",
    )
    add = parser.add_argument
    add("jobs", type=Path, metavar="JOBS", help="the folder jobs/paper of qhl")
    add("-o", "--output", type=Path, default="paper", metavar="FOLDER", help="default: paper")
    add("--engine", type=shlex.split, default="qhl", metavar="COMMAND", help="default: qhl")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change every job")
    add("--format", choices=FORMATS, action="append", help="default: png")
    names = ", ".join(_FIGURES)
    add("--only", choices=_FIGURES, action="append", metavar="FIGURE", help=f"any of {names}")
    arguments = parser.parse_args(words)
    if not arguments.engine:
        parser.error("--engine is empty")
    return arguments


def _redraw(arguments: argparse.Namespace) -> None:
    folder = arguments.output
    for name in arguments.only or _FIGURES:
        with ExitStack() as opened, styled():
            figure = _FIGURES[name](
                Results(arguments.jobs, folder / "results", arguments.engine, arguments.set, opened)
            )
            mark_simulated(figure)
        for suffix in arguments.format or FORMATS[:1]:
            _command_line.write(folder / f"{name}.{suffix}", render(figure, suffix))


def main(words: Sequence[str] | None = None) -> int:
    arguments = _arguments(words)
    return _command_line.run(_PROGRAM, lambda: _redraw(arguments))
