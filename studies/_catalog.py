"""`list`: what comes with factsopf. It imports nothing heavy."""

import ast
import tomllib
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..data.files.bundled import bundled_cases, bundled_studies


def catalog() -> dict[str, Any]:
    return {
        "format": 1,
        "command": "list",
        "status": "feasible",
        "studies": [
            {"name": name, "title": tomllib.loads(path.read_text("utf-8"))["title"]}
            for name, path in bundled_studies().items()
        ],
        "cases": [
            {"name": name, "title": path.read_text("utf-8").splitlines()[1].lstrip("% ")}
            for name, path in bundled_cases().items()
        ],
        "algorithms": _modules("factsopf.metaheur"),
        "devices": _modules("factsopf.models.devices"),
    }


def _modules(package: str) -> list[dict[str, str]]:
    """Each public file of the package is one algorithm or device, and opens by saying which."""
    spec = find_spec(package)
    assert spec is not None and spec.origin is not None
    found = []
    for path in sorted(Path(spec.origin).parent.glob("[!_]*.py")):
        about = ast.get_docstring(ast.parse(path.read_text("utf-8"))) or path.stem
        found.append({"name": path.stem, "title": about.splitlines()[0]})
    return found
