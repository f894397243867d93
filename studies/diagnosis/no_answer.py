"""Says why a study has no answer, and what would let it go on."""

from collections.abc import Sequence
from typing import NamedTuple

from ...data.derived.doubts import causes_of_infeasibility
from ...data.derived.sites import site_name
from ...data.plan import NOTHING_LOST, Plan, placed, stores_in
from ...data.study import Study
from ...models.devices import KINDS
from ..investment.layouts import Decision
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import Unmet
from ..operation.plans import choice_count, scenario_study
from ..operation.scope_search import SearchResult
from ..results.records.base import Status
from ..results.records.security import HopelessState
from ..results.records.solve import Diagnosis
from ..results.records.year import UnsolvedRow
from ..results.state_names import StateNames, scenario_names
from ..results.tables import breach_record
from .hopeless_states import unmet_by_plan, unmet_states
from .imbalance import imbalances
from .remedies import Obstacles, listed, remedies_after_outages, remedies_with_nothing_lost

_MOST_SCENARIOS = 6  # that are looked into
LIMITS_LISTED = 10  # for each state, if there are several
NO_SCHEDULE = "no schedule was found that keeps a battery within its energy all day"


class Failure(NamedTuple):
    """Why no point is feasible."""

    status: Status
    keys: Diagnosis  # of the summary
    hopeless: Sequence[HopelessState] = ()  # the states after outages that stand in the way
    outages: int = 0  # how many outages do
    blames_only_outages: bool = False  # so that a point with nothing lost may exist
    unsolved: Sequence[UnsolvedRow] = ()  # of a profile whose other rows have an answer


class Findings(NamedTuple):
    """The states that no setting was found to meet, with the devices at some sites."""

    sites: tuple[int, ...]
    unmet: list[Unmet]
    met_the_rest: bool = True  # whether all the other outages of those scenarios hold together
    saw_every_scenario: bool = True


def diagnose(coordinator: Coordinator, decision: Decision) -> Failure:
    """Looks for the states that no setting can meet, and puts them in words."""
    study = coordinator.study
    if study.planning_parts:
        return put_in_words(coordinator, _by_scenario(coordinator, decision))
    # One search has made every choice, so its least bad plan says more than a relaxed one.
    (search,) = decision.shortlist.searches
    plan = search.history.least_bad(placed=bool(study.devices))
    if plan is None:
        return _inconclusive("the search ended before it had solved a complete plan")
    outcome = search.history.outcomes[plan]
    if outcome.status == "solved":
        return _unconfirmed(coordinator, search)
    unmet = unmet_by_plan(coordinator, search.working_set.scope, plan, outcome)
    return put_in_words(coordinator, Findings(plan.sites, [unmet]))


def _inconclusive(message: str) -> Failure:
    """A failure of the search, which does not show that the study is infeasible."""
    return Failure("failed", Diagnosis(message=message))


def _unconfirmed(coordinator: Coordinator, search: SearchResult) -> Failure:
    """Says where the power flow disagrees. Ipopt met every limit, so to relax them is no use."""
    study = coordinator.study
    scope = search.working_set.scope
    best = search.history.results.best(placed=bool(study.devices))[0]
    solved = coordinator.solver_here(scope).judge(scope, best)
    failure = _inconclusive(
        "the power flow does not confirm Ipopt's solution; a feasible point may well exist"
    )
    devices = (group.device for group in study.devices)
    if kinds := sorted({device.kind for device in devices if type(device) not in KINDS.values()}):
        failure.keys.message += f". See that `declare` and `equivalent` of {', '.join(kinds)} agree"
    for verdict in (scenario.states[0] for scenario in solved.results):
        if verdict.cause:
            failure.keys.message += f". From its settings, {verdict.cause}"
        failure.keys.violations = [breach_record(breach) for breach in verdict.violations]
    return failure


def _by_scenario(coordinator: Coordinator, decision: Decision) -> Findings:
    """Looks into the first few scenarios that failed, at the sites that came nearest."""
    profile = coordinator.study.planning.profile
    scope = decision.shortlist.working_set.scope
    sites = decision.shortlist.nearest_sites
    suspects = decision.failed or scope.scenarios
    unmet: list[Unmet] = []
    met_the_rest = True
    seen = 0
    for scenario in suspects:
        if not met_the_rest or len({state.scenario for state in unmet}) == _MOST_SCENARIOS:
            break
        states, met_the_rest = unmet_states(coordinator, scope, scenario, sites)
        unmet += states
        seen += 1
    return Findings(sites, unmet, met_the_rest, seen == len(profile or suspects))


def put_in_words(coordinator: Coordinator, findings: Findings) -> Failure:
    """The message, the broken limits and the remedies for those findings."""
    study = coordinator.study
    if not findings.unmet and coordinator.stop.reason:
        return _inconclusive("the search was cut short before any plan had passed in every state")
    if not findings.unmet and stores_in(study, findings.sites) and not choice_count(study):
        return Failure(
            "infeasible", Diagnosis(message=f"each row can be met by itself, but {NO_SCHEDULE}")
        )
    if not findings.unmet:
        return _inconclusive(
            "every state can be met with steps and cost pieces relaxed, but the search found no "
            "plan that the power flow confirms; a feasible point may well exist, so try a larger "
            "budget"
        )
    explained = [_with_imbalance(study, state) for state in findings.unmet]
    unmet = [state for state, _ in explained]
    status: Status = "infeasible" if any(state.certain for state in unmet) else "failed"
    keys = Diagnosis(message=_message(coordinator, findings, explained))
    if not study.planning_parts:
        keys.violations = [breach_record(breach) for breach in unmet[0].violations]
        return Failure(status, keys)
    records = [_record(study, state) for state in unmet]
    keys.violations = [
        violation.model_copy(update={"scenario": record.scenario, "outage": record.outage})
        for record in records
        for violation in record.violations
    ]
    keys.remedies = _remedies(study, unmet)
    hopeless = [record for record in records if record.outage]
    outages = len(_outage_names(study, unmet))
    return Failure(status, keys, hopeless, outages, len(hopeless) == len(records))


def _with_imbalance(study: Study, state: Unmet) -> tuple[Unmet, str]:
    """Where the units cannot match the load, puts that in place of the limits, and in words."""
    if state.outage != NOTHING_LOST or study.weighs("loadability"):  # whose load is not given
        return state, ""
    if not (unmatched := imbalances(scenario_study(study, state.scenario), state.violations)):
        return state, ""
    cause = "; and ".join(imbalance.cause for imbalance in unmatched)
    if name := scenario_names(study)[state.scenario]:
        cause = f'in "{name}", {cause}'
    breaches = tuple(imbalance.breach for imbalance in unmatched)
    return state._replace(violations=breaches, certain=True), cause


def _record(study: Study, unmet: Unmet) -> HopelessState:
    if not (unmet.certain or unmet.alone):
        cause = "Ipopt found no way to meet it together with the others, but there may be one"
    elif not unmet.certain:
        cause = "Ipopt found no way to meet it, but there may be one"
    elif not unmet.violations:
        cause = "no power flow serves the load, even with every limit relaxed"
    else:
        cause = "no setting meets its limits" if unmet.alone else "it conflicts with other outages"
    return HopelessState(
        **StateNames(study, study.security).with_lost(unmet.scenario, unmet.outage).given(),
        cause=cause,
        violations=[breach_record(breach) for breach in unmet.violations[:LIMITS_LISTED]],
        certain=unmet.certain,
    )


def _message(
    coordinator: Coordinator, findings: Findings, explained: Sequence[tuple[Unmet, str]]
) -> str:
    """The whole message. `explained` pairs each state with its imbalance in words, if any."""
    study = coordinator.study
    sentences = []
    if causes := [cause for _, cause in explained if cause]:
        sentences.append(_imbalances_in_words(causes))
    if others := [state for state, cause in explained if not cause]:
        sentences.append(_limits_in_words(coordinator, findings, others))
    message = ". Besides, ".join(sentences)
    if any(state.outage == NOTHING_LOST for state in findings.unmet):
        message += "".join(f". Note that {hint}" for hint in causes_of_infeasibility(study.network))
    if not findings.saw_every_scenario:
        message += ". Other scenarios were not looked into, and may fail too"
    return message


def _imbalances_in_words(causes: Sequence[str]) -> str:
    """Gives the first in full, and counts the others, whose figures are in the table."""
    first, *others = causes
    if not others:
        return first
    more = "one more scenario" if len(others) == 1 else f"{len(others)} more scenarios"
    return f"{first}. The units cannot match the load in {more} either"


def _limits_in_words(coordinator: Coordinator, findings: Findings, unmet: Sequence[Unmet]) -> str:
    study = coordinator.study
    parts = []
    if intact := [state for state in unmet if state.outage == NOTHING_LOST]:
        parts.append(_intact_in_words(coordinator, intact))
    if outages := _outage_names(study, unmet):
        words = f"no setting was found that survives the loss of {listed(outages)}"
        if not any(state.certain or state.alone for state in unmet):
            words += (
                " under one dispatch, though each can be met by itself. A problem of that size "
                "gets one attempt, so there may be one"
            )
        elif not findings.met_the_rest:
            words += ". Others were tried only one by one, and may stand in the way too"
        elif not intact:
            words += ", while all the other outages can be met together"
        parts.append(words)
    message = "; and ".join(parts)
    sites = placed(study, Plan(findings.sites, (), ()))
    if devices := [f"{device.kind} {site_name(study.network, device, k)}" for device, k in sites]:
        message += f". That is with {listed(devices)}, the placement that came nearest"
    return message


def _intact_in_words(coordinator: Coordinator, intact: Sequence[Unmet]) -> str:
    """Describes the scenarios that fail with nothing lost."""
    study = coordinator.study
    names = scenario_names(study)
    words = "no setting was found that meets the limits"
    if study.security.outages:
        words = f"even with nothing lost, {words}"
    if named := [f'"{names[state.scenario]}"' for state in intact if names[state.scenario]]:
        words += f" in {listed(named)}"
    if not any(state.certain for state in intact):
        ending = next((f"Ipopt ended with {one.ending}, and " for one in intact if one.ending), "")
        return f"{words}, but {ending}a feasible point may well exist"
    if not any(state.violations for state in intact):
        return f"{words}: even with every limit relaxed, no power flow serves the load"
    if coordinator.stop.reason:
        words += " before the search was cut short"
    return f"{words}. The nearest point that was found breaks those below"


def _outage_names(study: Study, unmet: Sequence[Unmet]) -> list[str]:
    numbers = sorted({state.outage for state in unmet} - {NOTHING_LOST})
    return [study.security.outages[k].name for k in numbers]


def _remedies(study: Study, unmet: Sequence[Unmet]) -> list[str]:
    intact = [state.violations for state in unmet if state.outage == NOTHING_LOST]
    remedies = remedies_with_nothing_lost(intact)
    if after := [state for state in unmet if state.outage != NOTHING_LOST]:
        broken = [breach for state in after for breach in state.violations]
        may_conflict = any(not state.alone for state in after)
        obstacles = Obstacles(_outage_names(study, after), broken, may_conflict)
        remedies += remedies_after_outages(study, obstacles)
    return remedies
