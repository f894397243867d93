"""The first step of loading: finds the source, and reads what it says."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import JsonValue

from ...data.disk.text import read_text
from ...data.files.bundled import bundled_cases, bundled_studies, locate
from ...data.files.toml_text import read_toml
from ...data.formats.reader import names_a_case

Source = str | Path | Mapping[str, Any]  # the last is a PYPOWER-style case


class SourceContent(NamedTuple):
    """What a study's source says, and where it came from."""

    keys: Mapping[str, JsonValue]  # of a study file, not yet validated
    path: Path
    label: str  # what messages call it
    bare_case: Source | None = None  # if the source is a case, which stands for its cost OPF


def read_source(source: Source) -> SourceContent:
    """Reads a study file's keys, or makes those of a study that only names the given case."""
    if isinstance(source, Mapping):
        return SourceContent({"case": "case"}, Path("case"), "case", source)
    bundled = bundled_cases() | bundled_studies()
    path = locate(source, bundled)
    label = path.stem if path in bundled.values() else str(path)
    if _is_study_file(path):
        return SourceContent(read_toml(path), path, label)
    return SourceContent({"case": path.name}, path, label, path)


def _is_study_file(path: Path) -> bool:
    if path.suffix.lower() in (".m", ".mat", ".py", ".raw", ".xlsx") or path.is_dir():
        return False
    return path.suffix.lower() == ".toml" or names_a_case(read_text(path))
