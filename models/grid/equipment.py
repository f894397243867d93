"""The DC lines and FACTS devices that a case holds. Their terminals are rows of `pg` and `qg`."""

from collections.abc import Callable
from math import inf
from typing import Any

from ...data.derived.terminals import followers, in_service
from ...data.network import Network
from ..blocks import Grid, StateBlock
from ..phasor import Phasor
from .network import constraints

Rows = dict[tuple[int, str], Any]


def constrain_dc_lines(m: Grid, network: Network) -> None:
    """Makes each to end give what its from end takes, less the loss.

    A fixed schedule needs no row.
    """
    base = network.base_mva
    balances = {}
    for end in followers(network):
        row = end + 1
        line = network.terminals[end - 1]
        balances[row] = m.pg[row] - line.delivered(-base * m.pg[row - 1]) / base == 0
    m.dc_balance = constraints(balances)


def constrain_converters(m: StateBlock, network: Network) -> None:
    """Holds the case's FACTS devices to their ratings."""
    rows = statcom_rows(m, network, lambda bus: m.vm[bus])
    for first, device in in_service(network).items():
        if device.kind == "UPFC":
            rows |= _upfc_rows(m, network, first)
    m.converter_rating = constraints(rows)


def statcom_rows(m: Grid, network: Network, voltage: Callable[[int], Any]) -> Rows:
    """The ratings of the case's STATCOMs alone. `voltage` takes a bus number."""
    rows: Rows = {}
    for first, device in in_service(network).items():
        if device.kind == "STATCOM":
            row = first + 1
            bus = int(network.generators.bus[first])
            most = device.shunt_mva / network.base_mva * voltage(bus)
            rows[row, "capacitive"] = m.qg[row] - most <= 0
            rows[row, "inductive"] = -m.qg[row] - most <= 0
    return rows


def _upfc_rows(m: StateBlock, network: Network, first: int) -> Rows:
    upfc = network.terminals[first]
    row = first + 1
    base = network.base_mva
    near, far = network.generators.bus[first : first + 2].tolist()
    delivered = complex(network.generators.pg[first + 1], network.generators.qg[first + 1]) / base
    across = m.va[near] - m.va[far]
    # The series converter's current is the same at both buses.
    into_series = Phasor.polar(m.vm[near] / m.vm[far], across) * delivered
    from_shunt = into_series + Phasor(m.pg[row], m.qg[row])
    inserted = Phasor.polar(m.vm[near], across) - Phasor(m.vm[far])
    # Each square is divided by twice its limit, so that near that limit it counts in p.u.
    shunt = upfc.shunt_mva / base
    series = upfc.series_voltage
    rows: Rows = {
        (row, "shunt"): (from_shunt.squared() - (shunt * m.vm[near]) ** 2) / (2 * shunt) <= 0,
        (row, "series voltage"): inserted.squared() / (2 * series) <= series / 2,
    }
    if upfc.bridge_mw < inf and delivered:
        rows[row, "bridge"] = (-upfc.bridge_mw / base, from_shunt.re, upfc.bridge_mw / base)
    if upfc.series_mva < inf:
        rows[row, "series current"] = m.vm[far] >= abs(delivered) * base / upfc.series_mva
    return rows
