"""The look of all figures. Nothing here touches pyplot or the user's own settings."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from qhl import _text

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
POSTERIOR, TRUTH, TARGET = COLOURS[:3]
GREY = "#666666"
MARKERS = "osD^v<>p"
WIDTH = 7.0  # inches: the text of a printed page
_DPI = 200
_SETTINGS = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.fonttype": "none",
    "svg.hashsalt": "qhl",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Plate:
    """A figure with its words. Without a figure, the caption says why there is none."""

    name: str
    title: str
    caption: str
    figure: Figure | None = None


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def literal(text: str, most: int = 60) -> str:
    """A user's text, such that Matplotlib does not read it as a formula and SVG can hold it."""
    visible = re.sub(r"[\x00-\x1f\x7f\ufffe\uffff]", " ", text)
    return _text.shorten(visible, most).replace("$", r"\$")


def blank(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height), dpi=_DPI, layout="constrained")


def single(height: float) -> tuple[Figure, Axes]:
    figure = blank(height)
    return figure, figure.add_subplot()


def panels(count: int, columns: int, row_height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = blank(rows * row_height + 0.3)
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def legend(figure: Figure, columns: int = 5) -> None:
    """One legend below the figure, with each label of its panels once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def logarithmic(axes: Axes, which: str = "y") -> None:
    """A logarithmic axis with plain text for labels. Call it after plotting positive values."""
    axis: Axis = axes.yaxis if which == "y" else axes.xaxis
    (axes.set_yscale if which == "y" else axes.set_xscale)("log")

    def label(value: float, _: int) -> str:
        low, high = sorted(axis.get_view_interval())
        exponent = math.floor(math.log10(value) + 1e-9)
        leading = round(value / 10.0**exponent)
        if high / low > 100:
            return _text.power_of_ten(exponent) if leading == 1 else ""
        return _text.number(value) if leading in (1, 2, 5) or high / low < 5 else ""

    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(FuncFormatter(label))


def name_rows(axes: Axes, names: Sequence[str], most: int = 40) -> None:
    """Labels rows 0, 1, ... from the top down."""
    axes.set_yticks(range(len(names)), [literal(name, most) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)


def mark_simulated(figure: Figure) -> None:
    figure.suptitle("Simulated device", x=0.995, ha="right", size=7, color=GREY)


def render(figure: Figure, suffix: str) -> bytes:
    """As "png", "svg" or "pdf", and without a date, so that equal figures give equal bytes."""
    dates: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    stream = io.BytesIO()
    with styled(), warnings.catch_warnings():
        if suffix == "svg":  # its text is drawn by the viewer, who has more fonts
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=suffix, metadata=dates.get(suffix))
    return stream.getvalue()
