"""`list`: what comes with factsopf. It imports nothing heavy."""

import ast
import json
import re
import tomllib
from pathlib import Path

from ...data.files.bundled import bundled_cases, bundled_examples, bundled_studies
from ..results.records.without_study import Catalog, CatalogEntry


def catalog() -> Catalog:
    """The name and title of every bundled study, case, algorithm, device and example."""
    return Catalog(
        command="list",
        studies=[
            CatalogEntry(name=name, title=tomllib.loads(path.read_text("utf-8"))["title"])
            for name, path in bundled_studies().items()
        ],
        cases=[
            CatalogEntry(name=name, title=path.read_text("utf-8").splitlines()[1].lstrip("% "))
            for name, path in bundled_cases().items()
        ],
        algorithms=_modules("metaheur"),
        devices=_modules("models/devices"),
        examples=[CatalogEntry(name=p.name, title=_about(p)) for p in bundled_examples().values()],
    )


def _about(path: Path) -> str:
    """The first sentence of a script's docstring, a notebook's heading or a table's title."""
    text = path.read_text("utf-8")
    if path.suffix == ".ipynb":
        text = json.loads(text)["cells"][0]["source"][0]
    return re.split(r"\.\s|\.?\"|,,|\n", re.sub(r'^["# ]+|^Table \d+\. ', "", text))[0]


def _modules(folder: str) -> list[CatalogEntry]:
    """Lists algorithms or devices unimported: each file bears its name, and says what it is."""
    entries = []
    for path in sorted((Path(__file__).parents[2] / folder).glob("*.py")):
        text = path.read_text("utf-8")
        if re.search(rf'\b(name|kind) = "{re.escape(path.stem)}"', text):
            about = ast.get_docstring(ast.parse(text)) or path.stem
            entries.append(CatalogEntry(name=path.stem, title=about.splitlines()[0]))
    return entries
