"""The paper's figures of the Bayes risk."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qhl._command_line import CommandError
from qhl._figures import style
from qhl._paper.results import Results
from qhl._risk import Risk
from qhl._text import SIGMA

_FLIP_RATES = (0.0, 0.05, 0.1)


def _prior(risk: Risk) -> tuple[float, float]:
    prior = risk._file.settings["prior"].get("default")
    if not isinstance(prior, dict) or "normal" not in prior:
        raise CommandError(f"{risk.path}: the figures of risk need a normal prior.default")
    mean, deviation = prior["normal"]
    return mean, deviation


def _inversion(plain: Risk, deviations: float) -> str:
    mean, deviation = _prior(plain)
    return f"risk.invert={mean + deviations * deviation:.12g}"


def _flips(rate: float) -> list[str]:
    return [f"device.noise.{key}={rate}" for key in ("readout_0to1", "readout_1to0")]


def _draw(axes: Axes, title: str, curves: dict[str, Risk]) -> None:
    for colour, (label, risk) in zip(style.COLOURS, curves.items(), strict=False):
        axes.plot(risk.time, risk.risk / risk.prior_variance, color=colour, lw=0.8, label=label)
    # The paper's envelope: no shot without noise leaves less of a normal prior's variance.
    square = (2 * _prior(risk)[1] * risk.time) ** 2
    axes.plot(risk.time, 1 - square * np.exp(-square), "k:", lw=1, label="lower bound")
    axes.set(title=title, xlabel="Evolution time", ylabel="Risk / prior variance")


def _finish(figure: Figure, panels: list[Axes]) -> Figure:
    limits = [limit for axes in panels for limit in axes.get_ylim()]
    for axes in panels:
        axes.set_ylim(min(limits), max(limits))
        axes.label_outer()
    style.legend(figure)
    return figure


def one_coupling(results: Results) -> Figure:
    plain = results.risk("risk-one")
    figure, panels = style.panels(3, 3, 2.6)
    _draw(panels[0], "No inversion", {"risk": plain})
    for axes, text, deviations in ((panels[1], f"π{SIGMA}/2", math.pi / 2), (panels[2], SIGMA, 1)):
        inverted = results.risk("risk-one", _inversion(plain, deviations))
        _draw(axes, f"Inversion at mean + {text}", {"risk": inverted})
    return _finish(figure, panels)


def bit_flips(results: Results) -> Figure:
    figure, panels = style.panels(2, 2, 2.8)
    titles = {"risk-one": "No inversion", "risk-bit-flips": f"Inversion at mean + {SIGMA}"}
    for axes, (job, title) in zip(panels, titles.items(), strict=True):
        curves = {f"{rate:.0%} flips": results.risk(job, *_flips(rate)) for rate in _FLIP_RATES}
        _draw(axes, title, dict(reversed(curves.items())))
    return _finish(figure, panels)


def two_couplings(results: Results) -> Figure:
    inversion = _inversion(results.risk("risk-two"), 1)
    figure, panels = style.panels(4, 2, 2.3)
    rate = _FLIP_RATES[-1]
    for row, (noise, flips) in enumerate((("", []), (f", {rate:.0%} flips", _flips(rate)))):
        plain, inverted = (results.risk("risk-two", *flips, *more) for more in ([], [inversion]))
        _draw(panels[2 * row], f"No inversion{noise}", {"risk": plain})
        _draw(panels[2 * row + 1], f"Inversion at mean + {SIGMA}{noise}", {"risk": inverted})
    return _finish(figure, panels)
