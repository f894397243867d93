"""Says why a planning study has no answer, and what would let it go on."""

import math
from collections.abc import Sequence
from typing import Any

from ...data.derived.doubts import causes_of_infeasibility
from ...data.derived.sites import site_name
from ...data.plan import NOTHING_LOST, Plan, placed
from ...data.study import Study
from ..results.tables import breach_record
from .hopeless import unmet_states
from .jobs import Unmet
from .session import Session
from .tables import scenario_names
from .year import Planned

_SCENARIOS = 6  # that are looked into
_NAMED = 6
_LIMITS = 10  # that are listed for each state


def refusal(session: Session, planned: Planned) -> tuple[str, dict[str, Any], list[dict[str, Any]]]:
    """The status, the summary's `message` and `violations`, and the hopeless outages."""
    study, scope, sites = session.study, planned.placement.focus.scope, _least_bad(planned)
    suspects = planned.failed or scope.scenarios
    unmet: list[Unmet] = []
    looked_at, complete = 0, True
    for scenario in suspects:
        if complete and len({own.scenario for own in unmet}) < _SCENARIOS:
            found, complete = unmet_states(session, scope, scenario, sites)
            unmet, looked_at = unmet + found, looked_at + 1
    if not unmet:
        return "failed", {"message": _nothing_to_blame(session)}, []
    records = [_record(study, own) for own in unmet]
    violations = [
        {"scenario": record["scenario"], "outage": record["outage"]} | breach
        for record in records
        for breach in record["violations"]
    ]
    message = _message(study, unmet, sites, complete)
    if looked_at < len(suspects) or (
        study.planning.profile and len(suspects) < len(study.planning.profile)
    ):
        message += ". Other scenarios were not looked into, and may fail too"
    status = "infeasible" if any(own.certain for own in unmet) else "failed"
    hopeless = [record for record in records if record["outage"]]
    return (
        status,
        {"message": message, "violations": violations, "remedies": _remedies(study, unmet)},
        hopeless,
    )


def _least_bad(planned: Planned) -> tuple[int, ...]:
    """The sites that came nearest, of the searches with the most devices."""
    for found in reversed(planned.placement.searches):
        if (plan := found.history.least_bad(placed=True)) is not None:
            return found.view.whole(plan).sites
    return ()


def _nothing_to_blame(session: Session) -> str:
    if session.stop.reason:
        return "the search was cut short before any plan had passed in every state"
    return (
        "every state can be met with steps and cost pieces relaxed, but the search found no plan "
        "that the power flow confirms; a feasible point may well exist, so try a larger budget"
    )


def _record(study: Study, unmet: Unmet) -> dict[str, Any]:
    lost, network = study.security.lost_in(unmet.outage), study.network
    if not (unmet.certain or unmet.alone):
        cause = "Ipopt found no way to meet it together with the others, but there may be one"
    elif not unmet.certain:
        cause = "Ipopt found no way to meet it, but there may be one"
    elif not unmet.violations:
        cause = "no power flow serves the load, even with every limit relaxed"
    else:
        cause = "no setting meets its limits" if unmet.alone else "it conflicts with other outages"
    return {
        "scenario": scenario_names(study)[unmet.scenario],
        "outage": lost.name,
        "lost": [network.branch_label(k) for k in lost.branches]
        + [network.describe_generator(k) for k in lost.generators],
        "cause": cause,
        "violations": [breach_record(breach) for breach in unmet.violations[:_LIMITS]],
    }


def _message(study: Study, unmet: Sequence[Unmet], sites: tuple[int, ...], complete: bool) -> str:
    names, parts = scenario_names(study), []
    if intact := [names[own.scenario] for own in unmet if own.outage == NOTHING_LOST]:
        where = " in " + _listed([f'"{name}"' for name in intact]) if any(intact) else ""
        hints = "".join(f". Note that {hint}" for hint in causes_of_infeasibility(study.network))
        parts.append(
            f"even with nothing lost, no setting was found that meets the limits{where}{hints}"
        )
    if outages := _outage_names(study, unmet):
        parts.append(f"no setting was found that survives the loss of {_listed(outages)}")
        if not any(own.certain or own.alone for own in unmet):
            parts[-1] += (
                " under one dispatch, though each can be met by itself. A problem of that size "
                "gets one attempt, so there may be one"
            )
        elif not complete:
            parts[-1] += ". Others were tried only one by one, and may stand in the way too"
        elif not intact:
            parts[-1] += ", while all the other outages can be met together"
    devices = [
        f"{d.kind} {site_name(study.network, d, k)}" for d, k in placed(study, Plan(sites, (), ()))
    ]
    nearest = (
        f". That is with {_listed(devices)}, the placement that came nearest" if devices else ""
    )
    return "; and ".join(parts) + nearest


def _outage_names(study: Study, unmet: Sequence[Unmet]) -> list[str]:
    numbers = sorted({own.outage for own in unmet} - {NOTHING_LOST})
    return [study.security.outages[k].name for k in numbers]


def _listed(names: Sequence[str]) -> str:
    shown = list(names[:_NAMED]) + [f"{len(names) - _NAMED} more"] * (len(names) > _NAMED)
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else shown[0]


def _with_nothing_lost(unmet: Sequence[Unmet]) -> list[str]:
    surplus = [any(b.kind == "output" and b.value < b.limit for b in u.violations) for u in unmet]
    less = "Lower the load where nothing is lost, or widen the limits that it breaks."
    more = "Where the load is too light, let units run lower: `mw` under [[generators]]."
    return [less] * (not all(surplus)) + [more] * any(surplus)


def _remedies(study: Study, unmet: Sequence[Unmet]) -> list[str]:
    """The wider limits are enough for each outage by itself, not always for all together."""
    security, after = study.security, [own for own in unmet if own.outage != NOTHING_LOST]
    found = []
    if len(after) < len(unmet):
        found += _with_nothing_lost([own for own in unmet if own.outage == NOTHING_LOST])
    if not after:
        return found
    broken = [breach for own in after for breach in own.violations]
    found.append(f"Leave {_listed(_outage_names(study, after))} out of [security].")
    if not study.weighs("shedding"):
        found.append("Let load be shed at a price: give `shedding` a weight under [objective].")
    if overloads := [b.value / b.limit for b in broken if b.kind == "flow"]:
        more = math.ceil(100 * (max(overloads) - 1))
        found.append(
            f"Allow up to {more}% more flow after an outage, through `rating` under [security]."
        )
    if voltages := [b.value for b in broken if b.kind == "voltage"]:
        low, high = (
            math.floor(100 * min(*voltages, 0.95)) / 100,
            math.ceil(100 * max(*voltages, 1.05)) / 100,
        )
        found.append(f"Widen the voltage limits: `voltage = [{low:g}, {high:g}]` under [security].")
    conflict = any(not own.alone for own in after)  # which only held controls can cause
    of_mw = conflict or any(b.kind in ("flow", "output") for b in broken)
    if of_mw and security.redispatch < 1:
        found.append(f"Allow {'more ' * bool(security.redispatch)}`redispatch` under [security].")
    of_voltage = conflict or any("output" in b.kind or b.kind == "voltage" for b in broken)
    if of_voltage and "voltages" not in security.corrective:
        found.append(
            'Let units change their voltages: `corrective = ["voltages"]` under [security].'
        )
    found.append(
        "Add a device, or a larger one."
        if study.devices
        else "Add a device, as with `--device statcom`."
    )
    return found
