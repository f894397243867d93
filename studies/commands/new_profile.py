"""The part of a study file from `new` that gives its profile."""

from collections.abc import Callable
from pathlib import Path

from ...data.errors import InputError
from ...data.formats.text_records import printable
from ...data.network import Network
from ..loading.planning.profile_guess import Guess, change_table_in, guessed_tables

_HINT = """\
## Or, in place of [[scenarios]], a CSV file or workbook with a row an hour and columns such as
## load_scale, load_mw_{load} and max_mw_{generator}. For tables as they are published, by area or
## by named unit, `factsopf new CASE --tables FOLDER` writes this section.
## [profile]
## file = "year.csv"
## representative = 12
"""
_PROFILE = """\
## The rows of these tables, in place of [[scenarios]]. Check what each `holds`: above all, that
## "max_mw" is what a unit could make and may be curtailed, and "mw" what it must make.
[profile]
{file}\
## Fewer days are quicker to try.
{start}\
# days = 7
{tables}\
"""
_CASE_FILES = (".m", ".mat", ".raw")


def case_in(folder: Path) -> Path | None:
    """The one case file in a folder of tables, or None if there is none."""
    files = (path for path in folder.iterdir() if path.suffix.lower() in _CASE_FILES)
    cases = sorted(path for path in files if not path.name.startswith(("scenarios_", "contab_")))
    if len(cases) > 1:
        raise InputError(
            f"{folder}: it holds {len(cases)} case files; name one, and the folder with --tables"
        )
    return cases[0] if cases else None


def profile_hint(load: int, generator: int) -> str:
    """The comments of a study that has no tables, given a load's bus and a unit's."""
    return _HINT.format(load=load, generator=generator)


def profile_text(network: Network, case: Path, place: Path, quoted: Callable[[Path], str]) -> str:
    """The `[profile]` for a folder of tables, or for one. `quoted` writes a path for the file."""
    if not place.exists():
        raise InputError(f"{place}: no such file or folder")
    changes = change_table_in(place, case)
    guesses = [] if changes == place else guessed_tables(network, place)
    if not changes and all(guess.doubt for guess in guesses):
        first = "".join(f": in {guess.path.name}, {guess.doubt}" for guess in guesses[:1])
        raise InputError(f"{place}: no table there could be matched to the case{first}")
    lines = "".join(_table_line(guess, quoted(guess.path)) for guess in guesses)
    return _PROFILE.format(
        file=f"file = {quoted(changes)}\n" if changes else "",
        start="" if changes else '## start = "2030-01-31"\n',
        tables=f"tables = [\n{lines}]\n" if lines else "",
    )


def _table_line(guess: Guess, file: str) -> str:
    line = f'{{ file = {file}, holds = "{guess.holds}" }},\n'
    return f"  ## Left out: {printable(guess.doubt)}\n  ## {line}" if guess.doubt else f"  {line}"
