"""Why a gap is still open."""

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
    """How far the work has come. It is filled in on the way, since it may end at any point."""

    open_nodes: list[Node]  # they cover every plan
    plain: float = -math.inf
    relaxations: int = 0
    seconds: float = 0.0
    first_pass: float = 0.0  # the work that it takes to relax every plan once
    cut_short: str | None = None
    refusal: str = ""  # why there is no semidefinite relaxation


def left_out(study: Study, extensions: Extensions) -> list[str]:
    """Whatever could keep the semidefinite relaxation below the optimum, however it is split."""
    found = {
        "The L-index counts as 0.": "l_index" in study.weights,
        "The limit on the L-index is left out.": study.l_index_limit is not None,
        "Your own constraints are left out.": extensions.constraints,
        "The outages are left out.": study.security.outages,
        "Only the fixed part of the devices' cost counts.": study.weighs("investment"),
        f"The rows count as {GROUPS} groups, each at its mean load.": is_averaged(study),
        "In a planning study, only the sites are branched on.": study.planning_parts,
    }
    return [sentence for sentence, applies in found.items() if applies]


def why_open(study: Study, extensions: Extensions, run: ProofRun) -> list[str]:
    lowest = min(run.open_nodes)
    if run.refusal:
        rest = ", so this is the plain bound" * math.isfinite(lowest.bound)
        return [f"The semidefinite relaxation does not apply{rest}: {run.refusal}."]
    found = left_out(study, extensions)
    if "voltage_deviation" in study.weights:
        found.append("The relaxation of voltage deviation is loose.")
    if run.cut_short:
        return [*found, *_of_size(run, lowest.bound), _CUT_SHORT[run.cut_short]]
    if lowest.relaxed and not lowest.relaxed.is_sharp:
        found.append("Clarabel could not solve a relaxation precisely enough.")
    return found or ["Nothing is left to branch on."]


def _of_size(run: ProofRun, bound: float) -> list[str]:
    lowest = [n for n in run.open_nodes if n.bound == bound]
    minutes = run.first_pass / 60
    if all(node.has_own_sites for node in lowest):
        return []
    if 1 < minutes < 24 * 60 and bound == run.plain:
        return [f"To pass the plain bound takes some {math.ceil(minutes)} minutes on one core."]
    many = "Several devices have many placements, and not all have a bound of their own yet."
    return [many] * (len(lowest[0].region.sites) > 1)
