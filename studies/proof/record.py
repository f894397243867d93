"""What a proof has shown, as the keys of a result and in plain words."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, Context
from typing import Any

from ...data.plan import Plan, devices_of, placed
from ...data.study import Study
from ..results.tables import site_record
from ..running.setup import Setup
from .goal import Goal
from .incumbent import Incumbent
from .placements import Name, Placements, Sites, name_of, named
from .plain import CONTRADICTED, gap_percent
from .reasons import Ending, reasons_of
from .tree import Node

_COUNTED = 50_000  # placements
_LISTED = 200  # of those, where there are several devices


def proof_keys(
    setup: Setup, goal: Goal, best: Incumbent, ending: Ending, answer: Mapping[str, Any]
) -> dict[str, Any]:
    """The keys that `--prove` adds to those of the `answer`, which it is measured against."""
    study = setup.study
    objective = answer["objective"]
    reached = math.inf if objective is None else objective
    floor = min(node.bound for node in ending.leaves)
    if is_invalid := floor > reached:
        floor = -math.inf
    bound = floor if math.isfinite(floor) else None
    gap = gap_percent(objective, bound)
    is_closed = floor >= Goal(goal.gap).aim(reached)
    leaves = [] if is_invalid else ending.leaves
    rivals = _rivals(study, reached, named(study, answer["devices"]), leaves)
    reasons = []
    if is_invalid:
        reasons = [CONTRADICTED.note]
    elif not is_closed:
        reasons = ["No feasible point is known to hold the bound against."] * (objective is None)
        reasons += reasons_of(study, setup.extensions, ending)
    proof = {
        "statement": f"{_verdict(floor, gap)} {_of_rivals(study, rivals)}".strip(),
        "closed": is_closed,
        "infeasible": floor == math.inf,
        "target_percent": goal.gap,
        "reasons": reasons,
        "cut_short": ending.cut_short,
        "improved": best.objective < best.first,
        "searched_objective": best.first,
        "relaxations": ending.relaxations,
        "seconds": ending.seconds,
        **rivals,
    }
    return {"bound": bound, "gap_percent": gap, "bound_note": " ".join(reasons), "proof": proof}


def _verdict(floor: float, gap: float | None) -> str:
    if gap is not None and gap < 100:  # beyond that, a share says little
        rounded = Context(2, ROUND_CEILING).create_decimal(gap)
        return f"No plan is better by more than {rounded.normalize():f}%."
    if math.isfinite(floor):
        return f"No plan can go below {floor:.7g}."
    return "No plan is feasible." if floor > 0 else "Nothing is proven."


def _rivals(study: Study, reached: float, ours: Name, leaves: list[Node]) -> dict[str, Any]:
    """Each placement's bound is the least of the regions that hold it."""
    placements = Placements(study)
    lowest = dict[Sites, float]()
    every = placements.complete(_COUNTED) if study.devices and leaves else None
    if not every:
        return {"other_placements": None, "ruled_out": None, "sites": []}
    for node in leaves:
        lowest[node.region.sites] = min(lowest.get(node.region.sites, math.inf), node.bound)
    by_name: dict[Name, tuple[float, Sites]] = {}
    for sites in every:
        own = min(lowest.get(key, math.inf) for key in placements.above(sites)), sites
        name = name_of(study, sites)
        by_name[name] = min(by_name.get(name, own), own)
    has_best = reached < math.inf
    others = [bound for name, (bound, _) in by_name.items() if name != ours]

    def is_out(bound: float) -> bool:
        return bound > reached or bound == math.inf

    listed = sorted(by_name.values())[: _LISTED if len(placements.root) > 1 else None]
    return {
        "other_placements": len(others) if has_best else None,
        "ruled_out": sum(map(is_out, others)) if has_best else None,
        "sites": [
            {"devices": [site_record(study, *where) for where in placed(study, Plan(own, (), ()))]}
            | {"bound": bound, "infeasible": bound == math.inf, "ruled_out": is_out(bound)}
            for bound, own in listed
        ],
    }


def _of_rivals(study: Study, rivals: dict[str, Any]) -> str:
    others = rivals["other_placements"]
    out = rivals["ruled_out"]
    is_one = len(devices_of(study)) == 1 and not study.weighs("investment")
    noun = "site" if is_one else "placement"
    if not others:
        return ""
    if others == 1:
        return f"The other {noun} is {'' if out else 'not '}ruled out."
    if out == others == 2:
        return f"Both other {noun}s are ruled out."
    if out in (0, others):
        return f"{'All' if out else 'None of the'} {others:,} other {noun}s are ruled out."
    return f"Of the {others:,} other {noun}s, {out:,} {'is' if out == 1 else 'are'} ruled out."
