"""The files that each job saves, so that a folder can be tried before the work starts."""

_TABLES = ("result.json", "buses.csv", "generators.csv", "branches.csv")

FILES = {
    "solve": (*_TABLES, "settings.csv", "solved.m"),
    "flow": _TABLES,
    "rank": ("result.json",),
}
