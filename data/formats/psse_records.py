"""Splits a PSS/E RAW file into sections of records, whose fields are read by name."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..checks import Warn
from ..errors import InputError
from .psse_layouts import VERSIONS, layouts, section_named, sections
from .text_records import number, numbered_lines

# IC and SBASE, then more numbers, a comment or the end of the line.
_HEADER = re.compile(
    r"""(?:\s*+@!.*+)*+\s*+[01](?:[ \t]*+,[ \t]*+|[ \t]++)\d[\d.eE+]*+[\d.,\t ]*+(?:/.*+)?\n"""
)
_VERSION_IN_COMMENT = re.compile(r"(?:PSS\S{0,4}E|RAWD?)[- ]?V?(\d\d)\b", re.IGNORECASE)
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[^\s,/'"]+|[,/'"]""")
_SECTION_END = re.compile(r"\s*+0(?:[\s,]*+(?:/|$)|\s++[A-Za-z])")
_FILE_END = re.compile(r"\s*+[Qq\x1a][\s,\x1a]*+(?:/|$)")
_NEXT_SECTION = re.compile(r"BEGIN (.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Record:
    """One line. A field that is empty or left off takes its default."""

    line: int
    fields: list[str]
    layout: Mapping[str, int]

    def text(self, name: str) -> str:
        index = self.layout.get(name, len(self.fields))
        return self.fields[index] if index < len(self.fields) else ""

    def number(self, name: str, default: float | None = 0.0) -> float:
        if word := self.text(name):
            return number(word, f"line {self.line}: {name}")
        if default is None:
            raise self.fault(f"{name} is missing")
        return default

    def positive(self, name: str, default: float) -> float:
        if (value := self.number(name, default)) <= 0:
            raise self.fault(f"{name} is {value:g}; it must be above 0")
        return value

    def code(self, name: str, allowed: range, default: int = 1) -> int:
        if (value := self.number(name, default)) not in allowed:
            raise self.fault(f"{name} is {value:g}; it must be from {allowed[0]} to {allowed[-1]}")
        return int(value)

    def status(self) -> int:
        return self.code("STAT", range(2))

    def fault(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")


def is_raw(text: str) -> bool:
    return _HEADER.match(text) is not None


def split_fields(text: str, line: int) -> list[str]:
    """Fields are parted by a comma or by blanks, and a slash outside quotes starts a comment."""
    fields: list[str] = []
    after_comma = True
    for token in _TOKEN.findall(text):
        if token == "/":
            break
        if token in ("'", '"'):
            raise InputError(f"line {line}: a quote is not closed")
        if token != ",":
            fields.append(token.strip("'\"").strip())
        elif after_comma:
            fields.append("")
        after_comma = token == ","
    return fields


class RawFile:
    """A cursor over the lines of a file for which `is_raw` holds."""

    def __init__(self, text: str, warn: Warn) -> None:
        self._warn = warn
        self._lines = (
            (line, content)
            for line, content in numbered_lines(text)
            if not content.lstrip().startswith("@!")
        )
        self._line, self._text = 0, ""
        self._ended = False
        self._advance()
        fields = split_fields(self._text, self._line)
        self.header = Record(self._line, fields, layouts(VERSIONS[0])["header"])
        self.version = self._version()
        self._layouts = layouts(self.version)
        for _ in range(2):  # the title, which may be blank
            next(self._lines, None)
        self._advance()
        self._skip_system_wide_data()

    def records(self) -> Iterator[tuple[str, Record]]:
        """The first line of each record, with the name of its section."""
        ahead = sections(self.version)
        while ahead and not _FILE_END.match(self._text):
            if self._ended:
                self._check_early_end(ahead)
                return
            section = ahead.pop(0)
            while not self._at_section_end(section):
                yield section, self._record(section)
                if section == "substation":  # comes last, and holds sections of its own
                    return
                self._advance()
            if not _FILE_END.match(self._text):
                self._follow_label(ahead)
                self._advance()

    def continuation(self, kind: str) -> Record:
        """The next line of a transformer. A blank one stands for all the defaults."""
        self._line, self._text = next(self._lines, (self._line, "Q"))
        if self._at_section_end("transformer"):
            raise InputError(f"line {self._line}: the data ends in the middle of a transformer")
        return self._record(kind)

    def _record(self, kind: str) -> Record:
        layout = self._layouts.get(kind, {})
        return Record(self._line, split_fields(self._text, self._line) if layout else [], layout)

    def _advance(self) -> None:
        for line, text in self._lines:
            self._line, self._text = line, text
            if text.strip(" \t,"):
                return
        self._text, self._ended = "", True

    def _version(self) -> int:
        if self.header.number("IC") != 0:
            raise self.header.fault("IC is 1, so this file only changes a case; export a whole one")
        version = self.header.number("REV")
        if not version and (found := _VERSION_IN_COMMENT.search(self._text)):
            version = int(found[1])
        if not version:  # the field came in with version 31
            self._warn("read as PSS/E version 30, since the first line states no version")
            return 30
        if version not in VERSIONS:
            raise self.header.fault(
                f"this is PSS/E RAW version {version:g}; "
                f"export the case in a version from {VERSIONS[0]} to {VERSIONS[-1]}"
            )
        return int(version)

    def _skip_system_wide_data(self) -> None:
        """Solver options, each led by a word. Some programs leave the section out."""
        if self.version < 34:
            return
        while self._text.lstrip()[:1].isalpha():
            self._advance()
        if _SECTION_END.match(self._text):
            self._advance()

    def _at_section_end(self, section: str) -> bool:
        if self._ended:
            raise InputError(f"line {self._line}: the file ends inside the {section} data")
        return bool(_SECTION_END.match(self._text) or _FILE_END.match(self._text))

    def _check_early_end(self, ahead: list[str]) -> None:
        if "transformer" in ahead:
            raise InputError(f"line {self._line}: the file ends before the {ahead[0]} data")
        if "switched shunt" in ahead:
            self._warn(f"the file ends before the {ahead[0]} data, and may have been cut short")

    def _follow_label(self, ahead: list[str]) -> None:
        """Holds the order of sections against the comments, which tell of a wrong version."""
        found = _NEXT_SECTION.search(self._text)
        named = section_named(found[1]) if found else None
        if not ahead or named is None or named == ahead[0]:
            return
        if (ahead[0], named) == ("switching device", "transformer"):
            del ahead[0]
        elif "transformer" in ahead:
            raise InputError(
                f"line {self._line}: {named} data begins where version {self.version} has "
                f"{ahead[0]} data; check the version, which is the third number of the file"
            )
        else:  # other programs leave out or reorder the later sections
            ahead[:] = [named, *(section for section in ahead if section != named)]
