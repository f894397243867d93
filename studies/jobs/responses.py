"""What can be done about one outage from a given operating point."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from ...data.derived.sites import site_name
from ...data.derived.states import mw_reach
from ...data.limit_kinds import LimitKind
from ...data.plan import NOTHING_LOST, devices_of, groups_of
from ...data.planning import Corrective
from ...data.settings import OperatingPoint
from ...data.study import Study
from ...models.coupling.response import ResponseModel
from ...models.state_model import rating_numbers
from ...models.user.extensions import Extensions
from ...solvers.bridge import Bridge, Ipopt
from ...solvers.flow.limits import TOLERANCE, Breach
from ..judging.states import StateJudge
from ..judging.verify import Verdict
from ..search.attempts import Attempts, Job
from ..search.plan_solver import refuse_nonsmooth
from .kinds import FindResponse, PreOutage, TryResponses
from .rounding import on_steps

_ANY_REDISPATCH = 1e6


class ResponseJudge(StateJudge):
    """Judges responses to outages, which must be within reach of the point before them."""

    def __init__(self, study: Study, pre_outage: PreOutage) -> None:
        if pre_outage.free:
            corrective = get_args(Corrective)
            security = replace(study.security, redispatch=_ANY_REDISPATCH, corrective=corrective)
            study = replace(study, planning=replace(study.planning, security=security))
        super().__init__(study, pre_outage.scenario, pre_outage.plan, free=pre_outage.free)
        self._pre_outage = pre_outage

    def first_passing(self, outage: int, responses: Sequence[OperatingPoint]) -> Verdict:
        """The verdict on the first response that passes by power flow, or else on the last."""
        corrective = self.whole_study.security.corrective
        for response in responses:
            point = self._within_reach(outage, response)
            verdict = self.verdict(outage, point, claimed=False)
            # Most outages take some unit past an Mvar limit, and nothing else.
            only_mvar = {breach.kind for breach in verdict.violations} == {LimitKind.MVAR}
            if verdict.flow and only_mvar and "voltages" in corrective:
                point = self.within_mvar(outage, point, verdict.flow)
                verdict = self.verdict(outage, point, claimed=False)
            verdict = self.held_to_sizes(self.summary(verdict, point, self._pre_outage.before))
            if verdict.feasible:
                break
        return verdict

    def still_passes(self, verdict: Verdict) -> bool:
        """Whether a state that passed can still be reached. Its power flow is then the same."""
        point = verdict.operating_point
        if point is None or not verdict.feasible or verdict.shed_mw > 0:
            return False
        if len(point.devices) != len(self._pre_outage.plan.sites):  # it is the baseline's
            return False
        moves = self.moves(verdict.outage, point, self._pre_outage.before)
        return not any(moves) and self.held_to_sizes(verdict).feasible

    def held_to_sizes(self, verdict: Verdict) -> Verdict:
        """Adds a violation for each device that would have to be larger than it is."""
        pre_outage = self._pre_outage
        if pre_outage.free or not self.whole_study.weighs("investment"):
            return verdict  # a size that is only reported is no limit
        network = self.study.network
        devices = devices_of(self.whole_study)
        slots = zip(devices, pre_outage.plan.sites, verdict.sizes, pre_outage.sizes, strict=False)
        for device, site, needed, installed in slots:
            for mva, size in zip(needed, installed, strict=False):
                if not mva <= size + TOLERANCE * network.base_mva:
                    where = f"{device.kind} at {site_name(network, device, site)}"
                    breach = Breach(LimitKind.SIZE, where, mva, size, "MVA")
                    violations = (*verdict.violations, breach)
                    excess = max(verdict.excess, breach.amount / network.base_mva)
                    verdict = replace(verdict, violations=violations, excess=excess)
        return verdict

    def _within_reach(self, outage: int, response: OperatingPoint) -> OperatingPoint:
        """The nearest point to `response` that the study allows, with no load shed."""
        study = self.whole_study
        corrective = study.security.corrective
        before = self._pre_outage.before
        reach = mw_reach(study, self.study.network, study.security.lost_in(outage))
        held = response if self._pre_outage.free else before
        devices = list(response.devices or before.devices)
        for slot, (group, settings) in enumerate(zip(groups_of(study), held.devices, strict=False)):
            if not group.responds:
                devices[slot] = settings
        return OperatingPoint(
            np.clip(response.mw, before.mw - reach, before.mw + reach),
            (response if "voltages" in corrective else before).voltage,
            np.where(self.keeps_mvar, held.mvar, np.nan),
            (response if "taps" in corrective else before).taps,
            (response if "capacitors" in corrective else before).capacitors,
            tuple(devices),
            response.buses,
            before.load_factor,
        )


def try_responses(study: Study, job: TryResponses) -> list[Verdict]:
    """For each outage the verdict on the first response that passes, or else on the last."""
    judge = ResponseJudge(study, job.pre_outage)
    return [judge.first_passing(outage, responses) for outage, responses in job.tries]


class Responder:
    """Finds the response to one outage by Ipopt, on a model of that state alone."""

    def __init__(self, study: Study, scenario: Study, extensions: Extensions, ipopt: Ipopt) -> None:
        self.model = ResponseModel(study, scenario, extensions)
        self.bridge = Bridge(self.model.pyomo, ipopt)
        refuse_nonsmooth(self.model.state.user)

    def __call__(self, task: FindResponse) -> Verdict | None:
        pre_outage, outage, tight = task
        plan = pre_outage.plan
        state = self.model.state
        judge = ResponseJudge(self.model.study, pre_outage)
        before, sizes = (None, ()) if pre_outage.free else (pre_outage.before, pre_outage.sizes)
        self.model.pose(judge.emergency, outage, plan, before, sizes)
        attempts = Attempts(self.model, self.bridge)
        network = judge.study.network
        branches = range(len(network.branches)) if tight is None else tight
        watched = frozenset(n for k in branches for n in rating_numbers(network, outage, k))
        job = Job(plan, watched=watched)
        solution = attempts.first_success(job) if outage == NOTHING_LOST else attempts.hasty(job)
        if solution.status == "solved" and state.free_steps and not plan.is_relaxed:
            solution = on_steps(attempts, job, solution.point, state.free_steps)
        if solution.status != "solved":
            return None
        with self.bridge.holding(solution.point):
            if outage == NOTHING_LOST:  # no state of the study, but a response to try in many
                return Verdict(outage, operating_point=state.operating_point(plan))
            _, verdict = judge.of_model(state, pre_outage.before)
        return judge.held_to_sizes(verdict)
