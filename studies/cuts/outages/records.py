"""What is found out about the outages of a base case, as plain records.

This file does not load the compiled outage engine, so a study without outages need not either.
"""

from typing import NamedTuple

import numpy as np

from ....data.network import Floats, Ints
from ....data.plan import Sizes
from ....data.security.cuts import CorrectiveControl, Cut, JointLimit
from ....data.settings import OperatingPoint
from ..limits.entries import LimitEntries


class BaseCase(NamedTuple):
    """How one scenario is run when an outage comes."""

    scenario: int
    sites: tuple[int, ...]
    operating_point: OperatingPoint
    sizes: Sizes = ()  # by slot, if they limit the devices
    is_relaxed: bool = False  # whether taps and capacitors may lie between their steps


Actions = tuple[tuple[int, Ints, Floats], ...]  # an outage, its corrective controls, their values


class LimitName(NamedTuple):
    limit: int
    kind: str
    where: str
    unit: str
    item: int  # the index of its branch or bus, or −1


class Screening(NamedTuple):
    """Some outages of one scenario, in the order of their numbers."""

    # Columns: outage, cause (of there being no flow), max_loading, min_voltage, max_voltage,
    # overload_mva, voltage_excess, lost_load_mw, lost_generation_mw, shed_mw; and
    # sizes [outage, device, converter] in MVA, and at_rating [outage, device].
    states: dict[str, np.ndarray]
    entries: LimitEntries
    names: tuple[LimitName, ...]  # of the limits that are broken
    actions: Actions
    intact_excess: Floats  # as `MonitoredLimits` has it


class CutRows(NamedTuple):
    """Cuts with no penalty yet, the corrective controls that they name, and the limits on those."""

    cuts: tuple[Cut, ...] = ()
    corrective: tuple[CorrectiveControl, ...] = ()
    joint_limits: tuple[JointLimit, ...] = ()


class RoundSummary(NamedTuple):
    """One round, for the log and the result."""

    objective: float
    broken: float
    outages: int  # that were run
    cuts: int


class Screened(NamedTuple):
    """Every outage of one scenario, by the power flow."""

    # The columns of `Screening.states`, with `hard_excess` in p.u., and `size_mva` for `sizes`.
    states: dict[str, np.ndarray]
    violations: dict[str, np.ndarray]  # as `violations_in` gives them, with `is_hard`
    actions: Actions
    sizes: Sizes  # the most that any outage needs
    rounds: tuple[RoundSummary, ...]
    is_unfinished: bool  # whether those ran out while there was more to gain
