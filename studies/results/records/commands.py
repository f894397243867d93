"""Which record each command reports."""

from .base import Summary
from .check import CheckSummary
from .compare import CompareSummary
from .flow import FlowSummary, RankSummary
from .outages import OutagesSummary
from .pareto import ParetoSummary
from .proof import BoundSummary
from .solve import SolveSummary

SUMMARIES: dict[str, type[Summary]] = {
    "solve": SolveSummary,
    "outages": OutagesSummary,
    "pareto": ParetoSummary,
    "check": CheckSummary,
    "compare": CompareSummary,
    "bound": BoundSummary,
    "flow": FlowSummary,
    "rank": RankSummary,
}
