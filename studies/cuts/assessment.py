"""One scenario at one point: its outages there, and what the cuts that led there cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.security.cuts import POOLED, CorrectiveControl, Cut, CutSet
from ...data.security.quantities import Action
from ...solvers.flow.limits import TOLERANCE
from .estimate import Estimate
from .jobs import ScenarioSolution
from .limits.monitored import KINDS, NO_FLOW, ranks_by_limit
from .limits.penalties import Pricing
from .outages.screening import Screening
from .trust_region import TrustRegion

_BINDS = 1e-2  # of what is negligible, for each 0.01% of a p.u. by which a limit is eased
_DEAR = 100  # times what is negligible
_LEAST_SHARE = 1e-3


class Assessment(NamedTuple):
    """A scenario at one point."""

    solution: ScenarioSolution
    guide: CutSet  # that led here
    screening: Screening  # of the outages that were run here
    estimate: Estimate

    def worst_outages(self, tariff: Pricing) -> list[int]:
        """Those that break some limit the most, and dearly; the dearest last."""
        entries = self.screening.entries
        costs = tariff.costs(entries) * (ranks_by_limit(entries) == 0)
        order = np.argsort(costs, kind="stable")
        return entries.outage[order[costs[order] > _DEAR * tariff.negligible]].tolist()

    def unmet(self, tariff: Pricing) -> bool:
        """Whether the cuts themselves said that some hard limit would be broken here."""
        entries = self.estimate.entries
        actions = actions_of(self.guide.levers, self.solution)
        if ((entries.limit == NO_FLOW) & (entries.value == 0)).any():
            return True  # so far from a flow that there is no cut
        hard = (cut for cut in self.guide.cuts if not tariff.price(cut.limit % KINDS))
        own = (cut for cut in hard if cut.outage != POOLED)
        return any(
            cut.at(self.solution.values, actions.get(cut.outage, {})) > TOLERANCE for cut in own
        )

    def share_of_price(self, tariff: Pricing) -> float:
        """Of the hard limits' price, a share that is above what any of them cost to keep."""
        rows = zip(
            self.guide.cuts, self.guide.penalties, self.solution.prices.tolist(), strict=True
        )
        shares = (
            price / penalty.slopes[0]
            for cut, penalty, price in rows
            if not tariff.price(cut.limit % KINDS)
        )
        return 2 * max(shares, default=0.0) + _LEAST_SHARE

    def presses_levers(self, trust: TrustRegion) -> bool:
        """Whether the solve pulled any lever as far as it was trusted to."""
        pulled = zip(self.guide.levers, self.solution.levers.tolist(), strict=True)
        return any(
            abs(value - own.value) > 0.9 * trust.lever_share * trust.span[own.number] > 0
            for own, value in pulled
        )

    def margin_cost(self, tariff: Pricing) -> float:
        """What it has cost to aim inside the hard limits."""
        rows = zip(
            self.guide.cuts, self.guide.penalties, self.solution.prices.tolist(), strict=True
        )
        return -sum(price * penalty.start for cut, penalty, price in rows if cut.outage != POOLED)

    def binding(self, tariff: Pricing) -> list[tuple[Cut, float]]:
        """The cuts that had a price."""
        priced = zip(self.guide.cuts, self.solution.prices.tolist(), strict=True)
        return [(cut, price) for cut, price in priced if price * 1e-4 > _BINDS * tariff.negligible]


def actions_of(
    levers: Sequence[CorrectiveControl], dispatch: ScenarioSolution | None
) -> dict[int, Action]:
    """Where the levers stand; or those that a solve has pulled, and how far."""
    actions: dict[int, dict[int, float]] = {}
    for k, lever in enumerate(levers):
        value = (
            lever.value
            if dispatch is None
            else float(np.clip(dispatch.levers[k], lever.low, lever.high))
        )
        if dispatch is None or abs(value - dispatch.values[lever.number]) > 1e-7:
            actions.setdefault(lever.outage, {})[lever.number] = value
    return dict(actions)
