"""The cuts that securing one plan ended with, from which a similar plan starts."""

from typing import NamedTuple

from ...data.security.cuts import CutSet
from .estimate import Estimate
from .limits.penalties import Pricing


class WarmStartCuts(NamedTuple):
    """One scenario's last cuts, and what was known of its outages where they were taken."""

    scenario: int
    cut_set: CutSet
    estimate: Estimate
    watched: tuple[int, ...]  # the outages that are worth running first
    pricing: Pricing
