"""A result in a notebook: one figure by its name, and a short page."""

import base64
from dataclasses import replace
from html import escape

from ..data.errors import InputError
from ..studies.results.records.base import Summary
from ..studies.results.result import TypedResult
from .figures.state import L_INDEX, has_l_index, l_index_figure
from .html.page import section_html
from .report import figures_of
from .style import GREEN, ORANGE, VERMILION, Plot, styled
from .text.outlines import outline_of
from .text.shared.outline import Section

_COLOURS = {"good": GREEN, "mixed": ORANGE, "bad": VERMILION}
_ROWS = 15
_SECTIONS = 4
_PICTURED = ("options", "network", "convergence-objective", "claims")  # otherwise the first figure
# Cell output shares one page with the notebook, so every rule names its class.
_STYLE = """<style>
.factsopf { max-width: 52rem; }
.factsopf h2 { font-size: 1em; font-weight: 600; margin: .9em 0 .2em; }
.factsopf p, .factsopf dl { margin: .3em 0; }
.factsopf dt, .factsopf dd { float: none; width: auto; padding: 0; margin: 0; }
.factsopf dt { font-weight: 600; }
.factsopf table { margin: 0; }
.factsopf .l { text-align: left !important; }
.factsopf .r { text-align: right !important; }
.factsopf img { max-width: 100%; }
</style>"""


def plot(result: TypedResult[Summary], name: str | None) -> Plot:
    """Draws the figure of that name, or with no name the main one."""
    drawn = {}
    with styled():
        if name == L_INDEX and has_l_index(result):  # which only some pages have
            return l_index_figure(result).figure
        for drawing in figures_of(result):
            if drawing.name == name or (name is None and drawing.name in _PICTURED):
                return drawing.figure
            drawn[drawing.name] = drawing.figure
    if not drawn:
        raise InputError(f"this result of `{result.summary.command}` has no figures")
    if name is None:
        return next(iter(drawn.values()))
    names = dict.fromkeys([*drawn, L_INDEX] if has_l_index(result) else drawn)
    raise InputError(f"this result has no figure {name!r}; it has {', '.join(names)}")


def html(result: TypedResult[Summary]) -> str:
    """The answer, the first few sections and the main figure."""
    outline = outline_of(result.summary)
    sections = [section for section in outline.sections if section.leads] or outline.sections[:1]
    bar = f"border-left: 4px solid {_COLOURS[outline.tone]}; padding-left: .6em"
    # Without the last two classes, whatever lies between two $ is set as mathematics.
    return (
        f'<div class="factsopf tex2jax_ignore mathjax_ignore">{_STYLE}'
        f"<p>{escape(outline.title)}</p>"
        f'<p style="font-size: 1.3em"><b>{escape(outline.answer)}</b></p>'
        f'<p style="{bar}">{escape(outline.verdict)}</p>'
        f"{''.join(section_html(_shortened(section)) for section in sections[:_SECTIONS])}"
        f"{_picture(result)}</div>"
    )


def _shortened(section: Section) -> Section:
    if (hidden := len(section.rows) - _ROWS) <= 0:
        return section
    remark = f"And {hidden:,} more. {section.remark}"
    return replace(section, rows=section.rows[:_ROWS], remark=remark)


def _picture(result: TypedResult[Summary]) -> str:
    try:
        figure = plot(result, None)
    except InputError:
        return ""
    encoded = base64.b64encode(figure.png()).decode()
    return f'<img alt="The main figure of this result" src="data:image/png;base64,{encoded}">'
