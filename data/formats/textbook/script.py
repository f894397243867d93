"""The statements of a script for the programs of Saadat's Power System Analysis.

Such a script sets its tables and then names programs, which solve or print and are passed over.
"""

from ...errors import InputError
from ..matlab.statements import SEPARATORS, Statements

_NETWORK = ("basemva", "busdata", "linedata")
_COSTS = ("cost", "mwlimits")
# Each program, and the tables that it takes as they stand when it is called.
_PROGRAMS: dict[str, tuple[str, ...]] = {
    "lfybus": ("linedata",),
    **dict.fromkeys(("lfnewton", "lfgauss", "decouple", "perturb"), _NETWORK),
    "dispatch": _COSTS,
    "gencost": ("cost",),
    **dict.fromkeys(("busout", "lineflow", "bloss", "trstab"), ()),
    **dict.fromkeys(("symfault", "lgfault", "llfault", "dlgfault"), ()),
}
_MATRIX_BUILDERS = ("ybus", "zbuild", "zbuildpi")
_OUTPUT = ("disp", "display", "fprintf", "pause")
# What the programs leave behind, and a bare name prints.
_RESULTS = (
    *("Ybus", "Zbus", "V", "Vm", "delta", "deltad", "P", "Q", "S", "Pg", "Qg", "Pgg", "Qgg"),
    *("Pgt", "Qgt", "Pdt", "Qdt", "SLT", "PL", "B", "B0", "B00", "lambda", "totalcost", "iter"),
)


class TextbookStatements(Statements):
    """Reads a MATLAB script that may also call the book's programs."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.taken_by: dict[str, str] = {}  # the first program that used each table

    def _command(self, name: str) -> None:
        if name in _PROGRAMS:
            self._words()
            for table in _PROGRAMS[name]:
                if table in self.variables:
                    self.taken_by.setdefault(table, name)
        elif name in (*_OUTPUT, "global"):
            self._words()
        elif name == "while":
            self._dispatch_loop()
        elif not self._only_prints(name):
            super()._command(name)

    def _only_prints(self, name: str) -> bool:
        is_known = name in self.variables or (name in _RESULTS and bool(self.taken_by))
        return is_known and self.scanner.next.text in (*SEPARATORS, "")

    def _dispatch_loop(self) -> None:
        """Passes over a loop that repeats programs until the dispatch settles."""
        opened = self.scanner.blamed
        self._words()
        self._skip_separators()
        while not self.scanner.accept("end", "endwhile"):
            token = self.scanner.take()
            if token.kind == "end":
                self.scanner.blamed = opened
                raise InputError("this 'while' has no 'end'")
            if token.text not in (*_PROGRAMS, *_OUTPUT) and not self._only_prints(token.text):
                raise InputError(
                    f"a 'while' loop may only call the textbook's programs, but it holds {token}"
                )
            self._command(token.text)
            self._skip_separators()

    def _assign_whole(self, name: str) -> None:
        called = self.scanner.next.text
        is_builder = called in _MATRIX_BUILDERS and called not in self.variables
        if is_builder and name not in (*_NETWORK, *_COSTS):
            self._words()
            self.variables.pop(name, None)  # its value is not known
        else:
            super()._assign_whole(name)

    def _before_change(self, name: str) -> None:
        if name in self.taken_by:
            raise InputError(
                f"{name} changes after {self.taken_by[name]} has used it, so the script holds "
                "more than one case; keep the statements of one"
            )
