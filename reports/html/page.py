"""One self-contained HTML page. Whatever comes from a result goes in through `escape`."""

import base64
import hashlib
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from ..network.viewer import viewer_data, viewer_script
from ..style import Drawing
from ..text.words import Outline, Section, Summary
from .reproduction import command_of, facts_of

_OPEN_UP_TO = 25  # rows; most of a longer table starts folded
_PAIR = re.compile(r".{0,16}\d-\d{1,6}\)?")  # a short name that would break between a line's ends


def page(summary: Summary, outline: Outline, figures: Sequence[tuple[Drawing, str]]) -> str:
    first, rest = _cards(outline.sections, figures)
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
<div class="grid">{"".join(first)}</div>
<div class="flow">{"".join(rest)}{_reproduction(summary)}</div>
</main>
{script}</body>
</html>
"""


def _cards(
    sections: Sequence[Section], figures: Sequence[tuple[Drawing, str]]
) -> tuple[list[str], list[str]]:
    """Those that stand in rows: the leading sections and the figures. Then the others."""
    views = [(drawing, svg) for drawing, svg in figures if drawing.diagram]
    drawn = {"network": _network(views)} if views else {}
    drawn |= {own.name: _figure(own, svg) for own, svg in figures if not own.diagram}
    first = []
    for section in (own for own in sections if own.leads):
        first += [section_html(section), *(drawn.pop(k) for k in section.figures if k in drawn)]
    first += drawn.values()
    rest = [section_html(section) for section in sections if not section.leads]
    narrow = [k for k, card in enumerate(first) if card.startswith("<section>")]
    if len(narrow) % 2 and rest and rest[0].startswith("<section>"):  # fills the row
        first.append(rest.pop(0))
    elif len(narrow) % 2:
        first[narrow[-1]] = first[narrow[-1]].replace("<section>", '<section class="wide">', 1)
    return first, rest


def _is_wide(section: Section) -> bool:
    return section.is_wide or len(section.align) > (4 if section.most is None else 5)


def section_html(section: Section) -> str:
    shown = section.rows if len(section.rows) <= _OPEN_UP_TO else section.rows[: _OPEN_UP_TO // 2]
    table = _table(section, shown) if shown else ""
    if folded := section.rows[len(shown) :]:
        table += (
            f"<details><summary>{len(folded):,} more</summary>{_table(section, folded)}</details>"
        )
    remark = f"<p>{escape(section.remark)}</p>" * bool(section.remark)
    links = (
        f'<a href="./{escape(quote(file))}">{escape(words)}</a>' for words, file in section.links
    )
    remark += f"<p>{' · '.join(links)}</p>" * bool(section.links)
    wide = ' class="wide"' * _is_wide(section)
    return f"<section{wide}><h2>{escape(section.title)}</h2>{table}{remark}</section>\n"


def _table(section: Section, rows: Sequence[Sequence[str]]) -> str:
    if section.is_prose:
        items = (f"<dt>{escape(name)}</dt><dd>{escape(words)}</dd>" for name, words in rows)
        return f"<dl>{''.join(items)}</dl>"
    head = f"<thead>{_row('th', section.header, section.align)}</thead>" if section.header else ""
    body = "".join(_row("td", row, section.align) for row in rows)
    return f'<div class="scroll"><table>{head}<tbody>{body}</tbody></table></div>'


def _row(tag: str, cells: Sequence[str], align: str) -> str:
    classes = (f"{a} pair" if _PAIR.fullmatch(c) else a for c, a in zip(cells, align, strict=True))
    pairs = zip(cells, classes, strict=True)
    return "<tr>" + "".join(f'<{tag} class="{a}">{escape(c)}</{tag}>' for c, a in pairs) + "</tr>"


def _inline(drawing: Drawing, svg: str) -> str:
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


def _figure(drawing: Drawing, svg: str) -> str:
    caption = f"<figcaption>{escape(drawing.caption)} {_files(drawing)}</figcaption>"
    figure = f"<figure>{_inline(drawing, svg)}{caption}</figure>"
    return f"<section><h2>{escape(drawing.title)}</h2>{figure}</section>\n"


def _network(views: Sequence[tuple[Drawing, str]]) -> str:
    """Where scripts run, the viewer takes the place of the first view's figure."""
    first, svg = views[0]
    names = (own.title.partition(": ")[2] or "loading" for own, _ in views)
    files = (f"{escape(name)} {_files(own)}" for name, (own, _) in zip(names, views, strict=True))
    caption = f"<figcaption>{escape(first.caption)}<br>As files: {' · '.join(files)}</figcaption>"
    return (
        '<section class="wide"><h2>Network</h2>'
        f'<figure><div id="network">{_inline(first, svg)}</div>{caption}</figure>'
        f'<script type="application/json" id="network-data">{viewer_data(first.diagram)}</script>'
        "</section>\n"
    )


def _reproduction(summary: Summary) -> str:
    rows = "".join(_row("td", pair, "ll") for pair in facts_of(summary).items())
    return (
        f'<section class="wide"><h2>To reproduce</h2><pre>{escape(command_of(summary))}</pre>'
        f'<table class="facts">{rows}</table></section>\n'
    )
