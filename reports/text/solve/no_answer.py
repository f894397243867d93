"""What is said of a study that has no feasible point: why, and what would let it go on."""

from collections.abc import Sequence

from ....studies.results.records.security import HopelessState, Security
from ....studies.results.records.solve import SolveSummary
from ....studies.results.records.state import Violation
from ..shared.outline import Section
from ..shared.security import harms, load_cut_off, not_run
from ..shared.states import has_scenarios, in_scenario, outage_name, security_of
from ..shared.violations import value_and_limit, violation_sections
from ..shared.words import agreeing, capitalised, counted, listed, sentence, spaced, unbroken
from .search import joined_rows, unfinished_rounds
from .year import unsolved_answer

_MOST = 10  # outages whose limits fit on a terminal
_NAMED = 200


def answer(summary: SolveSummary) -> str:
    """Says that there is no plan, and how many outages stand in the way if any do."""
    security = security_of(summary)
    if not (count := _in_the_way(security)):
        if summary.proof and summary.proof.infeasible:
            return "Proven infeasible"
        if unsolved := unsolved_answer(summary):
            return unsolved
        return "No feasible point found" if summary.status == "infeasible" else "No plan found"
    verb = agreeing(count, "stand") if summary.status == "infeasible" else "may stand"
    outages = counted(security.outages, "outage")
    text = f"No secure plan found: {count:,} of {outages} {verb} in the way"
    if phrases := harms(security):
        text += f". The least insecure leaves {listed(phrases)}"
    return f"{text}; {omitted}" if (omitted := not_run(security)) else text


def _in_the_way(security: Security) -> int:
    return security.in_the_way or len({state.outage for state in security.hopeless})


def verdict(summary: SolveSummary) -> str:
    """Gives the cause, and says what the rest of the report is about."""
    security = security_of(summary)
    sentences = [sentence(summary.message), joined_rows(summary)]
    if summary.year and summary.year.unsolved and not _in_the_way(security):
        sentences.append("Every row that has a solution is verified by an independent power flow.")
    elif summary.dispatch:
        sentences.append("The tables and files are those of the least insecure point found.")
    if summary.commitment:
        sentences.append(summary.commitment.note)
    sentences += [load_cut_off(security), unfinished_rounds(security)]
    if reason := summary.search.cut_short:
        sentences.append(f"Cut short ({reason}).")
    return spaced(*sentences)


def unmet_limit_sections(summary: SolveSummary) -> list[Section]:
    """The table of the limits that are broken with nothing lost."""
    broken = [v for v in summary.violations if not v.outage]
    if has_scenarios(summary):
        broken = [v.model_copy(update={"where": f"{v.scenario}: {v.where}"}) for v in broken]
    is_failure = summary.status == "failed"
    title = "What the power flow finds" if is_failure else "Limits that cannot be met"
    if security_of(summary).outages:
        title += ", with nothing lost"
    return violation_sections(broken, title)


def remedy_sections(summary: SolveSummary) -> list[Section]:
    rows = [[str(number), text] for number, text in enumerate(summary.remedies, 1)]
    return [Section("What would let the study go on", (), rows, "rl", leads=True)] if rows else []


def hopeless_sections(summary: SolveSummary) -> list[Section]:
    """The table of the outages in the way, with one row each, however many scenarios it fails."""
    security = security_of(summary)
    by_outage: dict[str, list[HopelessState]] = {}
    for state in security.hopeless:
        by_outage.setdefault(state.outage, []).append(state)
    rows = [[outage_name(states[0]), _why(summary, states)] for states in by_outage.values()]
    if not rows:
        return []
    remarks = []
    if any(state.violations for state in security.hopeless):
        remarks.append("The values are those of the setting that came nearest.")
    if names := list(by_outage)[_MOST:]:  # a terminal cuts the table, but no name may be lost
        remarks.append(f"Those after the first {_MOST}: {listed(names, _NAMED)}.")
    if (count := _in_the_way(security)) > len(rows):
        remarks.append(f"These are the worst {len(rows):,} of {count:,}: see violations.csv.")
    elif names or len(security.hopeless) > len(rows):
        remarks.append(
            "Each is under `security.hopeless` in the JSON, with its limits by scenario."
        )
    is_certain = summary.status == "infeasible" and all(s[0].certain for s in by_outage.values())
    title = f"Outages that no setting {'survives' if is_certain else 'was found to survive'}"
    return [Section(title, ("outage", "why"), rows, "ll", " ".join(remarks), _MOST, leads=True)]


def _why(summary: SolveSummary, states: Sequence[HopelessState]) -> str:
    """Says why an outage cannot be met in its worst scenario, and names the others."""
    worst = max(states, key=_relative_excess)
    text = worst.cause
    if has_scenarios(summary):
        text = f"{in_scenario(worst.scenario)}, {text}"
    if worst.violations:
        text += f": {'; '.join(map(_breach, worst.violations))}"
    if others := [state.scenario for state in states if state is not worst]:
        text += f". It also fails in {listed(others)}"
    return f"{capitalised(text)}."


def _relative_excess(state: HopelessState) -> float:
    return sum(v.amount / (abs(v.limit) or 1) for v in state.violations)


def _breach(breach: Violation) -> str:
    value, limit = value_and_limit(breach)
    side = "above" if breach.value > breach.limit else "below"
    return f"{breach.where} {breach.kind} {value}, {unbroken(f'{side} {limit}')}"
