"""HTML in which every plain string is escaped."""

import html
from collections.abc import Collection, Iterable, Mapping, Sequence


class Html(str):
    """Text that is markup already."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def tag(name: str, *children: str, **attributes: str) -> Html:
    """A trailing underscore is dropped from an attribute's name, as in `class_`."""
    pairs = "".join(
        f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items() if value
    )
    return Html(f"<{name}{pairs}>" + ("" if name == "img" else f"{join(children)}</{name}>"))


def section(title: str, *children: str, **attributes: str) -> Html:
    return Html(tag("section", tag("h2", title), *children, **attributes) + "\n")


def bullets(items: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def facts(pairs: dict[str, str]) -> Html:
    return tag("dl", *(tag("div", tag("dt", key), tag("dd", text)) for key, text in pairs.items()))


def table(columns: Mapping[str, Sequence[str]], words: Collection[str]) -> Html:
    """Columns are of numbers unless named in `words`. One with nothing in it is left out."""
    kept = {title: cells for title, cells in columns.items() if any(cells)}
    kinds = ["words" if title in words else "" for title in kept]

    def row(name: str, cells: Iterable[str]) -> Html:
        return tag("tr", *(tag(name, c, class_=k) for c, k in zip(cells, kinds, strict=True)))

    body = (row("td", cells) for cells in zip(*kept.values(), strict=True))
    return tag(
        "div", tag("table", tag("thead", row("th", kept)), tag("tbody", *body)), class_="wide"
    )
