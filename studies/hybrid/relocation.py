"""Moves devices, spending solves only on the sites that the multipliers speak for.

Take a device out and solve: the multipliers then promise a gain at every site. Promises are first
order, so each is scaled by how such promises came true before at that site.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from ...data.plan import ABSENT, Plan
from ...data.study import DeviceGroup
from .ledger import Ledger
from .spaces import Layouts

_BATCH = 4
_BENEFIT_OF_DOUBT = 1.5  # a site is tried if this many times its forecast would win
_MOST_TRIES = 12  # for one move, where other devices' moves will bring more
_FEWEST_TRIES = 16  # for a lone device


class Relocation:
    def __init__(self, ledger: Ledger, space: Layouts, groups: Sequence[DeviceGroup]) -> None:
        """`groups` are the study's own, whose order of sites the promises follow."""
        self._ledger, self._space, self._groups = ledger, space, groups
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
        found = self._add(parent, self._group_of[slot], until, rival=plan)
        return self._ledger.ranked([plan, found])[0]

    def rebuild(self, plan: Plan, slots: Sequence[int], until: int) -> Plan | None:
        """Takes these devices out, and puts them back one by one at their best other sites."""
        barred = {(self._group_of[slot], plan.sites[slot]) for slot in slots if plan.sites}
        plan = self._space.moved(plan, dict.fromkeys(slots, ABSENT))
        for slot in slots:
            plan = self._add(plan, self._group_of[slot], until, barred=barred)
        return plan if plan.has_all_devices and plan in self._ledger.trials else None

    def _add(
        self,
        parent: Plan,
        group: int,
        until: int,
        rival: Plan | None = None,
        barred: Collection[tuple[int, int]] = (),
    ) -> Plan:
        """`parent` with one more device of the group, or as it is if no site could be tried."""
        ledger = self._ledger
        ledger.solve([parent], until - 1)
        children = {
            site: child
            for site in self._groups[group].sites
            if (group, site) not in barred and (child := self._space.added(parent, group, site))
        }
        promised, started = self._promised(parent, group), ledger.spent
        lone = self.devices == 1
        while ledger.spent < until and (lone or ledger.spent - started < _MOST_TRIES):
            gains = self._learn(parent, group, promised, children)
            to_beat = max(gains.values(), default=0.0)
            if lone and len(gains) < _FEWEST_TRIES:
                to_beat = 0.0
            forecast = self._forecasts(group, promised)
            untried = [site for site, child in children.items() if child not in ledger.trials]
            untried.sort(key=lambda site: (-forecast[site], -promised[site]))
            worth = [site for site in untried if _BENEFIT_OF_DOUBT * forecast[site] >= to_beat]
            if not worth:
                break
            ledger.solve((children[site] for site in worth[:_BATCH]), until)
        self._learn(parent, group, promised, children)
        return next(iter(ledger.ranked(children.values())), rival or parent)

    def _promised(self, parent: Plan, group: int) -> dict[int, float]:
        sites, trial = self._groups[group].sites, self._ledger.trials.get(parent)
        worth = np.array(trial.promises[group] if trial and trial.promises else [1.0] * len(sites))
        floor = 1e-6 * worth.max() if worth.max() > 0 else 1.0
        return dict(zip(sites, np.fmax(worth, floor).tolist(), strict=True))

    def _learn(
        self, parent: Plan, group: int, promised: dict[int, float], children: dict[int, Plan]
    ) -> dict[int, float]:
        """The true gains so far. An infeasible parent gives none, so every site stays in play."""
        trials = self._ledger.trials
        if parent not in trials or trials[parent].status != "solved":
            return {}
        gains = {
            site: max(trials[parent].objective - trials[child].objective, 0.0)
            for site, child in children.items()
            if child in trials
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
