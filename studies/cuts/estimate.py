"""What is known of all of a scenario's outages, when only some were run at the latest point."""

from typing import NamedTuple

import numpy as np

from ...data.network import Floats, Ints
from ...solvers.flow.limits import TOLERANCE
from .limits.monitored import FLOW, KINDS, NO_FLOW, SIZE, VOLTAGE, LimitEntries, joined, rows_of
from .limits.penalties import Pricing
from .outages.screening import Screening


class Estimate(NamedTuple):
    entries: LimitEntries
    shed: Floats  # p.u., by outage
    intact_excess: Floats

    def cost(self, tariff: Pricing, likelihoods: Floats) -> float:
        """What the outages add to the objective. Sizes are left to `growth`."""
        is_priced = ~tariff.is_hard(self.entries.limit) & (self.entries.limit % KINDS != SIZE)
        entries = rows_of(self.entries, is_priced)
        limits = tariff.costs(entries, likelihoods[entries.outage]).sum()
        return float(limits + tariff.shedding * self.shed @ likelihoods)

    def growth(self) -> float:
        """By how many p.u. the devices would have to be larger."""
        sizes = rows_of(self.entries, self.entries.limit % KINDS == SIZE)
        most = (sizes.excess[sizes.limit == limit].max() for limit in np.unique(sizes.limit))
        return float(sum(max(excess, 0.0) for excess in most))

    def broken(self, tariff: Pricing) -> LimitEntries:
        """The hard limits that are."""
        entries = self.entries
        return rows_of(entries, tariff.is_hard(entries.limit) & (entries.excess > TOLERANCE))

    @property
    def without_flow(self) -> Ints:
        return self.entries.outage[self.entries.limit == NO_FLOW]


def estimate_of(
    screening: Screening, outages: int, base_mva: float, earlier: Estimate | None
) -> Estimate:
    """An outage that was not run is taken to stay as far from the state with nothing lost."""
    run = screening.states["outage"]
    shed = np.zeros(outages)
    entries = screening.entries
    if earlier is not None:
        shed = earlier.shed.copy()
        old = rows_of(earlier.entries, ~np.isin(earlier.entries.outage, run))
        excess = old.excess.copy()
        moves = np.isin(old.limit % KINDS, (FLOW, VOLTAGE))
        excess[moves] += (screening.intact_excess - earlier.intact_excess)[
            old.limit[moves] // KINDS
        ]
        entries = joined([entries, old._replace(excess=excess)])
    shed[run] = screening.states["shed_mw"] / base_mva
    return Estimate(entries, shed, screening.intact_excess)
