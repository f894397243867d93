"""`dispatch = "fixed"`: every unit but the slack keeps the case's MW."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from ....data.curves import multi_fuel_cost
from ....data.derived.capability import capability_edges
from ....data.derived.roles import dispatched
from ....data.errors import located, some_of, warn_input
from ....data.files.study_file import Generator
from ....data.network import Bools, Network, Polynomial
from ....data.study import Unit
from .generators import check_mw

_PLACEHOLDER = 9999  # MW; PSS/E's default, and many others'


def without_mw_limits(network: Network) -> Bools:
    """By generator: whether its MW limits are only placeholders."""
    units = network.generators
    is_blank = (units.pmin == 0) & (units.pmax == 0) & (units.pg != 0)
    return ((units.pmax >= _PLACEHOLDER) | is_blank) & ~network.is_terminal


def with_fixed_dispatch(
    case: Network,
    network: Network,
    units: dict[int, Unit],
    entries: list[Generator],
    by_tables: Container[int],
) -> tuple[Network, dict[int, Unit]]:
    """Holds the units at the case's MW. New ones stay free, and those with `mw` or `by_tables`.

    `network` is the `case` with the `entries` applied.
    """
    given_mw = {(entry.bus, entry.unit) for entry in entries if entry.mw and not entry.new}
    table = network.generators
    is_new = ~network.is_terminal & (np.arange(len(table)) >= case.unit_count)
    held = [
        k
        for k in np.flatnonzero(dispatched(network) & ~is_new).tolist()
        if network.is_terminal[k] or (table.bus[k], case.unit_number(k)) not in given_mw
        if k not in by_tables
    ]
    mw = table.pg.copy()
    mw[~is_new] = case.generators.pg
    outside = ((mw < table.pmin) | (mw > table.pmax)) & ~without_mw_limits(network)
    if names := [f"the {network.describe_generator(k)}" for k in held if outside[k]]:
        warn_input(f"dispatch: the case's MW is outside the limits of {some_of(names)}, and holds")
    for k in units.keys() & set(held):
        with located(f"the {network.describe_generator(k)}"):
            check_mw(units[k], mw[k], mw[k])
        if units[k].valve_point:
            network, unit = _with_constant_cost(network, k, units[k], mw[k])
            units = units | {k: unit}
    for edge in capability_edges(network):
        if edge.generator in held and edge.low == edge.high:  # a load keeps its power factor
            mvar = edge.slope * mw[edge.generator]
            table = table.changed(edge.generator, qg=mvar, qmin=mvar, qmax=mvar)
    table = table.changed(held, pg=mw[held], pmin=mw[held], pmax=mw[held])
    return replace(network, generators=table), units


def _with_constant_cost(network: Network, k: int, unit: Unit, mw: float) -> tuple[Network, Unit]:
    """Fixes a unit's cost at this MW, since valve points count from a Pmin that is to move."""
    if not network.p_costs or unit.valve_point is None:
        return network, unit
    output = np.array([mw])
    costs = list(network.p_costs)
    smooth = multi_fuel_cost(unit.fuels, output) if unit.fuels else costs[k](output)
    ripple = unit.valve_point(output, network.generators.pmin[k])
    costs[k] = Polynomial((float((smooth + ripple)[0]),))
    return replace(network, p_costs=tuple(costs)), replace(unit, valve_point=None, fuels=())
