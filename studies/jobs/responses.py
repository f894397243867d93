"""What can be done about one outage from a given operating point."""

from dataclasses import replace
from typing import get_args

import numpy as np

from ...data.derived.states import mw_reach
from ...data.limit_kinds import LimitKind
from ...data.plan import NOTHING_LOST, groups_of
from ...data.planning import Corrective
from ...data.settings import OperatingPoint
from ...data.study import Study
from ...models.coupling.response import ResponseModel
from ...models.coupling.state import rating_numbers
from ...models.user.extensions import Extensions
from ...solvers.bridge import Bridge, Ipopt
from ..judging.states import StateJudge
from ..judging.verify import Verdict
from ..search.attempts import Attempts, Job
from ..search.plan_solver import refuse_nonsmooth
from .kinds import FindResponse, PreOutage, TryResponses
from .rounding import on_steps
from .scope_solver import judged


def try_responses(study: Study, job: TryResponses) -> list[Verdict]:
    """For each outage the first response that passes, or else what the last one gives."""
    pre_outage = job.pre_outage
    found = []
    study, judge = _rules_of(study, pre_outage), judge_of(study, pre_outage)
    for outage, responses in job.tries:
        for response in responses:
            if (checked := _tried(study, judge, pre_outage, outage, response)).feasible:
                break
        found.append(checked)
    return found


def _tried(
    study: Study, judge: StateJudge, pre_outage: PreOutage, outage: int, response: OperatingPoint
) -> Verdict:
    operating_point = _within_reach(study, judge, outage, response, pre_outage)
    verdict = judge.verdict(outage, operating_point, claimed=False)
    # Most outages take some unit past an Mvar limit, and nothing else.
    only_mvar = {breach.kind for breach in verdict.violations} == {LimitKind.MVAR}
    if verdict.flow and only_mvar and "voltages" in study.security.corrective:
        operating_point = judge.yielding(outage, operating_point, verdict.flow)
        verdict = judge.verdict(outage, operating_point, claimed=False)
    checked = judge.summary(verdict, operating_point, pre_outage.before)
    return _within_sizes(study, judge, checked, pre_outage)


def still_passes(study: Study, judge: StateJudge, checked: Verdict, pre_outage: PreOutage) -> bool:
    """Whether a state that passed can still be reached. Its power flow is then the same."""
    if checked.operating_point is None or not checked.feasible or checked.shed_mw > 0:
        return False
    if len(checked.operating_point.devices) != len(pre_outage.plan.sites):  # it is the baseline's
        return False
    moved = any(judge.moves(checked.outage, checked.operating_point, pre_outage.before))
    return not moved and _within_sizes(study, judge, checked, pre_outage).feasible


def judge_of(study: Study, pre_outage: PreOutage) -> StateJudge:
    plan = pre_outage.plan
    rules = _rules_of(study, pre_outage)
    return StateJudge(rules, pre_outage.scenario, plan, plan.is_relaxed, pre_outage.free)


def _rules_of(study: Study, pre_outage: PreOutage) -> Study:
    if not pre_outage.free:
        return study
    security = replace(study.security, redispatch=1e6, corrective=get_args(Corrective))
    return replace(study, planning=replace(study.planning, security=security))


def _within_sizes(
    study: Study, judge: StateJudge, checked: Verdict, pre_outage: PreOutage
) -> Verdict:
    """A size that is only reported is no limit."""
    is_held = study.weighs("investment") and not pre_outage.free
    if not (is_held and (over := judge.beyond(checked.sizes, pre_outage.sizes))):
        return checked
    excess = max(checked.excess, *(breach.amount / study.network.base_mva for breach in over))
    return replace(checked, violations=(*checked.violations, *over), excess=excess)


def _within_reach(
    study: Study, judge: StateJudge, outage: int, response: OperatingPoint, pre_outage: PreOutage
) -> OperatingPoint:
    """The nearest to `response` that the study allows, with no load shed."""
    corrective = study.security.corrective
    network = judge.study.network
    before = pre_outage.before
    reach = mw_reach(study, network, study.security.lost_in(outage))
    kept = response if pre_outage.free else before
    devices = list(response.devices or before.devices)
    for slot, (group, settings) in enumerate(zip(groups_of(study), kept.devices, strict=False)):
        if not group.responds:
            devices[slot] = settings
    return OperatingPoint(
        np.clip(response.mw, before.mw - reach, before.mw + reach),
        (response if "voltages" in corrective else before).voltage,
        np.where(judge.keeps_mvar, kept.mvar, np.nan),
        (response if "taps" in corrective else before).taps,
        (response if "capacitors" in corrective else before).capacitors,
        tuple(devices),
        response.buses,
        before.load_factor,
    )


class Responder:
    def __init__(self, study: Study, scenario: Study, extensions: Extensions, ipopt: Ipopt) -> None:
        self._study = study
        self.model = ResponseModel(study, scenario, extensions)
        self.bridge = Bridge(self.model.pyomo, ipopt)
        refuse_nonsmooth(self.model.state)

    def __call__(self, job: FindResponse) -> Verdict | None:
        pre_outage = job.pre_outage
        outage = job.outage
        model = self.model
        judge = judge_of(self._study, pre_outage)
        plan = pre_outage.plan
        before, sizes = (None, ()) if pre_outage.free else (pre_outage.before, pre_outage.sizes)
        model.pose(judge.emergency, outage, plan, before, sizes)
        attempts = Attempts(model, self.bridge)
        network = judge.study.network
        branches = range(len(network.branches)) if job.tight is None else job.tight
        watched = frozenset(n for k in branches for n in rating_numbers(network, outage, k))
        own = Job(plan, watched=watched)
        solution = attempts.first_success(own) if outage == NOTHING_LOST else attempts.hasty(own)
        if solution.status == "solved" and model.state.free_steps and not plan.is_relaxed:
            solution = on_steps(self.bridge, attempts, own, solution.point, model.state.free_steps)
        if solution.status != "solved":
            return None
        with self.bridge.holding(solution.point):
            if outage == NOTHING_LOST:  # no state of the study, but a response to try in many
                return Verdict(outage, operating_point=model.state.operating_point(plan))
            checked = judged(judge, model.state, plan, pre_outage.before)[1]
        return _within_sizes(self._study, judge, checked, pre_outage)
