"""Best-first branch and bound.

The open nodes always cover every plan. So the least of their bounds holds whenever the work ends,
and whatever the incumbent is.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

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


@dataclass
class Tree:
    """The nodes that have not been branched on. It takes the one with the lowest bound first."""

    queue: list[Node]  # a heap, which starts with the root
    placements: Placements
    incumbent: Incumbent
    solve_nodes: Runner
    stop: Stop
    after_each_node: Callable[["Tree"], None]
    stalled_bound: float = math.inf  # the lowest of the stalled nodes'
    relaxations: int = 0
    work: float = 0.0
    _latest: int = 0  # the number of the latest node
    _batch: list[Node] = field(default_factory=list)  # whose relaxations are being solved
    _stalled: list[Node] = field(default_factory=list)  # whose bounds will not be raised

    @property
    def open_nodes(self) -> list[Node]:
        return [*self.queue, *self._batch, *self._stalled]

    @property
    def bound(self) -> float:
        """The least bound of any open node."""
        lowest = [*self.queue[:1], *self._batch]
        return min([self.stalled_bound, *(node.bound for node in lowest)])

    def grow(
        self, target: Callable[[], float], is_wanted: Callable[[Node], bool], most_work: float
    ) -> bool:
        """Raises the wanted nodes' bounds to the target. False if the work ran out first.

        The target is a function because it falls whenever the incumbent improves.
        """
        while self._fill_batch(batch_target := target(), is_wanted):
            self.stop.check()
            regions = [node.region for node in self._batch]
            jobs = (NodeJob(region, batch_target, self.stop.seconds_left) for region in regions)
            for relaxation in self.solve_nodes(jobs):
                self._update(self._batch[0], relaxation, target())
                heapq.heappush(self.queue, self._batch.pop(0))
                self.after_each_node(self)
                self.stop.check()
                if self.work > most_work and self.bound < target():
                    return False
        return True

    def _fill_batch(self, target: float, is_wanted: Callable[[Node], bool]) -> bool:
        """Branches until a batch of nodes waits to be solved. False if none is below the target."""
        while self.queue and self.queue[0].bound < target and len(self._batch) < _BATCH:
            node = heapq.heappop(self.queue)
            region = node.region
            if not is_wanted(node):
                self._stall(node)
            elif node.relaxation is None and self.placements.can_relax(region.sites):
                self._batch.append(node)
            elif OPEN in region.sites:
                self._branch(node, map(Region, reversed(self.placements.children(region.sites))))
            elif split := node.split:
                self._branch(node, (region.narrowed(split.key, part) for part in split.parts))
            else:
                self._stall(node)
        return bool(self._batch)

    def _branch(self, parent: Node, regions: Iterable[Region]) -> None:
        for region in regions:
            self._latest -= 1
            heapq.heappush(self.queue, Node(parent.bound, self._latest, region))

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
            self.incumbent.try_to_improve(node.region.sites, relaxation.guess, is_last)
