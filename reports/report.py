"""Puts a saved result's page and figures into its folder."""

import warnings
from pathlib import Path

import matplotlib

from .. import studies
from ..data.disk.folders import write_files
from ..data.errors import InputError
from .comparison_figures import compare_figures, pareto_figures
from .figure import STYLE, rendered
from .outlines import outline_of
from .page import page
from .solve_figures import solve_figures

_FIGURES = {"solve": solve_figures, "compare": compare_figures, "pareto": pareto_figures}


def draw(folder: Path) -> Path:
    folder = folder.parent if folder.name == "result.json" else folder
    result = studies.load_result(folder)
    if result.command not in _FIGURES:
        raise InputError(f"{folder}: a {result.command} result has no report")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser has fonts that Matplotlib lacks
        try:
            summary = result.to_dict()
            figures = _FIGURES[result.command](result) if result.status == "feasible" else []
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
