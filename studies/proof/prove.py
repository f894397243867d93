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
from .node_solver import Relaxer
from .placements import Placements, placement_key
from .plain import gap_percent, lower_bound
from .reasons import ProofRun, left_out
from .states import bounding_states
from .tree import Node, Tree

EFFORT = 120.0  # with no time limit: counted work, of which one core does about one a second
_FOR_RIVALS = 0.25  # of that again, once the gap is as small as it will get
_MANY_STATES = 100
_NEVER_NEGATIVE = ("voltage_deviation", "l_index", "shedding", "investment")
_HOPELESS = 100  # times what a split promises

_log = logging.getLogger("factsopf.proof")


def run_proof(setup: Setup, goal: Goal, best: Incumbent, solves: int) -> ProofRun:
    """`solves` were spent before it, and count for the progress."""
    started = time.monotonic()
    study = setup.study
    root = Node(-math.inf, 0, Region(Placements(study).root))
    run = ProofRun([root])
    with setup.stop:
        _log.info("proof: the plain bound")
        root.bound = run.plain = _plain_bound(setup)
        setup.stop.check()
        try:
            refuse_unknown_parts(study)
            _Prover(setup, goal, best, solves).work_on(root, run)
        except NoBound as reason:
            run.refusal = str(reason)
    run.cut_short = setup.stop.reason or run.cut_short
    run.seconds = time.monotonic() - started
    return run


def _plain_bound(setup: Setup) -> float:
    """It takes users' devices, and every site of a converter at once."""
    study = setup.study
    total = 0.0
    if all(term in _NEVER_NEGATIVE and study.weighs(term) for term in study.weights):
        return 0.0
    if study.weighs("loadability") or len(states := bounding_states(study)) > _MANY_STATES:
        return -math.inf
    weights = {
        k: w for k, w in study.weights.items() if not (k in PLANNING_TERMS and study.weighs(k))
    }
    for share, state in states:
        status, value, _ = lower_bound(replace(state, weights=weights), setup.ipopt)
        if value is None:
            return math.inf if status == "infeasible" else -math.inf
        total += share * value
    return total


class _Prover:
    def __init__(self, setup: Setup, goal: Goal, best: Incumbent, solves: int) -> None:
        self._setup = setup
        self._goal = goal
        self._best = best
        self._solves = solves
        self._effort = EFFORT if setup.stop.seconds_left == math.inf else math.inf
        self._is_exact = not left_out(setup.study, setup.extensions)
        self._began = time.monotonic()

    def work_on(self, root: Node, run: ProofRun) -> None:
        study = self._setup.study
        stop = self._setup.stop
        spread = self._setup.spread
        best = self._best
        placements = Placements(study)
        if root.bound >= self._goal.target_bound(best.objective) and not study.devices:
            return
        size = next((abs(v) for v in (best.objective, root.bound) if v and math.isfinite(v)), 1.0)
        here = Relaxer(study, size, stop.is_due)
        each = here.likely_work(Region(placements.first_to_relax()))
        run.first_pass = each * min(placements.converter_placements, 1e200)
        if run.first_pass > self._effort:  # and the bound cannot rise before its end
            run.cut_short = "effort"
            return
        with runner(
            partial(Relaxer, study, size), here, spread.workers, spread.scheduler
        ) as workers:
            tree = Tree(root, placements, best, workers, stop, self._observe)
            try:
                if not self._close_gap(tree):
                    run.cut_short = "effort"
                elif study.devices and best.objective < math.inf:
                    self._rule_out_rivals(tree)
            finally:
                run.open_nodes = list(tree.open_nodes())
                run.relaxations = tree.relaxations

    def _close_gap(self, tree: Tree) -> bool:
        def aim() -> float:
            return min(self._goal.target_bound(self._best.objective), tree.stuck)

        return tree.grow(aim, lambda node: self._can_reach(node, aim()), self._effort)

    def _rule_out_rivals(self, tree: Tree) -> None:
        """A site within the gap of the best point is not yet shown to be worse."""
        study = self._setup.study
        best = self._best

        def aim() -> float:
            return math.nextafter(best.objective, math.inf)

        def is_rival(node: Node) -> bool:
            if not node.has_own_sites:
                return True
            is_tied = best.ties_with(placement_key(study, node.region.sites))
            return not is_tied and self._can_reach(node, aim())

        tree.grow(aim, is_rival, tree.work + _FOR_RIVALS * EFFORT)

    def _can_reach(self, node: Node, aim: float) -> bool:
        """No split makes up for what the relaxation leaves out."""
        split = node.relaxed and node.relaxed.split
        if self._is_exact or not split or aim == math.inf:
            return True
        return _HOPELESS * split.promise > aim - node.bound

    def _observe(self, tree: Tree) -> None:
        if progress := self._setup.progress:
            spent = time.monotonic() - self._began
            left = max(self._setup.stop.seconds_left, 0.0)
            share = min(max(tree.work / self._effort, spent / (spent + left + 1e-9), 1e-6), 1.0)
            done = tree.relaxations
            progress(self._solves + done, self._solves + math.ceil(done / share))
        if _log.isEnabledFor(logging.INFO):
            gap = gap_percent(self._best.objective, tree.bound)
            shown = f", gap {gap:.3g}%" if gap is not None and math.isfinite(gap) else ""
            _log.info("proof: relaxation %d%s", tree.relaxations, shown)
