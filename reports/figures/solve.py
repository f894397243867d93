"""The figures of a `solve` result."""

from collections.abc import Iterator

from ...studies.results.files import DISPATCH
from ...studies.results.records.solve import SolveSummary
from ...studies.results.result import TypedResult
from ..style import Drawing
from ..text.shared.states import first_state, has_scenarios, security_of
from .calendar import calendar_figures
from .outage_ranking import outage_figures
from .search import search_figures
from .state import state_figures
from .year import year_figure


def solve_figures(result: TypedResult[SolveSummary], week: int | None) -> Iterator[Drawing]:
    """Draws whatever the study has: a search, outages and scenarios, and then its first state."""
    summary = result.summary
    if not summary.dispatch:  # there is no operating point, not even an insecure one
        return
    # A planning study's search saw only some outages and rows, so its figures would flatter.
    if not summary.planning:
        yield from search_figures(summary)
    if security_of(summary).outages:
        yield from outage_figures(summary, result.table("states"))
    if has_scenarios(summary):
        scenarios = result.table("scenarios")
        yield year_figure(summary, scenarios.dropna(subset="objective"))
        if summary.year:
            yield from calendar_figures(summary, scenarios, result.table(DISPATCH), week)
    state = first_state(summary)
    yield from state_figures(result, "solution", f"This is the state {state}." if state else "")
