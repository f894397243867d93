"""Splits a PSS/E RAW file into sections of records."""

import re
from collections.abc import Iterator
from itertools import islice

from ....errors import InputError, Warn
from ....network import Omission
from ...text_records import numbered_lines
from .fields import Record, split_fields
from .layouts import VERSIONS, layouts, section_named, sections
from .older import Lines, older_layout, refuse_older

_MARK = r"(?:[/#!%*;]|@!|--)"  # PSS/E has / and @! for comments; the rest are other programs'
_COMMENT = re.compile(rf"\s*+{_MARK}")
# IC and SBASE, then more numbers, a comment or the end of the line. A row of a bus table is longer.
_HEADER = re.compile(
    rf"(?:\s*+{_MARK}.*+)*+\s*+(?:0|1(?!(?:[,\t ]++[\d.]++){{6}}))"
    rf"(?:[ \t]*+,[ \t]*+|[ \t]++)\d[\d.eE+]*+[\d.,\t ]*+(?:{_MARK}.*+)?\n"
)
_VERSION_IN_COMMENT = re.compile(r"(?:PSS\S{0,4}E|RAWD?)[- ]?V?(\d\d)\b", re.IGNORECASE)
_SECTION_END = re.compile(rf"\s*+0(?:[\s,]*+(?:{_MARK}|$)|[\s,]++[A-Za-z])")
_FILE_END = re.compile(rf"\s*+[Qq\x1a][\s,\x1a]*+(?:{_MARK}|$)")
_NEXT_SECTION = re.compile(r"BEGIN (.*)", re.IGNORECASE)
_LAST_SECTION = re.compile(r"END OF (.*)", re.IGNORECASE)
_TWO_BUSES = re.compile(r"\s*+-?\d++[\s,]++-?[1-9]\d*+(?![^\s,/])")
_OPTION = re.compile(r"\b(\w++)\s*+=\s*+(\d++)", re.ASCII)
_DATA = re.compile(r"""\s*+[-+.\d'"]""")


def is_raw(text: str) -> bool:
    return _HEADER.match(text) is not None


def _is_data(text: str) -> bool:
    return bool(text.strip(" \t,")) and not _COMMENT.match(text)


def _ends_section(text: str) -> bool:
    return bool(_SECTION_END.match(text) or _FILE_END.match(text))


class RawFile:
    """A cursor over the lines of a file for which `is_raw` holds."""

    def __init__(self, text: str, warn: Warn) -> None:
        self._warn = warn
        self._lines = [row for row in numbered_lines(text) if not row[1].lstrip().startswith("@!")]
        self._next = 0
        self._line = 0
        self._text = ""
        self._ended = False
        self.solver: dict[str, float] = {}  # the options of the SOLVER record
        self.omissions: list[Omission] = []
        self._advance()
        fields = split_fields(self._text, self._line)
        self.header = Record(self._line, fields, layouts(VERSIONS[0])["header"])
        self.is_change = self.header.number("IC") != 0
        self._next += 2  # the title, which may be blank
        self.version = self._version()
        self._layouts = layouts(self.version)
        self._advance()
        self._skip_system_wide_data()

    def records(self) -> Iterator[tuple[str, Record]]:
        """The first line of each record, with the name of its section."""
        ahead = sections(self.version)
        is_announced = False
        while ahead and not _FILE_END.match(self._text):
            if is_late := "transformer" not in ahead:
                self._skip_closing_words()
            if self._ended:
                self._check_early_end(ahead)
                return
            if is_late:
                self._follow_end_label(ahead, is_announced)
            section = ahead.pop(0)
            while not self._at_section_end(section):
                yield section, self._record(section)
                if section == "substation":  # comes last, and holds sections of its own
                    return
                self._advance()
            if not _FILE_END.match(self._text):
                is_announced = self._follow_label(ahead)
                self._advance()
        self._check_nothing_follows()

    def continuation(self, kinds: list[str], section: str = "transformer") -> Iterator[Record]:
        """The other lines of a transformer or DC line. A blank one stands for all the defaults."""
        for done, kind in enumerate(kinds):
            self._step()
            while _COMMENT.match(self._text) and self._skips_comments(len(kinds) - done):
                self._step()
            if self._at_section_end(section):
                item = section if section == "transformer" else f"{section} line"
                raise InputError(f"line {self._line}: the data ends in the middle of a {item}")
            yield self._record(kind)

    def substation_blocks(self, first: Record) -> list[list[Record]]:
        """The blocks of lines that a 0 ends, from the first substation to the end of the file."""
        blocks = [[Record(line, [], {}, text) for line, text in lines] for lines in self._blocks()]
        return [[first, *blocks[0]], *blocks[1:]]

    def _skips_comments(self, count: int) -> bool:
        """Passes over comments if the record's `count` last lines follow them, and tells if so.

        Otherwise the comment here is itself a line of the record: all defaults, with a remark.
        """
        if not self._text.lstrip().startswith("/"):
            return True
        lines = list(islice((text for _, text in self._rest() if not _COMMENT.match(text)), count))
        if len(lines) < count or any(_ends_section(t) or _TWO_BUSES.match(t) for t in lines):
            return False
        while _COMMENT.match(self._lines[self._next][1]):  # the same holds for each that follows
            self._next += 1
        return True

    def _record(self, kind: str) -> Record:
        layout = self._layouts.get(kind, {})
        fields = split_fields(self._text, self._line) if layout else []
        return Record(self._line, fields, layout, self._text)

    def _rest(self) -> Iterator[tuple[int, str]]:
        return (self._lines[k] for k in range(self._next, len(self._lines)))

    def _step(self) -> None:
        """Moves to the next line, whatever it holds."""
        self._line, self._text = next(self._rest(), (self._line, "Q"))
        self._next += 1

    def _advance(self) -> None:
        """Moves to the next line that holds data."""
        while self._next < len(self._lines):
            self._step()
            if _is_data(self._text):
                return
        self._text = ""
        self._ended = True

    def _version(self) -> int:
        version = self.header.number("REV")
        if not version and (in_comment := _VERSION_IN_COMMENT.search(self._text)):
            version = int(in_comment[1])
        if not version:  # the field came in with version 31
            refuse_older(self._blocks())
            self._warn("read as PSS/E version 30, since the first line states no version")
            return 30
        if version < VERSIONS[0]:
            raise older_layout(self._line, f"this is PSS/E RAW version {version:g}")
        if version not in VERSIONS:
            raise self.header.fault(
                f"this is PSS/E RAW version {version:g}; "
                f"export the case in a version from {VERSIONS[0]} to {VERSIONS[-1]}"
            )
        return int(version)

    def _blocks(self) -> list[Lines]:
        """The lines of each section, whatever its kind."""
        blocks: list[Lines] = [[]]
        for line, text in self._rest():
            if _FILE_END.match(text):
                break
            if _SECTION_END.match(text):
                blocks.append([])
            elif _is_data(text):
                blocks[-1].append((line, text))
        return blocks

    def _skip_system_wide_data(self) -> None:
        """Passes over the solver's options, keeping SOLVER's. Some programs leave them out."""
        if self.version < 34:
            return
        while self._text.lstrip()[:1].isalpha():
            if self._text.lstrip().upper().startswith("SOLVER"):
                self.solver = {name.upper(): float(n) for name, n in _OPTION.findall(self._text)}
            self._advance()
        if _SECTION_END.match(self._text):
            self._advance()

    def _at_section_end(self, section: str) -> bool:
        if self._ended:
            raise InputError(f"line {self._line}: the file ends inside the {section} data")
        return _ends_section(self._text)

    def _skip_closing_words(self) -> None:
        """Ends the file here if all that is left is a remark without a comment's mark."""
        if self._ended or _DATA.match(self._text):
            return
        if not any(_DATA.match(text) and _is_data(text) for _, text in self._rest()):
            self._warn(f"the words from line {self._line} on are taken as a comment")
            self._ended = True

    def _check_nothing_follows(self) -> None:
        while _SECTION_END.match(self._text):
            self._advance()
        if _DATA.match(self._text):
            place = f"from line {self._line} on, where version {self.version} has no more sections"
            self.omissions.append(Omission("unread_data", place))

    def _follow_end_label(self, ahead: list[str], is_announced: bool) -> None:
        """Tells which section this is by the comment that ends it, as some may be left out."""
        if _ends_section(self._text):
            return
        line, text = next((row for row in self._rest() if _ends_section(row[1])), (0, ""))
        named = _section_in(text, _LAST_SECTION)
        if named is None or named == ahead[0]:
            return
        if named in ahead and not is_announced:
            _put_first(named, ahead)
        else:
            place = f"line {self._line}, read as {ahead[0]} data, which line {line} calls {named}"
            self.omissions.append(Omission("unread_data", place))

    def _check_early_end(self, ahead: list[str]) -> None:
        if "transformer" in ahead:
            raise InputError(f"line {self._line}: the file ends before the {ahead[0]} data")
        if "switched shunt" in ahead:
            self._warn(f"the file ends before the {ahead[0]} data, and may have been cut short")

    def _follow_label(self, ahead: list[str]) -> bool:
        """Holds the order of sections against the comments, and tells if one names the next."""
        named = _section_in(self._text, _NEXT_SECTION)
        if not ahead or named is None or named == ahead[0]:
            return named is not None
        if (ahead[0], named) == ("switching device", "transformer"):
            del ahead[0]
        elif "transformer" in ahead:
            raise InputError(
                f"line {self._line}: {named} data begins where version {self.version} has "
                f"{ahead[0]} data; check the version, which is the third number of the file"
            )
        else:  # other programs leave out or reorder the later sections
            _put_first(named, ahead)
        return True


def _section_in(text: str, label: re.Pattern[str]) -> str | None:
    """The section that a comment of that form names, if the line has one."""
    match = label.search(text)
    return section_named(match[1]) if match else None


def _put_first(named: str, ahead: list[str]) -> None:
    ahead[:] = [named, *(section for section in ahead if section != named)]
