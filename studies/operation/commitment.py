"""Rounds one scenario's shares to whole units, by a short branch and bound.

It tries one unit both on and off, goes on with the cheaper, and comes back to the dearer if solves
are left. Most units are whole in the relaxation already, so a few such steps end the search.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from ...data.network import Floats, Ints
from ...data.plan import RELAXED, Plan
from ...data.study import Study
from ...solvers.bridge import Point
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import Solved
from ..search.attempts import Job
from ..security.secure import secure
from ..security.working_set import SecuredPlan
from .scope_search import estimate_job

_SOLVES = 8  # unless the budget is larger; after those, it only ends the descent that it is in
_NEARLY_WHOLE = 0.01  # of a unit
_WHOLE = 1e-6
_WORTHWHILE = 1e-4  # of the objective


class _Node(NamedTuple):
    """Some units on or off, and the others relaxed."""

    objective: float  # infinite if it has no solution
    running: Ints
    shares: Floats
    point: Point | None


def whole_commitments(
    coordinator: Coordinator, relaxed: SecuredPlan, hint: Plan | None, budget: int
) -> list[SecuredPlan]:
    """The hint's commitment, and the best that a search finds if that is better.

    `relaxed` is the scenario's plan with shares. Pieces and steps stay relaxed. With a `budget` of
    0 there is no search.
    """
    working_set = relaxed.working_set.with_outages(relaxed.binding)

    def secured(running: tuple[int, ...], warm: Point | None) -> SecuredPlan:
        return secure(coordinator, working_set, relaxed.plan._replace(running=running), warm)

    found = [secured(hint.running, relaxed.solved.point)] if hint else []
    if budget:
        to_beat = min((one.value for one in found), default=math.inf)
        for leaf in _Search(coordinator, relaxed, to_beat, budget).leaves():
            found.append(secured(tuple(leaf.running.tolist()), leaf.point))
            if found[-1].is_secure or (found[-1].results and not relaxed.is_secure):
                break
    return [one for one in found if one.results]


class _Search:
    """Seeks commitments whose objective is below `to_beat`."""

    def __init__(
        self, coordinator: Coordinator, relaxed: SecuredPlan, to_beat: float, budget: int
    ) -> None:
        self._coordinator = coordinator
        self._relaxed = relaxed
        self._working_set = relaxed.working_set
        self._best = to_beat
        study = coordinator.study
        self._kinds = _kinds(study)
        self._sizes = study.network.generators.pmax[list(study.commitment.units)]
        self._most_solves = max(_SOLVES, budget)
        self._solves = 0
        self._leaves: list[_Node] = []
        self._waiting: list[tuple[float, int, _Node]] = []
        self._numbers = count()  # which break ties

    def leaves(self) -> list[_Node]:
        """The commitments that were found, the best first."""
        self._wait(self._node(np.array(self._relaxed.plan.running), self._relaxed.solved))
        while self._waiting:
            has_any = self._best < math.inf
            if self._solves >= self._most_solves * (1 if has_any else 4):
                break
            self._descend(heapq.heappop(self._waiting)[-1])
        return sorted(self._leaves, key=lambda leaf: leaf.objective)

    def _descend(self, node: _Node) -> None:
        while self._may_win(node):
            fractions = np.minimum(node.shares, 1 - node.shares)
            if fractions.max() < _NEARLY_WHOLE:
                self._keep(self._solve(node.shares.round().astype(int), node))
                # Even a small share may be all that holds up a voltage.
                if fractions.max() < _WHOLE or not self._may_win(node):
                    return
            running = node.running
            if self._solves >= self._most_solves:  # fewer open units bring the end sooner
                running = np.where(fractions < _WHOLE, node.shares.round().astype(int), running)
            clear = np.where(fractions >= min(_NEARLY_WHOLE, fractions.max()), fractions, 0.0)
            unit = int((self._sizes * clear).argmax())
            both = (
                self._solve(_decided(running, node, unit, is_on, self._kinds), node)
                for is_on in (True, False)
            )
            node, dearer = sorted(both, key=lambda child: child.objective)
            self._wait(dearer)

    def _may_win(self, node: _Node) -> bool:
        return node.objective + _WORTHWHILE * abs(node.objective) < self._best

    def _wait(self, node: _Node) -> None:
        heapq.heappush(self._waiting, (node.objective, next(self._numbers), node))

    def _keep(self, leaf: _Node) -> None:
        if leaf.objective < self._best:
            self._best = leaf.objective
            self._leaves.append(leaf)

    def _solve(self, running: Ints, parent: _Node) -> _Node:
        if (running == parent.running).all():
            return parent
        self._solves += 1
        plan = self._relaxed.plan._replace(running=tuple(running.tolist()))
        job = Job(plan, 0, parent.point, self._working_set.watched)
        (solved,) = self._coordinator.run([estimate_job(self._coordinator, self._working_set, job)])
        self._working_set = self._working_set.watching(solved.outcome.tight)
        return self._node(running, solved)

    def _node(self, running: Ints, solved: Solved) -> _Node:
        shares = np.where(running == RELAXED, solved.outcome.shares or 0.0, running)
        return _Node(solved.outcome.objective, running, shares, solved.point)


def _kinds(study: Study) -> Ints:
    """A number for each committed unit, which those at one bus that are alike have in common."""
    network = study.network
    table = network.generators
    numbers: dict[object, int] = {}
    kinds = []
    for k in study.commitment.units:
        limits = table.pmin[k], table.pmax[k], table.qmin[k], table.qmax[k]
        kind = table.bus[k], limits, network.p_costs[k : k + 1], study.units.get(k)
        kinds.append(numbers.setdefault(kind, len(numbers)))
    return np.array(kinds)


def _decided(running: Ints, node: _Node, unit: int, is_on: bool, kinds: Ints) -> Ints:
    """The commitment with that unit on or off, along with its twins.

    Twins split their share evenly, and any that is switched off just hands its part to the others.
    So the choice is between the whole numbers of them below and above their total.
    """
    has_its_share = np.abs(node.shares - node.shares[unit]) < _NEARLY_WHOLE
    twins = np.flatnonzero((kinds == kinds[unit]) & (running == RELAXED) & has_its_share)
    below = min(int(node.shares[twins].sum() + _WHOLE), len(twins) - 1)
    decided = running.copy()
    if is_on:
        decided[twins[: below + 1]] = 1
    else:
        decided[twins[below:]] = 0
    return decided
