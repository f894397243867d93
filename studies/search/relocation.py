"""Moves devices, spending solves only on the sites that the multipliers speak for.

Take a device out and solve: the multipliers then promise a gain at every site. Promises are first
order, so each is scaled by how such promises came true before at that site.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, permutations

import numpy as np

from ...data.plan import ABSENT, Plan
from ...data.study import DeviceGroup
from .history import History
from .spaces import Layouts

_BATCH = 4
_BENEFIT_OF_DOUBT = 1.5  # a site is tried if this many times its forecast would win
_CONVERTER_TRIES = 16  # a converter reaches so far that first-order promises say less
_FIRST_CHOICES = 3
_MOST_TRIES = 12  # for one move, where other devices' moves will bring more


class Relocation:
    def __init__(self, history: History, space: Layouts, groups: Sequence[DeviceGroup]) -> None:
        """`groups` are the study's own, whose order of sites the promises follow."""
        self._history = history
        self._space = space
        self._groups = groups
        self._group_of = [k for k, group in enumerate(groups) for _ in range(group.count)]
        self._seen: list[dict[int, dict[Plan, tuple[float, float]]]] = [
            defaultdict(dict) for _ in groups
        ]

    @property
    def devices(self) -> int:
        return len(self._group_of)

    def move(self, plan: Plan, slot: int, until: int) -> Plan:
        """The plan with this device at the best site found for it."""
        parent = self._space.moved(plan, {slot: ABSENT})
        return self._history.ranked([plan, *self._add(parent, self._group_of[slot], until)])[0]

    def stack(self, plan: Plan, until: int) -> Plan:
        """The best of moving two devices to one site, which no single move or multiplier foresees:
        a TCSC widens the reach of a TCPS on its line."""
        found = [plan]
        for slots in combinations(range(self.devices), 2):
            groups = [self._group_of[slot] for slot in slots]
            one, other = (self._groups[group] for group in groups)
            if one.device.on_line != other.device.on_line or one.device.excludes(other.device):
                continue
            parent = self._space.moved(plan, dict.fromkeys(slots, ABSENT))
            self._history.solve([parent], until - 1)
            for group in groups:
                promised = self._promised(parent, group)
                shared = [site for site in one.sites if site in other.sites]
                for site in sorted(shared, key=promised.__getitem__, reverse=True)[:_BATCH]:
                    half = self._space.added(parent, groups[0], site)
                    found += filter(None, [half and self._space.added(half, groups[1], site)])
        self._history.solve(found, until)
        return self._history.ranked(found)[0]

    def shake(self, plan: Plan, rng: np.random.Generator, until: int) -> Plan | None:
        """Takes out two or three devices, the least useful likeliest, and puts them back.

        The first goes to one of its best other sites, and the rest wherever suits them then.
        """
        parents = [self._space.moved(plan, {slot: ABSENT}) for slot in range(self.devices)]
        order = {parent: rank for rank, parent in enumerate(self._history.ranked(parents))}
        odds = np.array([self.devices - order.get(parent, 0) for parent in parents], float)
        count = min(self.devices, 2 + (rng.random() < 1 / 3))
        slots = rng.permutation(rng.choice(self.devices, count, False, odds / odds.sum())).tolist()
        barred = {(self._group_of[slot], plan.sites[slot]) for slot in slots[:2]}
        return self._rebuilt(plan, slots, until, barred, int(rng.integers(_FIRST_CHOICES)))

    def regroupings(self, plan: Plan, until: int) -> Iterator[Plan | None]:
        """One kind may be doing a job that another does better: give each the first pick."""
        for pair in permutations(range(len(self._groups)), 2):
            if len({self._groups[group].device.on_line for group in pair}) == 1:
                slots = [
                    k for group in pair for k, own in enumerate(self._group_of) if own == group
                ]
                yield self._rebuilt(plan, slots, until)

    def _rebuilt(
        self,
        plan: Plan,
        slots: Sequence[int],
        until: int,
        barred: Collection[tuple[int, int]] = (),
        rank: int = 0,
    ) -> Plan | None:
        """Puts these devices back one by one: the first at its site of that rank, the rest at
        their best."""
        plan = self._space.moved(plan, dict.fromkeys(slots, ABSENT))
        for slot in slots:
            best = self._add(plan, self._group_of[slot], until, barred, rank + 1)[: rank + 1]
            if not best:
                return None
            plan = best[-1]
            rank = 0
        return plan

    def _add(
        self,
        parent: Plan,
        group: int,
        until: int,
        barred: Collection[tuple[int, int]] = (),
        wanted: int = 1,
    ) -> list[Plan]:
        """`parent` with one more device of the group, at each site tried, best first.

        It tries sites until none is forecast to be among the `wanted` best.
        """
        history = self._history
        history.solve([parent], until - 1)
        children = {
            site: child
            for site in self._groups[group].sites
            if (group, site) not in barred and (child := self._space.added(parent, group, site))
        }
        promised = self._promised(parent, group)
        started = history.spent
        # A lone device has no other use for the budget than its sites, and any cost pieces.
        lone = self.devices == 1
        tries = (until - started) * (0.7 if parent.pieces else 1) if lone else _MOST_TRIES
        fewest = _CONVERTER_TRIES if self._groups[group].device.effect == "flows" else wanted
        while history.spent < min(until, started + tries):
            gains = self._learn(parent, group, promised, children)
            to_beat = 0.0 if lone or len(gains) < fewest else sorted(gains.values())[-wanted]
            forecast = self._forecasts(group, promised)
            untried = [site for site, child in children.items() if child not in history.outcomes]
            untried.sort(key=lambda site: (-forecast[site], -promised[site]))
            worth = [site for site in untried if _BENEFIT_OF_DOUBT * forecast[site] >= to_beat]
            if not worth:
                break
            history.solve((children[site] for site in worth[:_BATCH]), until)
        self._learn(parent, group, promised, children)
        return history.ranked(children.values())

    def _promised(self, parent: Plan, group: int) -> dict[int, float]:
        sites = self._groups[group].sites
        outcome = self._history.outcomes.get(parent)
        worth = np.array(
            outcome.predicted_gains[group]
            if outcome and outcome.predicted_gains
            else [1.0] * len(sites)
        )
        floor = 1e-6 * worth.max() if worth.max() > 0 else 1.0
        return dict(zip(sites, np.fmax(worth, floor).tolist(), strict=True))

    def _learn(
        self, parent: Plan, group: int, promised: dict[int, float], children: dict[int, Plan]
    ) -> dict[int, float]:
        """The true gains so far. An infeasible parent gives none, so every site stays in play."""
        outcomes = self._history.outcomes
        if parent not in outcomes or outcomes[parent].status != "solved":
            return {}
        gains = {
            site: max(outcomes[parent].objective - outcomes[child].objective, 0.0)
            for site, child in children.items()
            if child in outcomes
        }
        for site, gain in gains.items():
            self._seen[group][site][parent] = promised[site], gain
        return gains

    def _forecasts(self, group: int, promised: dict[int, float]) -> dict[int, float]:
        """A site not yet tried gets the best rate at which any promise was kept."""
        seen = {site: list(found.values()) for site, found in self._seen[group].items()}
        notable = 0.02 * max(promised.values())
        rates = [gain / made for found in seen.values() for made, gain in found if made >= notable]
        best_rate = max(rates, default=np.inf) or np.inf
        return {
            site: _forecast(promise, seen[site]) if site in seen else promise * best_rate
            for site, promise in promised.items()
        }


def _forecast(promise: float, seen: list[tuple[float, float]]) -> float:
    """From the two most like cases. A gain grows with its slope, or with the slope's square."""
    nearest = sorted(seen, key=lambda case: max(case[0] / promise, promise / case[0]))[:2]
    return max(gain * (promise / made) ** 1.5 for made, gain in nearest)
