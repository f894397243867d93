"""Brings the result folders of earlier releases up to today's keys.

Each step adds only what the stored keys imply, and changes none of them. The JSON has not been
validated yet: whatever is damaged matches no pattern here, and is refused afterwards.
"""

from ...data.schema import Json

_FIRST_KINDS = ("svc", "statcom", "tcsc", "tcps", "sssc", "upfc", "cupfc")
_GRASSHOPPERS = ("goa", "agoa")  # without `distance_genes`, they took one distance over all genes
_LEAST_SHED = 5e-4  # MW
_PRINTED = 1e-6  # relative; a claim was met if it was met to the seven digits that are printed


def migrate(summary: Json) -> None:
    """Adds the keys that an earlier release did not write."""
    _add_device_effects(summary)
    match summary:
        case {"command": "solve"}:
            _add_harm_of_outages(summary)
            _add_grasshopper_parameter(summary)
        case {"command": "check"}:
            _add_claim(summary)
        case {"command": "compare"}:
            _add_sources_and_method(summary)


def files_not_written(summary: Json) -> tuple[str, ...]:
    """Patterns of today's files that the result's release did not write.

    A file of such a name in its folder is someone else's, and must not be read.
    """
    match summary:
        case {"command": "outages", "security": dict(security)} if "work_list" not in security:
            return ("violations.csv", "buses.csv", "generators.csv", "branches.csv")
        case {"command": "compare"} if "against" not in summary:
            return ("statistics.csv", "pairs.csv", "ranks.csv", "best_settings.*", "voltages.csv")
        case {"command": "compare"} if not summary.get("has_voltages"):
            return ("voltages.csv",)
    return ()


def _add_device_effects(summary: Json) -> None:
    """The first releases did not say what a device does, so only its kind is known."""
    match summary:
        case {"devices": list(devices), "dispatch": _} if "device_effects" not in summary:
            kinds = [device.get("kind") for device in devices if isinstance(device, dict)]
            summary["device_effects"] = [{"built_in": kind in _FIRST_KINDS} for kind in kinds]


def _add_harm_of_outages(summary: Json) -> None:
    """Before outages had a `response`, a feasible plan broke no limit and could only shed load."""
    match summary:
        case {"security": dict({"worst": list(states)}) as security} if "response" not in security:
            amounts = [state.get("shed_mw") for state in states if isinstance(state, dict)]
            shed = [mw for mw in amounts if isinstance(mw, int | float) and mw >= _LEAST_SHED]
            if not shed:
                return
            harms = ("overload", "voltage_excess", "no_reserve", "no_flow", "lost_load")
            counts = dict.fromkeys(harms, 0) | {"shedding": len(shed), "any_harm": len(shed)}
            others = ("overload_mva", "voltage_excess", "lost_load_mw", "lost_generation_mw")
            largest = dict.fromkeys(others, 0.0) | {"shed_mw": max(shed)}
            summary["security"] = {**security, "outages_with": {**counts}, "largest": {**largest}}


def _add_grasshopper_parameter(summary: Json) -> None:
    match summary:
        case {"options": {"algorithm": name, "parameters": dict(parameters)}}:
            if name in _GRASSHOPPERS:
                parameters.setdefault("distance_genes", 0)


def _add_claim(summary: Json) -> None:
    """Before `check` read tables, its one claim was not among the options, nor said to be met."""
    match summary:
        case {"claim": float(claim), "options": dict(options)} if "columns" not in summary:
            options["claim"] = str(claim)
            value = summary.get("objective")
            is_met = isinstance(value, float) and value - claim <= _PRINTED * abs(claim)
            summary["reaches_claim"] = is_met and summary.get("status") == "feasible"


def _add_sources_and_method(summary: Json) -> None:
    """At first only bundled algorithms were compared, and Friedman's p was the chi-square's."""
    if isinstance(friedman := summary.get("friedman"), dict):
        friedman.setdefault("method", "chi-square")
    algorithms = summary.get("algorithms")
    for algorithm in algorithms if isinstance(algorithms, list) else ():
        if isinstance(algorithm, dict) and "source" not in algorithm:
            name = str(algorithm.get("name"))
            is_grasshopper = name.partition(":")[0] in _GRASSHOPPERS
            algorithm["source"] = f"{name}:distance_genes=0" if is_grasshopper else name
