"""The two sets of plans that the outer loop searches: layouts, then the steps of one layout.

A metaheuristic sees each plan as a list of whole numbers, its genes. In both sets, `counts` has the
number of each gene's choices, `size` is at least the number of plans, and every plan has the same
number of `neighbourhoods`.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice, permutations, product

import numpy as np

from ...data.derived.sites import assign_sites
from ...data.plan import ABSENT, RELAXED, Plan
from ...data.study import Control, DeviceGroup

_REACH = 2  # steps either side of the relaxed value that the metaheuristic tries
_PAIRED = 30  # the likeliest moves; pairing all would fill the memory on a large network


class Layouts:
    """Sites and cost pieces, with the steps relaxed. Each group lists its likeliest site first."""

    def __init__(self, groups: Sequence[DeviceGroup], pieces: Sequence[int], steps: int) -> None:
        self._groups = groups
        self._pieces = pieces
        self._steps = (RELAXED,) * steps
        self._slots = [group for group in groups for _ in range(group.count)]
        self.counts = [len(group.sites) for group in self._slots] + list(pieces)
        self.size = math.prod([math.comb(len(g.sites), g.count) for g in groups] + list(pieces))

    def plans(self) -> Iterator[Plan]:
        for chosen in product(*(combinations(group.sites, group.count) for group in self._groups)):
            if self._fits(sites := list(chain(*chosen))):
                for pieces in product(*map(range, self._pieces)):
                    yield self._plan(sites, pieces)

    def decode(self, genes: Sequence[int]) -> Plan:
        """The plan of these genes. A device whose site is taken goes to the next in its list."""
        wishes = [g.sites[k:] + g.sites[:k] for g, k in zip(self._slots, genes, strict=False)]
        sites = assign_sites(self._groups, wishes) or assign_sites(self._groups)
        assert sites is not None, "loading the study checks that the devices fit"
        return self._plan(sites, genes[len(self._slots) :])

    def encode(self, plan: Plan) -> list[int]:
        ranks = iter(g.sites.index(site) for g, site in zip(self._slots, plan.sites, strict=True))
        return [k for g in self._groups for k in sorted(islice(ranks, g.count))] + list(plan.pieces)

    def neighbourhoods(self, plan: Plan) -> list[list[Plan]]:
        """For each unit, the plans with it on another piece; then those in which two trade one."""
        alone = [
            [self._plan(plan.sites, _with(plan.pieces, {unit: piece})) for piece in range(count)]
            for unit, count in enumerate(self._pieces)
        ]
        trades = []
        for up, down in permutations(range(len(self._pieces)), 2):
            trade = {up: plan.pieces[up] + 1, down: plan.pieces[down] - 1}
            if trade[up] < self._pieces[up] and trade[down] >= 0:
                trades.append(self._plan(plan.sites, _with(plan.pieces, trade)))
        return [*alone, trades]

    def moved(self, plan: Plan, changes: dict[int, int]) -> Plan:
        """The plan with some devices, given by their slots, at other sites or absent."""
        return self._plan(_with(plan.sites or [ABSENT] * len(self._slots), changes), plan.pieces)

    def added(self, plan: Plan, group: int, site: int) -> Plan | None:
        """The plan with one of the group's absent devices at that site, if it may go there."""
        slot = sum(earlier.count for earlier in self._groups[:group])  # the absent sort first
        device = self._slots[slot].device
        neighbours = zip(self._slots, plan.sites, strict=False)
        if any(there == site and device.excludes(other.device) for other, there in neighbours):
            return None
        return self.moved(plan, {slot: site})

    def _fits(self, sites: Sequence[int]) -> bool:
        return not any(
            here == there and one.device.excludes(other.device)
            for (one, here), (other, there) in combinations(zip(self._slots, sites, strict=True), 2)
        )

    def _plan(self, sites: Sequence[int], pieces: Sequence[int]) -> Plan:
        """Makes a plan. Like devices can swap places, so their sites are sorted."""
        rest = iter(sites)
        ordered = [site for group in self._groups for site in sorted(islice(rest, group.count))]
        return Plan(tuple(ordered) if set(ordered) != {ABSENT} else (), tuple(pieces), self._steps)


class Steps:
    """The steps of one layout, around where its relaxation left them."""

    def __init__(self, layout: Plan, controls: Sequence[Control], relaxed: Sequence[float]) -> None:
        self._layout = layout
        self._last = [control.level_count - 1 for control in controls]
        self._relaxed = [one.position(x) for one, x in zip(controls, relaxed, strict=True)]
        self._ranges = [
            range(max(round(at) - _REACH, 0), min(round(at) + _REACH, last) + 1)
            for at, last in zip(self._relaxed, self._last, strict=True)
        ]
        self.counts = [len(window) for window in self._ranges]
        self.size = math.prod(self.counts)

    def plans(self) -> Iterator[Plan]:
        return (self._layout._replace(steps=steps) for steps in product(*self._ranges))

    def decode(self, genes: Sequence[int]) -> Plan:
        steps = (window[gene] for window, gene in zip(self._ranges, genes, strict=True))
        return self._layout._replace(steps=tuple(steps))

    def encode(self, plan: Plan) -> list[int]:
        return [step - window.start for step, window in zip(plan.steps, self._ranges, strict=True)]

    def rounded(self, rng: np.random.Generator | None = None) -> Plan:
        """The plan on the nearest steps. With `rng` it rounds at random, the nearer likelier."""
        push = 0.5 if rng is None else rng.random(len(self._relaxed))
        steps = np.minimum(np.floor(np.add(self._relaxed, push)), self._last).astype(int)
        return self._layout._replace(steps=tuple(steps.tolist()))

    def neighbourhoods(self, plan: Plan) -> list[list[Plan]]:
        """The plans with one control moved a step; then with two, towards their relaxed values."""
        moves = [
            (k, step + change)
            for k, step in enumerate(plan.steps)
            for change in (-1, 1)
            if 0 <= step + change <= self._last[k]
        ]
        inward = [(k, step) for k, step in moves if abs(step - self._relaxed[k]) < 0.999]
        if len(inward) > _PAIRED:
            inward.sort(key=lambda move: abs(move[1] - self._relaxed[move[0]]))
        singles = [dict([move]) for move in moves]
        pairs = map(dict, combinations(inward[:_PAIRED], 2))
        return [
            [plan._replace(steps=_with(plan.steps, change)) for change in changes]
            for changes in (singles, pairs)
        ]


Space = Layouts | Steps


def _with(genes: Sequence[int], changes: dict[int, int]) -> tuple[int, ...]:
    return tuple(changes.get(k, gene) for k, gene in enumerate(genes))
