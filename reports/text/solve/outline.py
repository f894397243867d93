"""The outline of a `solve` result."""

from ..words import (
    Outline,
    Section,
    Summary,
    capitalised,
    figure,
    objective_name,
    own_terms,
    sentence,
    sites,
    violations,
)
from .binding import binding_sections
from .devices import device_sections
from .money import money_sections
from .money_words import with_money_caveats
from .planning_outline import planning_outline
from .sections import bound_sections, control_sections, search_section, terms_section, tolerance_of

_NO_ANSWER = {
    "infeasible": ("No feasible point found", "Limits that cannot be met"),
    "failed": ("The solver failed", "What the power flow finds"),
}


def solve_outline(summary: Summary) -> Outline:
    if "planning" in summary:
        return planning_outline(summary)
    title = summary["study"]["title"]
    if summary["status"] != "feasible":
        answer, heading = _NO_ANSWER[summary["status"]]
        if summary.get("proof", {}).get("infeasible"):
            answer = "Proven infeasible"
        sections = [
            *violations(summary, heading),
            *bound_sections(summary),
            search_section(summary),
        ]
        return Outline(title, answer, sentence(summary["message"]), False, sections)
    name, unit = objective_name(summary["weights"], own_terms(summary))
    answer = f"{capitalised(name)} {figure(summary['objective'])} {unit}".strip()
    if summary["devices"]:
        answer += f", with {sites(summary['devices'])}"
    tolerance = tolerance_of(summary)
    verdict = f"Verified by an independent power flow: every limit holds to {tolerance}"
    if reason := summary["search"]["cut_short"]:
        verdict += f" Cut short ({reason}): this is the best plan so far."
    if "proof" in summary:
        verdict += f" {summary['proof']['statement']}"
    sections = [
        terms_section(summary),
        *bound_sections(summary, is_stated=True),
        *device_sections(summary),
        *money_sections(summary),
        *_alternatives(summary),
        *binding_sections(summary),
        *control_sections(summary),
        search_section(summary),
    ]
    return Outline(title, with_money_caveats(answer, summary), verdict, True, sections)


def _alternatives(summary: Summary) -> list[Section]:
    others = summary["alternatives"]
    every = [device for plan in (summary, *others) for device in plan["devices"]]
    rows = [
        [sites(plan["devices"], every), figure(plan["objective"]), figure(plan["behind"], 3)]
        for plan in others
    ]
    header = ("sites", "objective", "behind by")
    return [Section("Runners-up, also verified", header, rows, "lrr")] if rows else []
