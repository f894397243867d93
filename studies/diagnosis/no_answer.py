"""Says why a planning study has no answer, and what would let it go on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...data.derived.doubts import causes_of_infeasibility
from ...data.derived.sites import site_name
from ...data.derived.states import in_scenario
from ...data.plan import NOTHING_LOST, Plan, placed
from ...data.study import Study
from ..investment.planner import Planned
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import Unmet
from ..results.state_names import StateNames, scenario_names
from ..results.tables import breach_record
from .hopeless import unmet_states
from .imbalance import imbalances
from .remedies import Obstacles, listed, remedies_after_outages, remedies_with_nothing_lost

_SCENARIOS = 6  # that are looked into
LIMITS_LISTED = 10  # for each state


class Refusal(NamedTuple):
    """Why no point is feasible."""

    status: str
    keys: dict[str, Any]  # of the summary: its `message`, and any `violations` and `remedies`
    hopeless: list[dict[str, Any]]  # the states after outages that stand in the way
    outages: int = 0  # how many do
    blames_only_outages: bool = False  # so that a point with nothing lost may exist


def refusal(coordinator: Coordinator, planned: Planned) -> Refusal:
    """Looks for the states that no setting can meet."""
    study = coordinator.study
    scope = planned.placement.focus.scope
    sites = _least_bad(planned)
    suspects = planned.failed or scope.scenarios
    unmet: list[Unmet] = []
    looked_at = 0
    complete = True
    for scenario in suspects:
        if complete and len({own.scenario for own in unmet}) < _SCENARIOS:
            found, complete = unmet_states(coordinator, scope, scenario, sites)
            unmet = unmet + found
            looked_at = looked_at + 1
    if not unmet:
        return Refusal("failed", {"message": _nothing_to_blame(coordinator)}, [])
    explained = [_explained(study, state) for state in unmet]
    unmet = [state for state, _ in explained]
    causes = [cause for _, cause in explained if cause]
    records = [_record(study, own) for own in unmet]
    violations = [
        {"scenario": record["scenario"], "outage": record["outage"]} | breach
        for record in records
        for breach in record["violations"]
    ]
    sentences = [_joined(causes)] if causes else []
    if others := [state for state, cause in explained if not cause]:
        sentences.append(_message(study, others, sites, complete))
    message = ". Besides, ".join(sentences)
    if looked_at < len(suspects) or (
        study.planning.profile and len(suspects) < len(study.planning.profile)
    ):
        message += ". Other scenarios were not looked into, and may fail too"
    status = "infeasible" if any(own.certain for own in unmet) else "failed"
    hopeless = [record for record in records if record["outage"]]
    keys = {"message": message, "violations": violations, "remedies": _remedies(study, unmet)}
    outages = len(_outage_names(study, unmet))
    return Refusal(status, keys, hopeless, outages, len(hopeless) == len(records))


def _explained(study: Study, state: Unmet) -> tuple[Unmet, str]:
    """Where the units cannot match a scenario's load, that replaces the limits that it breaks."""
    if state.outage != NOTHING_LOST or study.weighs("loadability"):  # whose load is not given
        return state, ""
    scenario = study.planning.scenarios[state.scenario]
    if not (unmatched := imbalances(in_scenario(study, scenario), state.violations)):
        return state, ""
    cause = "; and ".join(imbalance.cause for imbalance in unmatched)
    if name := scenario_names(study)[state.scenario]:
        cause = f'in "{name}", {cause}'
    breaches = tuple(imbalance.breach for imbalance in unmatched)
    return state._replace(violations=breaches, certain=True), cause


def _joined(causes: Sequence[str]) -> str:
    """The table has the figures of all, so the words give those of the first."""
    first, *others = causes
    if not others:
        return first
    more = "one more scenario" if len(others) == 1 else f"{len(others)} more scenarios"
    return f"{first}. The units cannot match the load in {more} either"


def _least_bad(planned: Planned) -> tuple[int, ...]:
    """The sites that came nearest, of the searches with the most devices."""
    for found in reversed(planned.placement.searches):
        if (plan := found.history.least_bad(placed=True)) is not None:
            return found.view.whole(plan).sites
    return ()


def _nothing_to_blame(coordinator: Coordinator) -> str:
    if coordinator.stop.reason:
        return "the search was cut short before any plan had passed in every state"
    return (
        "every state can be met with steps and cost pieces relaxed, but the search found no plan "
        "that the power flow confirms; a feasible point may well exist, so try a larger budget"
    )


def _record(study: Study, unmet: Unmet) -> dict[str, Any]:
    if not (unmet.certain or unmet.alone):
        cause = "Ipopt found no way to meet it together with the others, but there may be one"
    elif not unmet.certain:
        cause = "Ipopt found no way to meet it, but there may be one"
    elif not unmet.violations:
        cause = "no power flow serves the load, even with every limit relaxed"
    else:
        cause = "no setting meets its limits" if unmet.alone else "it conflicts with other outages"
    return {
        **StateNames(study, study.security).with_lost(unmet.scenario, unmet.outage).as_json(),
        "cause": cause,
        "violations": [
            breach_record(breach).as_json() for breach in unmet.violations[:LIMITS_LISTED]
        ],
        "certain": unmet.certain,
    }


def _message(study: Study, unmet: Sequence[Unmet], sites: tuple[int, ...], complete: bool) -> str:
    names = scenario_names(study)
    parts = []
    if intact := [names[own.scenario] for own in unmet if own.outage == NOTHING_LOST]:
        where = " in " + listed([f'"{name}"' for name in intact]) if any(intact) else ""
        hints = "".join(f". Note that {hint}" for hint in causes_of_infeasibility(study.network))
        parts.append(
            f"even with nothing lost, no setting was found that meets the limits{where}{hints}"
        )
    if outages := _outage_names(study, unmet):
        parts.append(f"no setting was found that survives the loss of {listed(outages)}")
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
        f". That is with {listed(devices)}, the placement that came nearest" if devices else ""
    )
    return "; and ".join(parts) + nearest


def _outage_names(study: Study, unmet: Sequence[Unmet]) -> list[str]:
    numbers = sorted({own.outage for own in unmet} - {NOTHING_LOST})
    return [study.security.outages[k].name for k in numbers]


def _remedies(study: Study, unmet: Sequence[Unmet]) -> list[str]:
    intact = [own.violations for own in unmet if own.outage == NOTHING_LOST]
    remedies = remedies_with_nothing_lost(intact)
    if after := [own for own in unmet if own.outage != NOTHING_LOST]:
        broken = [breach for own in after for breach in own.violations]
        may_conflict = any(not own.alone for own in after)
        obstacles = Obstacles(_outage_names(study, after), broken, may_conflict)
        remedies += remedies_after_outages(study, obstacles)
    return remedies
