"""A proof from start to end: the plain bound, then the tree, then the rival sites."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...data.study import PLANNING_TERMS, Study
from ...models.convex_terms import NoBound
from ...models.semidefinite.region import OPEN, Region
from ...models.semidefinite.relaxation import refuse_unknown_parts
from ...solvers.workers import runner
from ..running.setup import Setup
from .goal import Goal
from .incumbent import Incumbent
from .placements import Placements, name_of
from .plain import gap_percent, lower_bound
from .record import Ending, left_out, proof_keys
from .relaxer import Relaxer
from .states import State, bounding_states
from .tree import Node, Tree

EFFORT = 120.0  # with no time limit: counted work, of which one core does about one a second
_FOR_RIVALS = 30.0  # of that work, once the gap is as small as it will get
_MANY_STATES = 100
_NEVER_NEGATIVE = ("voltage_deviation", "l_index", "shedding", "investment")
_HOPELESS = 100  # times what a split promises

log = logging.getLogger("factsopf.proof")


def proved(setup: Setup, goal: Goal, best: Incumbent, solves: int) -> dict[str, Any]:
    """The keys that `--prove` adds. `solves` were spent before it, and count for the progress."""
    started, study = time.monotonic(), setup.study
    ending = Ending([Node(-math.inf, 0, Region(Placements(study).root))])
    with setup.stop:
        log.info("proof: the plain bound")
        ending.leaves[0].bound = floor = _plain_bound(setup, bounding_states(study))
        setup.stop.check()
        try:
            _branch_and_bound(setup, goal, best, floor, ending, solves)
        except NoBound as reason:
            ending.refusal = str(reason)
    ending.cut_short = setup.stop.reason or ending.cut_short
    return proof_keys(study, setup.extensions, goal, best, ending, time.monotonic() - started)


def _plain_bound(setup: Setup, states: Sequence[State]) -> float:
    """It takes users' devices, and every site of a converter at once."""
    study, total = setup.study, 0.0
    if all(term in _NEVER_NEGATIVE and study.weighs(term) for term in study.weights):
        return 0.0
    if study.weighs("loadability") or len(states) > _MANY_STATES:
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


def _branch_and_bound(
    setup: Setup, goal: Goal, best: Incumbent, floor: float, ending: Ending, solves: int
) -> None:
    study, stop, placements = setup.study, setup.stop, Placements(setup.study)
    refuse_unknown_parts(study)
    size = next((abs(v) for v in (best.objective, floor) if v and math.isfinite(v)), 1.0)
    here, effort = Relaxer(study, size, stop.is_due), EFFORT
    if stop.seconds_left < math.inf:
        effort = math.inf
    if here.likely_work(Region(placements.first_to_relax())) > effort:
        ending.cut_short = "effort"
        return
    spread, began = setup.spread, time.monotonic()
    with runner(partial(Relaxer, study, size), here, spread.workers, spread.scheduler) as run:
        tree = Tree(placements, floor, best, run, stop)

        def observe() -> None:
            spent, done = time.monotonic() - began, solves + tree.relaxations
            share = max(tree.work / effort, spent / (spent + max(stop.seconds_left, 1e-9)), 1e-6)
            if setup.progress:
                setup.progress(done, solves + math.ceil(tree.relaxations / min(share, 1.0)))
            _log_gap(tree, best)

        try:
            is_exact = not left_out(study, setup.extensions)
            if not _close_gap(tree, goal, best, effort, observe, is_exact):
                ending.cut_short = "effort"
            elif study.devices and best.objective < math.inf:
                _rule_out_rivals(study, tree, best, observe)
        finally:
            ending.leaves, ending.relaxations = list(tree.leaves()), tree.relaxations


def _close_gap(
    tree: Tree, goal: Goal, best: Incumbent, effort: float, observe: Any, is_exact: bool
) -> bool:
    def aim() -> float:
        return min(goal.aim(best.objective), tree.stuck)

    def can_help(node: Node) -> bool:
        """No split makes up for what the relaxation leaves out."""
        split = node.relaxed and node.relaxed.split
        return is_exact or not split or _HOPELESS * split.promise > aim() - node.bound

    return tree.grow(aim, can_help, effort, observe)


def _rule_out_rivals(study: Study, tree: Tree, best: Incumbent, observe: Any) -> None:
    """A site within the gap of the best point is not yet shown to be worse."""

    def is_rival(node: Node) -> bool:
        sites = node.region.sites
        return OPEN in sites or node.relaxed is None or not best.ties_with(name_of(study, sites))

    tree.grow(
        lambda: math.nextafter(best.objective, math.inf), is_rival, tree.work + _FOR_RIVALS, observe
    )


def _log_gap(tree: Tree, best: Incumbent) -> None:
    if log.isEnabledFor(logging.INFO):
        gap = gap_percent(best.objective, tree.bound)
        shown = f", gap {gap:.3g}%" if gap is not None and math.isfinite(gap) else ""
        log.info("proof: relaxation %d%s", tree.relaxations, shown)
