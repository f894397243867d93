"""Replays each column of settings, and makes the result of `check` from them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...data.derived.roles import roles_of
from ...data.errors import InputError
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE, Limits
from ..judging.replay import Replay
from ..judging.set_points import SetPointUnmet
from ..judging.verify import Verdict, judge
from ..results.effects import device_effects
from ..results.files import checked_names
from ..results.origin import described
from ..results.result import Result
from ..results.tables import (
    breach_record,
    control_records,
    cost_parts,
    device_records,
    flow_tables,
    replayed_settings,
)
from .claims import Claim, printed_claim, verdict_on_claim
from .contradictions import contradictions
from .printed import Column

PRINTED_TOLERANCE = 1e-4  # p.u., since printed settings are rounded
_AT_FAULT = ("infeasible", "failed")
_TABLE = "checked_table.csv"
_BETTER = 1e-6  # relative: by more than a solver's noise

_NOTHING: dict[str, Any] = {
    "objective": None,
    "terms": {},
    "slack_mw": None,
    "slack_mw_given": None,
    "slack_agrees": None,
    "violations": [],
    "printed": [],
}


class Replayed(NamedTuple):
    name: str
    verdict: Verdict | None  # None if there are no settings
    claim: Claim | None = None
    assumed: Sequence[str] = ()
    against_print: Mapping[str, Any] | None = None


def replayed(study: Study, column: Column, tolerance: float) -> Replayed:
    claim = printed_claim(column.figures, study.weights)
    replay = Replay(study)
    if not column.rows:
        return Replayed(column.name, None, claim)
    try:
        verdict = judge(study, replay.read(column.rows), tolerance=tolerance)
    except SetPointUnmet as reason:
        verdict = Verdict(cause=str(reason))
    missing = [text for text in replay.assumed if "not given" in text]
    if missing and column.unknown:
        raise InputError(
            f"{column.unknown[0]} is not understood, and could be a setting that {column.name} "
            f"lacks ({missing[0].partition(':')[0]}); label it as PG2, V1, T11, QC10 or "
            "SVC (bus 24) are, or delete it"
        )
    found = contradictions(study, verdict, replay.given, column.figures) if verdict.flow else None
    return Replayed(column.name, verdict, claim, [*column.assumed, *replay.assumed], found)


def best_of(study: Study, columns: Sequence[Replayed], tolerance: float) -> list[tuple[float, str]]:
    """The objectives and names of those that are feasible, and so to this tolerance; best first."""
    limits = Limits(study)
    verdicts = [(c.verdict, c.name) for c in columns if c.verdict]
    return sorted(
        (verdict.objective, name)
        for verdict, name in verdicts
        if verdict.flow and verdict.feasible and not limits.broken(verdict.flow, tolerance)
    )


def checked_result(
    study: Study,
    columns: Sequence[Replayed],
    measures: Mapping[str, Any],
    options: Mapping[str, Any],
    floor: float | None = None,
    table: str = "",
) -> Result:
    """`measures` holds the keys of the optimum and any bound, and `floor` is as for a claim.

    `table` is the text of one that came from no file. It is saved, to repeat the check with.
    """
    keys = {
        "unread": [],
        "other_limits": [],
        **measures,
        **_bettered(study, columns, measures, floor),
    }
    backed = [c.verdict.objective for c in columns if c.verdict and c.verdict.feasible]
    best = min([*backed, *[keys["optimum"]] * (keys["optimum"] is not None)], default=None)
    records = [_record(study, column, keys["optimum"], best, floor) for column in columns]
    # The top level shows the first column that is at fault, so that it agrees with the exit status.
    at = next((k for k, record in enumerate(records) if record["status"] in _AT_FAULT), None)
    at = next((k for k, c in enumerate(columns) if c.verdict), 0) if at is None else at
    lead = dict(records[at])
    named = [record for record in records if record["name"]]
    status = lead.pop("status") or "feasible"
    name = lead.pop("name")
    content = {**lead, **keys, "weights": study.weights, "column": name or None, "columns": named}
    files = _files(study, columns) | ({_TABLE: table} if table else {})
    if named and options["settings"] is None:
        content["saved_as"] = _TABLE if table else "result.json"
    summary = described("check", status, study, **content, setup=_setup(study), options=options)
    flow = (verdict := columns[at].verdict) and verdict.flow
    return Result(summary, flow_tables(study, flow) if flow else {}, files.copy)


def _bettered(
    study: Study, columns: Sequence[Replayed], measures: Mapping[str, Any], floor: float | None
) -> dict[str, Any]:
    """Settings that beat the search are the best point found.

    Against a full search they must hold every limit as tightly as it does: rounding that passes a
    binding limit gains a little by that alone.
    """
    searched = measures["optimum"]
    is_short = searched is None or measures["optimum_note"]
    found = best_of(study, columns, PRINTED_TOLERANCE if is_short else TOLERANCE)
    for value, name in found:
        is_better = searched is None or value < searched - _BETTER * abs(searched)
        if is_better and (floor is None or value >= floor):
            return {"optimum": value, "optimum_column": name, "searched_optimum": searched}
    return {"optimum_column": None, "searched_optimum": searched}


def _record(
    study: Study, column: Replayed, optimum: float | None, best: float | None, floor: float | None
) -> dict[str, Any]:
    verdict = column.verdict
    claim = column.claim
    record = {"name": column.name, "status": None, **_NOTHING, "gap": None}
    if verdict is not None:
        record["assumed"] = list(column.assumed)
        if (flow := verdict.flow) is None:
            record |= {"status": "failed", "message": verdict.cause}
        else:
            record |= {
                "status": "feasible" if verdict.feasible else "infeasible",
                "objective": verdict.objective,
                "terms": verdict.terms,
                "costs": cost_parts(study, flow),
                "slack_mw": flow.pg[0, roles_of(study.network).slack_units].sum(),
                "violations": [breach_record(breach).as_json() for breach in verdict.violations],
                "gap": None if optimum is None else verdict.objective - optimum,
                "devices": [d.as_json() for d in device_records(study, flow)],
                "device_effects": device_effects(study, flow),
                **control_records(study, flow).as_json(),
                **(column.against_print or {}),
            }
    if claim is not None:
        record |= {"claim": claim.value, "claim_rounding": claim.rounding}
        record["verdict"] = verdict_on_claim(claim, best, floor)
        record["reaches_claim"] = record["status"] == "feasible" and claim.is_met_by(
            record["objective"]
        )
    return record


def _files(study: Study, columns: Sequence[Replayed]) -> dict[str, str]:
    """The settings as they were read. `settings.csv` may be the user's own file in that folder."""
    names = checked_names([column.name for column in columns])
    flows = (column.verdict.flow if column.verdict else None for column in columns)
    return {
        f"{name}.csv": replayed_settings(study, flow)
        for name, flow in zip(names, flows, strict=True)
        if flow
    }


def _setup(study: Study) -> dict[str, Any]:
    """Enough for a reader to tell whether this is the problem that the paper solved."""
    network = study.network
    buses = study.network.buses

    def span(low: Any, high: Any) -> list[float] | None:
        return [np.min(low), np.max(high)] if len(low) else None

    loads = network.is_load_bus
    held = network.has_unit
    return {
        "buses": network.bus_on.sum(),
        "generators": network.unit_on.sum(),
        "rated_branches": (network.branch_on & np.isfinite(network.rating)).sum(),
        "load_mw": buses.pd[network.bus_on].sum(),
        "load_mvar": buses.qd[network.bus_on].sum(),
        "shunt_mvar": buses.bs[network.bus_on].sum(),
        "load_voltage": span(buses.vmin[loads], buses.vmax[loads]),
        "generator_voltage": span(buses.vmin[held], buses.vmax[held]),
        "taps": span([tap.low for tap in study.taps], [tap.high for tap in study.taps]),
        "capacitor_mvar": span(
            [c.low for c in study.capacitors], [c.high for c in study.capacitors]
        ),
    }
