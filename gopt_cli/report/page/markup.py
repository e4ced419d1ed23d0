"""The report's HTML. Any text that is not marked as Html is escaped, so a user's or a simulator's text stays text."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from gopt_cli.formats.text import printable
from gopt_cli.report.wording import LISTED_ROWS, in_blocks

_PAGE_WIDTH, _WRAPPED_WIDTH = 100, 14  # In characters: what fits across A4, and what a column needs if it may wrap.
_MOST_NARROW_COLUMNS = 3  # On a phone, each row of a wider table becomes a list.


class Html(str):
    """Text that is markup already."""


class Section(NamedTuple):
    """One part of the page, with the data that its charts need."""

    id: str
    title: str
    parts: Sequence[str]
    data: Mapping[str, object] = {}


def joined(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(printable(part)) for part in parts))


def element(tag: str, *children: str, **attributes: str) -> Html:
    """An attribute's underscores become hyphens, but for a last one as in `class_`."""
    pairs = ((name.rstrip("_").replace("_", "-"), joined([value])) for name, value in attributes.items() if value)
    opening = " ".join([tag, *(f'{name}="{value}"' for name, value in pairs)])
    return Html(f"<{opening}>{joined(children)}</{tag}>")


def paragraph(text: str) -> Html:
    return element("p", text) if text else Html()


def note(text: str) -> Html:
    return element("p", text, class_="note") if text else Html()


def bullets(sentences: Iterable[str]) -> Html:
    items = [element("li", sentence) for sentence in sentences]
    return element("ul", *items) if items else Html()


def panels(*parts: str, id: str = "") -> Html:
    """The parts stand side by side where there is room. A script fills an empty one by its `id`."""
    return element("div", *parts, class_="panels", id=id)


def folded(summary: str, *parts: str) -> Html:
    return element("details", element("summary", summary), *parts)


def table(rows: Sequence[Sequence[str]], kind: str = "numbers") -> Html:
    """The first row has the headings. Rows past those that a page can hold are folded away."""
    head, *body = rows
    kind += " wide" * (len(head) > _MOST_NARROW_COLUMNS)

    def part(own: Sequence[Sequence[str]]) -> Html:
        cells = ([element("td", cell, data_label=name) for name, cell in zip(head, row)] for row in own)
        headings = element("thead", element("tr", *(element("th", name) for name in head)))
        return element("table", headings, element("tbody", *(element("tr", *row) for row in cells)), class_=kind)

    rest = body[LISTED_ROWS:]
    return element("div", part(body[:LISTED_ROWS]), folded(f"{len(rest)} more rows", part(rest)) if rest else "")


def tables(rows: Sequence[Sequence[str]]) -> Html:
    """Splits a table with too many columns for a page."""
    return joined(map(table, in_blocks(rows, _PAGE_WIDTH, lambda cell: min(len(cell), _WRAPPED_WIDTH))))


def gauge(place: float, limit: float | None = None, kind: str = "") -> Html:
    """A dot on a track from 0 to 1, with a tick for a limit."""
    marks = [element("i", class_="dot", style=f"left:{_percent(place)}")]
    marks += [] if limit is None else [element("i", class_="tick", style=f"left:{_percent(limit)}")]
    return element("span", *marks, class_=f"track {kind}".strip())


def bar(share: float, kind: str = "") -> Html:
    return element(
        "span", element("i", class_="fill", style=f"width:{_percent(share)}"), class_=f"track {kind}".strip()
    )


def meters(title: str, rows: Sequence[tuple[str, Html, str]], remark: str = "") -> Html:
    """A titled list of names, each with a gauge or a bar and its figure. Long names get a line of their own."""
    lines = (element("div", element("span", name), meter, element("span", figure)) for name, meter, figure in rows)
    kind = "meters" + " long" * any(len(name) > _WRAPPED_WIDTH for name, _, _ in rows)
    return element("div", element("h3", title) if title else "", *lines, note(remark), class_=kind)


def _percent(share: float) -> str:
    return f"{min(max(share, 0.0), 1.0):.1%}"
