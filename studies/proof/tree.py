"""Best-first branch and bound.

The open nodes always cover every plan. So the least of their bounds holds whenever the work ends,
and whatever the incumbent is.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import count

from ...models.relaxations.semidefinite.region import OPEN, Region, Split
from ..running.stop import Stop
from ..running.workers import Runner
from .incumbent import Incumbent
from .node_solver import NodeJob, NodeResult
from .placements import Placements

_BATCH = 16  # nodes, chosen before any is solved, so that the number of workers cannot matter


@dataclass(order=True)
class Node:
    """A region of the plans and settings, with a lower bound on their objective."""

    bound: float  # its parent's, until its relaxation is solved
    number: int  # the latest comes first, or many converters' placements would fill the memory
    region: Region = field(compare=False)
    relaxation: NodeResult | None = field(default=None, compare=False)

    @property
    def split(self) -> Split | None:
        """The range to branch on, if its relaxation has been solved and suggests one."""
        return self.relaxation.split if self.relaxation else None

    @property
    def bounds_one_placement(self) -> bool:
        """Whether its bound is that of one placement, and not one that it shares with others."""
        return OPEN not in self.region.sites and bool(self.relaxation or self.region.ranges)


class Tree:
    """The nodes that have not been branched on. It takes the one with the lowest bound first."""

    def __init__(
        self,
        root: Node,
        placements: Placements,
        incumbent: Incumbent,
        solve_nodes: Runner,
        stop: Stop,
        after_each_node: Callable[["Tree"], None],
    ) -> None:
        self._placements = placements
        self._incumbent = incumbent
        self._solve_nodes = solve_nodes
        self._stop = stop
        self._after_each_node = after_each_node
        self._numbers = count(root.number - 1, -1)
        self._queue = [root]  # a heap
        self._batch: list[Node] = []  # those whose relaxations are being solved
        self._stalled: list[Node] = []  # those whose bounds will not be raised
        self.stalled_bound = math.inf  # the lowest of those bounds
        self.relaxations = 0
        self.work = 0.0

    @property
    def open_nodes(self) -> list[Node]:
        return [*self._queue, *self._batch, *self._stalled]

    @property
    def bound(self) -> float:
        """The least bound of any open node."""
        lowest = [*self._queue[:1], *self._batch]
        return min([self.stalled_bound, *(node.bound for node in lowest)])

    def grow(
        self, target: Callable[[], float], is_wanted: Callable[[Node], bool], most_work: float
    ) -> bool:
        """Raises the wanted nodes' bounds to the target. False if the work ran out first.

        The target is a function because it falls whenever the incumbent improves.
        """
        while self._fill_batch(batch_target := target(), is_wanted):
            self._stop.check()
            regions = [node.region for node in self._batch]
            jobs = (NodeJob(region, batch_target, self._stop.seconds_left) for region in regions)
            for relaxation in self._solve_nodes(jobs):
                self._update(self._batch[0], relaxation, target())
                heapq.heappush(self._queue, self._batch.pop(0))
                self._after_each_node(self)
                self._stop.check()
                if self.work > most_work and self.bound < target():
                    return False
        return True

    def _fill_batch(self, target: float, is_wanted: Callable[[Node], bool]) -> bool:
        """Branches until a batch of nodes waits to be solved. False if none is below the target."""
        while self._queue and self._queue[0].bound < target and len(self._batch) < _BATCH:
            node = heapq.heappop(self._queue)
            region = node.region
            if not is_wanted(node):
                self._stall(node)
            elif node.relaxation is None and self._placements.can_relax(region.sites):
                self._batch.append(node)
            elif OPEN in region.sites:
                self._branch(node, map(Region, reversed(self._placements.children(region.sites))))
            elif split := node.split:
                self._branch(node, (region.narrowed(split.key, part) for part in split.parts))
            else:
                self._stall(node)
        return bool(self._batch)

    def _branch(self, parent: Node, regions: Iterable[Region]) -> None:
        for region in regions:
            heapq.heappush(self._queue, Node(parent.bound, next(self._numbers), region))

    def _stall(self, node: Node) -> None:
        self._stalled.append(node)
        self.stalled_bound = min(self.stalled_bound, node.bound)

    def _update(self, node: Node, relaxation: NodeResult, target: float) -> None:
        """Gives a node the bound of its relaxation, and offers the incumbent its guess."""
        self.relaxations += 1
        self.work += relaxation.work
        node.bound = max(node.bound, relaxation.bound)
        node.relaxation = relaxation._replace(guess=None)  # which would fill the memory
        if relaxation.guess and node.bound < target:
            is_last = relaxation.split is None
            self._incumbent.try_to_improve(node.region.sites, relaxation.guess, is_last)
