"""`outages`: screens each outage by power flow, and ranks the limits that they break."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...data.derived.omissions import Task
from ...data.derived.states import in_scenario
from ...data.errors import InputError, located, some_of
from ...data.files.settings_writer import format_settings
from ...data.network import Floats, Network
from ...data.planning import Security
from ...data.scenarios import Scenario
from ...data.schema import NonNegative, Record, validated
from ...data.settings import Settings
from ...data.study import Study
from ...solvers.flow.controls.mvar_limits import run_flow_within_mvar_limits
from ...solvers.flow.controls.regulation import Settled, settled_flow
from ...solvers.flow.single import NoFlow, case_settings
from ...solvers.flow.solved import SolvedFlow
from ..checking.given import read_given, source_name
from ..cuts.final_states import violations_in
from ..cuts.outages.analysis import OutageAnalysis
from ..cuts.outages.screening import screen
from ..judging.findings import intact_figures, intact_violations
from ..judging.replay import Replay
from ..judging.set_points import SetPointUnmet
from ..judging.tally import Ranking, Tally
from ..loading.grid.leaving_out import refuse_adjustments
from ..loading.load import StudySource, as_study
from ..loading.planning.security import every_branch_outage
from ..results.files import BROKEN_LIMITS
from ..results.origin import origin_of
from ..results.records.outages import OutagesOptions, OutagesSummary
from ..results.result import Result
from ..results.security import security_record, violation_records, violation_table
from ..results.state_names import StateNames
from ..results.tables import device_records, flow_tables
from ..running.batches import batches

_BATCH = 200  # outages between two reports of progress
_SAVED_AS = "settings.csv"


class _Options(Record):
    tolerance: NonNegative


def outages(
    study: StudySource,
    settings: Any = None,
    *,
    tolerance: float = 1e-4,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Finds the limits that each outage breaks by more than `tolerance` p.u., in each scenario.

    It runs the case as it stands, or `settings`: a file, a DataFrame, a dictionary or a result.
    The grid responds as the study says, with no corrective action. Without `[security]`, the
    outages are those of every branch.
    """
    study = as_study(study, Task.OUTAGES)
    tolerance = validated(_Options, {"tolerance": tolerance}).tolerance
    with located(study.source):
        security = study.planning.security or every_branch_outage(study)
    is_file = isinstance(settings, str | os.PathLike)
    tally = Tally()
    chosen = case_settings(study)
    first = None
    files: dict[str, str] = {}
    assumed = _absent_devices(study) if settings is None else []
    screened = study
    try:
        if settings is not None:
            chosen, assumed = _read(study, settings)
            if not is_file:
                files[_SAVED_AS] = format_settings(study, chosen)
            # They say what each plant holds at its own bus, and where each control stands.
            screened = replace(study, network=replace(study.network, regulators=(), aims=()))
    except SetPointUnmet as reason:
        tally.add(0, intact_figures(study.network, None, str(reason)))
    else:
        security = security.with_circuits(
            sum(p.device.effect == "circuits" for p in chosen.devices)
        )
        first = _screen(screened, security, chosen, tolerance, tally, progress or (lambda *_: None))

    table = tally.state_table(StateNames(study, security))
    ranking = Ranking(table)
    summary = OutagesSummary(
        status=ranking.status,
        options=OutagesOptions(settings=str(settings) if is_file else None, tolerance=tolerance),
        security=security_record(security, table),
        assumed=assumed,
        not_applied=_not_applied(study, security, chosen),
        totals=ranking.totals(),
        outages_breaking=ranking.outages_by_kind(),
        worst_states=ranking.worst_states(),
        already_broken=ranking.already_broken(),
        most_often_broken=ranking.most_often_broken(),
        violations=violation_records(table),
        **origin_of(study),
    )
    tables = {"states": ranking.table(), BROKEN_LIMITS: violation_table(table)}
    if summary.status == "failed":
        summary.message = summary.worst_states[0].message
    if first is not None:
        scenario, state, flow = first
        summary.first = scenario.name
        summary.devices = device_records(state, flow)
        tables |= flow_tables(state, flow)
    if settings is not None and not is_file:
        summary.saved_as = _SAVED_AS if files else None
    return Result(summary, tables, files.copy)


def _read(study: Study, settings: Any) -> tuple[Settings, list[str]]:
    """Reads one operating point in any form that `check` takes, and says what it had to assume."""
    if isinstance(settings, Result) and settings.command == "pareto":
        settings = getattr(settings, "settings", settings)  # those of the compromise
    given = read_given(study, settings, None)
    replay = Replay(study)
    with located(source_name(settings)):
        if len(given.columns) != 1:
            names = some_of([column.name for column in given.columns])
            raise InputError(
                f"it holds {len(given.columns)} operating points ({names}), and `outages` "
                "screens one; give the settings of one"
            )
        chosen = replay.read(given.columns[0].rows)
    return chosen, [*given.assumed, *replay.assumed]


def _screen(
    study: Study,
    security: Security,
    settings: Settings,
    tolerance: float,
    tally: Tally,
    progress: Callable[[int, int], None],
) -> tuple[Scenario, Study, SolvedFlow] | None:
    """Fills the tally, and returns the first scenario that has a flow with nothing lost."""
    scenarios = study.planning.scenarios
    first = None
    done = 0
    most = len(scenarios) * (1 + len(security.outages)) - len(security.skipped)
    for number in range(len(scenarios)):
        scenario = scenarios[number]
        applying = security.applying_to(number)
        state = in_scenario(study, scenario)
        held = _in_scenario(study, settings, scenario)
        try:
            state, held, before = _with_nothing_lost(state, security, held)
        except NoFlow as reason:
            tally.add(number, intact_figures(state.network, None, str(reason)))
            done += 1 + len(applying)
            progress(done, most)
            continue
        refuse_adjustments(state, before)
        first = first or (scenario, state, before)
        violations = intact_violations(state, before, tolerance)
        tally.add(number, intact_figures(state.network, before), [violations])
        done += 1
        progress(done, most)
        # A unit that is at its Mvar limit already still aims at its own set point.
        analysis = OutageAnalysis(
            state, security, before, set_points=_set_points(state.network, held)
        )
        for batch in batches(applying, _BATCH):
            screening = screen(analysis, batch)
            tally.add(number, screening.states, [violations_in(screening, tolerance)])
            done += len(batch)
            progress(done, most)
    return first


def _with_nothing_lost(state: Study, security: Security, settings: Settings) -> Settled:
    """The flow before any outage. Only the textbook rule lets units pass their Mvar limits."""
    if security.is_textbook:
        return settled_flow(state, settings)
    within_limits = partial(run_flow_within_mvar_limits, slack_too=True)
    return settled_flow(state, settings, within_limits)


def _set_points(network: Network, settings: Settings) -> Floats:
    """Each generator's set point. Where those of a bus disagree, the last rules, as in `flow`."""
    by_bus = np.ones(len(network.buses))
    on = network.generator_on
    by_bus[network.generator_index[on]] = settings.generator_voltage[on]
    return by_bus[network.generator_index]


def _in_scenario(study: Study, settings: Settings, scenario: Scenario) -> Settings:
    """The settings with the MW that a profile fixes, less the taps and devices of branches out."""
    mw = settings.generator_mw.copy()
    for unit, fixed in scenario.min_mw if study.planning.profile else ():
        mw[unit] = fixed
    out = scenario.branches_out
    taps = [k for k, tap in enumerate(study.taps) if tap.index not in out]
    devices = (
        placed for placed in settings.devices if not (placed.device.on_line and placed.index in out)
    )
    return replace(settings, generator_mw=mw, taps=settings.taps[taps], devices=tuple(devices))


def _absent_devices(study: Study) -> list[str]:
    return [
        f"{group.count} {group.device.kind}: no settings were given, so absent"
        for group in study.devices
    ]


def _not_applied(study: Study, security: Security, settings: Settings) -> list[str]:
    """Names what `solve` would make use of after an outage, and a screening does not."""
    allowed = {
        "redispatch": security.redispatch > 0,
        **{f"corrective {control}": True for control in security.corrective},
        "shedding": study.weighs("shedding"),
        "commitment": bool(study.commitment.units),
        "unserved load": study.weighs("unserved"),
        "devices' response": bool(settings.devices),
        "loadability": study.weighs("loadability"),
    }
    return [name for name, is_allowed in allowed.items() if is_allowed]
