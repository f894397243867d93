"""Picks the outline of each command's result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...studies.results.records.appraise import AppraiseSummary
from ...studies.results.records.base import Summary
from ...studies.results.records.check import CheckSummary
from ...studies.results.records.compare import CompareAcrossSummary, CompareSummary
from ...studies.results.records.flow import FlowSummary, RankSummary
from ...studies.results.records.outages import OutagesSummary
from ...studies.results.records.pareto import ParetoSummary
from ...studies.results.records.proof import BoundSummary
from ...studies.results.records.solve import SolveSummary
from ...studies.results.records.without_study import Catalog
from .appraise.outline import appraise_outline
from .bound import bound_outline
from .check import check_outline
from .compare import across_outline, compare_outline
from .flow import flow_outline, rank_outline
from .outages import outages_outline
from .pareto import pareto_outline
from .shared.outline import Outline, Section
from .solve.outline import solve_outline

_OUTLINES: dict[type[Summary], Callable[[Any], Outline]] = {
    SolveSummary: solve_outline,
    AppraiseSummary: appraise_outline,
    OutagesSummary: outages_outline,
    ParetoSummary: pareto_outline,
    CheckSummary: check_outline,
    CompareSummary: compare_outline,
    CompareAcrossSummary: across_outline,
    BoundSummary: bound_outline,
    FlowSummary: flow_outline,
    RankSummary: rank_outline,
}


def outline_of(summary: Summary | Catalog) -> Outline:
    """Puts a result into words and tables."""
    if isinstance(summary, Catalog):
        return _catalog_outline(summary)
    outline = _OUTLINES[type(summary)](summary)
    if not (left_out := summary.study.loaded_with.left_out):
        return outline
    remark = f"Left out of the case, as asked: {'; '.join(left_out.values())}."
    return replace(outline, verdict=f"{outline.verdict} {remark}")


def _catalog_outline(catalog: Catalog) -> Outline:
    sections = [
        Section(title, (), [[entry.name, entry.title] for entry in entries], "ll", most=None)
        for title, entries in (
            ("Studies", catalog.studies),
            ("Cases", catalog.cases),
            ("Algorithms", catalog.algorithms),
            ("Devices", catalog.devices),
            ("Examples", catalog.examples),
        )
    ]
    return Outline("Bundled with factsopf", "", "", True, sections)
