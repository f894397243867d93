"""Writes study-files.md from the schema: `python docs/study_files.py`."""

import json
from pathlib import Path

from pydantic import BaseModel

from factsopf.data.files.study_file import StudyFile
from factsopf.data.schema import record_in
from factsopf.models.devices import KINDS

HEAD = """# Study files

<!-- docs/study_files.py writes this page from the schema. -->

A study is a TOML file. Powers are MW and Mvar, voltages p.u., angles degrees, and a range is
`[min, max]`. A bus is its number in the case. A branch is its 1-based row, or `"from-to"` in either
order where only one branch in service matches. An unknown key is an error.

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

[`data/studies`](../data/studies) holds 82 more. [Formulation](formulation.md) has the equations.
[Planning files](planning-files.md) has the formats of profiles and outage files, and their limits.
"""
LISTS = ("generators", "devices", "scenarios")


def table(record: type[BaseModel]) -> list[str]:
    lines = ["| key | default | meaning |", "| --- | --- | --- |"]
    for name, field in record.model_fields.items():
        default = (
            "" if field.default in (None, "", []) else f"`{json.dumps(field.default, default=str)}`"
        )
        default = "required" if field.is_required() else default
        meaning = (field.description or "").replace("|", "\\|")
        lines.append(f"| `{field.alias or name}` | {default} | {meaning} |")
    return lines


def sections(record: type[BaseModel], path: str = "") -> list[str]:
    lines = []
    for name, field in record.model_fields.items():
        if inner := record_in(field.annotation):
            title = f"## `[[{name}]]`" if name in LISTS else f"## `[{name}]`"
            inside = f"### `[[{path}.{name}]]`" if name in LISTS else f"### `{name}`"
            lines += ["", inside if path else title, "", *table(inner)]
            lines += sections(inner, name) + (ratings() if name == "devices" else [])
    return lines


def ratings() -> list[str]:
    lines = ["", "### Ratings", "", "These keys go beside `kind`."]
    for name, kind in KINDS.items():
        lines += ["", f"`{name}`:", "", *table(kind)]
    return lines


def page() -> str:
    return "\n".join([HEAD, "## Top level", "", *table(StudyFile), *sections(StudyFile), ""])


if __name__ == "__main__":
    Path(__file__).with_name("study-files.md").write_text(page(), encoding="utf-8")
