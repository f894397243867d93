"""One scenario at one point: its outages there, and the prices of the cuts that led there."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...data.security.cuts import POOLED, Cut, CutSet, Penalty
from ...data.security.quantities import Action
from ...solvers.flow.limits import TOLERANCE
from .estimate import Estimate
from .jobs import ScenarioSolution
from .limits.entries import NO_FLOW
from .limits.penalties import Pricing
from .outages.records import Screening
from .trust_region import TrustRegion

_BINDS = 1e-2  # of what is negligible, for each 0.01% of a p.u. by which a limit is eased
_COSTLY = 100  # times what is negligible
_LEAST_SHARE = 1e-3
_MOVED = 1e-7  # p.u.


class Assessment(NamedTuple):
    """A scenario's solution under some cuts, and what the power flows make of it."""

    solution: ScenarioSolution
    cut_set: CutSet  # that led here
    screening: Screening  # of the outages that were run here
    estimate: Estimate  # of all the outages
    is_borrowed: bool = False  # whether those cuts were taken in another row of a profile

    def worst_outages(self, pricing: Pricing) -> list[int]:
        """The outages that break some limit the most, at a real cost; the costliest last."""
        entries = self.screening.entries
        costs = np.where(entries.ranks() == 0, pricing.costs(entries), 0.0)
        order = np.argsort(costs, kind="stable")
        return entries.outage[order[costs[order] > _COSTLY * pricing.negligible]].tolist()

    def is_past_mending(self, pricing: Pricing) -> bool:
        """Whether the cuts themselves said that some hard limit would be broken here."""
        entries = self.estimate.entries
        if ((entries.limit == NO_FLOW) & (entries.value == 0)).any():
            return True  # so far from a flow that there is no cut
        actions = optimised_actions(self.cut_set, self.solution)
        return any(
            cut.at(self.solution.values, actions.get(cut.outage, {})) > TOLERANCE
            for cut in self.cut_set.cuts
            if cut.outage != POOLED and not pricing.price(cut.limit)
        )

    def share_of_hard_price(self, pricing: Pricing) -> float:
        """A share of the hard limits' price that is above what any of them cost to keep."""
        shares = (
            # A pooled penalty starts level, if its worst excess is within the tolerance.
            price / min(slope for slope in penalty.slopes if slope > 0)
            for cut, penalty, price in self._priced_cuts()
            if not pricing.price(cut.limit)
        )
        return 2 * max(shares, default=0.0) + _LEAST_SHARE

    def has_action_at_edge(self, region: TrustRegion) -> bool:
        """Whether the solve moved any corrective control to the edge of the trust region."""
        values = self.solution.corrective.tolist()
        for control, value in zip(self.cut_set.corrective, values, strict=True):
            edge = 0.9 * region.corrective_share * region.span[control.number]
            if 0 < edge < abs(value - control.value):
                return True
        return False

    def margin_cost(self) -> float:
        """What it has cost to aim inside the hard limits."""
        priced = self._priced_cuts()
        return -sum(price * penalty.start for cut, penalty, price in priced if cut.outage != POOLED)

    def binding(self, pricing: Pricing, with_pooled: bool = False) -> list[tuple[Cut, float]]:
        """The cuts that bound the solve, each with its price."""
        return [
            (cut, price)
            for cut, _, price in self._priced_cuts()
            if price * 1e-4 > _BINDS * pricing.negligible and (with_pooled or cut.outage != POOLED)
        ]

    def _priced_cuts(self) -> Iterator[tuple[Cut, Penalty, float]]:
        prices = self.solution.prices.tolist()
        return zip(self.cut_set.cuts, self.cut_set.penalties, prices, strict=True)


def optimised_actions(cut_set: CutSet, solution: ScenarioSolution) -> dict[int, Action]:
    """By outage: the corrective controls that a solve has moved, with their new values."""
    actions: dict[int, dict[int, float]] = defaultdict(dict)
    for control, solved in zip(cut_set.corrective, solution.corrective, strict=True):
        value = float(np.clip(solved, control.low, control.high))
        if abs(value - solution.values[control.number]) > _MOVED:
            actions[control.outage][control.number] = value
    return dict(actions)
