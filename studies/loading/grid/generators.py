"""Applies a study's `[[generators]]` to its case."""

import math
from dataclasses import replace

import numpy as np

from ....data import caps
from ....data.curves import span
from ....data.derived.pieces import allowed_ranges
from ....data.derived.sites import find_bus, find_generator
from ....data.derived.terminals import FREE
from ....data.errors import InputError, located, warn_input
from ....data.files.study_file import Generator
from ....data.network import PQ, PV, Cost, Network, Polynomial
from ....data.study import Unit

_LEFT_OUT = "its unit is out of service, at the type 1 bus"


def with_generators(case: Network, entries: list[Generator]) -> tuple[Network, dict[int, Unit]]:
    """The changed network, and by generator what the entries say that a case cannot hold."""
    network = case
    units: dict[int, Unit] = {}
    count = case.unit_count
    costs: dict[int, Cost] = dict(enumerate(case.p_costs[:count]))
    for number, entry in enumerate(entries, 1):
        with located(f"generators[{number}]"):
            if not entry.new and _is_left_out(case, entry):
                warn_input(f"generators[{number}] has no effect: {_LEFT_OUT} {entry.bus}")
                continue
            if entry.new:
                network = _with_new_generator(network, entry)
                index = network.unit_count - 1
            else:
                index = find_generator(case, entry.bus, entry.unit)
            if index in units:
                raise InputError(f"the {case.describe_generator(index)} is changed twice")
            network = _with_unit_limits(network, index, entry)
            units[index] = _unit(network, index, entry)
            if cost := _table_cost(entry):
                costs[index] = cost
            elif entry.new and case.p_costs:
                raise InputError("a new generator needs cost, fuels, wind or solar")
    p_costs: tuple[Cost, ...] = ()
    if all(index in costs for index in np.flatnonzero(network.unit_on)):
        of_terminals = case.p_costs[count:] or (FREE,) * (len(case.generators) - count)
        p_costs = (*(costs.get(k, FREE) for k in range(network.unit_count)), *of_terminals)
    # A terminal's Mvar is free too, so it does not matter that the new units come before those.
    q_costs = case.q_costs
    if q_costs:
        q_costs += (FREE,) * (network.unit_count - count)
    return replace(network, p_costs=p_costs, q_costs=q_costs), units


def _is_left_out(case: Network, entry: Generator) -> bool:
    """Whether the entry names a unit that is out of service because its bus is of type 1.

    Such a machine may be in service in a RAW file, and so be named by a study of it.
    """
    unit = np.flatnonzero(case.generators.bus == entry.bus)[entry.unit - 1 : entry.unit]
    is_at_load_bus = case.buses.type[case.generator_index[unit]] == PQ
    return bool((~case.generator_on[unit] & is_at_load_bus).any())


def _with_new_generator(network: Network, entry: Generator) -> Network:
    bus = find_bus(network, entry.bus)
    if entry.mvar is None:
        raise InputError("a new generator needs its mvar limits")
    if not (entry.mw or entry.wind or entry.solar or entry.fuels):
        raise InputError("a new generator needs its mw limits")
    neighbours = network.generators.vg[network.generator_on & (network.generator_index == bus)]
    row = {"bus": entry.bus, "vg": [*neighbours, 1.0][0], "mbase": network.base_mva, "status": 1}
    if entry.fuels:
        row |= {"pmin": entry.fuels[0].mw[0], "pmax": entry.fuels[-1].mw[1]}
    generators = network.generators.extended(row, at=network.unit_count)
    buses = network.buses.changed(bus, type=PV) if network.buses.type[bus] == PQ else network.buses
    return replace(network, buses=buses, generators=generators)


def _with_unit_limits(network: Network, index: int, entry: Generator) -> Network:
    generators = network.generators
    mw = entry.mw
    if source := entry.wind or entry.solar:
        mw = mw or (0.0, source.rated_mw)
    if mw:
        pg = np.clip(generators.pg[index], *mw)
        generators = generators.changed(index, pmin=mw[0], pmax=mw[1], pg=pg)
    if entry.mvar:
        generators = generators.changed(index, qmin=entry.mvar[0], qmax=entry.mvar[1])
    return replace(network, generators=generators)


def _unit(network: Network, index: int, entry: Generator) -> Unit:
    zones = tuple(entry.prohibited_mw)
    renewable = entry.wind or entry.solar
    unit = Unit(entry.valve_point, tuple(entry.fuels), zones, entry.emission, renewable)
    low = network.generators.pmin[index]
    high = network.generators.pmax[index]
    if low <= high:  # or check_limits names it
        check_mw(unit, low, high)
    return unit


def check_mw(unit: Unit, low: float, high: float) -> None:
    """Refuses limits that do not suit what the study says of the unit."""
    limits = (low, high)
    zones = unit.prohibited
    if unit.renewable and (low < 0 or high > unit.renewable.rated_mw):
        raise InputError(f"mw is {span(limits)}, outside 0..{unit.renewable.rated_mw:g} (rated_mw)")
    if (unit.valve_point or zones) and not math.isfinite(high - low):
        raise InputError("valve points and prohibited zones need finite mw limits")
    cusps = (high - low) * unit.valve_point.e / math.pi if unit.valve_point else 0
    if cusps + len(zones) + len(unit.fuels) > caps.MAX_PIECES:
        raise InputError(f"the cost has more than {caps.MAX_PIECES:,} pieces, the limit")
    if not allowed_ranges(replace(unit, prohibited=()), low, high):
        raise InputError(f"no fuel's range lies within the unit's {span(limits)} MW")
    if not allowed_ranges(unit, low, high) or any(a <= low < high <= b for a, b in zones):
        raise InputError(f"prohibited_mw covers the unit's whole range, {span(limits)} MW")


def _table_cost(entry: Generator) -> Polynomial | None:
    """The cost row that stands for the unit in a case file, which holds only one smooth curve."""
    if source := entry.wind or entry.solar:
        return Polynomial((source.direct, 0.0))
    curve = entry.fuels[0] if entry.fuels else entry.cost
    return Polynomial((curve.c, curve.b, curve.a)) if curve else None
