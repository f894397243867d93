"""Checks that a network makes sense. Messages name the equipment; callers add the file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import isfinite

import numpy as np

from .. import caps
from ..errors import InputError, Warn, some_of, warn_input
from ..network import ISOLATED, PQ, REFERENCE, Bools, Cost, Floats, Ints, Network, Polynomial, Table
from .roles import roles_of, sources
from .terminals import links

Describe = Callable[[int], str]

_OR_LEAVE_OUT = "or leave a bus out by giving it type 4"
# The infinity that means "no limit" in each column that has one.
_NO_LIMIT = {
    **dict.fromkeys(("vmin", "pmin", "qmin", "angmin"), -np.inf),
    **dict.fromkeys(("vmax", "pmax", "qmax", "angmax", "rate_a", "rate_b", "rate_c"), np.inf),
    **dict.fromkeys(("ramp_agc", "ramp_10", "ramp_30", "ramp_q"), np.inf),
}


def check_network(network: Network, warn: Warn = warn_input) -> Network:
    """The network, with dead islands made type 4, or an InputError for its first fault."""
    if not 0 < network.base_mva < np.inf:
        raise InputError(f"baseMVA is {network.base_mva:g}; it must be a positive number")
    _check_buses(network)
    _check_connections(network)
    _check_numbers(network.buses, partial(_describe_bus, network))
    _check_numbers(network.generators, network.describe_generator)
    _check_numbers(network.branches, network.describe_branch)
    _check_impedances(network)
    _check_costs(network, network.p_costs, "cost")
    _check_costs(network, network.q_costs, "Mvar cost")
    network = _check_islands(network, warn)
    _check_slack(network, warn)
    return network


def check_limits(network: Network) -> None:
    """Refuses limits that no operating point can meet, on equipment in service."""
    buses = network.buses
    units = network.generators
    branches = network.branches
    unit = network.describe_generator
    branch = network.describe_branch
    bus = partial(_describe_bus, network)
    _check_order(unit, network.generator_on, "P", units.pmin, units.pmax, " MW")
    _check_order(unit, network.generator_on, "Q", units.qmin, units.qmax, " Mvar")
    _check_order(bus, network.bus_on, "V", buses.vmin, buses.vmax, " p.u.")
    _check_order(branch, network.branch_on, "ang", *network.angle_limits, " degrees")
    if (i := _first(network.bus_on & (buses.vmax <= 0))) is not None:
        raise InputError(f"{bus(i)}: Vmax is {buses.vmax[i]:g} p.u.; it must be above 0")
    if (i := _first(network.branch_on & (branches.rate_a < 0))) is not None:
        raise InputError(f"{branch(i)}: rateA is {branches.rate_a[i]:g} MVA; use 0 for no limit")


def refuse_dc_fed_islands(network: Network, reason: str) -> None:
    """Refuses a network in which the end of a DC line is some island's slack, for that reason."""
    for unit in roles_of(network).slack_units.tolist():
        if network.is_terminal[unit]:
            raise InputError(
                f"the {network.describe_generator(unit)} is its island's only supply, so {reason}"
            )


def whole_numbers(values: Floats, table: str, meaning: str) -> Ints:
    """A column of bus numbers or types as integers. Readers call this before a Network exists."""
    if (i := _first(values != np.floor(values))) is not None:
        fault = "is not a whole number"
    elif (i := _first(np.abs(values) > caps.MAX_BUS_NUMBER)) is not None:
        fault = f"is past the limit of {caps.MAX_BUS_NUMBER:,}"
    else:
        return values.astype(np.int64)
    raise InputError(f"row {i + 1} of the {table} table: the {meaning} {values[i]:.15g} {fault}")


def _first(faulty: Bools) -> int | None:
    """The index of the first fault, or None if there is none."""
    return int(faulty.argmax()) if faulty.any() else None


def _describe_bus(network: Network, index: int) -> str:
    return f"bus {network.buses.number[index]}"


def _check_order(
    describe: Describe, on: Bools, symbol: str, low: Floats, high: Floats, unit: str
) -> None:
    if (i := _first(on & (low > high))) is not None:
        raise InputError(
            f"{describe(i)}: {symbol}min {low[i]:.12g}{unit} "
            f"is above {symbol}max {high[i]:.12g}{unit}"
        )


def _check_buses(network: Network) -> None:
    number = network.buses.number
    kind = network.buses.type
    if len(number) == 0:
        raise InputError("the bus table is empty")
    if len(number) > caps.MAX_BUSES:
        raise InputError(f"the case has {len(number):,} buses; the limit is {caps.MAX_BUSES:,}")
    if (i := _first(number < 1)) is not None:
        raise InputError(f"row {i + 1} of the bus table: the bus number {number[i]} is below 1")
    ordered = np.sort(number)
    if (i := _first(ordered[1:] == ordered[:-1])) is not None:
        rows = np.flatnonzero(number == ordered[i]) + 1
        raise InputError(
            f"bus {ordered[i]} is listed twice, in rows {rows[0]} and {rows[1]} of the bus table"
        )
    if (i := _first((kind < PQ) | (kind > ISOLATED))) is not None:
        raise InputError(
            f"bus {number[i]} has type {kind[i]}; "
            "the types are 1 (PQ), 2 (PV), 3 (reference) and 4 (isolated)"
        )


def _check_connections(network: Network) -> None:
    for numbers, describe in (
        (network.generators.bus, network.describe_generator),
        (network.branches.from_bus, network.describe_branch),
        (network.branches.to_bus, network.describe_branch),
    ):
        if (i := _first(~np.isin(numbers, network.buses.number))) is not None:
            raise InputError(f"{describe(i)}: bus {numbers[i]} is not in the bus table")


def _check_numbers(table: Table, describe: Describe) -> None:
    for name, column in table.columns().items():
        no_limit = _NO_LIMIT.get(name, np.nan)
        if (i := _first(~np.isfinite(column) & (column != no_limit))) is not None:
            allowed = f", or {_spelt(no_limit)} for no limit" if name in _NO_LIMIT else ""
            raise InputError(
                f"{describe(i)}: {name} is {_spelt(column[i])}; it must be a finite number{allowed}"
            )


def _spelt(special: float) -> str:
    return "NaN" if np.isnan(special) else "Inf" if special > 0 else "-Inf"


def _check_impedances(network: Network) -> None:
    shorted = network.branch_on & (network.branches.r == 0) & (network.branches.x == 0)
    if (i := _first(shorted)) is not None:
        raise InputError(
            f"{network.describe_branch(i)} has zero impedance; "
            "give it a small reactance, or merge its two buses"
        )


def _check_costs(network: Network, costs: tuple[Cost, ...], kind: str) -> None:
    if len(costs) not in (0, len(network.generators)):
        raise InputError(f"there are {len(costs)} {kind}s for {len(network.generators)} generators")
    for index, cost in enumerate(costs):
        if fault := _cost_fault(cost):
            raise InputError(f"{network.describe_generator(index)}: its {kind} {fault}")


def _cost_fault(cost: Cost) -> str | None:
    if isinstance(cost, Polynomial):
        numbers = cost.coefficients
    else:
        numbers = tuple(value for point in cost.points for value in point)
    if not all(map(isfinite, (*numbers, cost.startup, cost.shutdown))):
        return "holds NaN or Inf"
    if isinstance(cost, Polynomial):
        return None
    if len(cost.points) < 2:
        return "is piecewise linear, and needs at least two points"
    for (before, _), (after, _) in pairwise(cost.points):
        if after <= before:
            return f"needs points in rising order of power, but {after:g} follows {before:g}"
    return None


def _check_islands(network: Network, warn: Warn) -> Network:
    """Refuses an island that cannot run, and switches off one with neither load nor supply."""
    buses = network.buses
    island = network.island

    def shares_island_with(marked: Bools) -> Bools:
        return np.bincount(island, weights=marked)[island] > 0

    if not network.unit_on.any():
        raise InputError("no generator is in service")
    has_source = network.buses_of(sources(network))
    supplied = shares_island_with(has_source)
    dead = network.bus_on & ~supplied
    for first, link in links(network).items():
        for bus in network.generator_index[[first, first + 1]]:
            if dead[bus]:
                raise InputError(
                    f"{link.kind} {link.name} is the only supply of "
                    f"{some_buses(buses.number[island == island[bus]])}, and cannot take up the "
                    f"slack there; put a generator in service, {_OR_LEAVE_OUT}"
                )
    if (i := _first(dead & ((buses.pd != 0) | (buses.qd != 0)))) is not None:
        raise InputError(_stranded(network, island == island[i]))
    if (i := _first(supplied & ~shares_island_with(buses.type == REFERENCE))) is not None:
        members = island == island[i]
        whole = members.sum() == network.bus_on.sum()
        place = "the network" if whole else f"the island of {some_buses(buses.number[members])}"
        raise InputError(
            f"{place} has no reference bus; give type 3 to a bus with a generator, "
            f"such as bus {buses.number[members & has_source][0]}"
        )
    if not dead.any():
        return network
    warn(f"left out {some_buses(buses.number[dead])}: no load, and no connection to a generator")
    return replace(network, buses=buses.changed(dead, type=ISOLATED))


def _check_slack(network: Network, warn: Warn) -> None:
    numbers = network.buses.number
    slack = roles_of(network).slack
    idle = (network.buses.type == REFERENCE) & ~slack
    if not idle.any():
        return
    stand_ins = numbers[slack & np.isin(network.island, network.island[idle])]
    units, take = ("units", "take") if len(stand_ins) > 1 else ("unit", "takes")
    warn(
        f"no generator is in service at the reference {some_buses(numbers[idle])}, so the "
        f"{units} at {some_buses(stand_ins)} {take} the slack"
    )


def _stranded(network: Network, members: Bools) -> str:
    buses = network.buses
    with np.errstate(all="ignore"):
        load = f"{buses.pd[members].sum():g} MW and {buses.qd[members].sum():g} Mvar"
    return (
        f"the load of {load} at {some_buses(buses.number[members])} is cut off from every "
        f"generator; put a branch in service, {_OR_LEAVE_OUT}"
    )


def some_buses(numbers: Ints) -> str:
    """The buses in words, as in "buses 4 and 7"."""
    noun = "bus" if len(numbers) == 1 else "buses"
    return f"{noun} {some_of([str(number) for number in numbers])}"
