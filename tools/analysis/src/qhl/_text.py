"""Numbers and settings as text, for figures and pages alike."""

import math
from collections.abc import Mapping
from typing import Any

MINUS = "\N{MINUS SIGN}"
TIMES = "\N{MULTIPLICATION SIGN}"
GAMMA = "\N{GREEK SMALL LETTER GAMMA}"
SIGMA = "\N{GREEK SMALL LETTER SIGMA}"
ABSENT = "\N{EN DASH}"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def number(value: float, digits: int = 3) -> str:
    if math.isnan(value):
        return ABSENT
    if 10**digits <= abs(value) < 1e6:
        return f"{value:,.0f}".replace("-", MINUS)
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    mantissa = mantissa.replace("-", MINUS)
    return f"{mantissa}{TIMES}{power_of_ten(int(exponent))}" if exponent else mantissa


def to_precision(value: float, error: float, digits: int = 2) -> str:
    """`value` down to the place where `error` has `digits` significant digits."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return number(value, 12)
    places = digits - 1 - math.floor(math.log10(error))
    return f"{round(value, places) + 0.0:.{max(places, 0)}f}".replace("-", MINUS)


def percent(share: float) -> str:
    """Never rounds a share to all or nothing."""
    text = f"{100 * share:.3g}"
    if text == "100" and share < 1:
        return "over 99.9%"
    return "under 0.01%" if 0 < share < 1e-4 else f"{text}%"


def count(how_many: float, noun: str) -> str:
    return f"{how_many:,.0f} {noun}{'' if how_many == 1 else 's'}"


def with_unit(label: str, unit: str) -> str:
    if not unit:
        return label
    return f"{label}, {unit}" if "(" in unit else f"{label} ({unit})"


def shorten(text: str, most: int) -> str:
    """Drops the middle, since names tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(value)


def settings(changes: Mapping[str, Any], brief: bool = False) -> str:
    """The swept values of a study's point. `brief` drops each key's table."""
    words = [
        f"{key.split('.', 1)[-1] if brief else key} = {_toml(value)}"
        for key, value in changes.items()
    ]
    return ", ".join(words) or "as in the job"


def estimates(summary: Mapping[str, Any]) -> str:
    """A run as plain text: its values, mode by mode, with all that casts doubt on them."""
    modes = summary.get("modes", [])
    width, lines = max(map(len, summary["parameters"])), []
    for part in modes if len(modes) > 1 else [summary]:
        lines += [f"mode of weight {percent(part['weight'])}"] if "weight" in part else []
        rows = zip(summary["parameters"], part["mean"], part["std"], summary["units"], strict=True)
        for name, mean, std, unit in rows:
            lines.append(f"{name:{width}}  {to_precision(mean, std)} ± {number(std, 2)} {unit}")
    if fit := summary.get("fit"):
        word = "adequate" if fit["adequate"] else "INADEQUATE"
        lines.append(f"fit: {word} (p = {number(fit['p_value'], 2)})")
    if "certificate" in summary:
        lines.append(f"{summary['verdict'].upper()}: {summary['certificate']['reason']}")
    lines += ["UNFINISHED"] if summary.get("status", "finished") != "finished" else []
    lines += [f"warning: {text}" for text in summary.get("warnings", [])]
    return "\n".join(line.rstrip() for line in lines)
