"""The outline of a planning study that has no answer."""

from collections.abc import Sequence
from dataclasses import replace

from .planning_drivers import joined_rows, left_out_sections
from .planning_words import in_scenario, outage_name
from .solve_sections import bound_sections, search_section
from .words import (
    Outline,
    Section,
    Summary,
    capitalised,
    counted,
    figure,
    listed,
    sentence,
    unbroken,
    violations,
)

_MOST = 10  # outages whose limits fit on a terminal
_NAMED = 200


def refusal_outline(summary: Summary) -> Outline:
    by_outage: dict[str, list[Summary]] = {}
    for record in summary["security"].get("hopeless", []):
        by_outage.setdefault(record["outage"], []).append(record)
    remedies = [[str(k), text] for k, text in enumerate(summary.get("remedies", []), 1)]
    sections = [*_intact(summary), *_hopeless(summary, list(by_outage.values()))]
    if remedies:
        sections.append(Section("What would let the study go on", (), remedies, "rl", leads=True))
    sections += [*left_out_sections(summary), *bound_sections(summary), search_section(summary)]
    verdict = f"{sentence(summary['message'])} {joined_rows(summary)}".strip()
    if reason := summary["search"]["cut_short"]:
        verdict += f" Cut short ({reason})."
    return Outline(
        summary["study"]["title"], _answer(summary, len(by_outage)), verdict, False, sections
    )


def _answer(summary: Summary, count: int) -> str:
    if count:
        outages = counted(summary["security"]["outages"], "outage")
        verb = "stand" + "s" * (count == 1) if summary["status"] == "infeasible" else "may stand"
        return f"No secure plan found: {count:,} of {outages} {verb} in the way"
    return "No feasible point found" if summary["status"] == "infeasible" else "No plan found"


def _intact(summary: Summary) -> list[Section]:
    broken = [own for own in summary["violations"] if not own["outage"]]
    if summary["planning"]["scenarios"] > 1:
        broken = [own | {"where": f"{own['scenario']}: {own['where']}"} for own in broken]
    title = "Limits that cannot be met" + ", with nothing lost" * bool(
        summary["security"]["outages"]
    )
    return [replace(own, leads=True) for own in violations({"violations": broken}, title)]


def _hopeless(summary: Summary, outages: Sequence[Sequence[Summary]]) -> list[Section]:
    """A row an outage, however many scenarios it fails in."""
    several = summary["planning"]["scenarios"] > 1
    rows = [[outage_name(records[0]), _why(records, several)] for records in outages]
    remarks = []
    if any(record["violations"] for records in outages for record in records):
        remarks.append("The values are those of the setting that came nearest.")
    if len(outages) > _MOST:  # a terminal cuts the table, but no name may be lost with it
        names = [records[0]["outage"] for records in outages]
        remarks.append(f"Those after the first {_MOST}: {listed(names[_MOST:], _NAMED)}.")
    if len(outages) > _MOST or any(len(records) > 1 for records in outages):
        remarks.append(
            "Each is under `security.hopeless` in the JSON, with its limits by scenario."
        )
    verb = "survives" if summary["status"] == "infeasible" else "was found to survive"
    title, header = f"Outages that no setting {verb}", ("outage", "why")
    return [Section(title, header, rows, "ll", " ".join(remarks), _MOST, True)] if rows else []


def _why(records: Sequence[Summary], several: bool) -> str:
    worst = max(records, key=_excess)
    text = capitalised(f"{in_scenario(worst['scenario'])}, " * several + worst["cause"])
    if worst["violations"]:
        text += f": {'; '.join(map(_breach, worst['violations']))}"
    others = [record["scenario"] for record in records if record is not worst]
    return f"{text}." + f" It also fails in {listed(others)}." * bool(others)


def _excess(record: Summary) -> float:
    return float(sum(own["amount"] / (abs(own["limit"]) or 1) for own in record["violations"]))


def _breach(breach: Summary) -> str:
    """With enough digits to tell the value from its limit."""
    value, limit = breach["value"], breach["limit"]
    digits = 4 if figure(value, 4) != figure(limit, 4) else 7
    amount = unbroken(f"{figure(value, digits)} {breach['unit']}".strip())
    side = unbroken(f"{'above' if value > limit else 'below'} {limit:,.{digits}g}")
    return f"{breach['where']} {breach['kind']} {amount}, {side}"
