"""The Bayes risk against the evolution time."""

import numpy as np

from qhl import _text
from qhl._figures import style
from qhl._figures.style import Plate
from qhl._risk import Risk


def curve(risk: Risk) -> Plate:
    figure, axes = style.single(3.0)
    order = np.argsort(risk.time)
    time, scale = risk.time[order], risk.prior_variance or 1.0
    axes.axhline(1, color=style.GREY, ls=":", lw=1, label="prior")
    axes.plot(time, risk.risk[order] / scale, color=style.POSTERIOR, lw=1, label="risk")
    caption = "The risk is the posterior variance after one shot, averaged over its outcomes."
    if not np.allclose(risk.mean_squared_error, risk.risk, rtol=1e-6, atol=0):
        error = risk.mean_squared_error[order] / scale
        axes.plot(time, error, color=style.TRUTH, lw=1, ls="--", label="mean squared error")
        caption += " The true error differs from it, as the device has noise that the model lacks."
    best = np.argmin(risk.risk)
    axes.plot(risk.time[best], risk.risk[best] / scale, "o", color="k", label="least risk")
    axes.set_xlabel(_text.with_unit("Evolution time", risk._time_unit))
    axes.set_ylabel("Share of the prior's variance")
    style.legend(figure)
    return Plate("risk", "Bayes risk", caption, figure)
