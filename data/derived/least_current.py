"""Starting voltages: those at which transformers' shifts and ratios drive the least current.

A flat start ignores them, and behind a 30° or 150° vector group it leads to a collapsed solution.
Angles are in radians.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import splu

from ..network import REFERENCE, Bools, Complexes, Floats, Ints, Network

_PULL = 100.0  # p.u. of admittance; of 1 and 100, the one that suits PGLib's hardest cases


class Mesh:
    """Branches in service between nodes. Each node must be `held`, or connected to one that is."""

    def __init__(self, start: Ints, end: Ints, impedance: Floats, held: Bools) -> None:
        self.start = start
        self.end = end
        self._held = held
        # Far beyond this range, rounding would make the systems singular.
        self._strength = 1 / np.clip(impedance, 1e-7, 1e4)
        links = np.arange(len(start))
        entries = np.repeat([1.0, -1.0], len(links)), (np.r_[links, links], np.r_[start, end])
        self._incidence = sparse.csr_array(entries, (len(links), len(held)))

    @cached_property
    def spine(self) -> Ints:
        """The stiffest branches that reach each other node from a held one, by one path."""
        count = len(self._held) + 1
        node = np.where(self._held, 0, np.arange(1, count))
        order = np.argsort(-self._strength, kind="stable")
        low, high = np.sort([node[self.start[order]], node[self.end[order]]], axis=0)
        first = np.unique(low * count + high, return_index=True)[1]
        ends = low[first].astype(np.int32), high[first].astype(np.int32)
        graph = sparse.csr_array((first + 1.0, ends), (count, count))  # weighted by rank
        return order[minimum_spanning_tree(graph).data.astype(int) - 1]

    def angles(self, shift: Floats, held: Floats, power: Floats | float = 0.0) -> Floats:
        """The angles that minimise Σ |y|·(θf − θt − shift)²; with `power`, a linear power flow."""
        rough = self._along_spine(shift, held)
        # Round a loop, shifts may add up to a whole turn, which drives no current.
        left = wrapped(shift - self._incidence @ rough)
        return rough + self._balanced(self._incidence.T @ (self._strength * left) + power)

    def moved_by(self, added_shift: Floats) -> Floats:
        """How the angles [member, node] follow more shift [member, branch]."""
        return self._balanced(self._incidence.T @ (self._strength * added_shift).T).T

    def sizes(self, ratio: Floats, wanted: Floats, pull: Floats) -> Floats:
        """The V that minimises Σ |y|·(ln Vf − ln Vt − ln ratio)² + Σ pull·(ln V − ln wanted)²."""
        pushed = self._incidence.T @ (self._strength * np.log(ratio)) + pull * np.log(wanted)
        return np.exp(splu(self._laplacian(pull)).solve(pushed))

    def unwrapped(self, voltage: Complexes, shift: Floats, held: Floats) -> Floats:
        """The angles of voltages [..., node], running on past ±π as those of `angles` do."""
        angle = np.angle(voltage)
        across = shift + wrapped(angle[..., self.start] - angle[..., self.end] - shift)
        rough = self._along_spine(across, held)
        return rough + wrapped(angle - rough)

    def _along_spine(self, across: Floats, held: Floats) -> Floats:
        known = np.where(self._held, held, 0.0)
        angles = np.tile(known, (*across.shape[:-1], 1))
        if not self._held.all():
            steps = (across - self._incidence @ known)[..., self.spine]
            angles[..., ~self._held] = self._spine_factor.solve(steps.T).T
        return angles

    def _balanced(self, pushed: Floats) -> Floats:
        angles = np.zeros(pushed.shape)
        if not self._held.all():
            angles[~self._held] = self._factor.solve(pushed[~self._held])
        return angles

    def _laplacian(self, diagonal: Floats) -> Any:
        """The mesh's Laplacian matrix, with more on its diagonal."""
        nodes = np.arange(len(diagonal))
        rows = np.concatenate([self.start, self.end, self.start, self.end, nodes])
        columns = np.concatenate([self.start, self.end, self.end, self.start, nodes])
        values = np.concatenate([*np.outer([1, 1, -1, -1], self._strength), diagonal])
        return sparse.csc_array((values, (rows, columns)), (len(nodes),) * 2)

    @cached_property
    def _factor(self) -> Any:
        return splu(self._laplacian(np.zeros(len(self._held)))[~self._held][:, ~self._held])

    @cached_property
    def _spine_factor(self) -> Any:
        return splu(self._incidence[self.spine][:, ~self._held].tocsc())


def wrapped(angle: Floats) -> Floats:
    """The same angle, within ±π."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def shift_of(ratio: Floats, degrees: Floats) -> Floats:
    """A transformer's phase shift, within ±π. A negative ratio is half a turn."""
    return wrapped(np.radians(degrees) + np.pi * (ratio < 0))


@lru_cache(maxsize=2)
def mesh_of(network: Network) -> Mesh:
    """The mesh of a network's branches, held at its reference buses."""
    on = network.branch_on
    table = network.branches
    impedance = np.hypot(table.r, table.x)[on]
    return Mesh(network.from_index[on], network.to_index[on], impedance, _is_held(network))


def _is_held(network: Network) -> Bools:
    return (network.buses.type == REFERENCE) | ~network.bus_on


def resting_angles(network: Network, added_shift: Floats | float = 0.0) -> Floats:
    """The bus angles at which the shifts drive the least current. `added_shift` is by branch."""
    shift = (shift_of(network.tap, network.branches.shift) + added_shift)[network.branch_on]
    given = np.radians(network.buses.va)
    held = given[_is_held(network)]
    if not shift.any() and len(set(held)) == 1:  # as on most small grids
        return np.full(len(given), held[0])
    return mesh_of(network).angles(shift, given)


def resting_sizes(network: Network, ratio: Floats) -> Floats:
    """The voltage magnitudes at which the ratios drive the least current.

    Each is pulled towards the middle of its bus's limits, as far as those are the usual ones.
    """
    buses = network.buses
    middle = np.clip([buses.vmin, buses.vmax], 0.9, 1.1).mean(axis=0)
    wanted = np.clip(np.clip(middle, buses.vmin, buses.vmax), 0.1, 10)
    ratio = np.abs(ratio[network.branch_on])
    return mesh_of(network).sizes(ratio, wanted, np.full(len(buses), _PULL))


def running_angles(network: Network, voltage: Complexes) -> Floats:
    """The angles of bus voltages [..., bus] as the model counts them."""
    shift = shift_of(network.tap, network.branches.shift)[network.branch_on]
    return mesh_of(network).unwrapped(voltage, shift, np.radians(network.buses.va))
