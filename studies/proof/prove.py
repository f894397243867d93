"""A proof from start to end: the plain bound, then the gap, then the rival sites."""

import logging
import math
import time
from dataclasses import replace
from functools import partial

from ...data.study import PLANNING_TERMS
from ...models.relaxations.convex_terms import NoBound
from ...models.relaxations.semidefinite.region import Region
from ...models.relaxations.semidefinite.relaxation import refuse_unknown_parts
from ..running.setup import Setup
from ..running.workers import runner
from .goal import Goal
from .incumbent import Incumbent
from .node_solver import NodeSolver
from .placements import Placements, placement_key
from .plain import gap_percent, lower_bound
from .reasons import ProofRun, left_out
from .states import bounding_states
from .tree import Node, Tree

EFFORT = 120.0  # with no time limit: counted work, of which one core does about one a second
_SHARE_FOR_RIVALS = 0.25  # of that again, once the gap is as small as it will get
_MOST_PLAIN_STATES = 100  # that each get a plain bound
_NEVER_NEGATIVE = ("voltage_deviation", "l_index", "unserved", "shedding", "investment")
_MOST_GAIN = 100  # that branching is expected to bring, as a multiple of a split's promise

_log = logging.getLogger("factsopf.proof")


def run_proof(setup: Setup, goal: Goal, incumbent: Incumbent, solves: int) -> ProofRun:
    """Raises the lower bound until the goal is met, or the time or the effort runs out.

    `solves` were spent before the proof, and count for the progress.
    """
    started = time.monotonic()
    root = Node(-math.inf, 0, Region(Placements(setup.study).root))
    run = ProofRun([root])
    with setup.stop:
        _log.info("proof: the plain bound")
        root.bound = run.plain_bound = _plain_bound(setup)
        setup.stop.check()
        try:
            refuse_unknown_parts(setup.study)
            _Prover(setup, goal, incumbent, solves).branch_and_bound(root, run)
        except NoBound as reason:
            run.refusal = str(reason)
    run.cut_short = setup.stop.reason or run.cut_short
    run.seconds = time.monotonic() - started
    return run


def _plain_bound(setup: Setup) -> float:
    """The root's bound, from the second-order-cone relaxation of each state.

    Unlike the semidefinite one, that takes users' devices, and every site of a converter at once.
    """
    study = setup.study
    if all(term in _NEVER_NEGATIVE for term in study.weights):
        return 0.0
    if study.may_do_without:
        return -math.inf
    if study.weighs("loadability") or len(states := bounding_states(study)) > _MOST_PLAIN_STATES:
        return -math.inf
    weights = {term: weight for term, weight in study.weights.items() if term not in PLANNING_TERMS}
    total = 0.0
    for share, state in states:
        status, value, _ = lower_bound(replace(state, weights=weights), setup.ipopt)
        if value is None:
            return math.inf if status == "infeasible" else -math.inf
        total += share * value
    return total


class _Prover:
    """Decides how far the tree is grown, and reports the progress."""

    def __init__(self, setup: Setup, goal: Goal, incumbent: Incumbent, solves: int) -> None:
        self._setup = setup
        self._goal = goal
        self._incumbent = incumbent
        self._solves = solves
        self._effort = EFFORT if setup.stop.seconds_left == math.inf else math.inf
        self._is_exact = not left_out(setup.study, setup.extensions)
        self._started = time.monotonic()

    def branch_and_bound(self, root: Node, run: ProofRun) -> None:
        """Closes the gap and then rules out the rivals, and notes in `run` how far it came."""
        study = self._setup.study
        stop = self._setup.stop
        spread = self._setup.spread
        incumbent = self._incumbent
        placements = Placements(study)
        if root.bound >= self._goal.target_bound(incumbent.objective) and not study.devices:
            return
        known = (incumbent.objective, root.bound)
        scale = next((abs(value) for value in known if value and math.isfinite(value)), 1.0)
        solver = NodeSolver(study, scale, stop.is_due)
        work_per_node = solver.likely_work(Region(placements.first_to_relax()))
        run.first_pass_work = work_per_node * min(placements.converter_placements, 1e200)
        if run.first_pass_work > self._effort:  # and the bound cannot rise before that pass ends
            run.cut_short = "effort"
            return
        builder = partial(NodeSolver, study, scale)
        with runner(builder, solver, spread.workers, spread.scheduler) as solve_nodes:
            tree = Tree([root], placements, incumbent, solve_nodes, stop, self._report_progress)
            try:
                if not self._close_gap(tree):
                    run.cut_short = "effort"
                elif study.devices and incumbent.objective < math.inf:
                    self._rule_out_rivals(tree)
            finally:
                run.open_nodes = tree.open_nodes
                run.relaxations = tree.relaxations

    def _close_gap(self, tree: Tree) -> bool:
        """Raises the bound as far towards the goal as it can go. False if the effort ran out."""

        def target() -> float:
            return min(self._goal.target_bound(self._incumbent.objective), tree.stalled_bound)

        return tree.grow(target, lambda node: self._can_reach(node, target()), self._effort)

    def _rule_out_rivals(self, tree: Tree) -> None:
        """Raises the other placements' bounds past the incumbent, and not only to the gap."""
        incumbent = self._incumbent

        def target() -> float:
            return math.nextafter(incumbent.objective, math.inf)

        def is_rival(node: Node) -> bool:
            if not node.bounds_one_placement:
                return True
            is_tied = incumbent.ties_with(placement_key(self._setup.study, node.region.sites))
            return not is_tied and self._can_reach(node, target())

        tree.grow(target, is_rival, tree.work + _SHARE_FOR_RIVALS * EFFORT)

    def _can_reach(self, node: Node, target: float) -> bool:
        """Whether branching may raise the node's bound to the target.

        No split makes up for what the relaxation leaves out.
        """
        if self._is_exact or node.split is None or target == math.inf:
            return True
        return _MOST_GAIN * node.split.promise > target - node.bound

    def _report_progress(self, tree: Tree) -> None:
        if progress := self._setup.progress:
            spent = time.monotonic() - self._started
            left = max(self._setup.stop.seconds_left, 0.0)
            share_of_time = spent / (spent + left + 1e-9)
            share_done = min(max(tree.work / self._effort, share_of_time, 1e-6), 1.0)
            expected = math.ceil(tree.relaxations / share_done)
            progress(self._solves + tree.relaxations, self._solves + expected)
        if _log.isEnabledFor(logging.INFO):
            gap = gap_percent(self._incumbent.objective, tree.bound)
            shown = f", gap {gap:.3g}%" if gap is not None and math.isfinite(gap) else ""
            _log.info("proof: relaxation %d%s", tree.relaxations, shown)
