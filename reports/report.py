"""Puts a saved result's page and figures into its folder."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..data.disk.folders import write_files
from ..data.disk.lock import locked
from ..data.errors import InputError
from ..studies.results.files import PLANNING_TABLES, TABLES, files_of, table_file
from ..studies.results.records.appraise import AppraiseSummary
from ..studies.results.records.base import Summary
from ..studies.results.records.check import CheckSummary
from ..studies.results.records.compare import CompareAcrossSummary, CompareSummary
from ..studies.results.records.flow import FlowSummary
from ..studies.results.records.outages import OutagesSummary
from ..studies.results.records.pareto import ParetoSummary
from ..studies.results.records.solve import SolveSummary
from ..studies.results.result import TypedResult
from ..studies.results.saved import load_to_draw
from .figures.appraise import appraise_figures
from .figures.check import check_figures
from .figures.compare import across_figures, compare_figures
from .figures.front import pareto_figures
from .figures.outages import screening_figures
from .figures.solve import solve_figures
from .figures.state import state_figures
from .html.page import page
from .style import Drawing, rendered, styled
from .text.outlines import outline_of


def figures_of(result: TypedResult[Any], week: int | None = None) -> Iterable[Drawing]:
    """The figures of a result. Each is drawn as it is taken, which must be within `styled`."""
    match result.summary:
        case SolveSummary():
            return solve_figures(result, week)
        case AppraiseSummary():
            return appraise_figures(result)
        case CheckSummary():
            return check_figures(result)
        case OutagesSummary(status=status) if status != "failed":
            return screening_figures(result)
        case FlowSummary():
            return state_figures(result, "power flow")
        case ParetoSummary():
            return pareto_figures(result.summary)
        case CompareSummary(status="feasible"):
            return compare_figures(result)
        case CompareAcrossSummary(status="feasible"):
            return across_figures(result)
    return ()


def draw(folder: Path, week: int | None = None) -> Path:
    """Writes the page and figures of the result in a folder, and returns the page's path."""
    folder = folder.parent if folder.name == "result.json" else folder
    if not (folder / "result.json").exists():
        raise InputError(f"{folder / 'result.json'}: no such file")
    with locked(folder):  # or the page could show a result that has since been replaced
        return _draw(folder, week)


def _draw(folder: Path, week: int | None) -> Path:
    result: TypedResult[Summary] = load_to_draw(folder)
    summary = result.summary
    if "report.html" not in files_of(summary.command):
        raise InputError(f"{folder}: a {summary.command} result has no report")
    for name in result.parts:
        draw(folder / name)
    files = {}
    figures = []
    with styled():
        for drawing in figures_of(result, week):
            svg = files[f"figure-{drawing.name}.svg"] = rendered(drawing, "svg")
            files[f"figure-{drawing.name}.pdf"] = rendered(drawing, "pdf")
            figures.append((drawing, svg.decode()))
    if week is not None and "figure-year-week.svg" not in files:
        raise InputError(f"week: the result in {folder} has no dispatch by the hour to draw")
    names = (*TABLES[summary.command], *PLANNING_TABLES)
    tables = {table_file(name) for name in names if result.has_table(name)}
    saved = {*tables, *result.files(), *(f"{name}/report.html" for name in result.parts)}
    html = page(summary, outline_of(summary), figures, saved)
    write_files(folder, {**files, "report.html": html})
    return folder / "report.html"
