"""The words about a risk curve."""

import numpy as np

from qhl._page.content import Content
from qhl._risk import Risk
from qhl._text import number, percent


def content(risk: Risk) -> Content:
    best, scale = np.argmin(risk.risk), risk.prior_variance or 1.0
    time = f"{number(risk.time[best], 4)} {risk._time_unit}".strip()
    variance = f"{number(risk.prior_variance)} {risk._loss_unit}".strip()
    return Content(
        "Simulated device",
        "plain",
        f"The best shot leaves {percent(risk.risk[best] / scale)} of the prior's variance",
        [
            f"Its evolution time is {time}, the best of the {len(risk.time):,} that were tried.",
            f"The worst leaves {percent(risk.risk.max() / scale)}.",
            f"The prior's variance is {variance}.",
        ],
        [],
        {},
    )
