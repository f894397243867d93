"""The cases, studies and examples that come with factsopf."""

from os import PathLike
from pathlib import Path

from ..errors import InputError, suggestion
from ..formats.sheets.csv_folder import holds_tables

_DATA = Path(__file__).parents[1]


def bundled_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_DATA / "cases").glob("*.m"))}


def bundled_studies() -> dict[str, Path]:
    paths = sorted((_DATA / "studies").glob("*/*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}


def bundled_examples() -> dict[str, Path]:
    paths = sorted((_DATA.parent / "examples").glob("*.*"))
    return {path.stem: path for path in paths if path.suffix in (".py", ".csv", ".ipynb")}


def locate(source: str | Path, bundled: dict[str, Path], folder: Path = Path()) -> Path:
    """The file or folder of tables at that path from `folder`, or else the bundled file."""
    if not isinstance(source, str | PathLike):
        raise InputError(f"expected a path or a bundled name, not a {type(source).__name__}")
    text = str(source).strip()
    # Study files travel between systems, so either slash separates folders.
    paths = [folder / Path(spelt).expanduser() for spelt in (text, text.replace("\\", "/"))]
    try:
        for path in paths:
            if path.is_file():
                return path
            # A folder of results may well have the name of a bundled study.
            if text and path.is_dir() and holds_tables(path):
                return path.resolve() if path.name in ("", "..") else path
        if text.lower() in bundled:
            return bundled[text.lower()]
        if paths[0].exists():
            return paths[0]
    except OSError as error:
        raise InputError(f"{text}: {error.strerror}") from None
    if text.lower() in bundled_studies():
        raise InputError(f"{text}: this is a bundled study; the cases are {', '.join(bundled)}")
    hint = suggestion(Path(text).stem, bundled)
    if Path(text).name == text and hint.startswith("did"):
        raise InputError(f"{paths[0]}: no such file or bundled name; {hint}")
    raise InputError(f"{paths[0]}: no such file")
