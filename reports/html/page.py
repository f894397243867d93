"""One self-contained HTML page. Whatever comes from a result goes in through `escape`."""

import base64
import hashlib
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from ...studies.results.records.base import Summary
from ..network.viewer import viewer_data, viewer_script
from ..style import Drawing
from ..text.shared.outline import Outline, Section
from .reproduction import command_of, facts_of

_OPEN_UP_TO = 25  # rows; most of a longer table starts folded
_PAIR = re.compile(r".{0,16}\d-\d{1,6}\)?")  # a short name that would break between a line's ends


class _Card(NamedTuple):
    """One box on the page. Two that are not wide share a row."""

    title: str
    body: str
    is_wide: bool = False

    @property
    def html(self) -> str:
        wide = ' class="wide"' if self.is_wide else ""
        return f"<section{wide}><h2>{escape(self.title)}</h2>{self.body}</section>\n"


def page(
    summary: Summary,
    outline: Outline,
    figures: Sequence[tuple[Drawing, str]],
    files: Collection[str],
) -> str:
    """The whole page. Each figure comes with its SVG, and links lead only to the `files`."""
    sections = [
        replace(section, links=[(words, file) for words, file in section.links if file in files])
        for section in outline.sections
    ]
    first, rest = _cards(sections, figures)
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    script = ""
    if any(drawing.diagram for drawing, _ in figures):  # no other script can run
        code = viewer_script()
        digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
        policy = f"{policy}; script-src 'sha256-{digest}'"
        script = f"<script>{code}</script>\n"
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{escape(outline.title)}</title>
<style>
{Path(__file__).with_name("page.css").read_text("utf-8")}</style>
</head>
<body>
<header>
<h1>{escape(outline.title)}</h1>
<p class="answer">{escape(outline.answer)}</p>
<p class="verdict {outline.tone}">{escape(outline.verdict)}</p>
</header>
<main>
<div class="grid">{"".join(card.html for card in first)}</div>
<div class="flow">{"".join(card.html for card in (*rest, _reproduction(summary)))}</div>
</main>
{script}</body>
</html>
"""


def _cards(
    sections: Sequence[Section], figures: Sequence[tuple[Drawing, str]]
) -> tuple[list[_Card], list[_Card]]:
    """Returns the cards that stand in rows, the leading sections and figures, and then the rest."""
    views = [(drawing, svg) for drawing, svg in figures if drawing.diagram]
    drawn = {"network": _network(views)} if views else {}
    drawn |= {
        drawing.name: _figure(drawing, svg) for drawing, svg in figures if not drawing.diagram
    }
    first = []
    for section in sections:
        if section.leads:
            first.append(_card(section))
            first += [drawn.pop(name) for name in section.figures if name in drawn]
    first += drawn.values()
    rest = [_card(section) for section in sections if not section.leads]
    narrow = [k for k, card in enumerate(first) if not card.is_wide]
    if len(narrow) % 2 and rest and not rest[0].is_wide:  # it fills the last row
        first.append(rest.pop(0))
    elif len(narrow) % 2:
        first[narrow[-1]] = first[narrow[-1]]._replace(is_wide=True)
    return first, rest


def section_html(section: Section) -> str:
    """One section without its links, for a page that has no folder."""
    return _card(replace(section, links=())).html


def _card(section: Section) -> _Card:
    shown = section.rows if len(section.rows) <= _OPEN_UP_TO else section.rows[: _OPEN_UP_TO // 2]
    body = _table(section, shown) if shown else ""
    if folded := section.rows[len(shown) :]:
        more = f"<summary>{len(folded):,} more</summary>"
        body += f"<details>{more}{_table(section, folded)}</details>"
    if section.remark:
        body += f"<p>{escape(section.remark)}</p>"
    if links := [
        f'<a href="./{escape(quote(f))}">{escape(words)}</a>' for words, f in section.links
    ]:
        body += f"<p>{' · '.join(links)}</p>"
    has_many_columns = len(section.align) > (4 if section.most is None else 5)
    return _Card(section.title, body, section.is_wide or has_many_columns)


def _table(section: Section, rows: Sequence[Sequence[str]]) -> str:
    if section.is_prose:
        items = (f"<dt>{escape(name)}</dt><dd>{escape(words)}</dd>" for name, words in rows)
        return f"<dl>{''.join(items)}</dl>"
    head = f"<thead>{_row('th', section.header, section.align)}</thead>" if section.header else ""
    body = "".join(_row("td", row, section.align) for row in rows)
    return f'<div class="scroll"><table>{head}<tbody>{body}</tbody></table></div>'


def _row(tag: str, cells: Sequence[str], align: str) -> str:
    html = ""
    for cell, side in zip(cells, align, strict=True):
        classes = f"{side} pair" if _PAIR.fullmatch(cell) else side
        html += f'<{tag} class="{classes}">{escape(cell)}</{tag}>'
    return f"<tr>{html}</tr>"


def _inline(drawing: Drawing, svg: str) -> str:
    """Turns an SVG file into an element of the page."""
    name = escape(drawing.name)
    svg = svg[svg.index("<svg") :]
    # Every figure counts its ids from 1, and a page needs them distinct.
    tags = re.compile(r"<[a-z][^<>]*>")
    svg = tags.sub(lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{name}-", tag[0]), svg)
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)
    return svg.replace("<svg", f'<svg role="img" aria-label="{escape(drawing.title)}"', 1)


def _files(drawing: Drawing) -> str:
    name = escape(drawing.name)
    return " ".join(f'<a href="figure-{name}.{form}">{form.upper()}</a>' for form in ("svg", "pdf"))


def _figure(drawing: Drawing, svg: str) -> _Card:
    caption = f"<figcaption>{escape(drawing.caption)} {_files(drawing)}</figcaption>"
    return _Card(drawing.title, f"<figure>{_inline(drawing, svg)}{caption}</figure>")


def _network(views: Sequence[tuple[Drawing, str]]) -> _Card:
    """The card of all views of the network. Where scripts run, the viewer replaces its figure."""
    first, svg = views[0]
    pairs = zip(first.diagram.views, views, strict=True)
    files = (f"{escape(view.label)} {_files(drawing)}" for view, (drawing, _) in pairs)
    caption = f"<figcaption>{escape(first.caption)}<br>As files: {' · '.join(files)}</figcaption>"
    figure = f'<figure><div id="network">{_inline(first, svg)}</div>{caption}</figure>'
    data = (
        f'<script type="application/json" id="network-data">{viewer_data(first.diagram)}</script>'
    )
    return _Card("Network", figure + data, is_wide=True)


def _reproduction(summary: Summary) -> _Card:
    rows = "".join(_row("td", fact, "ll") for fact in facts_of(summary).items())
    body = f'<pre>{escape(command_of(summary))}</pre><table class="facts">{rows}</table>'
    return _Card("To reproduce", body, is_wide=True)
