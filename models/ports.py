"""Where devices meet the network.

The network's equations are written once. At each candidate site they hold *ports*: variables,
fixed at 0, through which a device could act. Placing a device attaches its block, which frees the
ports and ties them to its own equations. So a new plan changes a few rows, whatever the network.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import pyomo.core as pyo

from ..data.device import Device
from ..data.errors import InputError
from ..data.network import Network
from ..data.study import Study
from .blocks import Block, Indexed, Ports, State, StateBlock, branch_flows
from .phasor import Phasor
from .user.inventory import refuse_unknown, walk


@dataclass(frozen=True)
class Ends:
    """The voltages at a site, with angles counted from that of `near`."""

    near: Phasor  # the bus, or the line's from bus
    far: Phasor  # the line's to bus; at a bus, the same as `near`


@dataclass(frozen=True)
class Flows:
    """The effect of a device that takes a line over, in p.u."""

    s_from: Phasor  # into the line at its two ends, where the rating holds
    s_to: Phasor
    supplied: Phasor | None = None  # by the device, on top of that, into the from bus


def site_key(network: Network, device: Device, index: int) -> int:
    """A bus number or a branch row, as the model's variables are indexed."""
    return index + 1 if device.on_line else int(network.buses.number[index])


def is_live(network: Network, device: Device, index: int) -> bool:
    """Whether a device at that site is in service. One on a line is out with it."""
    return not device.on_line or bool(network.branch_on[index])


def declare_ports(m: Ports, study: Study, losable: Iterable[int] = ()) -> None:
    """Declares the ports at every candidate site, and at the branches that can be lost."""
    keys: dict[str, set[int]] = defaultdict(set)
    for group in study.devices:
        live = (k for k in group.sites if is_live(study.network, group.device, k))
        keys[group.device.effect] |= {site_key(study.network, group.device, k) for k in live}
    keys["supplied"] = set(keys["flows"])
    keys["flows"] |= {index + 1 for index in losable}

    def ports(effect: str, count: int) -> list[Any]:
        return [pyo.Var(sorted(keys[effect]), initialize=0.0) for _ in range(count)]

    (m.added_susceptance,) = ports("susceptance", 1)
    m.added_p, m.added_q = ports("injection", 2)
    (m.added_reactance,) = ports("reactance", 1)
    (m.added_shift,) = ports("shift", 1)
    (m.added_rating,) = ports("rating", 1)
    (m.added_circuits,) = ports("circuits", 1)
    m.added_p_from, m.added_q_from, m.added_p_to, m.added_q_to = ports("flows", 4)
    m.supplied_p, m.supplied_q = ports("supplied", 2)
    for at_sites in chain(*_by_effect(m).values()):
        for port in at_sites.values():
            port.fix()
    m.devices = pyo.Block()


def flow_ports(m: Ports) -> tuple[Indexed, ...]:
    """The ports on the branches' flows, in the order of `branch_flows`."""
    return m.added_p_from, m.added_q_from, m.added_p_to, m.added_q_to


def _by_effect(m: Ports) -> dict[str, tuple[Indexed, ...]]:
    return {
        "susceptance": (m.added_susceptance,),
        "injection": (m.added_p, m.added_q),
        "reactance": (m.added_reactance,),
        "shift": (m.added_shift,),
        "rating": (m.added_rating,),
        "circuits": (m.added_circuits,),
        "flows": (*flow_ports(m), m.supplied_p, m.supplied_q),
    }


def device_block(
    m: StateBlock, network: Network, device: Device, index: int
) -> tuple[Any, list[Any]]:
    """A device at one site, not yet attached to the model, and the ports that it drives."""
    block = pyo.Block(concrete=True)
    key = site_key(network, device, index)
    effect = device.declare(block, device.site(network, index), ends_of(m, network, device, index))
    _refuse_unknown_parts(device, block)
    ports = [at_sites[key] for at_sites in _by_effect(m)[device.effect]]
    if device.effect == "flows":
        declared = (effect.s_from.re, effect.s_from.im, effect.s_to.re, effect.s_to.im)
        ties = list(zip((flow[key] for flow in branch_flows(m)), declared, strict=True))
        if effect.supplied is None:
            del ports[4:]
        else:
            ties += zip(ports[4:], (effect.supplied.re, effect.supplied.im), strict=True)
    elif device.effect == "injection":
        ties = list(zip(ports, (effect.re, effect.im), strict=True))
    elif device.effect in ("reactance", "rating", "circuits"):
        ties = [(ports[0], effect - 1)]
    else:
        ties = [(ports[0], effect)]
    block.tied = pyo.Constraint(range(len(ties)), rule=lambda _, k: ties[k][0] == ties[k][1])
    return block, ports


def _refuse_unknown_parts(device: Device, block: Block) -> None:
    try:
        for component, live in walk(block):
            if live:
                refuse_unknown(component)
    except TypeError as error:
        raise InputError(f"device {device.kind}: {error}") from None


def ends_of(m: State, network: Network, device: Device, index: int) -> Ends:
    """The voltages at a device's site, as expressions of the state's variables."""
    if not device.on_line:
        voltage = Phasor(m.vm[int(network.buses.number[index])])
        return Ends(voltage, voltage)
    near, far = int(network.branches.from_bus[index]), int(network.branches.to_bus[index])
    return Ends(Phasor(m.vm[near]), Phasor.polar(m.vm[far], m.va[far] - m.va[near]))
