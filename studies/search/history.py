"""Every plan tried, so that none is solved twice, and the best solutions to start others from."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from operator import ne, sub

from ...data.plan import ABSENT, RELAXED, Plan, devices_of
from ...data.study import Study
from ...solvers.bridge import Point
from ..running.stop import Stop
from ..running.workers import Runner
from .attempts import Job
from .plan_solver import Outcome, PlanResult

_BEST = 12  # sets of sites whose solutions are kept, for each kind of plan
_RECENT = 48


class BestResults:
    """The solutions that are kept: as answers, and as starts for other plans."""

    def __init__(self) -> None:
        # The best at each of the best few sets of sites, for each `_kind` of plan.
        self._best: list[PlanResult] = []
        self._recent: deque[PlanResult] = deque(maxlen=_RECENT)
        # With no device, for the best choices of pieces. A converter is added from there.
        self._bare: dict[tuple[int, ...], PlanResult] = {}

    def offer(self, new: PlanResult) -> None:
        """Keeps a solution for a while, and for longer if it is among the best."""
        self._recent.appendleft(new)
        if not new.plan.sites and new.outcome.status == "solved":
            self._bare.setdefault(new.plan.pieces, new)
            if len(self._bare) > _RECENT:
                del self._bare[max(self._bare, key=lambda pieces: self._bare[pieces].outcome.rank)]
        if new.plan.sites and not new.plan.has_all_devices:
            return
        kind = _kind(new.plan)
        peers = [kept for kept in self._best if _kind(kept.plan) == kind]
        by_sites: dict[tuple[int, ...], PlanResult] = {}
        for kept in sorted([*peers, new], key=lambda kept: kept.outcome.rank):
            by_sites.setdefault(kept.plan.sites, kept)
        others = [kept for kept in self._best if _kind(kept.plan) != kind]
        self._best = others + list(by_sites.values())[:_BEST]

    def best(self, *, placed: bool) -> list[PlanResult]:
        """The best complete plans with every device or with none, the best first."""
        return [kept for kept in self._best if _kind(kept.plan) == (placed, False)]

    def starts_for(self, plan: Plan) -> list[PlanResult]:
        """The solved plans that this one might start from."""
        starts = [*self._recent, *self._best, self._bare.get(plan.pieces)]
        return [start for start in starts if start and start.outcome.status == "solved"]


def _kind(plan: Plan) -> tuple[bool, bool]:
    """Whether a plan places devices, and whether it is relaxed."""
    return bool(plan.sites), plan.is_relaxed


class History:
    """Solves plans within a budget, each from the nearest solution, and keeps their outcomes."""

    def __init__(self, study: Study, runner: Runner, budget: int, stop: Stop) -> None:
        self.budget = budget
        self.stop = stop
        self.log: list[tuple[Plan, Outcome]] = []  # every solve, in order
        self.outcomes: dict[Plan, Outcome] = {}  # the best of each plan
        self.results = BestResults()
        self._watched: frozenset[int] | None = None  # every rating that was ever tight
        self._runner = runner
        self._converters = [k for k, d in enumerate(devices_of(study)) if d.effect == "flows"]

    @property
    def spent(self) -> int:
        return len(self.log)

    def solve(self, plans: Iterable[Plan], until: int) -> None:
        """Solves the new ones among `plans`, as long as fewer than `until` solves are spent."""
        new = [plan for plan in dict.fromkeys(plans) if plan not in self.outcomes]
        self.run([Job(plan) for plan in new], until)

    def run(self, jobs: Sequence[Job], until: int) -> None:
        """Runs the jobs, as long as fewer than `until` solves are spent."""
        # Starts are chosen before the batch runs, so that the number of workers cannot matter.
        jobs = jobs[: max(min(until, self.budget) - self.spent, 0)]
        jobs = [job if job.start_seed else self._informed(job) for job in jobs]
        results = self._runner(jobs)
        for job in jobs:
            self.stop.check()
            self.add(job.plan, *next(results))

    def _informed(self, job: Job) -> Job:
        """The job with a start, the ratings to watch and a floor, from the plans so far."""
        job = job._replace(warm=self.nearest(job.plan), watched=self._watched)
        relaxed = self.outcomes.get(job.plan._replace(steps=(RELAXED,) * len(job.plan.steps)))
        if relaxed is None or relaxed.status != "solved":
            return job
        return job._replace(floor=relaxed.objective)

    def add(self, plan: Plan, outcome: Outcome, point: Point | None) -> None:
        """Enters a solve, which may come from outside the search and beyond its budget."""
        self.log.append((plan, outcome))
        self._enter(plan, outcome, point)

    def least_bad(self, placed: bool) -> Plan | None:
        """The best complete plan that was tried, solved or not."""
        plans = (p for p in self.outcomes if p.has_all_devices == placed and not p.is_relaxed)
        return next(iter(self.ranked(plans)), None)

    def second_opinion(
        self, placed: bool, solve: Callable[[Job], tuple[Outcome, Point | None]]
    ) -> None:
        """Solves the least bad complete plan from every cold start, if none is solved yet.

        Once any plan is solved, the others get one cold start. That is too little to say that no
        complete plan is feasible. This solve is beyond the budget.
        """
        plan = self.least_bad(placed)
        if plan and self._watched is not None and self.outcomes[plan].status != "solved":
            del self.outcomes[plan]
            self._enter(plan, *solve(Job(plan)))

    def _enter(self, plan: Plan, outcome: Outcome, point: Point | None) -> None:
        if point is not None:
            self.results.offer(PlanResult(plan, outcome, point))
        if outcome.status == "solved":
            self._watched = frozenset(outcome.tight).union(self._watched or ())
        if plan not in self.outcomes or outcome.rank < self.outcomes[plan].rank:
            self.outcomes[plan] = outcome

    def ranked(self, plans: Iterable[Plan]) -> list[Plan]:
        """Those plans that were tried, best first. The infeasible follow, by their violation."""
        tried = [plan for plan in dict.fromkeys(plans) if plan in self.outcomes]
        return sorted(tried, key=lambda plan: self.outcomes[plan].rank)

    def nearest(self, plan: Plan) -> Point | None:
        """The solution that is the best start for a plan, if any is better than a cold start."""
        starts = [one for one in self.results.starts_for(plan) if self._leads_to(one.plan, plan)]
        nearest = min(starts, key=lambda start: _distance(plan, start.plan), default=None)
        return nearest.point if nearest else None

    def _leads_to(self, start: Plan, plan: Plan) -> bool:
        """Whether one plan's solution helps another.

        Moving a converter, or adding one as pieces change, is quicker from a cold start.
        """
        old = self._converter_sites(start)
        new = self._converter_sites(plan)
        return old == new or (old < new and start.pieces == plan.pieces)

    def _converter_sites(self, plan: Plan) -> set[int]:
        return {plan.sites[k] for k in self._converters} - {ABSENT} if plan.sites else set()


def _distance(one: Plan, other: Plan) -> float:
    """How unlike two plans are, in their sites, pieces and steps."""
    moved = len((set(one.sites) ^ set(other.sites)) - {ABSENT})
    pieces = sum(map(ne, one.pieces, other.pieces))
    if RELAXED in one.steps or RELAXED in other.steps:
        pairs = zip(one.steps, other.steps, strict=True)
        steps = sum(0.5 if RELAXED in (a, b) else abs(a - b) for a, b in pairs)
    else:  # the same, but quicker
        steps = sum(map(abs, map(sub, one.steps, other.steps)))
    return moved + 2 * pieces + 0.2 * steps
