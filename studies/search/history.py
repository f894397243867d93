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

_BEST = 12  # of the best points of each kind of plan
_RECENT = 48


class BestResults:
    """The best solution at each of the best few sets of sites, for relaxed and complete plans,
    one with no device for the best choices of pieces, and the latest of any kind."""

    def __init__(self) -> None:
        self.items: list[PlanResult] = []
        self.recent: deque[PlanResult] = deque(maxlen=_RECENT)
        self.bare: dict[tuple[int, ...], PlanResult] = {}  # where a converter is added from

    def offer(self, new: PlanResult) -> None:
        self.recent.appendleft(new)
        if not new.plan.sites and new.outcome.status == "solved":
            self.bare.setdefault(new.plan.pieces, new)
            if len(self.bare) > _RECENT:
                del self.bare[max(self.bare, key=lambda pieces: self.bare[pieces].outcome.rank)]
        if new.plan.sites and not new.plan.has_all_devices:
            return
        kind = _kind(new.plan)
        peers = [item for item in self.items if _kind(item.plan) == kind]
        best: dict[tuple[int, ...], PlanResult] = {}
        for item in sorted([*peers, new], key=lambda item: item.outcome.rank):
            best.setdefault(item.plan.sites, item)
        others = [item for item in self.items if _kind(item.plan) != kind]
        self.items = others + list(best.values())[:_BEST]

    def best(self, *, placed: bool, relaxed: bool) -> list[PlanResult]:
        return [item for item in self.items if _kind(item.plan) == (placed, relaxed)]


def _kind(plan: Plan) -> tuple[bool, bool]:
    return bool(plan.sites), plan.is_relaxed


class History:
    def __init__(
        self,
        study: Study,
        runner: Runner,
        budget: int,
        stop: Stop,
    ) -> None:
        self.budget = budget
        self.stop = stop
        self.log: list[tuple[Plan, int, Outcome]] = []  # plan, scatter and outcome, in order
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
        # Starts are chosen before the batch runs, so that the number of workers cannot matter.
        jobs = jobs[: max(min(until, self.budget) - self.spent, 0)]
        jobs = [job if job.start_seed else self._informed(job) for job in jobs]
        if not jobs:
            return
        results = self._runner(jobs)
        for job in jobs:
            self.stop.check()
            outcome, point = next(results)
            self.log.append((job.plan, job.start_seed, outcome))
            self._enter(job.plan, outcome, point)

    def _informed(self, job: Job) -> Job:
        """With what the plans so far tell about it."""
        job = job._replace(warm=self.nearest(job.plan), watched=self._watched)
        relaxed = self.outcomes.get(job.plan._replace(steps=(RELAXED,) * len(job.plan.steps)))
        if relaxed is None or relaxed.status != "solved":
            return job
        return job._replace(floor=relaxed.objective)

    def add(self, found: PlanResult) -> None:
        """A solution from outside the search, and beyond its budget."""
        self.log.append((found.plan, 0, found.outcome))
        self._enter(*found)

    def least_bad(self, placed: bool) -> Plan | None:
        """The best complete plan that was tried, solved or not."""
        plans = (p for p in self.outcomes if p.has_all_devices == placed and not p.is_relaxed)
        return next(iter(self.ranked(plans)), None)

    def second_opinion(
        self, placed: bool, solve: Callable[[Job], tuple[Outcome, Point | None]]
    ) -> None:
        """Once any plan is solved, the others get one cold start. That is too little to say
        that no complete plan is feasible, so the least bad gets them all, beyond the budget."""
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
        """Those that were tried, best first. The infeasible follow, by their violation."""
        tried = [plan for plan in dict.fromkeys(plans) if plan in self.outcomes]
        return sorted(tried, key=lambda plan: self.outcomes[plan].rank)

    def nearest(self, plan: Plan) -> Point | None:
        kept = [*self.results.recent, *self.results.items]
        kept += [self.results.bare[plan.pieces]] if plan.pieces in self.results.bare else []
        usable = [k for k in kept if k.outcome.status == "solved" and self._leads_to(k.plan, plan)]
        nearest = min(usable, key=lambda item: _distance(plan, item.plan), default=None)
        return nearest.point if nearest else None

    def _leads_to(self, start: Plan, plan: Plan) -> bool:
        """Moving a converter, or adding one as pieces change, is quicker from a cold start."""
        old, new = self._converter_sites(start), self._converter_sites(plan)
        return old == new or (old < new and start.pieces == plan.pieces)

    def _converter_sites(self, plan: Plan) -> set[int]:
        return {plan.sites[k] for k in self._converters} - {ABSENT} if plan.sites else set()


def _distance(one: Plan, other: Plan) -> float:
    moved = len((set(one.sites) ^ set(other.sites)) - {ABSENT})
    pieces = sum(map(ne, one.pieces, other.pieces))
    if RELAXED in one.steps or RELAXED in other.steps:
        pairs = zip(one.steps, other.steps, strict=True)
        steps = sum(0.5 if RELAXED in (a, b) else abs(a - b) for a, b in pairs)
    else:
        steps = sum(map(abs, map(sub, one.steps, other.steps)))
    return moved + 2 * pieces + 0.2 * steps
