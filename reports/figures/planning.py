"""The figures of a planning study's `solve`."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..style import Drawing
from ..text.planning_words import first_state
from .outage_ranking import outage_figures
from .year import year_figure


def planning_figures(result: Any, of_first_state: Iterable[Drawing]) -> Iterator[Drawing]:
    summary = result.to_dict()
    if summary["security"]["outages"]:
        yield from outage_figures(summary, result.states)
    if summary["planning"]["scenarios"] > 1:
        yield year_figure(summary, result.scenarios)
    state = first_state(summary)
    note = f" This is the state {state}." * bool(state)
    yield from (own._replace(caption=own.caption + note) for own in of_first_state)
