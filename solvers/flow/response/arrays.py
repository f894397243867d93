"""The arrays that the kernels work on, in p.u. Nodes are numbered in the order of elimination."""

import math
from typing import Any, NamedTuple

from ..caching import subroutine
from ..factors import Pattern

# How a flow ended.
SOLVED, DIVERGED, COLLAPSED, NO_UNIT = range(4)
# What a node's units do about its voltage.
HOLDING, AT_QMAX, AT_QMIN, FIXED_MVAR = range(4)
# What a node's units supply: MW, the Mvar that they keep, the limits of their regulating Mvar, and
# how far those limits widen for each p.u. of voltage.
MW, KEPT, LEAST, MOST, CURRENT = range(5)


class Admittances(NamedTuple):
    """The bus admittance matrix, row by row, without the factors' fill."""

    first: Any
    column: Any
    slot: Any  # where each entry stands in the factors
    link: Any  # the link that each entry off the diagonal belongs to; parallel ones have their own
    value: Any  # each row starts with its diagonal


class Links(NamedTuple):
    """The branches of the circuit."""

    ends: Any  # [link, 2] nodes
    on: Any
    admittance: Any  # [link, 4]: Yff, Yft, Ytf and Ytt
    shunt: Any  # [link, 2]: its own, at each end
    entries: Any  # [link, 2]: of Yft and Ytf in the admittance matrix


class Nodes(NamedTuple):
    """The buses, and the nodes that devices add."""

    voltage: Any  # before the outage
    load: Any
    current: Any  # reactive, from devices
    set_point: Any
    rounding: Any  # the mismatch that it alone can leave, beside a branch of tiny impedance
    island: Any  # before the outage, from 0; −1 for a bus that is out of service
    area: Any  # from 0
    is_bus: Any  # or else a device added it
    standing: Any  # under 1: of two parts with as many buses, that with the highest stays live


class Units(NamedTuple):
    """The generators, and the terminals of DC lines and converters."""

    node: Any
    on: Any
    mw: Any  # before the outage
    mvar: Any
    mw_limits: Any  # [unit, 2]: on what it picks up
    share: Any
    regulates: Any
    mvar_limits: Any  # [unit, 2]
    curve: Any  # [unit, 4]: offset and slope of the lower, then the upper side of its capability
    current: Any  # the rating of its shunt converter, which then takes the place of those two; or 0
    other_end: Any  # the unit without which it cannot run: itself, but for a DC line's end


class Rules(NamedTuple):
    """How the units respond to an outage."""

    within_area: bool  # only the units of the areas that it touches pick up MW
    limits_mvar: bool
    by_slack: bool  # each slack bus keeps its angle, and its unit alone takes what that needs


class Grid(NamedTuple):
    """An operating point with nothing lost."""

    pattern: Pattern
    y: Admittances
    links: Links
    nodes: Nodes
    units: Units
    rules: Rules


class Losses(NamedTuple):
    """What each of some outages takes. Outage k has `items[first[k] : first[k + 1]]`."""

    first: Any
    items: Any  # [item, 2]: its kind and its number


# The kinds of item. A node that is touched only puts its area among those that pick up.
LINK, UNIT, NODE, TOUCHED = range(4)


class State(NamedTuple):
    """One flow as it is being solved."""

    y: Any  # the values of the admittance matrix
    link_on: Any
    unit_on: Any
    picks_up: Any  # by unit
    live: Any  # by node
    pinned: Any  # the nodes whose angle is held
    reference: Any  # by island: the one of those whose MW must balance too; −1 if it is dark
    voltage: Any
    mode: Any  # HOLDING and so on
    power: Any  # out of each node, into the network
    relief: Any  # the injections that would undo the outage
    pickup: Any  # by island: the MW that its units have added in all
    delta: Any  # by island: Δ in P₀ + share × Δ
    shortfall: Any  # by island: how much of the pickup lies beyond the units' limits
    mw: Any  # by unit
    direction: Any  # by unit: its part of one more MW of pickup
    supply: Any  # [node, 5]: MW, KEPT, LEAST, MOST and CURRENT
    factors: Any
    stale: Any  # the rows of the factors that must be renewed


class Scratch(NamedTuple):
    """Room for the kernels to work in, since they make no arrays."""

    step: Any  # [node, 2]
    step_by_pickup: Any
    missing: Any  # by island: the MW that its reference lacks
    at_reference: Any  # that node's part of one more MW of pickup
    more_pickup: Any
    slot_of: Any  # by node
    part: Any
    waiting: Any
    flags: Any  # by node, area or island
    largest_part: Any  # by island
    largest_size: Any
    held: Any  # the nodes that have regulating units
    voltage: Any  # these three of the last share of the outage that was solved
    mode: Any
    pickup: Any


class Flows(NamedTuple):
    """The results of some outages, a row each. What is dark or lost has 0 throughout."""

    status: Any
    reached: Any  # the share of the outage that these figures are for: 1 if it is solved
    voltage: Any  # [outage, node]
    power: Any  # [outage, link, 2]: into each end
    unit_on: Any
    output: Any  # [outage, unit]: MW + j Mvar
    headroom: Any  # [outage, island, 2]: MW that could still be dropped, and still be added


@subroutine
def magnitude(voltage: complex) -> float:
    """A voltage's magnitude, several times as fast as `abs`, which guards against overflow."""
    return math.sqrt(voltage.real * voltage.real + voltage.imag * voltage.imag)


# Loops, since an assignment to a slice takes longer to compile, and to run.


@subroutine
def copy(source: Any, target: Any) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@subroutine
def fill(target: Any, value: Any) -> None:
    for k in range(len(target)):
        target[k] = value
