"""Which outages split an island, or leave one without a unit."""

from collections.abc import Iterable
from random import Random

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from ..network import Ints, Network

_BITS = 128
_MOST_BY_LOOPS = 64  # branches at once: up to this, a false alarm is rarer than 1 in 2**64


class Splits:
    """Tells whether the loss of some branches splits an island, without searching the network.

    Each branch outside a spanning tree closes one loop, which gets a random label. A branch's
    signature is the XOR of the labels of the loops through it. Every loop crosses a cut an even
    number of times, so some branches hold a cut just if some of their signatures cancel. A
    bridge is in no loop, and has signature 0.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._signatures = _signatures(network)

    def by(self, branches: Iterable[int]) -> bool:
        """Whether their loss splits an island. Those out of service already count for nothing."""
        lost = {k for k in branches if k in self._signatures}
        if len(lost) > _MOST_BY_LOOPS:
            after = self._network.without_branches(lost)
            return bool(after.island.max() > self._network.island.max())
        basis: list[int] = []
        for branch in lost:
            rest = self._signatures[branch]
            for vector in basis:
                rest = min(rest, rest ^ vector)
            if not rest:
                return True
            basis.append(rest)
        return False


def _signatures(network: Network) -> dict[int, int]:
    """The signature of each branch in service. It takes linear time."""
    ends = list(zip(network.from_index.tolist(), network.to_index.tolist(), strict=True))
    live = np.flatnonzero(network.branch_on).tolist()
    tree = _spanning_tree(network, {frozenset(ends[k]): k for k in live})
    random = Random(0)
    in_tree = {branch for _, _, branch in tree}
    signatures = {k: random.getrandbits(_BITS) for k in live if k not in in_tree}
    leaving = [0] * len(network.buses)  # the loops that leave a bus's subtree
    for branch, label in signatures.items():
        for bus in ends[branch]:
            leaving[bus] ^= label
    for bus, parent, branch in reversed(tree):
        signatures[branch] = leaving[bus]
        leaving[parent] ^= leaving[bus]
    return signatures


def _spanning_tree(
    network: Network, branch_between: dict[frozenset[int], int]
) -> list[tuple[int, int, int]]:
    """Each bus with its parent and the branch between them, parents first."""
    # A further node joins the first bus of each island, so that one search reaches them all.
    root = len(network.buses)
    firsts = np.unique(network.island, return_index=True)[1]
    starts = np.r_[network.from_index[network.branch_on], firsts]
    ends = np.r_[network.to_index[network.branch_on], np.full(len(firsts), root)]
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(root + 1, root + 1))
    order, parents = breadth_first_order(graph, root, directed=False)
    pairs = zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True)
    return [(*pair, branch_between[frozenset(pair)]) for pair in pairs if root not in pair]


def cut_off(network: Network, branches: Iterable[int]) -> Ints:
    """The numbers of the buses that their loss parts from the largest piece of their island."""
    after = network.without_branches(branches).island
    largest_first = np.lexsort((after, -np.bincount(after)[after]))
    _, first = np.unique(network.island[largest_first], return_index=True)
    return network.buses.number[~np.isin(after, after[largest_first[first]])]


class Supply:
    """Tells which losses of generators leave an island without a unit."""

    def __init__(self, network: Network) -> None:
        self._island = network.island[network.generator_index].tolist()
        self._unit_count = network.unit_count
        self._units = np.bincount(self._island, weights=network.unit_on).tolist()

    def ends_with(self, generators: Iterable[int]) -> bool:
        """Whether the loss of these generators, all different and in service, does so."""
        islands = [self._island[k] for k in generators if k < self._unit_count]
        return any(islands.count(island) == self._units[island] for island in set(islands))
