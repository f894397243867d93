"""Finds the best plan under each set of caps."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from math import comb

import numpy as np

from ...data.derived.pieces import pieces_of
from ...data.network import Floats
from ...data.plan import RELAXED, Plan, stepped
from ...data.study import Study
from ...metaheur import Box
from ...metaheur.nsga2 import NSGA2
from ...solvers.workers import Runner
from ..hybrid.spaces import Layouts, Steps
from ..inner.attempts import Job
from ..inner.solver import Outcome, PlanResult
from ..running.stop import Stop
from .solver import Aim

_IDLE_GENERATIONS = 5
_HOPELESS = 1e30

Candidate = tuple[Plan, int]  # with the number of its aim


def aims_between(corners: Floats, points: int) -> list[Aim]:
    """Caps on all terms but the first, spread evenly between the terms' own optima [term, term]."""
    count = len(corners)
    parts = max(k for k in range(1, points) if comb(k + count - 1, count - 1) <= points)
    shares = [s for s in product(range(parts), repeat=count) if sum(s) == parts]
    return [Aim(0, (None, *(np.dot(share, corners) / parts)[1:].tolist())) for share in shares]


class Sweep:
    def __init__(
        self,
        study: Study,
        aims: Sequence[Aim],
        run: Runner,
        stop: Stop,
        on_solve: Callable[[], None],
    ) -> None:
        self._study, self._aims, self._run, self._on_solve = study, aims, run, on_solve
        self._stop, self._stepped = stop, stepped(study)
        pieces = [len(own) for own in pieces_of(study).values()]
        self._layouts = Layouts(study.devices, pieces, len(self._stepped))
        self.outcomes: dict[Candidate, Outcome] = {}
        self.best: dict[int, PlanResult] = {}  # by aim

    @property
    def has_choices(self) -> bool:
        return self._layouts.size > 1 or bool(self._stepped)

    def _solve(self, candidates: Iterable[Candidate]) -> None:
        new = [one for one in dict.fromkeys(candidates) if one not in self.outcomes]
        results = self._run([(self._aims[aim], Job(plan)) for plan, aim in new])
        for (plan, aim), (outcome, point) in zip(new, results, strict=True):
            self.outcomes[plan, aim] = outcome
            complete = outcome.status == "solved" and not plan.is_relaxed
            if complete and (aim not in self.best or outcome.rank < self.best[aim].outcome.rank):
                self.best[aim] = PlanResult(plan, outcome, point)
            self._on_solve()
            self._stop.check()

    def spread(self, plans: Iterable[Plan]) -> None:
        """Tries these plans' layouts under every aim, with the steps rounded afresh for each."""
        layouts = dict.fromkeys(p._replace(steps=(RELAXED,) * len(p.steps)) for p in plans)
        candidates = list(product(layouts, range(len(self._aims))))
        self._solve(candidates)
        self._solve(
            (Steps(layout, self._stepped, self.outcomes[layout, aim].controls).rounded(), aim)
            for layout, aim in candidates
            if self._stepped and self.outcomes[layout, aim].status == "solved"
        )

    def evolve(self, rng: np.random.Generator, solves: int) -> None:
        """NSGA-II. A member is a plan and an aim, judged by the terms that they give."""
        layouts, split = self._layouts, len(self._layouts.counts)
        box = Box.of_choices(
            [*layouts.counts, *(c.level_count for c in self._stepped), len(self._aims)]
        )
        seeds = [
            [*layouts.encode(k.plan), *k.plan.steps, aim] for aim, k in sorted(self.best.items())
        ]
        terms, until, idle = len(self._study.weights), len(self.outcomes) + solves, 0
        search = NSGA2(box, terms, np.reshape(seeds, (-1, len(box.lower))) + 0.5, rng)
        while len(self.outcomes) < until and idle < _IDLE_GENERATIONS:
            rows, before = box.choices(search.ask()).astype(int).tolist(), len(self.outcomes)
            members = [
                (layouts.decode(g[:split])._replace(steps=tuple(g[split:-1])), g[-1]) for g in rows
            ]
            self._solve(members)
            outcomes = [self.outcomes[member] for member in members]
            worst = [[_HOPELESS * (1 + min(t.violation, 1e6))] * terms for t in outcomes]
            search.tell(np.array([t.terms or bad for t, bad in zip(outcomes, worst, strict=True)]))
            idle = idle + 1 if len(self.outcomes) == before else 0
