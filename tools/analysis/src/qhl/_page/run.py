"""The words and tables about a run."""

from typing import Any

from qhl import _text
from qhl._figures.certificate import targets
from qhl._page import terms
from qhl._page.content import Content, Tone
from qhl._page.markup import Html, bullets, facts, section, table, tag
from qhl._run import Run
from qhl._text import count, number, percent, to_precision

_VERDICTS: dict[str, tuple[Tone, str]] = {
    "pass": ("good", "Certification passed"),
    "fail": ("bad", "Certification failed"),
    "undecided": ("open", "Certification is undecided"),
}
_MODES_SHOWN = 4
_MOST_ROWS = 150
_SHOWN_OF_MANY = 30
_STOPS = {
    "experiments": "the planned number of experiments",
    "variance": "the variance goal was reached",
    "data": "all records were used",
    "verdict": "a verdict was reached",
    "precision": "the precision of a double",
    "collapsed": "all particles are equal",
    "impossible_data": "impossible data",
    "signal": "a signal",
    "seconds": "the time limit",
    "fault": "a fault",
    "checkpoint": "not stopped: this is a checkpoint",
}


def _verdict(run: Run) -> tuple[Tone, str]:
    summary = run.summary
    if not run.finished:
        return "open", f"Unfinished, after {count(summary['experiments'], 'experiment')}"
    if "verdict" in summary:
        return _VERDICTS[summary["verdict"]]
    if summary["stop_reason"] == "impossible_data":
        return "bad", "The data are impossible under the model"
    if run.converged is False:
        return "open", "Not converged, so these figures may be wrong"
    if "fit" not in summary:
        return "open", "Finished, without a test of fit"
    if not summary["fit"]["adequate"]:
        return "bad", "The model does not fit the data"
    if summary.get("drift", {}).get("changes") and "tracked" not in summary:
        return "open", "The device drifted, so these figures are averages"
    if run.warnings:
        return "open", f"The model fits the data, with {count(len(run.warnings), 'warning')}"
    return "good", "The model fits the data"


def _explanation(run: Run) -> list[str]:
    summary, lines = run.summary, []
    if not run.finished:
        lines.append("The job is still running or was stopped, so all figures are provisional.")
    if certificate := summary.get("certificate"):
        lines += [
            f"Reason: {certificate['reason']}.",
            "The probability that all parameters are within tolerance is "
            f"{percent(summary['probability'])}; a pass needs "
            f"{number(100 * certificate['confidence'], 10)}%.",
        ]
    if len(run.modes) > 1:
        lines.append(f"The posterior has {len(run.modes):,} separate modes.")
    if fit := summary.get("fit"):
        p = number(fit["p_value"], 2)
        lines.append(f"The test of fit gives p = {p}, and rejects below {number(fit['level'])}.")
    if "tracked" in summary:
        lines.append("The device is tracked, and the estimates are those at the last record.")
    elif drift := summary.get("drift"):
        lines.append(f"The test for drift gives p = {number(drift['p_value'], 2)}.")
    if local := summary.get("local"):
        if worst := local["misfit_qubits"]:
            lines.append(f"It fails at qubit(s) {_text.shorten(', '.join(map(str, worst)), 80)}.")
        lines.append("This is a local fit, which takes its errors to be normal.")
    if vote := summary.get("vote"):
        runs = len(vote["runs"])
        lines.append(f"{runs - len(vote['dissent'])} of {runs} repeated runs agree with this one.")
    if "truth_in_region" in summary:
        where = "inside" if summary["truth_in_region"] else "outside"
        lines.append(f"The simulated truth lies {where} the 95% region.")
    return lines


def _spread(std: float) -> str:
    return number(std, 2) if std < 1e-5 else to_precision(std, std)


def _values(run: Run, name: str, std: float) -> dict[str, str]:
    """Several modes take the place of the mean, which lies between them."""
    if len(run.modes) < 2:
        return {"Mean": to_precision(run.mean[name], std), "Std. dev.": _spread(std)}
    return {
        f"Mode {k + 1} ({percent(mode['weight'])})": " ± ".join(
            [to_precision(mode["mean"][name], mode["std"][name]), _spread(mode["std"][name])]
        )
        for k, mode in enumerate(run.modes[:_MODES_SHOWN])
    }


def _shown(run: Run) -> list[int]:
    """All parameters; but of a local fit with very many, the worst."""
    every, local = range(len(run.parameters)), run.summary.get("local")
    if not local or len(every) <= _MOST_ROWS:
        return list(every)
    outside = dict(enumerate(run.summary.get("certificate", {}).get("probability_outside", [])))
    p_values = dict(enumerate(local["p_value"]))

    def badness(k: int) -> tuple[float, float]:
        return -outside.get(k, 0), min((p_values.get(q, 1) for q in local["sites"][k]), default=0)

    return sorted(every, key=badness)[:_SHOWN_OF_MANY]


def _estimates(run: Run) -> Html:
    wanted, rows = targets(run), []
    outside = run.summary.get("certificate", {}).get("probability_outside", [])
    bounds = run.summary.get("cramer_rao_std") if len(run.modes) < 2 else None
    for k in (shown := _shown(run)):
        name = run.parameters[k]
        std = run.std[name]
        low, high = (to_precision(bound, std) for bound in run._intervals[name])
        row = {
            "Parameter": name,
            **_values(run, name, std),
            "Bound": _spread(bounds[k]) if bounds and std else "",
            "95% interval": tag("span", tag("span", low), " to ", tag("span", high)) if std else "",
            "Unit": run.units[name],
            "Truth": to_precision(run.truth[name], std) if run.truth else "",
            "Target": " ± ".join(number(x, 12) for x in wanted.get(name, ())),
            "Outside": percent(outside[k]) if k < len(outside) else "",
        }
        rows.append(row)
    columns = {title: [row[title] for row in rows] for title in rows[0]}
    notes = []
    if len(shown) < len(run.parameters):
        notes.append(
            f"These are {len(shown)} of {len(run.parameters):,} parameters: those most likely out "
            "of tolerance, and then those on the qubits that fit worst."
        )
    if not run._time_unit and not run._file.settings["model"].get("hamiltonian"):
        notes.append("The Hamiltonian's parameters are in radians per unit of the job's time.")
    if len(run.modes) > _MODES_SHOWN:
        notes.append(f"Only the {_MODES_SHOWN} heaviest modes are shown.")
    if bounds:
        notes.append("“Bound” is the Cramér-Rao bound on the error, for the experiments made.")
    if outside:
        notes.append("“Outside” is the posterior probability of being out of tolerance.")
    return section(
        "Estimates",
        table(columns, words=("Parameter", "Unit")),
        tag("p", " ".join(notes), class_="note") if notes else "",
        id="estimates",
    )


def _limits(certificate: dict[str, Any]) -> Html:
    parts = [
        part
        for title, key in (("It assumes that", "assumptions"), ("Blind spots", "blind_spots"))
        if certificate[key]
        for part in (tag("h3", title), bullets(certificate[key]))
    ]
    return section("What the certificate rests on", *parts, id="certificate")


def _totals(run: Run) -> Html:
    summary = run.summary
    found = {
        "Experiments": f"{summary['experiments']:,}",
        "Shots": f"{summary['shots']:,}",
        "Total evolution time": f"{number(summary['evolution_time'])} {run._time_unit}",
        "Particles": f"{summary['particles']:,}",
        "Effective sample size": f"{summary['ess']:,.0f}",
    }
    if run._has_signals:
        del found["Shots"], found["Total evolution time"]
    if local := summary.get("local"):
        found["Method"] = f"local: {count(local['marginals'], 'marginal')}"
        found["Largest patch"] = count(local["largest_patch"], "qubit")
    elif "log_evidence" in summary:
        evidence, error = summary["log_evidence"], summary["log_evidence_error"]
        found["Log evidence"] = f"{to_precision(evidence, error)} ± {to_precision(error, error)}"
    if "loss" in summary:
        found["Loss"] = f"{number(summary['loss'], 2)} {run._loss_unit}"
    if "dispersion" in summary.get("fit", {}):
        found["Deviance over expected"] = number(summary["fit"]["dispersion"])
    if "stability" in summary:
        found["Unstable updates"] = percent(summary["stability"]["share_unstable"])
    if "certificate" in summary:
        found["Probes"] = str(summary["certificate"]["probes"])
        found["Worst parameter"] = summary["certificate"]["worst_parameter"] or _text.ABSENT
    return section("Totals", facts(found), id="totals")


def content(run: Run) -> Content:
    summary = run.summary
    if run.truth is not None:
        source = "Simulated device"
    elif not run._from_records:
        source = "Outside device"
    else:
        source = "Recorded data"
    limits = [_limits(summary["certificate"])] if "certificate" in summary else []
    return Content(
        source,
        *_verdict(run),
        _explanation(run),
        [_estimates(run), *terms.sections(summary), *limits, _totals(run)],
        {"Stop": _STOPS.get(summary["stop_reason"], summary["stop_reason"])},
    )
