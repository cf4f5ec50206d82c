"""Which figures each kind of result has."""

from matplotlib.figure import Figure

from qhl._figures import (
    certificate,
    chip,
    data,
    drift,
    graph,
    posterior,
    progress,
    risk,
    signals,
    study,
)
from qhl._figures.style import Plate, mark_simulated, styled
from qhl._risk import Risk
from qhl._run import Run
from qhl._study import Study

_OF_A_RUN = (
    chip.maps,
    certificate.tolerances,
    drift.paths,
    progress.learning,
    data.against_model,
    signals.against_model,
    data.further_maps,
    graph.couplings,
    posterior.marginals,
    posterior.pairs,
    posterior.correlations,
    progress.effective_sample_size,
    progress.times,
)
_BRIEFLY = (
    chip.maps,
    certificate.tolerances,
    drift.paths,
    data.against_model,
    signals.against_model,
    posterior.marginals,
)
_OF_A_STUDY = (study.loss, study.exponents, study.scaling, study.coverage)


def plates(result: Run | Study | Risk, brief: bool = False) -> list[Plate]:
    """In the order of the page. `brief` keeps only the main ones of a run."""
    with styled():
        if isinstance(result, Run):
            found = [draw(result) for draw in (_BRIEFLY if brief else _OF_A_RUN)]
        elif isinstance(result, Study):
            found = [draw(result) for draw in _OF_A_STUDY]
        else:
            found = [risk.curve(result)]
    return [plate for plate in found if plate is not None]


def standing_alone(result: Run | Study | Risk, drawn: list[Plate]) -> dict[str, Figure]:
    """The plates' figures, each marked if the device was simulated."""
    found = {plate.name: plate.figure for plate in drawn if plate.figure is not None}
    if not isinstance(result, Run) or result.truth is not None:
        with styled():
            for figure in found.values():
                mark_simulated(figure)
    return found
