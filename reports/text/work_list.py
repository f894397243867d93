"""The planner's work list as tables: each broken limit once, with its worst outages."""

from collections.abc import Sequence
from dataclasses import replace

from .planning_words import in_scenario, outage_name
from .security_words import other_work, work_on
from .words import Section, Summary, breach_figures, fixed, unbroken

_MOST = 10  # rows on a terminal


def work_list_sections(security: Summary, has_scenarios: bool) -> list[Section]:
    """On the page, the network follows them, with those branches and buses marked."""
    if "work_list" not in security:
        return []
    groups = (
        ("branches", "overloaded branches", "branch", work_on(security, "branch")),
        ("buses", "buses out of their voltage range", "bus", work_on(security, "bus")),
        ("others", "other broken limits", "limit", other_work(security)),
    )
    sections = _failed(security, has_scenarios)
    for key, title, heading, entries in groups:
        if entries:
            rows = [_row(entry, has_scenarios) for entry in entries]
            header = (heading, "worst", "allowed", "worst outages", "states")
            remark = _remark(entries, security["limits_broken"][key])
            section = Section(f"Work list: {title}", header, rows, "lrrlr", remark, _MOST)
            sections.append(replace(section, leads=True, is_wide=True))
    if sections:
        sections[-1] = replace(sections[-1], figures=("network",))
    return sections


def _row(entry: Summary, has_scenarios: bool) -> list[str]:
    worst, allowed = breach_figures(entry)
    states = [_state(state, has_scenarios) for state in entry["worst"]]
    # The first one's value has a column of its own.
    others = (
        f"{name}: {_value(entry, state)}"
        for name, state in zip(states[1:], entry["worst"][1:], strict=True)
    )
    if "branch" in entry:
        worst = percent_of_rating(entry)
        allowed = unbroken(f"{allowed} MVA")
    return [_place(entry), worst, allowed, "; ".join([states[0], *others]), f"{entry['states']:,}"]


def percent_of_rating(breach: Summary) -> str:
    """An overload is never shown as 100%."""
    percent = 100 * breach["value"] / breach["limit"]
    if percent < 100.05:
        return ">100%"
    return f"{fixed(percent, 1 if percent < 101 else 0)}%"


def _value(entry: Summary, state: Summary) -> str:
    return (
        percent_of_rating(state) if "branch" in entry else breach_figures({**state, "unit": ""})[0]
    )


def _place(entry: Summary) -> str:
    if "bus_names" not in entry:
        return f"{entry['where']}: {entry['kind']}"
    names = " – ".join(filter(None, (name.strip() for name in entry["bus_names"])))
    return f"{entry['where'].partition(' ')[2]} {names}".strip()


def _state(state: Summary, has_scenarios: bool) -> str:
    name = outage_name(state) if state["outage"] else "nothing lost"
    return f"{name} {in_scenario(state['scenario'])}" if has_scenarios else name


def _remark(entries: Sequence[Summary], count: int) -> str:
    sentences = []
    if "branch" in entries[0] and len(entries) > 1:
        sentences.append("They are ranked by the MVA beyond the rating.")
    if count > len(entries):
        sentences.append(f"These are the worst {len(entries):,} of {count:,}.")
        sentences.append("violations.csv has them all.")
    if entries[0]["priced"]:
        sentences.append("The objective has a price for these, and the plan pays it.")
    return " ".join(sentences)


def _failed(security: Summary, has_scenarios: bool) -> list[Section]:
    rows = [[_state(state, has_scenarios), state["cause"]] for state in security["failed"]]
    if not rows:
        return []
    counts = security["outages_with"]
    remark = ""
    if max(counts["no_flow"], counts["no_reserve"]) > len(rows):
        remark = f"These are the first {len(rows):,}. violations.csv has them all."
    title = "Work list: outages with no power flow or no reserve"
    return [Section(title, ("outage", "why"), rows, "ll", remark, _MOST, True, is_wide=True)]
