"""Tells the solution at which a grid can run from the others that the equations also have."""

import numpy as np

from ...data.derived.least_current import shift_of, wrapped
from ...data.derived.roles import Roles
from ...data.network import Complexes, Network
from .circuit import Circuit
from .newton import Equations
from .starts import circuit_mesh

_DEAD = 0.05  # p.u.; with no load of its own, a bus at 0 V meets its equations too
_SUSPECT = 0.9
_REAL_LIMIT = 0.8  # a Vmin from here up says that the bus can run there; lower ones may be defaults


def collapse(
    network: Network, roles: Roles, circuit: Circuit, equations: Equations, nodes: Complexes
) -> str | None:
    """Describes a solution that is no operating point. None if the grid can run there."""
    return _low_voltage(network, equations, nodes) or _slipped(network, roles, circuit, nodes)


def _low_voltage(network: Network, equations: Equations, nodes: Complexes) -> str | None:
    """Describes a solution below the nose of the PV curve, where less load lowers a voltage."""
    size = np.abs(nodes)
    buses = len(network.buses)
    floor = network.buses.vmin
    low = equations.free_size & (size < _SUSPECT)
    low[:buses] &= (floor < _REAL_LIMIT) | (size[:buses] < floor - 1e-4)
    low[buses:] = False  # a converter holds its own nodes
    if not low.any():
        return None
    lowest = int(np.where(low, size, np.inf).argmin())
    # MW alone can lower a sound voltage on their way to the slack, and Mvar alone do nothing
    # through a resistance.
    added = np.outer(low, [1j, 1 + 1j])
    if size[lowest] > _DEAD and (rises := equations.response(nodes, added)) is not None:
        by_mvar, by_both = rises.T
        falls = (by_both < 0) & (by_mvar < -1e-6 * by_both)
        if not falls[low].any():
            return None
    bus = network.buses.number[lowest]
    return f"a low-voltage solution, with {size[lowest]:.3g} p.u. at bus {bus}"


def _slipped(network: Network, roles: Roles, circuit: Circuit, nodes: Complexes) -> str | None:
    """Describes a solution with more than 90° across a branch, which then carries less.

    Only a weak branch beside a stiffer path may get there.
    """
    links = circuit.links
    on = np.flatnonzero(links.on[0])
    between = np.angle(nodes[links.start[0, on]] * np.conj(nodes[links.end[0, on]]))
    across = np.abs(wrapped(between - shift_of(links.tap[0, on], links.shift[0, on])))
    past = (across > np.pi / 2) & (on < len(network.branches))
    if past.any():
        for k in circuit_mesh(network, roles, circuit).spine:
            if past[k]:
                branch = network.describe_branch(on[k])
                return f"an unstable solution, with {np.degrees(across[k]):.0f}° across {branch}"
    return None
