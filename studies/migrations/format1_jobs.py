"""The keys and results of format 1, which stored each record under the name of its class."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

# The records that a job of format 1 could hold, each with its fields.
_CLASSES = {
    "Cut": "outage limit excess across",
    "Entries": "outage limit excess value bound",
    "Estimate": "entries shed intact_excess",
    "Examine": "point outages tariff suggested is_hasty",
    "Guide": "cuts penalties excesses levers ties trusted bounds reach",
    "Job": "plan scatter warm watched",
    "Lesson": "scenario guide estimate watched tariff",
    "Lever": "outage number value low high price",
    "Linear": "constant numbers weights levers lever_weights",
    "Linearise": "point own pooled actions shedding most reach",
    "Operate": "scope sites watched budget kept choices",
    "OperatingPoint": "scenario sites operation sizes is_relaxed",
    "Operation": "mw voltage mvar taps capacitors devices buses load_factor shed",
    "Optimise": "scope job guides unit ranking optional",
    "Penalty": "start widths slopes",
    "Plan": "sites pieces steps",
    "Point": "variables duals",
    "PriceLoads": "point own actions shedding reach",
    "Probe": "scope plan outage alone",
    "Ray": "origin direction",
    "Respond": "situation outage tight",
    "Scope": "scenarios shares weights outages sizes sizes_fixed most_investment per_mva",
    "Screen": "situation tries",
    "Situation": "scenario plan before sizes free",
    "Solve": "scope job judged",
    "Tariff": "hard overload voltage shedding size steps negligible unit conceded",
    "Tie": "outage body low high",
    "Trial": "scope job lessons",
}
# Today's names of its fields, where they differ.
_RENAMED = {
    "details": "marginals",
    "dispatches": "solutions",
    "guide": "cut_set",
    "guides": "cut_sets",
    "lesson": "warm_cuts",
    "lessons": "warm_cuts",
    "lever_weights": "corrective_weights",
    "levers": "corrective",
    "most": "most_entries",
    "operated": "results",
    "operation": "operating_point",
    "optional": "may_give_up",
    "own": "by_outage",
    "plain": "base_objective",
    "promises": "predicted_gains",
    "ranking": "ranks_sites",
    "scatter": "start_seed",
    "situation": "pre_outage",
    "tariff": "pricing",
    "ties": "joint_limits",
}
_ADDED = ("floor", "by_cuts")  # fields of today's jobs that its keys do not cover
_LEAVES = ("array", "texts", "set")  # these are stored as they were
_COST = "cost of "  # marked a part of the fuel cost among the terms

_BY_FIELDS = {
    tuple(_RENAMED.get(field, field) for field in fields.split()): name
    for name, fields in _CLASSES.items()
}


def old_keys(job: Any) -> Iterator[Any]:
    """The keys that format 1 may have given a job, which is encoded in today's format."""
    if isinstance(job, list) and isinstance(job[0], str):  # a run of an algorithm
        name, parameters, *others = job
        if parameters.get("distance_genes") == 0:
            parameters = {key: v for key, v in parameters.items() if key != "distance_genes"}
        yield [name, parameters, *others]
        return
    yield hashlib.sha256(json.dumps(_with_classes(job)).encode()).hexdigest()[:32]
    if "judged" in job:  # a study of one state had keys of its own
        yield [*job["job"]["plan"].values(), job["job"]["start_seed"]]


def _with_classes(item: Any) -> Any:
    """Part of a job, as format 1 stored it."""
    if isinstance(item, list):
        return [_with_classes(part) for part in item]
    if not isinstance(item, dict) or next(iter(item), None) in _LEAVES:
        return item
    parts = {name: _with_classes(part) for name, part in item.items() if name not in _ADDED}
    if (name := _BY_FIELDS.get(tuple(parts))) is None:
        return {"mapping": parts}
    fields = dict(zip(_CLASSES[name].split(), parts.values(), strict=True))
    return {"OperateByCuts" if item.get("by_cuts") else name: fields}


def upgraded_result(stored: Any) -> Any:
    """A result of format 1, in today's format."""
    if isinstance(stored, dict) and "position" in stored:  # that of a run has not changed
        return stored
    if isinstance(stored, dict) and "trial" in stored:  # a plan of a study of one state
        outcome = _renamed(stored["trial"])
        return {"outcome": outcome, "point": stored["point"] and _point(stored["point"])}
    return _without_classes(stored)


def _point(stored: Any) -> Any:
    """Its arrays had no type and no shape."""
    shapes = {"variables": [3, -1], "duals": [-1]}
    return {
        part: {block: {"array": ["<f8", shape, packed]} for block, packed in stored[part].items()}
        for part, shape in shapes.items()
    }


def _without_classes(item: Any) -> Any:
    if isinstance(item, list):
        return [_without_classes(part) for part in item]
    if not isinstance(item, dict) or next(iter(item)) in _LEAVES:
        return item
    ((kind, content),) = item.items()
    parts = {name: _without_classes(part) for name, part in content.items()}
    if kind == "mapping":
        return parts
    if kind in ("Operated", "Ledger"):
        terms = parts["terms"].items()
        parts["terms"] = {name: value for name, value in terms if not name.startswith(_COST)}
        parts["costs"] = {k.removeprefix(_COST): v for k, v in terms if k.startswith(_COST)}
    if kind == "Checked":
        parts["at_rating"] = parts["at_rating"] or []
    if kind == "Ledger" and "at_rating" not in parts["states"]:
        raise KeyError("at_rating")
    return _renamed(parts)


def _renamed(record: Any) -> Any:
    return {_RENAMED.get(name, name): part for name, part in record.items()}
