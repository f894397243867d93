"""Unpacks a workbook within the limits on input, before a library that has none reads it."""

import io
import zipfile
from xml.parsers import expat

from ... import caps
from ...errors import InputError
from ..foreign import TO_XLSX

_ELEMENTS_A_CELL = 3  # the cell, its value and its formula
_MOST_SHEETS = 1_000


class Archive:
    """A checked copy of a workbook, and what its XML says that openpyxl does not pass on.

    `content` holds the XML parts alone, no longer compressed.
    """

    def __init__(self, raw: bytes) -> None:
        self.content = io.BytesIO()
        self.sheet_count = 0
        self.has_formulas = False
        self.awaits_calculation = False  # whether it asks to be recalculated when opened
        self.merged: dict[str, list[str]] = {}  # ranges such as B2:B7, by the sheet's part
        self._part = ""
        self._bytes_left = caps.MAX_FILE_BYTES
        self._elements = 0
        self._depth = 0
        self._row = 0
        with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(self.content, "w") as copy:
            names = source.namelist()
            _refuse_other_kinds(names)
            for name in dict.fromkeys(names):
                if name.endswith((".xml", ".rels")):
                    copy.writestr(name, self._checked(source, name))

    def _checked(self, source: zipfile.ZipFile, name: str) -> bytes:
        """Unpacks one XML part, and checks each of its elements."""
        if source.getinfo(name).compress_type > zipfile.ZIP_DEFLATED:
            raise InputError(f"this workbook is packed in an unusual way; {TO_XLSX}")
        # The sizes that an archive states may be false, so count what arrives.
        with source.open(name) as part:
            xml = part.read(self._bytes_left + 1)
        self._bytes_left -= len(xml)
        if self._bytes_left < 0:
            limit = caps.MAX_FILE_BYTES / 2**20
            raise InputError(f"the workbook unpacks to more than the limit of {limit:g} MiB")
        self._part = name
        self._row = 0
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.Parse(xml, True)
        return xml

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        """Counts an element against the limits, and notes what it says of the workbook."""
        self._depth += 1
        self._elements += 1
        if self._depth > caps.MAX_NESTING:
            raise InputError(f"nested deeper than the limit of {caps.MAX_NESTING} levels")
        if self._elements > _ELEMENTS_A_CELL * caps.MAX_CELLS:
            raise InputError(f"the workbook is past the limit of {caps.MAX_CELLS:,} cells")
        tag = name.rpartition(" ")[2]
        if tag == "f":
            self.has_formulas = True
        elif tag == "mergeCell":
            self.merged.setdefault(self._part, []).append(attributes["ref"])
        elif tag == "calcPr":
            self.awaits_calculation = attributes.get("fullCalcOnLoad") in ("1", "true")
        elif tag == "sheet" and self._depth == 3:
            self.sheet_count += 1
            if self.sheet_count > _MOST_SHEETS:
                raise InputError(f"the workbook is past the limit of {_MOST_SHEETS:,} sheets")
        elif tag == "row" and self._depth == 3:
            previous = self._row
            self._row = int(float(attributes.get("r", self._row + 1)))
            if self._row <= previous:  # openpyxl would leave it out
                raise ValueError("its rows are out of order")

    def _end(self, name: str) -> None:
        self._depth -= 1


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it declares a document type, as no spreadsheet does")


def _refuse_other_kinds(names: list[str]) -> None:
    if "mimetype" in names and "content.xml" in names:
        raise InputError(f"this is an OpenDocument file (.ods), which is not read; {TO_XLSX}")
    if "xl/workbook.bin" in names:
        raise InputError(f"this is a binary workbook (.xlsb), which is not read; {TO_XLSX}")
    if not any(name.startswith("xl/") for name in names):
        raise InputError("this is not a case but a ZIP archive; unpack it, and give the case in it")
