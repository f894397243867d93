"""The outer loop, stage by stage. docs/search.md gives the reasons."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...data.derived.pieces import nearest_piece, pieces_of
from ...data.plan import RELAXED, Plan, devices_of, stepped
from ...data.study import DeviceGroup, Study
from ...metaheur import Algorithm
from ...models.grid.generators import even_dispatch
from .attempts import Job
from .explore import Explorer
from .history import History
from .relocation import Relocation
from .spaces import Layouts, Steps

ALTERNATIVES = 4  # runners-up that are solved in full
_FINALISTS = 3  # plans whose steps are searched, or that are restarted
_RESTARTS = 2  # random starts for each
_SEEDS = 14  # plans that a search starts with
_SMOOTHED = 4  # of the seeds, which are also solved with their pieces relaxed
_NEGLIGIBLE = 1e-6  # of the objective
_MOST_SOLVES = 1500


@dataclass
class Coverage:
    """How much of the set of plans a search saw."""

    plans: int  # how many there are, at most
    method: str = "none"  # "enumerated", "layouts enumerated", "screened" or the algorithm's name


def default_budget(study: Study) -> int:
    """How many plans to solve: fewer on a larger network, and more with more to choose."""
    buses = np.log([30, 60, 120, 300, 1000])
    each = np.interp(np.log(study.network.bus_on.sum()), buses, [250, 150, 64, 48, 24])
    others = min((len(pieces_of(study)) + len(stepped(study))) / 4, 5)
    return int(min(each * (max(len(devices_of(study)), 1) + others), _MOST_SOLVES))


class OuterLoop:
    """Chooses which plans to solve: sites and pieces first, and then steps."""

    def __init__(self, study: Study, history: History, algorithm: Algorithm, seed: int) -> None:
        self._study = study
        self._history = history
        self._algorithm = algorithm
        self._rng = np.random.default_rng(seed)
        self._pieces = list(pieces_of(study).values())
        self._stepped = stepped(study)
        self._relaxation = Plan((), (RELAXED,) * len(self._pieces), (RELAXED,) * len(self._stepped))
        self._step_choices = math.prod(control.level_count for control in self._stepped)
        self._groups = study.devices
        self.coverage = Coverage(self._layouts(study.devices).size * self._step_choices)

    def run(self) -> None:
        """Searches until the budget is spent or it is stopped. The history holds the results."""
        with self._history.stop as stop:
            self._stages()
        if stop.reason:
            self._complete_something()

    def _stages(self) -> None:
        history = self._history
        study = self._study
        # If every plan fits in the budget, the preliminaries get only what that leaves.
        fits = self.coverage.plans <= history.budget
        spare = history.budget - (self.coverage.plans if fits else 2)
        history.solve([self._relaxation], until=spare)
        if study.devices:
            self._groups = self._likeliest_sites_first()
            self._search((), min(spare, 1 + history.budget // 10))
        self.coverage.method = self._search(self._groups, history.budget)
        if study.devices or any(piece.ripple for pieces in self._pieces for piece in pieces):
            self._restart_finalists()

    def _layouts(self, groups: tuple[DeviceGroup, ...]) -> Layouts:
        return Layouts(groups, [len(pieces) for pieces in self._pieces], len(self._stepped))

    def _likeliest_sites_first(self) -> tuple[DeviceGroup, ...]:
        """The groups of devices, with their sites in the order of their predicted gains."""
        outcome = self._history.outcomes.get(self._relaxation)
        if outcome is None or not outcome.predicted_gains:
            return self._study.devices
        orders = (np.argsort(np.negative(row), kind="stable") for row in outcome.predicted_gains)
        return tuple(
            replace(group, sites=tuple(group.sites[k] for k in order))
            for group, order in zip(self._study.devices, orders, strict=True)
        )

    def _search(self, groups: tuple[DeviceGroup, ...], until: int) -> str:
        """Searches the plans with these groups of devices, and returns the name of its method."""
        history = self._history
        space = self._layouts(groups)
        left = until - history.spent
        if left < 0 or (left == 0 and self._relaxation not in history.outcomes):
            return "none"
        given = [plan for plan in self._solved() if plan.has_all_devices] if groups else []
        seeds = [*given, *self._seeds(space, groups)]
        if space.size * self._step_choices <= left:
            levels = list(product(*(range(control.level_count) for control in self._stepped)))
            layouts = [seeds[0], *space.plans()]
            plans = (layout._replace(steps=steps) for layout in layouts for steps in levels)
            history.solve(plans, until)
            return "enumerated"
        reserve = max(left // 4, 1) if self._stepped else left // 50
        if groups and space.size > left - reserve:
            seeds += self._with_other_pieces(seeds, history.spent + left // 5)
        share = until - reserve
        relocation = Relocation(history, space, self._study.devices, share) if groups else None
        explorer = Explorer(history, space, self._algorithm, self._rng, share, relocation)
        tried_all = explorer.explore(seeds)
        if self._stepped:
            self._settle_steps(seeds[0], until - left // 50)
        if tried_all:
            return "layouts enumerated" if self._stepped else "enumerated"
        return "screened" if len(space.counts) == 1 and groups else self._algorithm.name

    def _seeds(self, space: Layouts, groups: tuple[DeviceGroup, ...]) -> list[Plan]:
        """Plans to start with: the likeliest sites, then others near the head of each list."""
        slots = sum(group.count for group in groups)
        pieces = self._likeliest_pieces()
        ranks = np.vstack([np.ones(slots), self._rng.geometric(0.2, (_SEEDS - 1, slots))]) - 1
        ranks = np.minimum(ranks, np.subtract(space.counts[:slots], 1)).astype(int)
        return [space.decode([*genes, *pieces]) for genes in ranks.tolist()]

    def _with_other_pieces(self, seeds: list[Plan], until: int) -> list[Plan]:
        """Solves the likeliest sites with the pieces that the devices there bring within reach."""
        if all(len(pieces) == 1 for pieces in self._pieces):
            return []
        history = self._history
        likeliest = list(dict.fromkeys(seeds))[:_SMOOTHED]
        smoothed = [seed._replace(pieces=self._relaxation.pieces) for seed in likeliest]
        history.solve(smoothed, until)
        others = [
            plan._replace(pieces=tuple(map(nearest_piece, self._pieces, outcome.dispatch)))
            for plan in history.ranked(smoothed)
            if (outcome := history.outcomes[plan]).status == "solved"
        ]
        others = [plan for plan in others if plan not in seeds]
        history.solve(others, until)
        return others

    def _solved(self) -> list[Plan]:
        """The plans that are solved, the best first."""
        outcomes = self._history.outcomes
        return self._history.ranked(plan for plan in outcomes if outcomes[plan].status == "solved")

    def _likeliest_pieces(self) -> list[int]:
        """The best plan's pieces, or else those nearest to a relaxed or an even dispatch."""
        solved = self._solved()
        if chosen := [plan for plan in solved if RELAXED not in plan.pieces]:
            return list(chosen[0].pieces)
        if self._relaxation in solved:
            dispatch = list(self._history.outcomes[self._relaxation].dispatch)
        else:
            dispatch = even_dispatch(self._study.network)[list(pieces_of(self._study))].tolist()
        return list(map(nearest_piece, self._pieces, dispatch))

    def _solved_layouts(self, placed: bool) -> list[Plan]:
        """The solved plans that lack only their steps, with every device or with none."""
        return [
            plan
            for plan in self._solved()
            if (plan.has_all_devices if placed else not plan.sites)
            if RELAXED not in plan.pieces and set(plan.steps) == {RELAXED}
        ]

    def _steps(self, layout: Plan) -> Steps:
        """The steps around a layout's relaxation, or the nearest thing to it that was solved."""
        outcomes = (self._history.outcomes.get(plan) for plan in (layout, self._relaxation))
        middle = tuple((control.low + control.high) / 2 for control in self._stepped)
        relaxed = next((one.controls for one in outcomes if one and one.controls), middle)
        return Steps(layout, self._stepped, relaxed)

    def _settle_steps(self, fallback: Plan, until: int) -> None:
        """Searches the best layouts' steps, until a relaxation cannot beat a complete plan."""
        history = self._history
        placed = bool(fallback.sites)
        layouts = self._solved_layouts(placed)
        first_at_sites = list({plan.sites: plan for plan in reversed(layouts)}.values())
        leaders = history.ranked(first_at_sites)[: 1 + ALTERNATIVES] or [fallback]
        history.solve((self._steps(layout).rounded() for layout in leaders), until)
        for layout in layouts[:_FINALISTS]:
            best = history.results.best(placed=placed)
            is_outdone = best and best[0].outcome.rank <= history.outcomes[layout].rank
            if history.spent >= until or is_outdone:
                return
            self._search_steps(layout, until)
        self._settle_coarse_steps(layouts, placed, until)

    def _settle_coarse_steps(self, layouts: list[Plan], placed: bool, until: int) -> None:
        """Tries whole steps on every layout whose relaxation beats the best complete plan.

        Where whole steps cost much, a layout far down the relaxed order may suit them best.
        """
        history = self._history
        searched = layouts[:_FINALISTS]
        while history.spent < until and (best := history.least_bad(placed)):
            reached = history.outcomes[best].objective
            to_beat = reached - _NEGLIGIBLE * abs(reached) if reached < math.inf else reached
            hopeful = [plan for plan in layouts if history.outcomes[plan].objective < to_beat]
            history.solve((plan._replace(steps=best.steps) for plan in hopeful), until)
            history.solve((self._steps(plan).rounded() for plan in hopeful), until)
            leader = (history.least_bad(placed) or best)._replace(steps=self._relaxation.steps)
            if leader in searched:
                return
            searched.append(leader)
            self._search_steps(leader, until)

    def _search_steps(self, layout: Plan, until: int) -> None:
        history = self._history
        space = self._steps(layout)
        seeds = [space.rounded(), *(space.rounded(self._rng) for _ in range(_SEEDS - 1))]
        share = min(until, history.spent + 25 * len(self._stepped))
        Explorer(history, space, self._algorithm, self._rng, share).explore(seeds)

    def _restart_finalists(self) -> None:
        """Solves the best plans again from random starts, in case they have other optima."""
        finalists = self._history.results.best(placed=bool(self._study.devices))[:_FINALISTS]
        seeds = self._rng.integers(1, 2**31, _RESTARTS).tolist()
        jobs = [Job(finalist.plan, seed) for finalist in finalists for seed in seeds]
        self._history.run(jobs, self._history.budget)

    def _complete_something(self) -> None:
        """Makes one more solve after a stop, if the best layout has no complete plan yet."""
        history = self._history
        placed = bool(self._study.devices)
        best = history.results.best(placed=placed)
        layouts = self._solved_layouts(placed) if self._stepped else []
        if not layouts and not (best and best[0].outcome.status == "solved"):
            layouts = self._seeds(self._layouts(self._groups), self._groups)
        history.solve((self._steps(layout).rounded() for layout in layouts[:1]), history.budget)
