"""One self-contained HTML page about a result."""

import base64
from importlib import resources

from qhl import _text
from qhl._figures import plates
from qhl._figures.style import Plate, render
from qhl._page import risk, run, study
from qhl._page.content import Content
from qhl._page.markup import Html, bullets, facts, join, section, tag
from qhl._risk import Risk
from qhl._run import Run
from qhl._study import Study

# The policy lets the page load nothing and run nothing, whatever text it holds.
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)
_NOTEBOOK_STYLE = Html(
    ".qhl-result { max-width: 54em } .qhl-result h2 { font-size: 1.1em; margin: 1em 0 0.3em }"
    ".qhl-result figure { margin: 0 } .qhl-result img { background: white; width: 100% }"
    ".qhl-result dl { display: flex; flex-wrap: wrap; gap: 0.3em 2em }"
    ".qhl-result dl dt, .qhl-result dl dd { float: none; width: auto; margin: 0; padding: 0 }"
    ".qhl-result th, .qhl-result td { padding: 0.2em 0.6em }"
)


def _content(result: Run | Study | Risk) -> Content:
    if isinstance(result, Run):
        return run.content(result)
    return study.content(result) if isinstance(result, Study) else risk.content(result)


def _plate(plate: Plate) -> Html:
    if plate.figure is None:
        return section(plate.title, tag("p", plate.caption), id=plate.name, class_="plate")
    source = "data:image/svg+xml;base64," + base64.b64encode(render(plate.figure, "svg")).decode()
    picture = tag(
        "figure", tag("img", src=source, alt=plate.title), tag("figcaption", plate.caption)
    )
    return section(plate.title, picture, id=plate.name, class_="plate")


def _provenance(result: Run | Study | Risk, details: dict[str, str]) -> Html:
    summary = result.summary
    found = {"Engine": f"qhl {result.version}"}
    if "seed" in summary:
        found["Seed"] = str(summary["seed"])
        ranks = _text.count(summary["ranks"], "rank")
        found["Computing"] = f"{_text.number(summary['seconds'])} s on {ranks}"
    return section("Job and version", facts(found | details), tag("pre", result.job), id="job")


def page(result: Run | Study | Risk, drawn: list[Plate]) -> str:
    content = _content(result)
    # A file's name need not be valid Unicode.
    name = result.path.name.encode(errors="replace").decode()
    command = f"qhl {result.summary.get('command', 'risk')}"
    header = tag("header", tag("h1", name), tag("p", command, tag("strong", content.source)))
    verdict = section(
        content.verdict,
        tag("p", " ".join(content.explanation)),
        id="verdict",
        class_=content.tone,
    )
    warned = section("Warnings", bullets(result.warnings), id="warnings") if result.warnings else ""
    body = join([header, verdict, warned, *content.sections, *map(_plate, drawn)])
    style = Html(resources.files(__name__).joinpath("style.css").read_text(encoding="utf-8"))
    return "<!DOCTYPE html>\n" + tag(
        "html",
        tag("head", _HEAD, tag("title", f"{name}: {content.verdict}"), tag("style", style)),
        tag("body", body, _provenance(result, content.details)),
        lang="en",
    )


def fragment(result: Run | Study | Risk) -> str:
    """The verdict, the tables and the main figures, for a notebook's cell."""
    content = _content(result)
    drawn = plates(result, brief=True)
    parts = [
        tag("h3", content.verdict),
        tag("p", f"{content.source}. ", " ".join(content.explanation)),
        bullets(f"Warning: {text}" for text in result.warnings) if result.warnings else "",
        *content.sections,
        *map(_plate, drawn),
    ]
    # The first classes keep MathJax from reading a user's dollar signs as formulas.
    classes = "tex2jax_ignore mathjax_ignore qhl-result"
    return str(tag("div", tag("style", _NOTEBOOK_STYLE), *parts, class_=classes))
