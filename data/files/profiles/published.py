"""Reads one of `[profile] tables` as it is published: times, and a column for each series."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ...errors import InputError, located, some_of, suggestion
from ...tabular.cells import key, tidy
from ...tabular.numbers import is_number
from ...tabular.records import Split, best_split
from .columns import SERIES, Column, Header, column_of
from .reader import ProfileRows, rows_of, table_text
from .summaries import without_summaries
from .table import Table, is_missing, table_of

_SEARCHED = 60  # lines, for the header
_KEPT_KINDS = ("", "time", "hours", "weight", "name", "remarks")
_TRUTH = {"true": "1", "false": "0"}


def read_published(
    path: Path, sheet: str | None, picked: Collection[str], is_one_series: bool
) -> ProfileRows:
    """The `picked` series of a table, or all of them. They keep the spelling of `picked`."""
    with table_text(path, partial(_sheet, sheet)) as text:
        header = _find_header(text, picked)
        table = without_summaries(table_of(text, header))
        if picked:
            table = _with_picked(table, picked)
        elif is_one_series:
            table = _with_one_series(table)
        table = _in_local_time(_with_truth_as_numbers(table))
        return _without_skipped_hour(table, header) or rows_of(table, header)


def _sheet(wanted: str | None, texts: Mapping[str, str]) -> str:
    names = {name.strip().lower(): name for name in texts}
    if wanted is None and len(texts) > 1:
        raise InputError(
            f"it has the sheets {some_of(list(map(repr, texts)))}; name one as `sheet`"
        )
    if wanted is not None and wanted.strip().lower() not in names:
        raise InputError(f"it has no sheet {wanted!r}; {suggestion(wanted, names)}")
    return names[wanted.strip().lower()] if wanted else next(iter(texts))


def _column(picked: Collection[str], cell: str) -> Column:
    """Any column is a series, unless its title is that of a time or a label and is not picked."""
    column = column_of(cell)
    is_picked = column.title.lower() in picked
    return column if column.kind in _KEPT_KINDS and not is_picked else Column(column.title, SERIES)


def _find_header(text: str, picked: Collection[str]) -> Header:
    """The first line that is as wide as the rows, and has a title of times if any line does."""
    column = partial(_column, {name.lower() for name in picked})

    def header_in(split: Split) -> tuple[bool, int, list[Column]]:
        """Whether it has times, its line and its columns."""
        filled = [(line, cells) for line, cells in split.records if _width(cells)]
        plain = [(line, cells) for line, cells in filled if not tidy(cells[0]).startswith("#")]
        if not plain:
            return False, _SEARCHED, []
        rows = [cells for _, cells in plain if any(map(is_number, cells))] or [plain[0][1]]
        ((usual, _),) = Counter(map(_width, rows)).most_common(1)
        wide = [(line, list(map(column, cells))) for line, cells in plain if _width(cells) >= usual]
        timed = [(line, columns) for line, columns in wide if _has_times(columns)]
        return bool(timed), *(timed or wide)[0]

    def score(split: Split) -> tuple[int, ...]:
        has_times, line, columns = header_in(split)
        # Blanks also stand within a title or a time, so they are the last choice.
        is_blank = split.delimiter == " "
        if is_blank and any(
            0 < _width(cells) < len(columns) for at, cells in split.records if at > line
        ):
            return False, -_SEARCHED
        return has_times and not is_blank, -line, len(columns) > 1 and not is_blank, len(columns)

    split = best_split("\n".join(text.split("\n", _SEARCHED)[:_SEARCHED]) + "\n", score)
    _, line, columns = header_in(split)
    if not columns:
        raise InputError("the file is empty")
    with located(f"line {line}"):
        _check_columns(columns)
    return Header(line, split.delimiter, columns, column)


def _width(cells: Sequence[str]) -> int:
    """How many cells a record has, up to its last that holds anything."""
    return max((k for k, cell in enumerate(cells, 1) if tidy(cell)), default=0)


def _has_times(columns: Sequence[Column]) -> bool:
    kinds = {column.kind for column in columns}
    return kinds >= {"time", SERIES}


def _check_columns(columns: Sequence[Column]) -> None:
    titles = [column.title.lower() for column in columns if column.kind]
    for title in (title for title, count in Counter(titles).items() if count > 1):
        raise InputError(f"there are two columns {title!r}")
    if not any(column.kind == SERIES for column in columns):
        raise InputError("there is no column of data beside the times")


def _with_picked(table: Table, picked: Collection[str]) -> Table:
    """Keeps the times and the picked series, which may be columns or lie one below the other."""
    series = {column.title.lower(): texts for column, texts in table.of_kind(SERIES).items()}
    missing = [name for name in picked if name.lower() not in series]
    if not missing:
        return _with_series(table, {name: series[name.lower()] for name in picked})
    for column, texts in reversed(table.of_kind(SERIES, "name").items()):
        if {name.lower() for name in picked} <= set(map(str.lower, texts)):
            return _unstacked(table, column, picked)
    # In a table of that kind, the names to choose from are in its cells.
    words = (
        text.lower() for texts in series.values() for text in texts[:500] if not is_number(text)
    )
    known = list(dict.fromkeys([*series, *words]))[:40]
    unknown = next((name for name in missing if name.lower() not in known), missing[0])
    raise InputError(f"there is no column {unknown!r}; {suggestion(unknown, known)}")


def _unstacked(table: Table, naming: Column, picked: Collection[str]) -> Table:
    """Makes a column of each picked series, where each row holds one series at one time."""
    numeric = [column for column in _numeric(table) if column != naming]
    if len(numeric) != 1:
        raise InputError(
            f"column {naming.title!r} names each row's series, so one other column must hold its "
            f"value, but {len(numeric)} hold numbers"
        )
    names = [text.lower() for text in table.columns[naming]]
    parts = {
        name: table.without({row for row, text in enumerate(names) if text != name.lower()})
        for name in picked
    }
    (first_name, first), *others = parts.items()
    for name, part in others:
        if part.of_kind("time") != first.of_kind("time"):
            raise InputError(f"{first_name!r} and {name!r} have different times; fill the gap")
    return _with_series(first, {name: part.columns[numeric[0]] for name, part in parts.items()})


def _with_one_series(table: Table) -> Table:
    numeric = _numeric(table) or list(table.of_kind(SERIES))
    if len(numeric) > 1:
        titles = some_of([repr(column.title) for column in numeric])
        raise InputError(
            f"a load shape is one series, and there are {titles}; "
            f'pick one, as in `columns = ["{numeric[-1].title}"]`'
        )
    (column,) = numeric
    if is_number(column.title) and not table.of_kind("time", ""):
        raise InputError(f"its first line holds the number {column.title}; put a title above it")
    return _with_series(table, {column.title: table.columns[column]})


def _numeric(table: Table) -> list[Column]:
    """The series that hold numbers, judged by their first cells that hold anything."""
    series = table.of_kind(SERIES).items()
    firsts = {c: next((text for text in texts if not is_missing(text)), "") for c, texts in series}
    return [column for column, text in firsts.items() if is_number(text)]


def _with_series(table: Table, series: Mapping[str, Sequence[str]]) -> Table:
    """The table with those series in place of its own. Beside times, other labels are left out."""
    labels = table.of_kind("time", "hours", "weight")
    if not table.of_kind("time"):
        labels = table.of_kind("", "name", "hours", "weight")
    return Table(
        table.lines, labels | {Column(name, SERIES): texts for name, texts in series.items()}
    )


def _with_truth_as_numbers(table: Table) -> Table:
    """Writes 1 and 0 where a status is True or False."""
    columns = dict(table.columns)
    for column, texts in table.of_kind(SERIES).items():
        if key(texts[0]) in _TRUTH:
            columns[column] = [_TRUTH.get(text.lower(), text) for text in texts]
    return Table(table.lines, columns)


def _in_local_time(table: Table) -> Table:
    """Leaves out a time in UTC beside a local one, by which the days are meant."""
    times = {column: column.time for column in table.columns if column.time}
    local = {time for time in times.values() if not time.is_utc}
    twins = [c for c, time in times.items() if time.is_utc and time._replace(is_utc=False) in local]
    return Table(table.lines, {c: texts for c, texts in table.columns.items() if c not in twins})


def _without_skipped_hour(table: Table, header: Header) -> ProfileRows | None:
    """Reads a table that has empty rows for the hour which the clocks skip, as ENTSO-E's do.

    None if it has no empty rows, or if they are gaps.
    """
    rows = enumerate(zip(*table.of_kind(SERIES).values(), strict=True))
    empty = {row for row, cells in rows if all(map(is_missing, cells))}
    if empty and empty.isdisjoint({0, len(table.lines) - 1}):
        with suppress(InputError):
            read = rows_of(table.without(empty), header)
            return read if read.periods.changes_clock else None
    return None
