"""The outline of `bound`."""

from .proof import proof_section
from .words import Outline, Summary, figure, objective_name


def bound_outline(summary: Summary) -> Outline:
    title = summary["study"]["title"]
    name, unit = objective_name(summary["weights"])
    answer = f"No plan's {name} can go below {figure(summary['bound'])} {unit}".strip()
    if "proof" in summary:
        return _proof_outline(summary, answer)
    if summary["bound"] is None:
        return Outline(title, "No lower bound", summary["bound_note"], False)
    method = "From the second-order-cone relaxation, which holds for every placement and setting."
    return Outline(title, answer, f"{method} {summary['bound_note']}".strip(), True)


def _proof_outline(summary: Summary, answer: str) -> Outline:
    has_bound = summary["bound"] is not None
    found = "The search found no feasible point."
    if not has_bound:
        answer = "Proven infeasible" if summary["proof"]["infeasible"] else "No lower bound"
    if summary["optimum"] is not None:
        found = f"The best point found, and verified, has {figure(summary['optimum'])}."
    verdict = f"{found} {summary['proof']['statement']} {summary['optimum_note']}".strip()
    sections = [proof_section(summary, is_stated=True)]
    return Outline(summary["study"]["title"], answer, verdict, has_bound, sections)
