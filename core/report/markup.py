"""A small HTML builder. Any string that it did not make itself is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from .style import STYLE

_VOID = ("img", "meta")


class Html(str):
    """Finished markup."""

    __slots__ = ()


def join(*parts: str) -> Html:
    """Markup and text, one after the other."""
    return Html("".join(part if isinstance(part, Html) else escape(part) for part in parts))


def tag(element: str, /, *children: str, **attributes: str) -> Html:
    """An element. Write `class_` for `class`; empty attributes are left out."""
    written = "".join(f' {k.rstrip("_")}="{escape(v)}"' for k, v in attributes.items() if v)
    closing = "" if element in _VOID else f"</{element}>"
    return Html(f"<{element}{written}>{join(*children)}{closing}")


def page(title: str, subtitle: str, *parts: str) -> str:
    """A whole document."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Html(STYLE)),
    )
    brand = tag("p", "Space-Time Kriging", class_="brand")
    body = tag("body", tag("main", tag("header", brand, tag("h1", title), hint(subtitle)), *parts))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def section(title: str, *parts: str) -> Html:
    """A titled part of a page, or nothing if it would be empty."""
    return tag("section", tag("h2", title), *parts) if any(parts) else Html()


def paragraph(text: str) -> Html:
    """Plain text, if there is any."""
    return tag("p", text) if text else Html()


def hint(text: str) -> Html:
    """Quiet text, on how to read what is beside it."""
    return tag("p", text, class_="hint") if text else Html()


def callout(*parts: str, warning: bool = False) -> Html:
    """A conclusion or a warning that must not be missed."""
    return tag("div", *parts, class_="callout warning" if warning else "callout")


def tiles(*items: tuple[str, str, str]) -> Html:
    """Headline figures, each as (label, value, remark)."""
    boxes = (
        tag("div", tag("span", label), tag("strong", value), tag("small", remark))
        for label, value, remark in items
    )
    return tag("div", *boxes, class_="tiles")


def facts(items: Iterable[tuple[str, str]]) -> Html:
    """Labelled statements. Empty ones are left out."""
    return tag("dl", *(join(tag("dt", label), tag("dd", text)) for label, text in items if text))


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    text_columns: Sequence[int] = (0,),
    marked: int | None = None,
) -> Html:
    """Numbers are set to the right, and columns that are empty throughout are left out."""
    cells = list(rows)
    used = [index for index in range(len(header)) if any(row[index] for row in cells)]

    def line(element: str, row: Sequence[str], is_marked: bool = False) -> Html:
        items = (tag(element, row[i], class_="text" if i in text_columns else "") for i in used)
        return tag("tr", *items, class_="marked" if is_marked else "")

    body = tag("tbody", *(line("td", row, index == marked) for index, row in enumerate(cells)))
    return tag("div", tag("table", tag("thead", line("th", header)), body), class_="scroll")


def folded(label: str, *parts: str) -> Html:
    """Detail that opens on a click."""
    return tag("details", tag("summary", label), *parts)
