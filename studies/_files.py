"""The files that each job saves, so that a folder can be tried before the work starts."""

_TABLES = ("result.json", "buses.csv", "generators.csv", "branches.csv")

CHECKPOINT = "checkpoint.jsonl"

FILES = {
    "solve": (*_TABLES, "settings.csv", "solved.m"),
    "flow": _TABLES,
    "check": _TABLES,
    "bound": ("result.json",),
    "compare": ("result.json", "runs.csv", "histories.csv", "table.tex"),
    "rank": ("result.json",),
}
