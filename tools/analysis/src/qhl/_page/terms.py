"""The sections on derived values, and on terms outside the model."""

from typing import Any

from qhl import _text
from qhl._page.markup import Html, section, table, tag
from qhl._text import number, to_precision

_MOST_LIMITS = 12


def _derived(values: dict[str, Any]) -> Html:
    rows = values.values()
    columns = {
        "Name": list(values),
        "Mean": [to_precision(row["mean"], row["std"]) for row in rows],
        "Std. dev.": [number(row["std"], 2) for row in rows],
        "95% interval": [
            " to ".join(to_precision(end, row["std"]) for end in row["interval"]) for row in rows
        ],
    }
    return section("Derived values", table(columns, words=("Name",)), id="derived")


def _suspects(rows: list[dict[str, Any]]) -> Html:
    columns = {
        "Term": [row["term"] for row in rows],
        "Size": [number(row["size"], 2) for row in rows],
        "Gain in log-likelihood": [number(row["gain"]) for row in rows],
    }
    note = "Each is judged alone and roughly. “qhl discover” tests them."
    return section(
        "What the model may lack",
        table(columns, words=("Term",)),
        tag("p", note, class_="note"),
        id="suspects",
    )


def _found(rows: list[dict[str, Any]]) -> Html:
    columns = {
        "Term": [row["term"] for row in rows],
        "Mean": [to_precision(row["mean"], row["std"]) for row in rows],
        "Std. dev.": [number(row["std"], 2) for row in rows],
        "Log Bayes factor": [
            number(row["log_bayes_factor"]) if "log_bayes_factor" in row else "" for row in rows
        ],
    }
    body = table(columns, words=("Term",)) if rows else tag("p", "None.")
    return section("Terms that were found", body, id="found")


def _excluded(rows: list[dict[str, Any]]) -> Html:
    seen = sorted((row for row in rows if row["limit"] is not None), key=lambda row: -row["limit"])
    unseen = [row["term"] for row in rows if row["limit"] is None]
    shown, parts = seen[:_MOST_LIMITS], []
    if shown:
        columns = {
            "Term": [row["term"] for row in shown],
            "Limit": [number(row["limit"], 2) for row in shown],
        }
        parts.append(table(columns, words=("Term",)))
    if len(seen) > len(shown):
        parts.append(tag("p", f"These are the loosest of {len(seen):,} limits.", class_="note"))
    if unseen:
        parts.append(
            tag(
                "p",
                f"The data cannot see {len(unseen):,}: {_text.shorten(', '.join(unseen), 400)}.",
            )
        )
    return section("Limits on other terms", *parts, id="excluded")


def sections(summary: dict[str, Any]) -> list[Html]:
    parts = [_derived(summary["derived"])] if summary.get("derived") else []
    if summary.get("suspects"):
        parts.append(_suspects(summary["suspects"]))
    if "found" in summary:
        parts.append(_found(summary["found"]))
    if excluded := summary.get("excluded") or summary.get("certificate", {}).get("excluded"):
        parts.append(_excluded(excluded))
    return parts
