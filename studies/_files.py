"""What each job saves, so that a folder can be tried before the work, and read after it."""

CHECKPOINT = "checkpoint.jsonl"

_STATE = ("buses", "generators", "branches")
_POINT = ("settings.csv", "solved.m", "report.html")

TABLES: dict[str, tuple[str, ...]] = {
    "solve": _STATE,
    "flow": _STATE,
    "check": _STATE,
    "compare": ("runs", "histories"),
    "pareto": ("front",),
    "bound": (),
    "rank": (),
}
_OTHERS = {"solve": _POINT, "pareto": _POINT, "compare": ("table.tex", "report.html")}


def files_of(command: str) -> list[str]:
    return ["result.json", *(f"{name}.csv" for name in TABLES[command]), *_OTHERS.get(command, ())]
