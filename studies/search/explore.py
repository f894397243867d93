"""Searches one space of plans: by enumeration, or by a metaheuristic followed by descent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.plan import Plan
from ...metaheur import Algorithm, Box, Search
from .history import History
from .relocation import Relocation
from .spaces import Space

_POPULATION = 16
_EVOLVING_SHARE = 0.25  # of the solves
_EVOLVING_PER_GENE = 12
_IDLE_KICKS = 20  # in a row that gain nothing, after which the search ends


@dataclass(frozen=True)
class Explorer:
    """Searches one space of plans, until the history has spent `until` solves."""

    history: History
    space: Space
    algorithm: Algorithm
    rng: np.random.Generator
    until: int
    relocation: Relocation | None = None

    def explore(self, seeds: Sequence[Plan]) -> bool:
        """Searches from the seeds, the likeliest first. Returns whether it tried every plan."""
        history = self.history
        first = history.spent
        if self.space.size <= self.until - first:
            history.solve([*seeds[:1], *self.space.plans()], self.until)
            return True
        history.solve(seeds[:1], self.until)
        genes = sum(count > 1 for count in self.space.counts)
        if genes > 1:  # a single gene needs only the descent
            share = int(_EVOLVING_SHARE * (self.until - first))
            self._evolve(seeds, first + min(share, _EVOLVING_PER_GENE * genes))
        if tried := history.ranked([*seeds, *(plan for plan, _ in history.log[first:])]):
            self._kick(self._descend(tried[0]))
        return False

    def _evolve(self, seeds: Sequence[Plan], until: int) -> None:
        """Runs the metaheuristic, with the seeds in its first population."""
        history = self.history
        space = self.space
        box = Box.of_choices(space.counts)
        solves_left = until - history.spent
        search = Search(
            self.algorithm,
            box,
            population=max(min(_POPULATION, solves_left // 4), self.algorithm.smallest_population),
            evaluations=max(2 * solves_left, 1),  # a plan that was solved before costs nothing
            rng=self.rng,
            seeds=np.add([space.encode(plan) for plan in dict.fromkeys(seeds)], 0.5),
        )
        while not search.done and history.spent < until:
            plans = [space.decode(row) for row in box.choices(search.ask()).astype(int).tolist()]
            history.solve(plans, until)
            if all(plan in history.outcomes for plan in plans):
                outcomes = [history.outcomes[plan] for plan in plans]
                objectives = [outcome.objective for outcome in outcomes]
                search.tell(objectives, [outcome.violation for outcome in outcomes])

    def _descend(self, plan: Plan) -> Plan:
        """Moves each device, then takes the best of each neighbourhood, until nothing helps."""
        devices = self.relocation.devices if self.relocation else 0
        moves = devices + len(self.space.neighbourhoods(plan))
        turn = 0
        idle = 0
        while idle < moves and self.history.spent < self.until:
            if self.relocation and turn < devices:
                best = self.relocation.move(plan, turn)
            else:
                neighbours = self.space.neighbourhoods(plan)[turn - devices]
                self.history.solve(neighbours, self.until)
                best = self.history.ranked([plan, *neighbours])[0]
            turn = (turn + 1) % moves
            idle += 1
            if self._clearly_better(best, plan):
                plan = best
                idle = 0
        return plan

    def _kick(self, best: Plan) -> None:
        """Moves several devices at once, and descends. Some only pay together, or trade roles."""
        relocation = self.relocation
        if relocation is None or relocation.devices == 1:
            return
        optima = [self._descend(plan) for plan in relocation.regroupings(best) if plan]
        best = self.history.ranked([best, *optima])[0]
        idle = 0
        while idle < _IDLE_KICKS:
            if idle == 0:
                start: Plan | None = relocation.stack(best)
            else:
                start = relocation.shake(best, self.rng)
            optimum = self._descend(start) if start else best
            idle += 1
            if self._clearly_better(optimum, best):
                best = optimum
                idle = 0

    def _clearly_better(self, plan: Plan, other: Plan) -> bool:
        """Whether a plan is better than another by more than the solver's noise."""
        new = self.history.outcomes[plan]
        old = self.history.outcomes[other]
        if old.violation > 0:
            return new.violation < old.violation * (1 - 1e-6)
        return new.objective < old.objective - 1e-9 * abs(old.objective)
