"""Writes result-keys.md from the results' records: `python docs/result_keys.py`."""

import ast
import inspect
import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import JsonValue

from factsopf.studies.results.records import commands
from factsopf.studies.results.records.base import Json, Record, Summary

HEAD = """# The keys of a result

<!-- docs/result_keys.py writes this page from the records in studies/results/records. -->

A result is one JSON object. `--json` prints it, `--out` saves it as `result.json`, and in Python
each of its keys is an attribute. For example, `factsopf solve ieee30-cost-cupfc-at-1-3 --json`
prints these keys among others, with more digits:

```json
{
  "command": "solve",
  "status": "feasible",
  "objective": 800.16,
  "terms": {"fuel_cost": 800.16, "loss": 8.95},
  "devices": [{"kind": "cupfc", "at": "1-3", "branch": 2, "size_mva": 13.26}],
  "baseline": {"objective": 800.41, "gain": 0.25}
}
```

Each table below describes one kind of object, and a type that is a link leads to its table. A key
that is not marked *always* may be absent, because it does not apply or because an earlier release
saved the result. A number that is not finite is written as `null`. The type "number by name" is an
object with a number for each name, as `terms` is above. [Results](results.md) says what feasible
means, and lists the files.
"""
TYPE_NAMES = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}
TYPE_NAMES[JsonValue] = "any value"
ALWAYS_SET = ("format", "command")  # though they have defaults


def title(record: type[Record]) -> str:
    """Turns `WorkItem` into "Work item"."""
    return re.sub(r"(?<=.)(?=[A-Z])", " ", record.__name__).capitalize()


def link(record: type[Record]) -> str:
    words = title(record).lower()
    return f"[{words}](#{words.replace(' ', '-')})"


def is_record(annotation: Any) -> bool:
    return get_origin(annotation) is None and Record in getattr(annotation, "__mro__", ())[1:]


def type_in_words(annotation: Any) -> str:
    """Says what a Python type is in JSON."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if annotation in TYPE_NAMES:
        return TYPE_NAMES[annotation]
    if is_record(annotation):
        return link(annotation)
    if annotation == Json:
        return "object"
    if origin is Annotated:
        return type_in_words(arguments[0])
    if origin is Literal:
        return " or ".join(f"`{value}`" for value in arguments)
    if origin in (Union, UnionType):
        return " or ".join(map(type_in_words, arguments))
    if origin in (list, Sequence):
        return f"array of {type_in_words(arguments[0])}"
    if origin is tuple:
        return f"({', '.join(map(type_in_words, arguments))})"
    if origin is dict:
        return f"{type_in_words(arguments[1])} by name"
    raise TypeError(f"there are no words for {annotation}")


def records_in(annotation: Any) -> Iterator[type[Record]]:
    if is_record(annotation):
        yield annotation
    for argument in get_args(annotation):
        yield from records_in(argument)


def reached_from(roots: list[type[Record]]) -> list[type[Record]]:
    """The roots and every record within them, the outer ones first."""
    reached = list(roots)
    for record in reached:  # which grows meanwhile
        for field in record.model_fields.values():
            reached += [inner for inner in records_in(field.annotation) if inner not in reached]
    return reached


@cache
def field_docstrings(record: type[Record]) -> dict[str, str]:
    """Reads the string below each field from the source, since Python does not keep it."""
    docstrings = {}
    for base in reversed(list(filter(is_record, record.__mro__))):
        (definition,) = ast.parse(inspect.getsource(base)).body
        for statement, following in pairwise(definition.body):
            if isinstance(statement, ast.AnnAssign) and isinstance(following, ast.Expr):
                docstrings[statement.target.id] = " ".join(following.value.value.split())
    return docstrings


def section(record: type[Record], described: list[type[Record]]) -> list[str]:
    """A record's table. Keys from a base that has a table of its own are not repeated."""
    lines = ["", f"### {title(record)}", "", inspect.getdoc(record)]
    inherited = {}
    if base := next((base for base in record.__mro__[1:] if base in described), None):
        lines += ["", f"It has the keys of {link(base)}, and these:"]
        inherited = base.model_fields
    lines += ["", "| key | type | always | meaning |", "| --- | --- | --- | --- |"]
    for name, field in record.model_fields.items():
        if field.exclude or name in inherited:
            continue
        always = "yes" if field.is_required() or name in ALWAYS_SET else ""
        words = type_in_words(field.annotation)
        lines.append(f"| `{name}` | {words} | {always} | {meaning(record, name)} |")
    return lines


def meaning(record: type[Record], name: str) -> str:
    """A field's docstring, or else the first line of that of the record which it holds."""
    if docstring := field_docstrings(record).get(name):
        return docstring
    inner = next(records_in(record.model_fields[name].annotation), None)
    return inspect.getdoc(inner).splitlines()[0] if inner else ""


def page() -> str:
    imported = filter(is_record, vars(commands).values())
    results = list(dict.fromkeys([Summary, *commands.SUMMARIES.values(), *imported]))
    described = reached_from(results)
    lines = [HEAD, "## The result of each command"]
    for record in results:
        lines += section(record, described)
    lines += ["", "## The objects within them"]
    for record in sorted(described[len(results) :], key=title):
        lines += section(record, described)
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    Path(__file__).with_name("result-keys.md").write_text(page(), encoding="utf-8")
