"""Which record each command reports."""

from ....data.schema import Json
from .appraise import AppraiseSummary
from .base import Summary
from .check import CheckSummary
from .compare import CompareAcrossSummary, CompareSummary
from .flow import FlowSummary, RankSummary
from .outages import OutagesSummary
from .pareto import ParetoSummary
from .proof import BoundSummary
from .solve import SolveSummary

SUMMARIES: dict[str, type[Summary]] = {
    "solve": SolveSummary,
    "appraise": AppraiseSummary,
    "outages": OutagesSummary,
    "pareto": ParetoSummary,
    "check": CheckSummary,
    "compare": CompareSummary,
    "bound": BoundSummary,
    "flow": FlowSummary,
    "rank": RankSummary,
}


def summary_from(keys: Json) -> Summary:
    """The record that the JSON of a result stands for."""
    if keys["command"] == "compare" and "studies" in keys:
        return CompareAcrossSummary.model_validate(keys)
    return SUMMARIES[str(keys["command"])].model_validate(keys)
