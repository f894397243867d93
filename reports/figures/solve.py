"""The figures of a `solve` result."""

from collections.abc import Iterator
from typing import Any

from ..style import Drawing
from .planning import planning_figures
from .search import search_figures
from .state import state_figures


def solve_figures(result: Any) -> Iterator[Drawing]:
    if hasattr(result, "planning"):
        # The search saw only some outages and rows, so its ranking and progress would flatter.
        yield from planning_figures(result, state_figures(result))
    else:
        yield from search_figures(result)
        yield from state_figures(result)
