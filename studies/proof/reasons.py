"""How far a proof has come, and why its gap is still open."""

import math
from dataclasses import dataclass

from ...data.study import Study
from ...models.user.extensions import Extensions
from .states import GROUPS, is_averaged
from .tree import Node

_CUT_SHORT = {
    "time limit": "The time ran out.",
    "interrupted": "It was interrupted.",
    "effort": "It needs more than the default effort: give a time limit to go on until then.",
}


@dataclass
class ProofRun:
    """How far a proof has come. It is filled in on the way, since the work may end at any point."""

    open_nodes: list[Node]  # they cover every plan
    plain_bound: float = -math.inf
    relaxations: int = 0
    seconds: float = 0.0
    first_pass_work: float = 0.0  # what it takes to relax every plan once
    cut_short: str | None = None
    refusal: str = ""  # why there is no semidefinite relaxation


def left_out(study: Study, extensions: Extensions) -> list[str]:
    """Says what could keep the semidefinite relaxation below the optimum, however it is split."""
    omissions = {
        "The L-index counts as 0.": "l_index" in study.weights,
        "The limit on the L-index is left out.": study.l_index_limit is not None,
        "Your own constraints are left out.": extensions.constraints,
        "The outages are left out.": study.security.outages,
        "Only the fixed part of the devices' cost counts.": study.weighs("investment"),
        f"The rows count as {GROUPS} groups, each at its mean load.": is_averaged(study),
        "In a planning study, only the sites are branched on.": study.planning_parts,
    }
    return [sentence for sentence, applies in omissions.items() if applies]


def why_open(study: Study, extensions: Extensions, run: ProofRun) -> list[str]:
    """Says in sentences why a proof did not reach its gap."""
    lowest = min(run.open_nodes)
    if run.refusal:
        fallback = ", so this is the plain bound" if math.isfinite(lowest.bound) else ""
        return [f"The semidefinite relaxation does not apply{fallback}: {run.refusal}."]
    reasons = left_out(study, extensions)
    if "voltage_deviation" in study.weights:
        reasons.append("The relaxation of voltage deviation is loose.")
    if run.cut_short:
        return [*reasons, *_too_many_placements(run, lowest), _CUT_SHORT[run.cut_short]]
    if lowest.relaxation and not lowest.relaxation.is_precise:
        reasons.append("Clarabel could not solve a relaxation precisely enough.")
    return reasons or ["Nothing is left to branch on."]


def _too_many_placements(run: ProofRun, lowest: Node) -> list[str]:
    """Says so if the bound is held down by placements that have not been bounded one by one."""
    if all(node.bounds_one_placement for node in run.open_nodes if node.bound == lowest.bound):
        return []
    minutes = run.first_pass_work / 60
    if 1 < minutes < 24 * 60 and lowest.bound == run.plain_bound:
        return [f"To pass the plain bound takes some {math.ceil(minutes)} minutes on one core."]
    if len(lowest.region.sites) > 1:
        return ["Several devices have many placements, and not all have a bound of their own yet."]
    return []
