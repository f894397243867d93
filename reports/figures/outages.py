"""The figures of `outages`."""

from collections.abc import Iterator

from ...studies.results.records.outages import OutagesSummary
from ...studies.results.result import TypedResult
from ..style import Drawing
from ..text.shared.states import in_scenario
from .outage_ranking import outage_figures
from .state import state_figures


def screening_figures(result: TypedResult[OutagesSummary]) -> Iterator[Drawing]:
    """Draws the worst of each outage, and then the first state that has a power flow."""
    summary = result.summary
    yield from outage_figures(summary, result.table("states"))
    state = "with nothing lost"
    if summary.first is not None and summary.totals.scenarios > 1:
        state = f"{in_scenario(summary.first)} {state}"
    yield from state_figures(result, "power flow", f"This is the state {state}.")
