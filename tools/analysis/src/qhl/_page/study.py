"""The words and tables about a study."""

from typing import Any

from qhl import _text
from qhl._counts import wilson_interval
from qhl._page.content import Content, Tone
from qhl._page.markup import Html, bullets, join, section, table, tag
from qhl._study import Study
from qhl._text import count, number, percent


def _quartiles(found: dict[str, float] | None, digits: int) -> str:
    if found is None:
        return _text.ABSENT
    low, median, high = (number(found[key], digits) for key in ("q25", "median", "q75"))
    return median if low == high else join([median, tag("small", f"{low} to {high}")])


def _shares(points: list[dict[str, Any]], key: str) -> list[str]:
    return [percent(point[key]) if point["trials"] else _text.ABSENT for point in points]


def _results(points: list[dict[str, Any]]) -> Html:
    columns = {
        "Point": [str(k) for k in range(len(points))],
        "Settings": [_text.settings(point["set"]) for point in points],
        "d": [str(point["dimension"]) for point in points],
        "Trials": [str(point["trials"]) for point in points],
        f"Exponent {_text.GAMMA}": [_quartiles(point.get("gamma"), 3) for point in points],
        "Final loss": [_quartiles(point.get("final_loss"), 2) for point in points],
        "Bound": [
            number(p["cramer_rao"]["median"], 2) if "cramer_rao" in p else "" for p in points
        ],
        "Experiments": [_quartiles(point.get("experiments"), 4) for point in points],
    }
    note = "Medians over trials, with the quartiles below them. The bound is Cramér-Rao's."
    return section(
        "Results", table(columns, words=("Settings",)), tag("p", note, class_="note"), id="results"
    )


def _reliability(points: list[dict[str, Any]]) -> Html:
    columns = {
        "Point": [str(k) for k in range(len(points))],
        "Covered": _shares(points, "coverage"),
        "Lost": _shares(points, "lost"),
        "Lost unnoticed": _shares(points, "lost_unnoticed"),
        "Fit rejected": _shares(points, "inadequate"),
        "Errors": [str(point["failed"]) for point in points],
        "Ranks' p": [number(p["rank_p_value"], 2) if "rank_p_value" in p else "" for p in points],
    }
    for verdict in ("pass", "fail", "undecided"):
        columns[verdict.title()] = [
            percent(point["verdicts"][verdict]) if point["trials"] and "verdicts" in point else ""
            for point in points
        ]
    errors = [f"Point {k}, {text}" for k, point in enumerate(points) for text in point["failures"]]
    note = (
        "Shares of trials. Covered: the 95% ellipsoid holds the truth. Lost: the loss is over 100 "
        "times the posterior variance; unnoticed, if the test of fit passes all the same."
    )
    return section(
        "Reliability",
        table(columns, words=()),
        tag("p", note, class_="note"),
        bullets(errors) if errors else "",
        id="reliability",
    )


def content(study: Study) -> Content:
    points = study.points
    trials = count(sum(point["trials"] for point in points), "trial")
    short = [
        str(k)
        for k, p in enumerate(points)
        if p["trials"] and wilson_interval(p["coverage"] * p["trials"], p["trials"], 1.96)[1] < 0.95
    ]
    explanation = []
    if not study.finished:
        explanation.append(
            "The study is still running or was stopped; all figures are provisional."
        )
    if short:
        where = f"point{'s' if len(short) > 1 else ''} {', '.join(short)}"
        explanation.append(f"Coverage is significantly below 95% at {where}.")
    elif any(point["trials"] for point in points):
        explanation.append("At no point is coverage significantly below 95%.")
    tone: Tone = "open" if short or study.warnings or not study.finished else "plain"
    verdict = f"{trials} at {count(len(points), 'point')}"
    return Content(
        "Simulated devices",
        tone,
        verdict if study.finished else f"Unfinished, after {verdict}",
        explanation,
        [_results(points), _reliability(points)],
        {},
    )
