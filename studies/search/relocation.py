"""Moves devices, spending solves only on the sites that the multipliers speak for.

Take a device out and solve: the multipliers then predict a gain at every site. Predictions are
first order, so each is scaled into a forecast by how earlier ones came true at that site.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from ...data.plan import ABSENT, Plan
from ...data.study import DeviceGroup
from .history import History
from .spaces import Layouts

_BATCH = 4  # sites that are solved at once
_BENEFIT_OF_DOUBT = 1.5  # a site is tried if this many times its forecast would win
_CONVERTER_TRIES = 16  # a converter reaches so far that first-order predictions say less
_FIRST_CHOICES = 3
_MOST_TRIES = 12  # for one move, where other devices' moves will bring more

# By site and by the plan without the device: the gain that was predicted, and the true one.
_Seen = dict[int, dict[Plan, tuple[float, float]]]
_Barred = Collection[tuple[int, int]]  # pairs of a group and a site that it may not take


@dataclass(eq=False)
class Relocation:
    """Moves the devices of a plan, and learns how far to trust the predicted gains."""

    history: History
    space: Layouts
    groups: Sequence[DeviceGroup]  # the study's own, whose order of sites the predictions follow
    until: int  # the most solves that the history may have spent

    def __post_init__(self) -> None:
        self._group_of = [k for k, group in enumerate(self.groups) for _ in range(group.count)]
        self._seen: list[_Seen] = [defaultdict(dict) for _ in self.groups]
        self.devices = len(self._group_of)

    def move(self, plan: Plan, slot: int) -> Plan:
        """The plan with this device at the best site found for it."""
        parent = self.space.moved(plan, {slot: ABSENT})
        return self.history.ranked([plan, *self._add(parent, self._group_of[slot])])[0]

    def stack(self, plan: Plan) -> Plan:
        """The best plan that has two devices moved to one site.

        No single move or multiplier foresees that a TCSC widens the reach of a TCPS on its line.
        """
        plans = [plan]
        for slots in combinations(range(self.devices), 2):
            groups = [self._group_of[slot] for slot in slots]
            one, other = (self.groups[group] for group in groups)
            if one.device.on_line != other.device.on_line or one.device.excludes(other.device):
                continue
            parent = self.space.moved(plan, dict.fromkeys(slots, ABSENT))
            self.history.solve([parent], self.until - 1)
            for group in groups:
                predicted = self._predicted(parent, group)
                shared = [site for site in one.sites if site in other.sites]
                for site in sorted(shared, key=predicted.__getitem__, reverse=True)[:_BATCH]:
                    half = self.space.added(parent, groups[0], site)
                    if half and (both := self.space.added(half, groups[1], site)):
                        plans.append(both)
        self.history.solve(plans, self.until)
        return self.history.ranked(plans)[0]

    def shake(self, plan: Plan, rng: np.random.Generator) -> Plan | None:
        """Takes out two or three devices, the least useful likeliest, and puts them back.

        The first goes to one of its best other sites, and the rest wherever suits them then.
        """
        parents = [self.space.moved(plan, {slot: ABSENT}) for slot in range(self.devices)]
        order = {parent: rank for rank, parent in enumerate(self.history.ranked(parents))}
        odds = np.array([self.devices - order.get(parent, 0) for parent in parents], float)
        count = min(self.devices, 3 if rng.random() < 1 / 3 else 2)
        slots = rng.permutation(rng.choice(self.devices, count, False, odds / odds.sum())).tolist()
        barred = {(self._group_of[slot], plan.sites[slot]) for slot in slots[:2]}
        return self._rebuilt(plan, slots, barred, int(rng.integers(_FIRST_CHOICES)))

    def regroupings(self, plan: Plan) -> Iterator[Plan | None]:
        """Places each pair of groups anew, with each getting the first pick in turn.

        One kind may be doing a job that another does better.
        """
        for pair in permutations(range(len(self.groups)), 2):
            if len({self.groups[group].device.on_line for group in pair}) == 1:
                slots = [k for g in pair for k in range(self.devices) if self._group_of[k] == g]
                yield self._rebuilt(plan, slots)

    def _rebuilt(
        self, plan: Plan, slots: Sequence[int], barred: _Barred = (), rank: int = 0
    ) -> Plan | None:
        """Takes these devices out, and puts them back one by one.

        The first goes to its site of that rank, and the rest to their best.
        """
        plan = self.space.moved(plan, dict.fromkeys(slots, ABSENT))
        for slot in slots:
            best = self._add(plan, self._group_of[slot], barred, rank + 1)[: rank + 1]
            if not best:
                return None
            plan = best[-1]
            rank = 0
        return plan

    def _add(self, parent: Plan, group: int, barred: _Barred = (), wanted: int = 1) -> list[Plan]:
        """`parent` with one more device of the group, at each site tried, best first.

        It tries sites until none is forecast to be among the `wanted` best.
        """
        history = self.history
        history.solve([parent], self.until - 1)
        children = {
            site: child
            for site in self.groups[group].sites
            if (group, site) not in barred and (child := self.space.added(parent, group, site))
        }
        predicted = self._predicted(parent, group)
        started = history.spent
        # A lone device has no other use for the budget than its sites, and any cost pieces.
        is_lone = self.devices == 1
        tries = (self.until - started) * (0.7 if parent.pieces else 1) if is_lone else _MOST_TRIES
        fewest = _CONVERTER_TRIES if self.groups[group].device.effect == "flows" else wanted
        while history.spent < min(self.until, started + tries):
            gains = self._learn(parent, group, predicted, children)
            to_beat = 0.0 if is_lone or len(gains) < fewest else sorted(gains.values())[-wanted]
            forecast = self._forecasts(group, predicted)
            untried = [site for site, child in children.items() if child not in history.outcomes]
            untried.sort(key=lambda site: (-forecast[site], -predicted[site]))
            hopeful = [site for site in untried if _BENEFIT_OF_DOUBT * forecast[site] >= to_beat]
            if not hopeful:
                break
            history.solve((children[site] for site in hopeful[:_BATCH]), self.until)
        self._learn(parent, group, predicted, children)
        return history.ranked(children.values())

    def _predicted(self, parent: Plan, group: int) -> dict[int, float]:
        """The gain at each site by the parent's multipliers, and above 0. All alike without any."""
        sites = self.groups[group].sites
        outcome = self.history.outcomes.get(parent)
        if outcome is None or not outcome.predicted_gains:
            return dict.fromkeys(sites, 1.0)
        gains = np.array(outcome.predicted_gains[group])
        floor = 1e-6 * gains.max() if gains.max() > 0 else 1.0
        return dict(zip(sites, np.fmax(gains, floor).tolist(), strict=True))

    def _learn(
        self, parent: Plan, group: int, predicted: dict[int, float], children: dict[int, Plan]
    ) -> dict[int, float]:
        """Notes the true gains so far, and returns them by site.

        An infeasible parent gives none, so every site stays in play.
        """
        outcomes = self.history.outcomes
        if parent not in outcomes or outcomes[parent].status != "solved":
            return {}
        gains = {
            site: max(outcomes[parent].objective - outcomes[child].objective, 0.0)
            for site, child in children.items()
            if child in outcomes
        }
        for site, gain in gains.items():
            self._seen[group][site][parent] = predicted[site], gain
        return gains

    def _forecasts(self, group: int, predicted: dict[int, float]) -> dict[int, float]:
        """The gain to expect at each site. One not yet tried gets the best rate that any had."""
        seen = {site: list(cases.values()) for site, cases in self._seen[group].items()}
        notable = 0.02 * max(predicted.values())
        rates = [gain / said for cases in seen.values() for said, gain in cases if said >= notable]
        best_rate = max(rates, default=np.inf) or np.inf
        return {
            site: _forecast(gain, seen[site]) if site in seen else gain * best_rate
            for site, gain in predicted.items()
        }


def _forecast(predicted: float, seen: list[tuple[float, float]]) -> float:
    """Scales the true gains of the two cases whose predictions were most like this one.

    A gain grows with its slope, or with the slope's square.
    """
    nearest = sorted(seen, key=lambda case: max(case[0] / predicted, predicted / case[0]))[:2]
    return max(gain * (predicted / said) ** 1.5 for said, gain in nearest)
