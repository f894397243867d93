"""Writes study-files.md from the schema: `python docs/study_files.py`."""

import json
from pathlib import Path

from pydantic import BaseModel

from factsopf.data.files.study_file import StudyFile
from factsopf.data.schema import record_in
from factsopf.models.devices import KINDS

HEAD = """# Study files

<!-- docs/study_files.py writes this page from the schema. -->

A study is a TOML file. This one minimises the loss of a bundled network, with stepped taps and two
SVCs at weak buses:

```toml
title = "Loss with stepped taps and two SVCs"
case = "ieee30"

[objective]
loss = 1

[taps]
branches = "all"
range = [0.9, 1.1]
step = 0.0125

[[devices]]
kind = "svc"
count = 2
at = "weak"
mvar = [-20, 20]
```

Powers are in MW and Mvar, voltages in p.u. and angles in degrees. A range is `[min, max]`. Name a
bus by its number in the case. Name a branch by its row, counted from 1, or as `"from-to"` in either
order if only one branch in service matches. An unknown key is an error.

[`data/studies`](../data/studies) holds the bundled studies by family, as further examples.
[Formulation](formulation.md) has the equations. [Planning files](planning-files.md) has the formats
of profiles and outage files, and their limits.

Each section below opens with a line that you could put beside `case = "ieee30"`. It is TOML's
inline form of the same table, and must come before any `[heading]` in the file.
"""
# For each top-level table: what the example does, and the example.
EXAMPLES = {
    "objective": (
        "minimises the fuel cost plus 40 $/MWh of loss",
        "{ fuel_cost = 1, loss = 40 }",
    ),
    "limits": (
        "lets load buses run from 0.95 to 1.1 p.u.",
        "{ load_voltage = [0.95, 1.1] }",
    ),
    "taps": (
        "lets two transformers change their ratios in steps of 0.01",
        '{ branches = ["6-9", "6-10"], range = [0.9, 1.1], step = 0.01 }',
    ),
    "capacitors": (
        "adds a bank of five 1 Mvar steps at each of two buses",
        "{ buses = [10, 24], mvar = [0, 5], step = 1 }",
    ),
    "generators": (
        "gives the unit at bus 2 other limits and another cost",
        "[{ bus = 2, mw = [20, 60], cost = { b = 2, c = 0.02 } }]",
    ),
    "devices": (
        "places one SVC of ±20 Mvar, at bus 24 or 30",
        '[{ kind = "svc", at = [24, 30], mvar = [-20, 20] }]',
    ),
    "scenarios": (
        "divides the year into usual hours and a peak with 10% more load",
        '[{ hours = 7760 }, { name = "peak", hours = 1000, load_scale = 1.1 }]',
    ),
    "profile": (
        "takes the scenarios from the rows of a file",
        '{ file = "year.csv" }',
    ),
    "security": (
        "studies two branch outages, after which branches may carry 20% more",
        '{ branches = ["27-29", "27-30"], rating = 1.2 }',
    ),
    "economics": (
        "spreads the cost of devices over 30 years at 5%",
        "{ rate = 0.05, years = 30 }",
    ),
    "search": (
        "stops the search after 100 runs of Ipopt or one minute",
        "{ budget = 100, time_limit = 60 }",
    ),
}
LISTS = ("generators", "devices", "scenarios")


def table(record: type[BaseModel]) -> list[str]:
    lines = ["| key | default | meaning |", "| --- | --- | --- |"]
    for name, field in record.model_fields.items():
        default = (
            ""
            if field.default in (None, "", [], {})
            else f"`{json.dumps(field.default, default=str)}`"
        )
        default = "required" if field.is_required() else default
        meaning = (field.description or "").replace("|", "\\|")
        lines.append(f"| `{field.alias or name}` | {default} | {meaning} |")
    return lines


def example(name: str) -> list[str]:
    effect, value = EXAMPLES[name]
    return [f"This {effect}:", "", "```toml", f"{name} = {value}", "```"]


def sections(record: type[BaseModel], path: str = "") -> list[str]:
    lines = []
    for name, field in record.model_fields.items():
        if inner := record_in(field.annotation):
            title = f"## `[[{name}]]`" if name in LISTS else f"## `[{name}]`"
            inside = f"### `[[{path}.{name}]]`" if name in LISTS else f"### `{name}`"
            opening = [inside] if path else [title, "", *example(name)]
            lines += ["", *opening, "", *table(inner)]
            lines += sections(inner, name) + (ratings() if name == "devices" else [])
    return lines


def ratings() -> list[str]:
    lines = ["", "### Ratings", "", "Each kind has its own ratings, whose keys go beside `kind`."]
    for name, kind in KINDS.items():
        lines += ["", f"`{name}`:", "", *table(kind)]
    return lines


def page() -> str:
    return "\n".join([HEAD, "## Top level", "", *table(StudyFile), *sections(StudyFile), ""])


if __name__ == "__main__":
    Path(__file__).with_name("study-files.md").write_text(page(), encoding="utf-8")
