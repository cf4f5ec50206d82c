"""The paper's figures of simulated learning."""

from matplotlib.figure import Figure

from qhl import _text
from qhl._figures import style
from qhl._figures.study import (
    Point,
    draw_decay,
    draw_loss,
    draw_scaling,
    finish_loss,
    finish_scaling,
    series,
)
from qhl._paper.results import Results
from qhl._study import Study

_POWER_LAW_FROM = 5  # at smaller d the exponent levels off


def _setting(study: Study, point: Point, key: str) -> object:
    table, name = key.split(".")
    return point["set"].get(key, study._file.settings.get(table, {}).get(name))


def _exponent(fit: Point) -> str:
    return f"{_text.GAMMA} = {_text.number(fit['gamma']['median'], 2)}"


def _loss_by_size(study: Study, title: str) -> Figure:
    figure, axes = style.single(3.8)
    for k, (point, quartiles) in enumerate(zip(study.points, study.loss_quantiles(), strict=True)):
        if "gamma" in point:
            label = f"{_setting(study, point, 'model.qubits')} qubits: {_exponent(point)}"
            draw_loss(axes, quartiles, style.COLOURS[k % len(style.COLOURS)], label)
    finish_loss(axes, study)
    axes.set_title(f"{title}: median and quartiles of {study.points[0]['trials']} trials")
    axes.legend(loc="lower left")
    return figure


def complete(results: Results) -> Figure:
    return _loss_by_size(results.study("complete"), "IQLE on the complete graph")


def line(results: Results) -> Figure:
    return _loss_by_size(results.study("line"), "IQLE on the line")


def line_qle(results: Results) -> Figure:
    return _loss_by_size(results.study("line-qle"), "QLE on the line")


def exponents(results: Results) -> Figure:
    figure, axes = style.single(3.8)
    graphs = {"complete graph": results.study("complete"), "line": results.study("line")}
    for number, (label, study) in enumerate(graphs.items()):
        draw_scaling(axes, study.points, label, number, _POWER_LAW_FROM)
    finish_scaling(axes, [point for study in graphs.values() for point in study.points])
    axes.set_title("IQLE: median and quartiles of the exponent")
    return figure


def nearly_equal(results: Results) -> Figure:
    study = results.study("nearly-equal")
    figure, axes = style.single(3.8)
    for k, (point, quartiles) in enumerate(zip(study.points, study.loss_quantiles(), strict=True)):
        # The first stage, and the late one that starts last, when the first is surely over.
        windows = sorted((w for w in point["windows"] if "gamma" in w), key=lambda w: w["first"])
        stages = windows[:1] + windows[1:][-1:]
        fits = "".join(f", {_exponent(w)} over {w['first']} to {w['last']}" for w in stages)
        label = f"{_setting(study, point, 'model.qubits')} qubits{fits}"
        draw_loss(axes, quartiles, style.COLOURS[k % len(style.COLOURS)], label)
        for stage in stages:
            draw_decay(axes, quartiles[1], stage["gamma"]["median"], stage["first"], stage["last"])
    finish_loss(axes, study)
    axes.set_title(f"Nearly equal couplings: median and quartiles of {point['trials']} trials")
    axes.legend(loc="upper right")
    return figure


def _likelihood(study: Study, point: Point) -> str:
    method = str(_setting(study, point, "likelihood.method"))
    key = {"gaussian": "sigma", "sampled": "samples", "adaptive": "tolerance"}.get(method)
    value = _setting(study, point, f"likelihood.{key}")
    label = method if value is None else f"{method}, {key} {value}"
    return label + (f" ({point['failed']} failed)" if point["failed"] else "")


def likelihood_noise(results: Results) -> Figure:
    study = results.study("likelihood-noise")
    protocols = [str(_setting(study, point, "experiment.protocol")) for point in study.points]
    names = list(dict.fromkeys(protocols))
    figure, panels = style.panels(len(names), 2, 3.5)
    colours: dict[str, str] = {}
    for point, protocol, loss in zip(study.points, protocols, study.loss_quantiles(), strict=True):
        label = _likelihood(study, point)
        colour = colours.setdefault(label, style.COLOURS[len(colours) % len(style.COLOURS)])
        draw_loss(panels[names.index(protocol)], loss, colour, label, band=False)
    for axes in panels[1:]:
        axes.sharey(panels[0])
    for axes, name in zip(panels, names, strict=True):
        finish_loss(axes, study)
        axes.set_title(f"{name.upper()}: median of {study.points[0]['trials']} trials")
    style.legend(figure, 3)
    return figure


def noise_scaling(results: Results) -> Figure:
    study = results.study("noise-scaling")
    figure, axes = style.single(3.8)
    for number, group in enumerate(series(study.points).values()):
        method = _setting(study, group[0], "likelihood.method")
        draw_scaling(axes, group, f"{method} likelihoods", number, _POWER_LAW_FROM)
    finish_scaling(axes, study.points)
    axes.set_title("IQLE on the line, with and without noise in the likelihood")
    return figure
