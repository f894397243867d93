"""Best-first branch and bound.

The regions always cover every plan. So the least of their bounds holds whenever the work ends, and
whatever the best point is.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count

from ...models.relaxations.semidefinite.region import OPEN, Region
from ..running.stop import Stop
from ..running.workers import Runner
from .incumbent import Incumbent
from .node_solver import Job, Relaxed
from .placements import Placements

_BATCH = 16  # chosen before any is relaxed, so that the number of workers cannot matter


@dataclass(order=True)
class Node:
    bound: float  # its parent's, until it is relaxed
    number: int  # the latest comes first, or many converters' placements would fill the memory
    region: Region = field(compare=False)
    relaxed: Relaxed | None = field(default=None, compare=False)

    @property
    def has_own_sites(self) -> bool:
        """Whether its bound is that of one placement, and not one that it shares with others."""
        return OPEN not in self.region.sites and bool(self.relaxed or self.region.ranges)


class Tree:
    def __init__(
        self,
        root: Node,
        placements: Placements,
        best: Incumbent,
        run: Runner,
        stop: Stop,
        observe: Callable[["Tree"], None],
    ) -> None:
        self._placements = placements
        self._best = best
        self._run = run
        self._stop = stop
        self._observe = observe
        self._numbers = count(root.number - 1, -1)
        self._waiting = [root]
        self._batch: list[Node] = []
        self._aside: list[Node] = []
        self.stuck = math.inf  # the lowest bound that will not be raised
        self.relaxations = 0
        self.work = 0.0

    def open_nodes(self) -> Iterator[Node]:
        yield from (*self._waiting, *self._batch, *self._aside)

    @property
    def bound(self) -> float:
        return min(self.stuck, *(n.bound for n in (*self._waiting[:1], *self._batch)), math.inf)

    def grow(
        self, aim: Callable[[], float], is_wanted: Callable[[Node], bool], most_work: float
    ) -> bool:
        """Raises the wanted regions' bounds to the aim. False if the work ran out first."""
        while self._fill_batch(enough := aim(), is_wanted):
            self._stop.check()
            jobs = (Job(node.region, enough, self._stop.seconds_left) for node in self._batch[:])
            for relaxed in self._run(jobs):
                self._enter(self._batch[0], relaxed, aim())
                heapq.heappush(self._waiting, self._batch.pop(0))
                self._observe(self)
                self._stop.check()
                if self.work > most_work and self.bound < aim():
                    return False
        return True

    def _fill_batch(self, aim: float, is_wanted: Callable[[Node], bool]) -> bool:
        while self._waiting and self._waiting[0].bound < aim and len(self._batch) < _BATCH:
            node = heapq.heappop(self._waiting)
            if not is_wanted(node):
                self._set_aside(node)
            elif node.relaxed is None and self._placements.can_relax(node.region.sites):
                self._batch.append(node)
            elif OPEN in node.region.sites:
                self._replace(node, map(Region, self._placements.children(node.region.sites)[::-1]))
            elif node.relaxed and (split := node.relaxed.split):
                self._replace(node, (node.region.narrowed(split.key, own) for own in split.parts))
            else:
                self._set_aside(node)
        return bool(self._batch)

    def _replace(self, node: Node, parts: Iterator[Region]) -> None:
        for region in parts:
            heapq.heappush(self._waiting, Node(node.bound, next(self._numbers), region))

    def _set_aside(self, node: Node) -> None:
        self._aside.append(node)
        self.stuck = min(self.stuck, node.bound)

    def _enter(self, node: Node, relaxed: Relaxed, aim: float) -> None:
        self.relaxations += 1
        self.work += relaxed.work
        node.bound = max(node.bound, relaxed.bound)
        node.relaxed = relaxed._replace(guess=None)
        if relaxed.guess and node.bound < aim:
            self._best.try_to_improve(node.region.sites, relaxed.guess, not relaxed.split)
