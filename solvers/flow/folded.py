"""An operating point as a plain case, whose power flow in any tool reproduces it."""

from dataclasses import fields, replace

import numpy as np

from ...data.derived.ratings import end_limits, loading
from ...data.network import PQ, Branches, Buses, Network
from ...data.study import Study
from .converters import shunt_ranges
from .solved import SolvedFlow

_NODE_LIMITS = {"vmin": 0.5, "vmax": 1.5}
_RATES = ("rate_a", "rate_b", "rate_c")


def folded_case(study: Study, flow: SolvedFlow) -> Network:
    """The case with the flow's taps, shunts and injections in its tables.

    A line that a device replaced stays, switched off.
    """
    network = study.network
    on = network.generator_on
    held = np.abs(flow.voltage[0, network.generator_index])
    generators = network.generators.changed(on, pg=flow.pg[0, on], qg=flow.qg[0, on], vg=held[on])
    generators = generators.changed(list(network.units_off), status=0)
    for unit, (low, high) in shunt_ranges(network, flow.voltage[0]).items():
        generators = generators.changed(unit, qmin=low, qmax=high)
    buses = _buses(network, flow)
    names = network.bus_names
    if names:
        names += tuple(f"FACTS node {k}" for k in buses.number[len(network.buses) :])
    return replace(
        network,
        buses=buses,
        generators=generators,
        branches=_branches(study, flow, buses),
        bus_names=names,
        current_ratings=False,
    )


def _buses(network: Network, flow: SolvedFlow) -> Buses:
    """The case's buses as the flow has them, followed by the devices' nodes."""
    table = network.buses
    circuit = flow.circuit
    added: list[dict[str, float]] = []
    for chain in circuit.chains:
        as_host = {
            name: getattr(table, name)[chain.nodes[0][0]] for name in ("area", "base_kv", "zone")
        }
        for _ in chain.nodes[1:-1]:
            number = int(table.number.max()) + len(added) + 1
            added.append({"number": number, "type": PQ, **as_host, **_NODE_LIMITS})
    buses = table.extended(*added)
    base = network.base_mva
    on = np.r_[network.bus_on, np.ones(len(added), dtype=bool)]
    # Add only what changed: a trip through p.u. would blur the last digit of the case's numbers.
    load = base * (circuit.load[0] - (buses.pd + 1j * buses.qd) / base)
    shunt = base * (circuit.shunt[0] - (buses.gs + 1j * buses.bs) / base)
    buses = replace(
        buses, pd=buses.pd + load.real, qd=buses.qd + load.imag, bs=buses.bs + shunt.imag
    )
    voltage = flow.nodes[0, on]
    return buses.changed(on, vm=np.abs(voltage), va=np.angle(voltage, deg=True))


def _rated_in_mva(network: Network, flow: SolvedFlow) -> Branches:
    """Turns ratings of current into MVA at this flow's voltages.

    A case has one limit for both ends, so it gets the one that gives the same loading.
    """
    table = network.branches
    lines = network.is_current_rated & network.branch_on & np.isfinite(network.rating)
    if not lines.any():
        return table
    near = flow.s_from[0]
    far = flow.s_to[0]
    voltage = flow.voltage[0]
    mva = np.maximum(np.abs(near), np.abs(far))
    share = loading(network, near, far, voltage)
    idle = np.minimum(*end_limits(network, voltage))
    limit = np.divide(mva, share, out=idle, where=share > 0)
    factor = limit[lines] / network.rating[lines]
    return table.changed(lines, **{rate: getattr(table, rate)[lines] * factor for rate in _RATES})


def _branches(study: Study, flow: SolvedFlow, buses: Buses) -> Branches:
    """The case's branches as the flow has them, followed by the devices' sections."""
    original = _rated_in_mva(study.network, flow)
    factor = np.atleast_2d(flow.circuit.rating_factor)[0]
    original = replace(original, **{rate: factor * getattr(original, rate) for rate in _RATES})
    links = flow.circuit.links
    added = [
        {"from_bus": buses.number[start], "to_bus": buses.number[end], "status": 1}
        | {"angmin": -360, "angmax": 360}
        for start, end in zip(
            links.start[0, len(original) :], links.end[0, len(original) :], strict=True
        )
    ]
    table = replace(
        original.extended(*added), r=links.r[0], x=links.x[0], b=links.b[0], shift=links.shift[0]
    )
    taps = [tap.index for tap in study.taps]
    table = table.changed(taps, ratio=links.tap[0, taps])
    for placed, chain in zip(flow.settings.devices, flow.circuit.chains, strict=True):
        if placed.device.effect == "circuits":
            table = _as_two_rows(table, int(placed.index))
        elif placed.device.on_line and chain.last[0] >= len(original):
            rates = {r: getattr(original, r)[placed.index] for r in _RATES}
            table = table.changed(np.r_[chain.first, chain.last], **rates)
            table = table.changed(placed.index, status=0)
    return table


def _as_two_rows(table: Branches, index: int) -> Branches:
    """Splits a line that stands for two circuits. The new one gets the last row."""
    halved = {name: getattr(table, name)[index] / 2 for name in ("b", *_RATES)}
    table = table.changed(index, r=2 * table.r[index], x=2 * table.x[index], **halved)
    return table.extended(
        {field.name: getattr(table, field.name)[index] for field in fields(table)}
    )
