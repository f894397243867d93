"""Finds out what each outage does to an operating point, by the cheapest means that will tell."""

from collections import Counter
from collections.abc import Sequence

from ...data.plan import NOTHING_LOST
from ...data.settings import OperatingPoint
from ...data.study import Study
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import FindResponse, PreOutage, TryResponses
from ..jobs.responses import ResponseJudge
from ..judging.verify import Verdict
from ..running.batches import batches

_FLOWS_A_JOB = 24
_WAVE = 4  # responses that are sought at once
_NO_SHEDDING = 1e-7  # p.u.

Tries = list[tuple[int, tuple[OperatingPoint, ...]]]  # each outage, with responses to try in turn


def screen(
    coordinator: Coordinator,
    pre_outage: PreOutage,
    outages: Sequence[int],
    known: dict[int, Verdict],
    enough: int | None,
    shedding_counts: bool = True,
) -> list[Verdict]:
    """The outages that fail or shed load, roughly the worst first. It stops at `enough` of them.

    `known` holds the latest verdict on each outage, and is brought up to date. Unless
    `shedding_counts`, only the outages that fail count towards `enough`.
    """
    study = coordinator.study
    judge = ResponseJudge(study, pre_outage)
    pending = [k for k in outages if not (k in known and judge.still_passes(known[k]))]
    may_correct = bool(study.security.redispatch or study.security.corrective or pre_outage.free)
    may_act = may_correct or bool(pre_outage.plan.sites)
    earlier = known if may_act else {}
    tries = [(k, _worth_trying(earlier.get(k), pre_outage.before)) for k in pending]
    known |= _by_flow(coordinator, pre_outage, tries)
    # Users' constraints may have variables of their own, which only Ipopt can settle.
    failing = [k for k in pending if coordinator.has_outage_rules or not known[k].feasible]
    if may_correct and len(failing) > _WAVE and not coordinator.has_outage_rules:
        known |= _from_the_middle(coordinator, pre_outage, failing)
        failing = [k for k in failing if not known[k].feasible]
    ordered = _worst_first([known[k] for k in failing])
    if not (may_act or study.weighs("shedding") or coordinator.has_outage_rules):
        return ordered[:enough]  # the power flow has said all that there is to say
    harmful: list[Verdict] = []
    for wave in batches(ordered, _WAVE):
        jobs = [_search_job(pre_outage, verdict) for verdict in wave]
        for verdict, response in zip(wave, coordinator.run(jobs), strict=True):
            known[verdict.outage] = latest = response or _unanswered(verdict)
            if fails_or_sheds(study, latest):
                harmful.append(latest)
        counted = [verdict for verdict in harmful if shedding_counts or not verdict.feasible]
        if enough is not None and len(counted) >= enough:
            break
    return harmful


def fails_or_sheds(study: Study, verdict: Verdict) -> bool:
    return not verdict.feasible or verdict.shed_mw > _NO_SHEDDING * study.network.base_mva


def _worth_trying(earlier: Verdict | None, before: OperatingPoint) -> tuple[OperatingPoint, ...]:
    """The response that last passed with no load shed, if any did, and then none at all."""
    if earlier and earlier.operating_point and earlier.feasible and not earlier.shed_mw:
        return earlier.operating_point, before
    return (before,)


def _search_job(pre_outage: PreOutage, verdict: Verdict) -> FindResponse:
    """Asks Ipopt for a response. With no power flow to go by, it starts with every rating."""
    tight = verdict.tight if verdict.operating_point else None
    return FindResponse(pre_outage, verdict.outage, tight)


def _unanswered(verdict: Verdict) -> Verdict:
    """The verdict where Ipopt found no response. No power flow alone passes users' constraints."""
    return Verdict(verdict.outage, tight=verdict.tight) if verdict.feasible else verdict


def _by_flow(coordinator: Coordinator, pre_outage: PreOutage, tries: Tries) -> dict[int, Verdict]:
    jobs = [TryResponses(pre_outage, tuple(part)) for part in batches(tries, _FLOWS_A_JOB)]
    return {verdict.outage: verdict for verdicts in coordinator.run(jobs) for verdict in verdicts}


def _from_the_middle(
    coordinator: Coordinator, pre_outage: PreOutage, outages: Sequence[int]
) -> dict[int, Verdict]:
    """Tries one response, which is far from every limit, on all these outages.

    An optimum lies on its limits, so nearly every outage breaks one a little. With nothing to
    minimise, Ipopt ends far from them all, and that response passes most outages.
    """
    (middle,) = coordinator.run([FindResponse(pre_outage, NOTHING_LOST, None)])
    if middle is None:
        return {}
    verdicts = _by_flow(coordinator, pre_outage, [(k, (middle.operating_point,)) for k in outages])
    # What still fails from there says more of how hard an outage is.
    return {k: verdict for k, verdict in verdicts.items() if verdict.operating_point is not None}


def _worst_first(failing: Sequence[Verdict]) -> list[Verdict]:
    """The worst outage for each limit, then the second worst for each, and so on.

    Outages that break the same limit are mostly cured together.
    """
    turns: Counter[tuple[str, str]] = Counter()

    def turn(verdict: Verdict) -> int:
        limit = next(((breach.kind, breach.where) for breach in verdict.violations), ("", ""))
        turns[limit] += 1
        return turns[limit]

    return sorted(sorted(failing, key=lambda verdict: -verdict.excess), key=turn)
