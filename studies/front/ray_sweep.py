"""Fills a front between its ends, with the best plan on each ray."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from ...data.derived.pieces import pieces_of
from ...data.network import Floats
from ...data.plan import RELAXED, Plan, stepped
from ...metaheur import Box
from ...metaheur.nsga2 import NSGA2
from ..judging.verify import Verified
from ..running.stop import Stop
from ..running.workers import Runner
from ..search.attempts import Job
from ..search.plan_solver import Outcome, PlanResult
from ..search.spaces import Layouts, Steps
from .ray_gaps import Ray, next_rays
from .ray_solver import FrontSolver

_IDLE_GENERATIONS = 5
_HOPELESS = 1e30
_RAYS_A_POINT = 3  # at most; those through an empty box add nothing

Candidate = tuple[Plan, int]  # with the number of its ray


class Sweep:
    """Aims rays at the gaps between the `ends`, and keeps the best verified plan on each."""

    def __init__(
        self, solver: FrontSolver, ends: Sequence[Verified], run: Runner, stop: Stop
    ) -> None:
        self._solver = solver
        self._ends = list(ends)
        self._run = run
        self._study = solver.plan_solver.study
        self._stop = stop
        self._stepped = stepped(self._study)
        pieces = list(map(len, pieces_of(self._study).values()))
        self._layouts = Layouts(self._study.devices, pieces, len(self._stepped))
        self._rays: list[Ray] = []
        self._outcomes: dict[Candidate, Outcome] = {}
        self._best: dict[int, Verified] = {}  # by ray

    def search(self, points: int, rng: np.random.Generator, budget: int) -> None:
        """Seeks that many points. A third wait for NSGA-II, whose plans may reshape the front."""
        if self._layouts.size > 1 or self._stepped:
            self._fill(max(points - points // 3, min(len(self._ends) + 1, points)))
            if self._rays:
                self._evolve(rng, budget)
                self._try_winners(range(len(self._rays)))
        self._fill(points)

    def front(self) -> list[Verified]:
        """The ends, and then each point that adds to those before it. None is dominated."""
        kept = list(self._ends)
        known = np.array([self._values(end) for end in self._ends])
        for ray, point in sorted(self._best.items()):
            if self._rays[ray].adds_to(known, values := self._values(point)):
                stays = (known < values).any(axis=1)
                kept = [*(kept[k] for k in np.flatnonzero(stays)), point]
                known = np.vstack([known[stays], values])
        return kept

    def _values(self, point: Verified) -> Floats:
        return np.array([point.verdict.terms[name] for name in self._study.weights])

    def _fill(self, points: int) -> None:
        """Adds rays until the front has that many points, or no gap is left to try."""
        while True:
            known = np.array([self._values(point) for point in self.front()])
            first = len(self._rays)
            on_rays = {ray: self._values(point) for ray, point in self._best.items()}
            meetings = [ray.meeting(on_rays.get(k)) for k, ray in enumerate(self._rays)]
            wanted = min(points - len(known), _RAYS_A_POINT * points - first)
            if not (rays := next_rays(known, meetings, wanted)):
                return
            self._rays += rays
            self._try_winners(range(first, len(self._rays)))

    def _try_winners(self, rays: Iterable[int]) -> None:
        """Tries every layout that has won anywhere, with the steps rounded afresh on each ray."""
        plans = (point.plan for point in (*self._ends, *self._best.values()))
        layouts = dict.fromkeys(p._replace(steps=(RELAXED,) * len(p.steps)) for p in plans)
        candidates = list(product(layouts, rays))
        self._solve(candidates)
        self._solve(
            (Steps(layout, self._stepped, self._outcomes[layout, ray].controls).rounded(), ray)
            for layout, ray in candidates
            if self._stepped and self._outcomes[layout, ray].status == "solved"
        )

    def _solve(self, candidates: Iterable[Candidate]) -> None:
        """Solves the new candidates, and verifies each that takes the lead on its ray."""
        new = [one for one in dict.fromkeys(candidates) if one not in self._outcomes]
        results = self._run([(self._rays[ray], Job(plan)) for plan, ray in new])
        for (plan, ray), (outcome, point) in zip(new, results, strict=True):
            self._outcomes[plan, ray] = outcome
            is_complete = outcome.status == "solved" and not plan.is_relaxed
            leader = self._outcomes[self._best[ray].plan, ray] if ray in self._best else None
            if is_complete and (leader is None or outcome.rank < leader.rank):
                solved = PlanResult(plan, outcome, point)
                if verified := self._solver.best_verified(self._rays[ray], [solved]):
                    self._best[ray] = verified
            self._stop.check()

    def _evolve(self, rng: np.random.Generator, solves: int) -> None:
        """Runs NSGA-II. A member is a plan and a ray, judged by the terms that they give."""
        layouts = self._layouts
        levels = [control.level_count for control in self._stepped]
        box = Box.of_choices([*layouts.counts, *levels, len(self._rays)])
        winners = sorted(self._best.items())
        seeds = [[*layouts.encode(won.plan), *won.plan.steps, ray] for ray, won in winners]
        terms = len(self._study.weights)
        nsga2 = NSGA2(box, terms, np.reshape(seeds, (-1, len(box.lower))) + 0.5, rng)

        def decoded(genes: list[int]) -> Candidate:
            split = len(layouts.counts)
            return layouts.decode(genes[:split])._replace(steps=tuple(genes[split:-1])), genes[-1]

        def fitness(outcome: Outcome) -> Sequence[float]:
            return outcome.terms or [_HOPELESS * (1 + min(outcome.violation, 1e6))] * terms

        until = len(self._outcomes) + solves
        idle = 0
        while len(self._outcomes) < until and idle < _IDLE_GENERATIONS:
            before = len(self._outcomes)
            members = list(map(decoded, box.choices(nsga2.ask()).astype(int).tolist()))
            self._solve(members)
            nsga2.tell(np.array([fitness(self._outcomes[member]) for member in members]))
            idle = idle + 1 if len(self._outcomes) == before else 0
