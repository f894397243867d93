"""Replays each column of settings, and makes the result of `check` from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.derived.roles import roles_of
from ...data.errors import InputError
from ...data.network import Floats
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE, Limits
from ..judging.replay import Replay
from ..judging.set_points import SetPointUnmet
from ..judging.verify import Verdict, judge
from ..results.effects import device_effects
from ..results.files import checked_names
from ..results.origin import origin_of
from ..results.records.base import Status
from ..results.records.check import (
    CheckedColumn,
    CheckOptions,
    CheckSummary,
    Findings,
    PrintedAgreement,
    Span,
    StudySetup,
)
from ..results.records.proof import Optimum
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
from .contradictions import printed_agreement
from .printed import Column, Given

PRINTED_TOLERANCE = 1e-4  # p.u., since printed settings are rounded
_TABLE = "checked_table.csv"
_BETTER = 1e-6  # relative: by more than a solver's noise


class Replayed(NamedTuple):
    """One column of settings, after their power flow."""

    name: str
    verdict: Verdict | None  # None if there are no settings
    claim: Claim | None = None
    assumed: Sequence[str] = ()
    agreement: PrintedAgreement | None = None

    @property
    def status(self) -> Status | None:
        if self.verdict is None:
            return None
        if self.verdict.flow is None:
            return "failed"
        return "feasible" if self.verdict.feasible else "infeasible"


def replayed(study: Study, column: Column, tolerance: float) -> Replayed:
    """Runs the power flow of a column's settings, and holds its printed figures against that."""
    claim = printed_claim(column.figures, study.weights)
    replay = Replay(study)
    if not column.rows:
        return Replayed(column.name, None, claim)
    try:
        verdict = judge(study, replay.read(column.rows), tolerance=tolerance)
    except SetPointUnmet as reason:
        verdict = Verdict(cause=str(reason))
    if replay.assumed.missing and column.unknown:
        raise InputError(
            f"{column.unknown[0]} is not understood, and could be a setting that {column.name} "
            f"lacks ({replay.assumed.missing[0]}); label it as PG2, V1, T11, QC10 or "
            "SVC (bus 24) are, or delete it"
        )
    agreement = printed_agreement(study, verdict, replay.given, column.figures)
    return Replayed(column.name, verdict, claim, [*column.assumed, *replay.assumed], agreement)


def feasible_objectives(
    study: Study, columns: Sequence[Replayed], tolerance: float
) -> list[tuple[float, str]]:
    """The objective and name of each feasible column that also meets this tolerance; best first."""
    limits = Limits(study)
    verdicts = [(column.verdict, column.name) for column in columns if column.verdict]
    return sorted(
        (verdict.objective, name)
        for verdict, name in verdicts
        if verdict.flow and verdict.feasible and not limits.broken(verdict.flow, tolerance)
    )


def checked_result(
    study: Study,
    given: Given,
    columns: Sequence[Replayed],
    searched: Optimum,
    options: CheckOptions,
    floor: float | None = None,
) -> Result:
    """Makes the result of `check` from the replayed columns of what was `given`.

    `searched` has the optimum that the search found, and any bound. `floor` is as for a claim.
    """
    shown = _column_to_show(columns)
    summary = CheckSummary(
        status=columns[shown].status or "feasible",
        searched_optimum=searched.optimum,
        optimum_column=None,
        weights=dict(study.weights),
        column=columns[shown].name or None,
        unread=list(given.unread),
        other_limits=list(given.other_limits),
        setup=_setup(study),
        options=options,
        **origin_of(study),
    )
    summary.take(searched)
    if better := _better_than_search(study, columns, searched, floor):
        summary.optimum, summary.optimum_column = better
    reached = [c.verdict.objective for c in columns if c.verdict and c.verdict.feasible]
    if summary.optimum is not None:
        reached.append(summary.optimum)
    best = min(reached, default=None)
    summary.columns = []
    for k, column in enumerate(columns):
        findings = _findings(study, column, given.assumed, summary.optimum)
        _judge_claim(findings, column, best, floor)
        if k == shown:
            summary.take(findings)
        if column.name:  # a claim with no settings has none
            summary.columns.append(CheckedColumn(name=column.name, status=column.status))
            summary.columns[-1].take(findings)
    files = _settings_files(study, columns)
    if given.text:
        files[_TABLE] = given.text
    if summary.columns and options.settings is None:
        summary.saved_as = _TABLE if given.text else "result.json"
    verdict = columns[shown].verdict
    tables = flow_tables(study, verdict.flow) if verdict and verdict.flow else {}
    return Result(summary, tables, files.copy)


def _column_to_show(columns: Sequence[Replayed]) -> int:
    """The first column that is at fault, so that the top level agrees with the exit status.

    If none is, it is the first that has settings.
    """
    with_settings = [k for k, column in enumerate(columns) if column.verdict]
    at_fault = [k for k in with_settings if columns[k].status != "feasible"]
    return min(at_fault or with_settings, default=0)


def _better_than_search(
    study: Study, columns: Sequence[Replayed], searched: Optimum, floor: float | None
) -> tuple[float, str] | None:
    """The objective and name of the best column that beats the search, if one does.

    Against a full search it must hold every limit as tightly as the search does: rounding that
    passes a binding limit gains a little by that alone.
    """
    optimum = searched.optimum
    is_full_search = optimum is not None and not searched.optimum_note
    tolerance = TOLERANCE if is_full_search else PRINTED_TOLERANCE
    for objective, name in feasible_objectives(study, columns, tolerance):
        is_better = optimum is None or objective < optimum - _BETTER * abs(optimum)
        if is_better and (floor is None or objective >= floor):
            return objective, name
    return None


def _findings(
    study: Study, column: Replayed, assumed_of_table: Sequence[str], optimum: float | None
) -> Findings:
    """What a column's power flow gives. The keys that are set first are there even without one."""
    findings = Findings(objective=None, terms={}, gap=None, slack_mw=None, violations=[])
    findings.take(PrintedAgreement(printed=[], slack_mw_given=None, slack_agrees=None))
    if (verdict := column.verdict) is None:
        return findings
    findings.assumed = [*assumed_of_table, *column.assumed]
    if (flow := verdict.flow) is None:
        findings.message = verdict.cause
        return findings
    findings.objective = verdict.objective
    findings.terms = dict(verdict.terms)
    findings.costs = cost_parts(study, flow)
    findings.gap = None if optimum is None else verdict.objective - optimum
    findings.slack_mw = flow.pg[0, roles_of(study.network).slack_units].sum()
    findings.violations = [breach_record(breach) for breach in verdict.violations]
    findings.devices = device_records(study, flow)
    findings.device_effects = device_effects(study, flow)
    findings.take(control_records(study, flow))
    if column.agreement:
        findings.take(column.agreement)
    return findings


def _judge_claim(
    findings: Findings, column: Replayed, best: float | None, floor: float | None
) -> None:
    if claim := column.claim:
        findings.claim = claim.value
        findings.claim_rounding = claim.rounding
        findings.verdict = verdict_on_claim(claim, best, floor)
        findings.reaches_claim = column.status == "feasible" and claim.is_met_by(findings.objective)


def _settings_files(study: Study, columns: Sequence[Replayed]) -> dict[str, str]:
    """Each column's settings as they were replayed, by the name of its file.

    None is called `settings.csv`, which may be the user's own file in that folder.
    """
    names = checked_names([column.name for column in columns])
    return {
        f"{name}.csv": replayed_settings(study, column.verdict.flow)
        for name, column in zip(names, columns, strict=True)
        if column.verdict and column.verdict.flow
    }


def _setup(study: Study) -> StudySetup:
    network = study.network
    buses = network.buses
    banks = study.capacitors
    return StudySetup(
        buses=network.bus_on.sum(),
        generators=network.unit_on.sum(),
        rated_branches=(network.branch_on & np.isfinite(network.rating)).sum(),
        load_mw=buses.pd[network.bus_on].sum(),
        load_mvar=buses.qd[network.bus_on].sum(),
        shunt_mvar=buses.bs[network.bus_on].sum(),
        load_voltage=_span(buses.vmin[network.is_load_bus], buses.vmax[network.is_load_bus]),
        generator_voltage=_span(buses.vmin[network.has_unit], buses.vmax[network.has_unit]),
        taps=_span([tap.low for tap in study.taps], [tap.high for tap in study.taps]),
        capacitor_mvar=_span([bank.low for bank in banks], [bank.high for bank in banks]),
    )


def _span(lows: Floats | list[float], highs: Floats | list[float]) -> Span | None:
    return (min(lows), max(highs)) if len(lows) else None
