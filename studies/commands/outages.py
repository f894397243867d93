"""`outages`: screens each outage by power flow, and ranks the limits that they break."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...data.derived.states import in_scenario
from ...data.errors import located
from ...data.files.settings_reader import read_rows
from ...data.planning import Scenario, Security
from ...data.schema import NonNegative, Record, validated
from ...data.settings import Settings
from ...data.study import Study
from ...solvers.flow.outages import Batch, OutageFlows, is_worth_compiling, without_devices_on
from ...solvers.flow.single import NoFlow, case_settings, run_flow
from ..judging.findings import Finding, findings
from ..judging.replay import Replay
from ..judging.set_points import SetPointUnmet
from ..judging.tally import Tally
from ..loading.load import StudySource, as_study
from ..loading.security import every_branch_outage
from ..results.result import Result, described


class _Options(Record):
    tolerance: NonNegative


def outages(
    study: StudySource,
    settings: str | Path | None = None,
    *,
    tolerance: float = 1e-4,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """The limits that each outage breaks by more than `tolerance` p.u., in each scenario.

    It runs the case as it stands, or a settings file, with no corrective action. Without
    `[security]`, the outages are those of every branch whose loss leaves its island whole.
    """
    study = as_study(study)
    tolerance = validated(_Options, {"tolerance": tolerance}).tolerance
    with located(study.source):
        security = study.planning.security or every_branch_outage(study)
    content: dict[str, Any] = {
        "security": {"outages": len(security.outages), "left_out": security.left_out},
        "options": {"settings": settings and str(settings), "tolerance": tolerance},
    }
    replay, tally = Replay(study), Tally(study.network)
    try:
        chosen = case_settings(study) if settings is None else _read(replay, settings)
    except SetPointUnmet as reason:
        tally.add_intact("", Finding(cause=str(reason)))
        chosen = case_settings(study)
    else:
        _screen(study, security, chosen, tolerance, tally, progress or (lambda *_: None))
    content["assumed"] = _absent_devices(study) if settings is None else replay.assumed
    content["not_applied"] = _not_applied(study, security, chosen)
    content |= tally.summary()
    if tally.status == "failed":
        content["message"] = content["worst_states"][0]["message"]
    return Result(described("outages", tally.status, study, **content), {"states": tally.table()})


def _read(replay: Replay, path: str | Path) -> Settings:
    rows = read_rows(path)
    with located(str(path)):
        return replay.read(rows)


def _screen(
    study: Study,
    security: Security,
    settings: Settings,
    tolerance: float,
    tally: Tally,
    progress: Callable[[int, int], None],
) -> None:
    scenarios = study.planning.scenarios
    flows = len(scenarios) * len(security.outages) - len(security.skipped)
    compiled, done, most = is_worth_compiling(study, flows), 0, flows + len(scenarios)
    for at in range(len(scenarios)):
        scenario, applying = scenarios[at], security.applying_to(at)
        state = in_scenario(study, scenario)
        try:
            before = run_flow(state, _in_scenario(study, settings, scenario))
        except NoFlow as reason:
            tally.add_intact(scenario.name, Finding(cause=str(reason)))
        else:
            tally.add_intact(scenario.name, findings(state, before, tolerance, controls=True)[0])
            batches = OutageFlows(state, security, before)(applying, compiled)
            for count, (k, found) in enumerate(_in_order(batches, applying, tolerance), 1):
                tally.add(scenario.name, security.outages[k], found)
                progress(done + count, most)
        done += len(applying) + 1
        progress(done, most)


def _in_scenario(study: Study, settings: Settings, scenario: Scenario) -> Settings:
    """Less the taps and devices of the branches that it has out."""
    kept = [k for k, tap in enumerate(study.taps) if tap.index not in scenario.branches_out]
    return without_devices_on(replace(settings, taps=settings.taps[kept]), scenario.branches_out)


def _in_order(
    batches: Iterator[Batch], outages: list[int], tolerance: float
) -> Iterator[tuple[int, Finding]]:
    waiting: dict[int, Finding] = {}
    for k in outages:
        while k not in waiting:
            members, study, flow, cause = next(batches)
            found = [Finding(cause=cause)] if flow is None else findings(study, flow, tolerance)
            waiting.update(zip(members, found, strict=True))
        yield k, waiting.pop(k)


def _absent_devices(study: Study) -> list[str]:
    return [f"{g.count} {g.device.kind}: no settings were given, so absent" for g in study.devices]


def _not_applied(study: Study, security: Security, settings: Settings) -> list[str]:
    """What `solve` would make use of."""
    allowed = {
        "redispatch": security.redispatch > 0,
        **{f"corrective {control}": True for control in security.corrective},
        "shedding": study.weighs("shedding"),
        "devices' response": bool(settings.devices),
        "loadability": study.weighs("loadability"),
    }
    return [name for name, is_allowed in allowed.items() if is_allowed]
