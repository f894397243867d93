"""Puts a saved result's page and figures into its folder."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ..data.disk.folders import write_files
from ..data.disk.lock import locked
from ..data.errors import InputError
from ..studies.results.files import files_of
from ..studies.results.saved import load_to_draw
from .figures.check import check_figures
from .figures.compare import compare_figures
from .figures.front import pareto_figures
from .figures.outages import screening_figures
from .figures.solve import solve_figures
from .figures.state import state_figures
from .html.page import page
from .style import Drawing, rendered, styled
from .text.outlines import outline_of

_FIGURES: dict[str, Callable[[Any], Iterable[Drawing]]] = {
    "solve": solve_figures,
    "check": check_figures,
    "compare": compare_figures,
    "pareto": pareto_figures,
    "outages": screening_figures,
    "flow": partial(state_figures, words="power flow"),
}


def figures_of(result: Any) -> Iterable[Drawing]:
    """Each is drawn as it is taken, which must be within `styled`."""
    if result.command not in _FIGURES or not _has_a_point(result):
        return ()
    return _FIGURES[result.command](result)


def _has_a_point(result: Any) -> bool:
    """Whether there is an operating point to draw, even one that breaks limits."""
    if result.status in ("feasible", "converged") or result.command == "check":
        return True
    if result.command == "outages":
        return bool(result.status != "failed")
    return hasattr(result, "planning") and hasattr(result, "dispatch")


def draw(folder: Path) -> Path:
    folder = folder.parent if folder.name == "result.json" else folder
    if not (folder / "result.json").exists():
        raise InputError(f"{folder / 'result.json'}: no such file")
    with locked(folder):  # or the page could show a result that has since been replaced
        return _draw(folder)


def _draw(folder: Path) -> Path:
    result = load_to_draw(folder)
    if "report.html" not in files_of(result.command):
        raise InputError(f"{folder}: a {result.command} result has no report")
    for name in getattr(result, "by_study", ()):
        draw(folder / name)
    with styled():
        try:
            summary = result.to_dict()
            figures = list(figures_of(result))
            files = {
                f"figure-{f.name}.{form}": rendered(f, form)
                for f in figures
                for form in ("svg", "pdf")
            }
            drawn = [(f, files[f"figure-{f.name}.svg"].decode()) for f in figures]
            html = page(summary, outline_of(summary), drawn)
        except (AttributeError, KeyError, TypeError) as error:
            raise InputError(f"{folder}: the saved result is incomplete: {error}") from error
    write_files(folder, {**files, "report.html": html})
    return folder / "report.html"
