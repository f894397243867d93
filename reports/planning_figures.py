"""The figures of a planning study's `solve`."""

from collections.abc import Sequence
from typing import Any

from .figure import Drawing
from .outage_figures import outage_figures
from .planning_words import first_state
from .year_figure import year_figure


def planning_figures(result: Any, of_first_state: Sequence[Drawing]) -> list[Drawing]:
    summary = result.to_dict()
    figures = outage_figures(summary, result.states) if summary["security"]["outages"] else []
    if summary["planning"]["scenarios"] > 1:
        figures.append(year_figure(summary, result.scenarios))
    state = first_state(summary)
    note = f" This is the state {state}." * bool(state)
    return figures + [own._replace(caption=own.caption + note) for own in of_first_state]
