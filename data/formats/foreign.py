"""Forms that are recognised but not read, each with the way to convert it."""

import re

from ..errors import InputError

_TO_MAT = "pandapower.converter.matpower.to_mpc(net, 'case.mat', init='flat')"
_TO_RAW = "save the case as a PSS/E RAW file of version 30 to 35"
TO_XLSX = "save it as an Excel workbook (.xlsx), or each sheet as a CSV file in one folder"

_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password, which is not "
    f"read; remove any password and {TO_XLSX}",
    b"FuP_pHyS": f"a PSS/E saved case (.sav), which is not read; in PSS/E, {_TO_RAW}",
}
_PICKLE = re.compile(rb"\x80[\x02-\x05]|\(dp\d|ccopy_reg\n")
_JSON = re.compile(r'\s*+"?\{\s*+(?:\\n\s*+)?\\?"')
_PSLF = re.compile(r"^[ \t]*+bus data[ \t]*+\[[ \t]*+\d++[ \t]*+\]", re.MULTILINE | re.IGNORECASE)


def pandapower_file(kind: str, loader: str) -> InputError:
    """The refusal of one of pandapower's files, which its function `loader` reads."""
    return InputError(
        f"this is a pandapower {kind}, which is not read; in Python, load it with "
        f"net = pandapower.{loader}(path), and convert it with {_TO_MAT}"
    )


def refuse_foreign_bytes(raw: bytes) -> None:
    """Refuses an old workbook, a PSS/E saved case or a pandapower pickle."""
    for signature, words in _SIGNATURES.items():
        if raw.startswith(signature):
            raise InputError(f"this is {words}")
    # Loading a pickle runs code, so it is only searched.
    if _PICKLE.match(raw) and (b"pandapower" in raw or b"ext_grid" in raw):
        raise pandapower_file("pickle", "from_pickle")


def refuse_foreign_text(text: str) -> None:
    """Refuses pandapower's JSON, PSS/E's RAWX or a PSLF file."""
    if _JSON.match(text):
        if "pandapowerNet" in text or '"ext_grid"' in text:
            raise pandapower_file("JSON file", "from_json")
        if re.search('"caseid"', text, re.IGNORECASE):
            raise InputError(
                f"this is a PSS/E RAWX (JSON) file, which is not read; in PSS/E, {_TO_RAW}"
            )
    if _PSLF.search(text):
        raise InputError(
            "this is a GE PSLF (.epc) file, which is not read; "
            f"open it in PSLF or PowerWorld and {_TO_RAW}"
        )
