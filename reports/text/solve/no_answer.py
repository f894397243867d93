"""The outline of a planning study that has no feasible point."""

from collections.abc import Sequence
from dataclasses import replace

from ..planning_words import in_scenario, outage_name, unfinished
from ..security_words import harms, load_cut_off, not_run
from ..words import (
    Outline,
    Section,
    Summary,
    breach_figures,
    capitalised,
    counted,
    listed,
    sentence,
    unbroken,
    violations,
)
from .drivers import joined_rows, left_out_sections
from .sections import bound_sections, search_section

_MOST = 10  # outages whose limits fit on a terminal
_NAMED = 200


def refusal_outline(
    summary: Summary, work_list: Sequence[Section] = (), of_point: Sequence[Section] = ()
) -> Outline:
    """The two lists of sections describe the least insecure point, if there is one."""
    by_outage: dict[str, list[Summary]] = {}
    for record in summary["security"].get("hopeless", []):
        by_outage.setdefault(record["outage"], []).append(record)
    count = summary["security"].get("in_the_way", len(by_outage))
    remedies = [[str(k), text] for k, text in enumerate(summary.get("remedies", []), 1)]
    sections = [*_intact(summary), *work_list, *_hopeless(summary, list(by_outage.values()), count)]
    if remedies:
        title = "What would let the study go on"
        sections.append(Section(title, (), remedies, "rl", leads=True))
    sections += [*left_out_sections(summary), *of_point]
    sections += [*bound_sections(summary), search_section(summary)]
    verdict = [sentence(summary["message"]), joined_rows(summary)]
    if of_point:
        verdict.append("The tables and files are those of the least insecure point found.")
        verdict.append(load_cut_off(summary["security"]))
    verdict.append(unfinished(summary))
    if reason := summary["search"]["cut_short"]:
        verdict.append(f"Cut short ({reason}).")
    title = summary["study"]["title"]
    answer = _answer(summary, count)
    return Outline(title, answer, " ".join(filter(None, verdict)), False, sections)


def _answer(summary: Summary, count: int) -> str:
    if not count:
        return "No feasible point found" if summary["status"] == "infeasible" else "No plan found"
    security = summary["security"]
    verb = "stands" if count == 1 else "stand"
    if summary["status"] != "infeasible":
        verb = "may stand"
    outages = counted(security["outages"], "outage")
    text = f"No secure plan found: {count:,} of {outages} {verb} in the way"
    if phrases := harms(security):
        text += f". The least insecure leaves {listed(phrases)}"
    return f"{text}; {omitted}" if (omitted := not_run(security)) else text


def _intact(summary: Summary) -> list[Section]:
    broken = [own for own in summary["violations"] if not own["outage"]]
    if summary["planning"]["scenarios"] > 1:
        broken = [own | {"where": f"{own['scenario']}: {own['where']}"} for own in broken]
    title = "Limits that cannot be met" + ", with nothing lost" * bool(
        summary["security"]["outages"]
    )
    return [replace(own, leads=True) for own in violations({"violations": broken}, title)]


def _hopeless(summary: Summary, outages: Sequence[Sequence[Summary]], count: int) -> list[Section]:
    """A row an outage, however many scenarios it fails in. `count` is that of all in the way."""
    several = summary["planning"]["scenarios"] > 1
    rows = [[outage_name(records[0]), _why(records, several)] for records in outages]
    remarks = []
    if any(record["violations"] for records in outages for record in records):
        remarks.append("The values are those of the setting that came nearest.")
    if len(outages) > _MOST:  # a terminal cuts the table, but no name may be lost with it
        names = [records[0]["outage"] for records in outages]
        remarks.append(f"Those after the first {_MOST}: {listed(names[_MOST:], _NAMED)}.")
    if count > len(outages):
        remarks.append(f"These are the worst {len(outages):,} of {count:,}: see violations.csv.")
    elif len(outages) > _MOST or any(len(records) > 1 for records in outages):
        remarks.append(
            "Each is under `security.hopeless` in the JSON, with its limits by scenario."
        )
    is_infeasible = summary["status"] == "infeasible"
    is_certain = is_infeasible and all(own[0].get("certain", True) for own in outages)
    verb = "survives" if is_certain else "was found to survive"
    title = f"Outages that no setting {verb}"
    header = ("outage", "why")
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
    value, allowed = breach_figures(breach)
    side = "above" if breach["value"] > breach["limit"] else "below"
    return f"{breach['where']} {breach['kind']} {value}, {unbroken(f'{side} {allowed}')}"
