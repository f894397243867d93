"""`example`: a copy of a file that comes with factsopf, for those who have no clone."""

from pathlib import Path

from ...data.disk.folders import write_new
from ...data.errors import InputError, suggestion
from ...data.files.bundled import bundled_cases, bundled_examples, bundled_studies


def example(name: str, path: str | Path | None = None) -> Path:
    """Copies a bundled file, by default here under its own name. It never replaces a file."""
    kinds = (bundled_examples(), bundled_cases(), bundled_studies())
    files = {file.name: file for kind in kinds for file in kind.values()}
    source = next((kind[name] for kind in (files, *kinds) if name in kind), None)
    if source is None:
        hint = suggestion(name, files)
        hint = hint if hint.startswith("did") else "`list` names them"
        raise InputError(f"{name}: no such example, case or study; {hint}")
    target = Path(path or ".")
    if not target.suffix or target.is_dir():
        target /= source.name
    write_new(target, source.read_text("utf-8"))
    return target
