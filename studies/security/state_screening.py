"""Finds out what each outage does to an operating point, by the cheapest means that will tell."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ...data.plan import NOTHING_LOST
from ...data.settings import OperatingPoint
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import FindResponse, PreOutage, TryResponses
from ..jobs.responses import judge_of, still_passes
from ..judging.verify import Verdict
from ..running.batches import batches

_FLOWS_A_JOB = 24
_WAVE = 4  # responses that are sought at once
NO_SHEDDING = 1e-7  # p.u.


def screen(
    coordinator: Coordinator,
    pre_outage: PreOutage,
    outages: Sequence[int],
    known: dict[int, Verdict],
    enough: int | None,
    shedding_counts: bool = True,
) -> list[Verdict]:
    """The outages that fail or shed load, roughly the worst first. It stops at `enough` of them.

    `known` holds the last that was found of each outage, and is brought up to date.
    """
    study = coordinator.study
    judge = judge_of(coordinator.study, pre_outage)
    open_ = [
        k for k in outages if not (k in known and still_passes(study, judge, known[k], pre_outage))
    ]
    earlier = {k: own for k in open_ if k in known and (own := _worth_a_try(known[k]))}
    may_correct = coordinator.may_correct or pre_outage.free
    before = pre_outage.before
    may_act = may_correct or bool(pre_outage.plan.sites)
    tries = {k: (earlier[k], before) if may_act and k in earlier else (before,) for k in open_}
    known |= _by_flow(coordinator, pre_outage, tries)
    # Users' constraints may have variables of their own, which only Ipopt can settle.
    failing = [k for k in open_ if coordinator.has_outage_rules or not known[k].feasible]
    if may_correct and len(failing) > _WAVE and not coordinator.has_outage_rules:
        known |= _from_the_middle(coordinator, pre_outage, failing)
        failing = [k for k in failing if not known[k].feasible]
    ordered = _worst_first([known[k] for k in failing])
    if not (may_act or study.weighs("shedding") or coordinator.has_outage_rules):
        return ordered[:enough]  # the power flow has said all that there is to say
    found: list[Verdict] = []
    for wave in batches(ordered, _WAVE):
        jobs = [
            FindResponse(pre_outage, c.outage, c.tight if c.operating_point else None) for c in wave
        ]
        for checked, response in zip(wave, coordinator.run(jobs), strict=True):
            known[checked.outage] = response or _unanswered(checked)
        found += [known[c.outage] for c in wave if is_unsettled(coordinator, known[c.outage])]
        if enough is not None and sum(shedding_counts or not c.feasible for c in found) >= enough:
            break
    return found


def is_unsettled(coordinator: Coordinator, checked: Verdict) -> bool:
    return (
        not checked.feasible or checked.shed_mw > NO_SHEDDING * coordinator.study.network.base_mva
    )


def _worth_a_try(checked: Verdict) -> OperatingPoint | None:
    return checked.operating_point if checked.feasible and not checked.shed_mw else None


def _unanswered(checked: Verdict) -> Verdict:
    """The power flow alone cannot pass a state that has users' constraints."""
    return checked if not checked.feasible else Verdict(checked.outage, tight=checked.tight)


def _by_flow(
    coordinator: Coordinator, pre_outage: PreOutage, tries: Mapping[int, tuple[OperatingPoint, ...]]
) -> dict[int, Verdict]:
    jobs = [
        TryResponses(pre_outage, tuple(part)) for part in batches(list(tries.items()), _FLOWS_A_JOB)
    ]
    return {checked.outage: checked for found in coordinator.run(jobs) for checked in found}


def _from_the_middle(
    coordinator: Coordinator, pre_outage: PreOutage, outages: Sequence[int]
) -> dict[int, Verdict]:
    """An optimum lies on its limits, so nearly every outage breaks one a little. With nothing to
    minimise, Ipopt ends far from them all, and that one response passes most outages."""
    (middle,) = coordinator.run([FindResponse(pre_outage, NOTHING_LOST, None)])
    if middle is None:
        return {}
    found = _by_flow(coordinator, pre_outage, dict.fromkeys(outages, (middle.operating_point,)))
    # What still fails from there says more of how hard an outage is.
    return {k: checked for k, checked in found.items() if checked.operating_point is not None}


def _worst_first(failing: Sequence[Verdict]) -> list[Verdict]:
    """Outages that break the same limit are mostly cured together, so each limit takes its turn."""
    turns: Counter[tuple[str, str]] = Counter()

    def turn(checked: Verdict) -> int:
        limit = next(((b.kind, b.where) for b in checked.violations), ("", ""))
        turns[limit] += 1
        return turns[limit]

    return sorted(sorted(failing, key=lambda checked: -checked.excess), key=turn)
