"""The command that gives a result again, and what no command can say."""

import json
import shlex
from typing import Any

from ..text.words import Summary

_ONLY_IN_PYTHON = ("constraints", "outage_constraints", "terms", "weights")
_NOT_FLAGS = ("parameters", "algorithm_source", "constraint_files", "settings", *_ONLY_IN_PYTHON)


def command_of(summary: Summary) -> str:
    study = summary["study"]
    options = summary["options"]
    words = ["factsopf", summary["command"]]
    words += [part["study"]["source"] for part in summary.get("studies", [summary])]
    if summary["command"] in ("check", "outages"):
        words += [file] if (file := options["settings"] or summary.get("saved_as")) else []
    for name, value in _flags(summary).items():
        if value is not None and value is not False:
            words += [f"--{name.replace('_', '-')}", *[str(value)] * (value is not True)]
    words += [w for file in options.get("constraint_files", ()) for w in ("--constraints", file)]
    is_bounded = "bound" in summary and summary["command"] == "solve"
    words += ["--prove"] if "proof" in summary else ["--bound"] * is_bounded
    added = study["loaded_with"].get("devices", [])
    words += [word for kind in added if isinstance(kind, str) for word in ("--device", kind)]
    if keys := study["loaded_with"].get("leave_out"):
        words += ["--leave-out", ",".join(keys)]
    return shlex.join(words)


def _flags(summary: Summary) -> dict[str, Any]:
    options = summary["options"]
    flags: dict[str, Any] = {"seed": summary.get("seed")}
    flags |= {name: value for name, value in options.items() if name not in _NOT_FLAGS}
    if "algorithm" in flags:
        named = flags["algorithm"] + _parameters(options["algorithm"], options["parameters"])
        flags["algorithm"] = options.get("algorithm_source", named)
    if "algorithms" in summary:
        sources = _sources(summary)
        flags["algorithms"] = ",".join(filter(None, sources.values())) or None
        flags["against"] = sources.get(summary.get("against") or "") and summary["against"]
        flags.setdefault("units", "own")  # a result that does not say had no others
    if "objectives" in summary:
        flags["objectives"] = ",".join(summary["objectives"])
    if "claim" in summary and "columns" not in summary:
        flags["claim"] = summary["claim"]
    return flags


def _parameters(name: str, given: Summary) -> str:
    return "".join(f":{key}={value}" for key, value in given.items()) + _as_released(name, given)


def _as_released(name: str, given: Summary) -> str:
    """A grasshopper's result without this parameter took one distance over all genes."""
    return ":distance_genes=0" * (name in ("goa", "agoa") and "distance_genes" not in given)


def _sources(summary: Summary) -> dict[str, str | None]:
    """By name. An algorithm that was given in Python has none."""
    return {
        e["name"]: e.get(
            "source", e["name"] + _as_released(e["name"].split(":")[0], e["parameters"])
        )
        for e in summary["algorithms"]
    }


def facts_of(summary: Summary) -> dict[str, str]:
    options = summary["options"]
    loaded = summary["study"]["loaded_with"]
    beyond = {name: options.get(name) for name in _ONLY_IN_PYTHON}
    beyond["changes"] = loaded.get("changes")
    beyond["devices"] = [kind for kind in loaded.get("devices", []) if not isinstance(kind, str)]
    if "algorithms" in summary:
        beyond["algorithms"] = [name for name, source in _sources(summary).items() if not source]
    if options.get("algorithm_source", True) is None:
        beyond["algorithm"] = {options["algorithm"]: options["parameters"]}
    for part in summary.get("studies", ()):
        if (own := part["study"]["loaded_with"]) != loaded:
            beyond[f"for {part['folder']}, instead"] = own
    facts = {f"also given: {name}": json.dumps(value) for name, value in beyond.items() if value}
    if left_out := loaded.get("left_out"):
        facts["left out of the case"] = "; ".join(left_out.values())
    facts["input hash"] = summary["input_hash"]
    facts["versions"] = ", ".join(f"{name} {v}" for name, v in summary["versions"].items())
    return facts
