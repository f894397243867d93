"""Recognises the layouts of PSS/E RAW before version 30, whose files seldom state a version.

Much of versions 24 to 29 is laid out as in 30, so only a record that differs gives one away.
Faults in a record are left for the reader to name.
"""

from collections.abc import Callable

from ....errors import InputError
from .fields import first_quoted, number_at

Lines = list[tuple[int, str]]

_BUS_TYPES = (1, 2, 3, 4)


def older_layout(line: int, sign: str) -> InputError:
    """The refusal of a file that `sign` shows to be older than version 30."""
    return InputError(
        f"line {line}: {sign}, so the file has an older layout than version 30; to convert it, "
        "save it from PSS/E in a version from 30 to 35, or use MATPOWER's psse2mpc and savecase"
    )


def refuse_older(sections: list[Lines]) -> None:
    """Refuses a file without a version if some record has a layout older than version 30."""
    # The sections are named as version 30 has them.
    buses, _, _, branches, transformers, _, _, converters, shunts, *_ = sections + [[]] * 9
    _refuse(buses, _has_late_name, "the bus record holds loads, with the name near its end")
    if _types_come_second(buses):
        raise older_layout(buses[0][0], "the bus record has its type where the name belongs")
    _refuse(branches, _has_ratio, "the branch record holds a transformer's ratio")
    _refuse(
        transformers[:1], _is_adjustment, "this record adjusts a transformer among the branches"
    )
    if not transformers and not any(number_at(text, 13) in (None, 1) for _, text in branches):
        _refuse(branches, _has_late_status, "the branch record has its status two fields later")
    _refuse(converters[:1], _lacks_percentage, "switched shunts follow the two-terminal DC data")
    _refuse(shunts[:1], _is_table, "impedance correction stands in the place of switched shunts")
    _refuse(shunts, _lacks_percentage, "the switched shunt has no RMPCT before its BINIT")


def _refuse(lines: Lines, is_older: Callable[[str], bool], sign: str) -> None:
    for line, text in lines:
        if is_older(text):
            raise older_layout(line, sign)


def _has_late_name(text: str) -> bool:
    return first_quoted(text) == 9


def _types_come_second(buses: Lines) -> bool:
    if any(first_quoted(t) == 1 or number_at(t, 1) not in _BUS_TYPES for _, t in buses):
        return False
    return any(number_at(text, 3) not in (None, *_BUS_TYPES) for _, text in buses)


def _has_ratio(text: str) -> bool:
    """Whether a branch has a ratio where version 30 has a conductance, never near 1 p.u."""
    return 0.5 <= (number_at(text, 9) or 0) <= 1.5


def _is_adjustment(text: str) -> bool:
    """Whether a tap's limits stand where version 30 has the codes CW and CZ."""
    return any((number_at(text, index) or 1) not in (1, 2, 3) for index in (4, 5))


def _has_late_status(text: str) -> bool:
    return number_at(text, 15) == 1


def _is_shunt(text: str) -> bool:
    """Whether it has a shunt's voltage band, where a VSC DC line has a resistance and an owner."""
    high = number_at(text, 2) or 0
    low = number_at(text, 3) or 0
    return first_quoted(text) in (None, 5) and 0 < low <= high and number_at(text, 0) is not None


def _lacks_percentage(text: str) -> bool:
    """Whether it is a switched shunt without the field RMPCT, which came with version 30."""
    if (quoted := first_quoted(text)) is not None:
        return quoted == 5
    percentage = number_at(text, 5)
    name = number_at(text, 6)
    nameless = name == 0 or number_at(text, 7) is None
    return _is_shunt(text) and (bool(name) or (nameless and percentage not in (None, 100)))


def _is_table(text: str) -> bool:
    """Whether a tap or an angle stands where a switched shunt has its mode."""
    return first_quoted(text) is None and number_at(text, 1) not in (None, *range(7))
