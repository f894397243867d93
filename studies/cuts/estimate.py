"""What is known of all of a scenario's outages, when only some were run at the latest point."""

from typing import NamedTuple

import numpy as np

from ...data.network import Floats, Ints
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE
from .limits.entries import KINDS, NO_FLOW, SIZE, LimitEntries, joined
from .limits.penalties import Pricing
from .outages.records import Screening


class Estimate(NamedTuple):
    """The limits and the shed load of every outage: exact where it was run, and else carried on."""

    entries: LimitEntries
    shed: Floats  # p.u., by outage
    intact_excess: Floats  # over the ratings and the voltage limits in the base case

    def cost(self, pricing: Pricing, likelihoods: Floats) -> float:
        """What the outages add to the objective. Sizes are left to `growth`."""
        priced = self.entries.take(
            ~pricing.is_hard(self.entries.limit) & (self.entries.kind != SIZE)
        )
        of_limits = pricing.costs(priced, likelihoods[priced.outage]).sum()
        return float(of_limits + pricing.shedding * self.shed @ likelihoods)

    def growth(self) -> float:
        """By how many p.u. the devices would have to be larger."""
        sizes = self.entries.take(self.entries.kind == SIZE)
        largest = (sizes.excess[sizes.limit == limit].max() for limit in np.unique(sizes.limit))
        return float(sum(max(excess, 0.0) for excess in largest))

    def broken(self, pricing: Pricing) -> LimitEntries:
        """The hard limits that are broken."""
        entries = self.entries
        return entries.take(pricing.is_hard(entries.limit) & (entries.excess > TOLERANCE))

    @property
    def without_flow(self) -> Ints:
        return self.entries.outage[self.entries.limit == NO_FLOW]


def estimate_of(study: Study, screening: Screening, earlier: Estimate | None) -> Estimate:
    """Adds the outages that were not run to a screening, from an earlier estimate.

    Their flows and voltages are taken to have changed just as those of the base case have.
    """
    were_run = screening.states["outage"]
    shed = np.zeros(len(study.security.outages))
    entries = screening.entries
    if earlier is not None:
        shed = earlier.shed.copy()
        not_run = earlier.entries.take(~np.isin(earlier.entries.outage, were_run))
        change = screening.intact_excess - earlier.intact_excess
        moves = not_run.is_of_network
        not_run.excess[moves] += change[not_run.limit[moves] // KINDS]
        entries = joined([entries, not_run])
    shed[were_run] = screening.states["shed_mw"] / study.network.base_mva
    return Estimate(entries, shed, screening.intact_excess)


_LARGE = 300_000  # outages times buses


def screening_size(study: Study) -> int:
    return len(study.security.outages) * len(study.network.buses)


def is_large(study: Study) -> bool:
    """Whether running every outage takes longer than a solve, so that most rounds run only some."""
    return screening_size(study) > _LARGE
