"""The figures of `outages`."""

from collections.abc import Iterator
from typing import Any

from ..style import Drawing
from ..text.planning_words import in_scenario
from .outage_ranking import outage_figures
from .state import state_figures


def screening_figures(result: Any) -> Iterator[Drawing]:
    summary = result.to_dict()
    yield from outage_figures(summary, result.states)
    if not hasattr(result, "buses"):  # an earlier release saved only the states
        return
    state = "with nothing lost"
    if summary["totals"]["scenarios"] > 1:
        state = f"{in_scenario(summary['first'])} {state}"
    for drawing in state_figures(result, "power flow"):
        yield drawing._replace(caption=f"{drawing.caption} This is the state {state}.")
