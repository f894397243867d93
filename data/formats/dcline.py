"""MATPOWER's `dcline` table, with the meaning that its `toggle_dcline` gives it."""

from collections.abc import Sequence
from math import inf, isfinite
from typing import NamedTuple

from ..derived.terminals import FREE, Connected, End, with_equipment
from ..errors import InputError, located
from ..network import Cost, Equipment, Floats, Network
from .columns import check_width


class DcLine(NamedTuple):
    """One row. MW counts from the from bus to the to bus, and Mvar into each bus."""

    from_bus: float
    to_bus: float
    status: float
    pf: float
    pt: float
    qf: float
    qt: float
    vf: float
    vt: float
    pmin: float
    pmax: float
    qminf: float
    qmaxf: float
    qmint: float
    qmaxt: float
    loss0: float
    loss1: float


_NO_LIMIT = {"pmin": -inf, "qminf": -inf, "qmint": -inf, "pmax": inf, "qmaxf": inf, "qmaxt": inf}


def with_dc_lines(network: Network, table: Floats, costs: Sequence[Cost]) -> Network:
    """The network with those of the table's lines that are in service."""
    if table.size == 0:
        return network
    check_width(table, "dcline", DcLine._fields)
    if len(costs) not in (0, len(table)):
        raise InputError(f"the dclinecost table has {len(costs)} rows for {len(table)} DC lines")
    lines = []
    for index, row in enumerate(table[:, : len(DcLine._fields)].tolist()):
        line = DcLine(*row)
        if not line.status <= 0:  # so that a status of NaN is checked, and refused
            with located(f"row {index + 1} of the dcline table"):
                _check(line, network)
            lines.append(_connected(line, str(index + 1), costs[index] if costs else FREE))
    return with_equipment(network, lines)


def _check(line: DcLine, network: Network) -> None:
    for name, value in line._asdict().items():
        if not isfinite(value) and value != _NO_LIMIT.get(name):
            raise InputError(f"{name} is {value}; it must be a finite number")
    for bus in (line.from_bus, line.to_bus):
        if bus not in network.buses.number:
            raise InputError(f"bus {bus:.15g} is not in the bus table")
    if line.from_bus == line.to_bus:
        raise InputError(f"both its ends are at bus {line.from_bus:.15g}")
    if not abs(line.loss1) < 1:
        raise InputError(f"loss1 is {line.loss1:g}; it is a share of the MW, so 3% is 0.03")
    if line.pmin > line.pmax:
        raise InputError(f"pmin {line.pmin:g} MW is above pmax {line.pmax:g} MW")
    if min(line.vf, line.vt) <= 0:
        raise InputError("vf and vt are the voltages that its ends hold, and must be above 0")


def _connected(line: DcLine, name: str, cost: Cost) -> Connected:
    equipment = Equipment("DC line", name, loss_mw=line.loss0, loss_share=line.loss1)
    # A limit holds at the end that sends, which for one below 0 is the to end.
    low, high = (mw if mw >= 0 else equipment.sent_for(mw) for mw in (line.pmin, line.pmax))
    ends = (
        End(line.from_bus, line.qf, (line.qminf, line.qmaxf), line.vf, holds_voltage=True),
        End(line.to_bus, line.qt, (line.qmint, line.qmaxt), line.vt, holds_voltage=True),
    )
    return Connected(equipment, ends, line.pf, (low, high), cost)


def dc_line_of(network: Network, first: int) -> DcLine:
    """The row for the equipment whose from end has that index."""
    line = network.terminals[first]
    table = network.generators
    ends = slice(first, first + 2)
    limits = -table.pmax[first], -table.pmin[first]
    row = [
        *table.bus[ends],
        network.generator_on[first],
        -table.pg[first] + 0.0,  # adding 0 turns −0 into 0
        table.pg[first + 1],
        *table.qg[ends],
        *table.vg[ends],
        *(mw + 0.0 if mw >= 0 else line.delivered(mw) for mw in limits),
        *(limit[end] for end in (first, first + 1) for limit in (table.qmin, table.qmax)),
        line.loss_mw,
        line.loss_share,
    ]
    return DcLine._make(map(float, row))
