"""What a proof has shown, as the record in a result and in plain words."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from ...data.plan import Plan, devices_of, placed
from ...data.study import Study
from ..results.records.proof import Bounded, Proof, SiteBound
from ..results.records.state import Site
from ..results.tables import site_record
from ..running.setup import Setup
from .goal import Goal
from .incumbent import Incumbent
from .placements import PlacementKey, Placements, Sites, placement_key, reported_placement_key
from .plain import CONTRADICTED, gap_percent
from .reasons import ProofRun, why_open
from .tree import Node

_MOST_COUNTED = 50_000  # placements
_MOST_LISTED = 200  # of those, where there are several devices


class _Rivals(NamedTuple):
    """What is proven about the placements other than the answer's."""

    total: int | None
    ruled_out: int | None
    listed: list[SiteBound]  # the answer's is among these


def proof_record(
    setup: Setup,
    goal: Goal,
    incumbent: Incumbent,
    run: ProofRun,
    objective: float | None,
    devices: Sequence[Site],
) -> Bounded:
    """The keys that `--prove` adds to an answer with this `objective` and these `devices`.

    With no feasible answer, the objective is None and there are no devices.
    """
    study = setup.study
    upper = math.inf if objective is None else objective
    lower = min(node.bound for node in run.open_nodes)
    is_contradicted = lower > upper
    if is_contradicted:
        lower = -math.inf
    bound = lower if math.isfinite(lower) else None
    gap = gap_percent(objective, bound)
    is_closed = lower >= Goal(goal.gap).target_bound(upper)  # whatever the claims
    open_nodes = [] if is_contradicted else run.open_nodes
    rivals = _rivals(study, upper, reported_placement_key(study, devices), open_nodes)
    reasons = []
    if is_contradicted:
        reasons.append(CONTRADICTED.note)
    elif not is_closed:
        if objective is None:
            reasons.append("No feasible point is known to hold the bound against.")
        reasons += why_open(study, setup.extensions, run)
    proof = Proof(
        statement=f"{_bound_in_words(lower, gap)} {_rivals_in_words(study, rivals)}".strip(),
        closed=is_closed,
        infeasible=lower == math.inf,
        contradicted=is_contradicted,
        target_percent=goal.gap,
        reasons=reasons,
        cut_short=run.cut_short,
        improved=incumbent.objective < incumbent.searched_objective,
        searched_objective=incumbent.searched_objective,
        relaxations=run.relaxations,
        seconds=run.seconds,
        other_placements=rivals.total,
        ruled_out=rivals.ruled_out,
        sites=rivals.listed,
    )
    return Bounded(bound=bound, gap_percent=gap, bound_note=" ".join(reasons), proof=proof)


def _rivals(study: Study, objective: float, answer: PlacementKey, nodes: list[Node]) -> _Rivals:
    """Holds each placement's bound against the `objective`, which is infinite with no answer."""
    bounds = _placement_bounds(study, nodes) if study.devices and nodes else {}

    def is_ruled_out(bound: float) -> bool:
        return bound > objective or bound == math.inf

    ranked = sorted(bounds.values())
    if len(devices_of(study)) > 1:
        ranked = ranked[:_MOST_LISTED]
    listed = [
        SiteBound(
            devices=[site_record(study, *site) for site in placed(study, Plan(sites, (), ()))],
            bound=bound,
            infeasible=bound == math.inf,
            ruled_out=is_ruled_out(bound),
        )
        for bound, sites in ranked
    ]
    if not bounds or objective == math.inf:
        return _Rivals(None, None, listed)
    others = [bound for key, (bound, _) in bounds.items() if key != answer]
    return _Rivals(len(others), sum(map(is_ruled_out, others)), listed)


def _placement_bounds(study: Study, nodes: list[Node]) -> dict[PlacementKey, tuple[float, Sites]]:
    """Each placement's bound, which is the least of the nodes that hold it, and its sites.

    It is empty if there are too many placements to count.
    """
    placements = Placements(study)
    by_sites: dict[Sites, float] = {}
    for node in nodes:
        sites = node.region.sites
        by_sites[sites] = min(by_sites.get(sites, math.inf), node.bound)
    bounds: dict[PlacementKey, tuple[float, Sites]] = {}
    for sites in placements.complete(_MOST_COUNTED) or ():
        bound = min(by_sites.get(above, math.inf) for above in placements.path_to(sites))
        key = placement_key(study, sites)
        if key not in bounds or (bound, sites) < bounds[key]:
            bounds[key] = bound, sites
    return bounds


def _bound_in_words(bound: float, gap: float | None) -> str:
    if gap is not None and gap < 100:  # beyond that, a share says little
        rounded = Context(2, ROUND_CEILING).create_decimal(gap)
        return f"No plan is better by more than {rounded.normalize():f}%."
    if math.isfinite(bound):
        return f"No plan can go below {bound:.7g}."
    return "No plan is feasible." if bound > 0 else "Nothing is proven."


def _rivals_in_words(study: Study, rivals: _Rivals) -> str:
    others = rivals.total
    out = rivals.ruled_out
    has_one_site = len(devices_of(study)) == 1 and not study.weighs("investment")
    noun = "site" if has_one_site else "placement"
    if not others:
        return ""
    if others == 1:
        return f"The other {noun} is {'' if out else 'not '}ruled out."
    if out == others == 2:
        return f"Both other {noun}s are ruled out."
    if out in (0, others):
        return f"{'All' if out else 'None of the'} {others:,} other {noun}s are ruled out."
    return f"Of the {others:,} other {noun}s, {out:,} {'is' if out == 1 else 'are'} ruled out."
