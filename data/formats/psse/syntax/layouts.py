"""The fields and sections of each version of PSS/E RAW, by the names in its manual.

A layout ends at the last field that is read.
"""

VERSIONS = range(30, 36)

_RATES = "RATE1 RATE2 RATE3"
_ALL_RATES = " ".join(f"RATE{n}" for n in range(1, 13))
_LOAD = "I ID STAT AREA ZONE PL QL IP IQ YP YQ"
_MACHINE = "MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
_WIND = f"{_OWNERS} WMOD WPF"
_TRANSFORMER = "I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT"
_BRIDGES = "I NB ANMX ANMN RC XC EBAS TR TAP TMX TMN STP IC"
_VSC = "I TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX PWF MAXQ MINQ REMOT"
_CONTROL = "RMA RMI VMA VMI NTP TAB"
_FACTS = "NAME I J MODE PDES QDES VSET SHMX TRMX VTMN VTMX VSMX IMX LINX"
BLOCKS = range(1, 9)  # of a switched shunt
_BLOCKS = " ".join(f"N{n} B{n}" for n in BLOCKS)
_BLOCKS_WITH_STATUS = " ".join(f"S{n} N{n} B{n}" for n in BLOCKS)

# For each kind of line, the version that brought in each of its layouts.
_LAYOUTS = {
    "header": {30: "IC SBASE REV XFRRAT NXFRAT"},
    "bus": {
        30: "I NAME BASKV IDE GL BL AREA ZONE VM VA OWNER",
        31: "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO EVHI EVLO",
    },
    "load": {30: _LOAD, 34: f"{_LOAD} OWNER SCALE INTRPT DGENP DGENQ DGENF"},
    "fixed shunt": {31: "I ID STAT GL BL"},
    "generator": {
        30: f"I ID PG QG QT QB VS IREG {_MACHINE} {_WIND}",
        35: f"I ID PG QG QT QB VS IREG NREG {_MACHINE} BASLOD {_WIND}",
    },
    "branch": {
        30: f"I J CKT R X B {_RATES} GI BI GJ BJ STAT",
        34: f"I J CKT R X B NAME {_ALL_RATES} GI BI GJ BJ STAT",
    },
    "switching device": {34: f"I J CKT X {_ALL_RATES} STAT"},
    "transformer": {30: _TRANSFORMER, 34: f"{_TRANSFORMER} {_OWNERS} VECGRP ZCOD"},
    "impedance": {30: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR"},
    "winding": {
        30: f"WINDV NOMV ANG {_RATES} COD CONT {_CONTROL}",
        34: f"WINDV NOMV ANG {_ALL_RATES} COD CONT {_CONTROL}",
        35: f"WINDV NOMV ANG {_ALL_RATES} COD CONT NODE {_CONTROL}",
    },
    "two-terminal DC": {30: "NAME MDC RDC SETVL VSCHD VCMOD RCOMP DELTI"},
    "converter": {30: f"{_BRIDGES} IF IT ID XCAP", 35: f"{_BRIDGES} ND IF IT ID XCAP"},
    "VSC DC": {30: "NAME MDC RDC"},
    "VSC converter": {30: f"{_VSC} RMPCT", 35: f"{_VSC} NREG RMPCT"},
    "FACTS": {30: f"{_FACTS} RMPCT OWNER SET1 SET2 VSREF REMOT"},
    "switched shunt": {
        30: f"I MODSW VSWHI VSWLO SWREM RMPCT RMIDNT BINIT {_BLOCKS}",
        32: f"I MODSW ADJM STAT VSWHI VSWLO SWREM RMPCT RMIDNT BINIT {_BLOCKS}",
        35: f"I ID MODSW ADJM STAT VSWHI VSWLO SWREM NREG RMPCT RMIDNT BINIT {_BLOCKS_WITH_STATUS}",
    },
}

# The sections in the order of the file, with the first and last version that has each there.
_SECTIONS = (
    ("bus", 30, 35),
    ("load", 30, 35),
    ("fixed shunt", 31, 35),
    ("generator", 30, 35),
    ("branch", 30, 35),
    ("switching device", 34, 35),
    ("transformer", 30, 35),
    ("area", 30, 35),
    ("two-terminal DC", 30, 35),
    ("VSC DC", 30, 35),
    ("switched shunt", 30, 30),
    ("impedance correction", 30, 35),
    ("multi-terminal DC", 30, 35),
    ("multi-section line", 30, 35),
    ("zone", 30, 35),
    ("inter-area transfer", 30, 35),
    ("owner", 30, 35),
    ("FACTS", 30, 35),
    ("switched shunt", 31, 35),
    ("GNE", 31, 35),
    ("induction machine", 31, 35),
    ("substation", 34, 35),
)


def layout(names: str) -> dict[str, int]:
    """The position of each field, from their names in order."""
    return {name: index for index, name in enumerate(names.split())}


def layouts(version: int) -> dict[str, dict[str, int]]:
    """The position of each field in each kind of line."""
    return {
        kind: layout(names)
        for kind, history in _LAYOUTS.items()
        for since, names in history.items()
        if since <= version
    }


def sections(version: int) -> list[str]:
    return [name for name, first, last in _SECTIONS if first <= version <= last]


def section_named(label: str) -> str | None:
    """The section that a comment such as `BEGIN FIXED SHUNT DATA` announces."""
    label = label.lower().strip().removeprefix("system ").replace("voltage source", "vsc dc")
    label = label.replace("transformer impedance", "impedance")
    return next((name for name, _, _ in _SECTIONS if label.startswith(name.lower())), None)
