"""The outline of `bound`."""

from ...studies.results.records.proof import BoundSummary
from .shared.objective import objective_name
from .shared.outline import Outline
from .shared.proof import proof_sections
from .shared.words import figure, spaced

_METHOD = "From the second-order-cone relaxation, which holds for every placement and setting."


def bound_outline(summary: BoundSummary) -> Outline:
    """Reports the lower bound, and with `--prove` the best point that it is held against."""
    proof = summary.proof
    has_bound = summary.bound is not None
    name, unit = objective_name(summary.weights)
    answer = spaced(f"No plan's {name} can go below {figure(summary.bound)}", unit)
    if not has_bound:
        answer = "Proven infeasible" if proof and proof.infeasible else "No lower bound"
    if proof:
        best = "The search found no feasible point."
        if summary.optimum is not None:
            best = f"The best point found, and verified, has {figure(summary.optimum)}."
        verdict = spaced(best, proof.statement, summary.optimum_note)
    else:
        verdict = spaced(_METHOD if has_bound else "", summary.bound_note)
    sections = proof_sections(summary, is_stated=True)
    return Outline(summary.study.title, answer, verdict, has_bound, sections)
