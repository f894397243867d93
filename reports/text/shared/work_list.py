"""The planner's work list as tables: each broken limit once, with its worst outages."""

from collections.abc import Sequence
from dataclasses import replace

from ....studies.results.records.security import OutageName, Security, WorkItem, WorstOutage
from .outline import Section
from .security import work_by_element
from .states import in_scenario, outage_name
from .violations import percent_of_rating, value_and_limit
from .words import spaced, unbroken

_MOST = 10  # rows on a terminal
_HEADER = ("where", "worst", "allowed", "worst outages", "states")


def work_list_sections(security: Security, has_scenarios: bool) -> list[Section]:
    """A table for each part of the work list that has entries."""
    if not (counts := security.limits_broken):
        return []
    branches, buses, others = work_by_element(security)
    sections = _failed_outages(security, has_scenarios)
    for title, items, count in (
        ("overloaded branches", branches, counts.branches),
        ("buses out of their voltage range", buses, counts.buses),
        ("other broken limits", others, counts.others),
    ):
        if items:
            rows = [_row(item, has_scenarios) for item in items]
            sections.append(_section(title, _HEADER, rows, "lrrlr", _remark(items, count)))
    if sections:  # on the page the network follows, with those branches and buses marked
        sections[-1] = replace(sections[-1], figures=("network",))
    return sections


def _section(
    title: str, header: Sequence[str], rows: list[list[str]], align: str, remark: str
) -> Section:
    title = f"Work list: {title}"
    return Section(title, header, rows, align, remark, _MOST, leads=True, is_wide=True)


def _row(item: WorkItem, has_scenarios: bool) -> list[str]:
    def value(breach: WorkItem | WorstOutage) -> str:
        return value_and_limit(breach)[0] if item.branch is None else percent_of_rating(breach)

    _, allowed = value_and_limit(item)
    if item.branch is not None:
        allowed = unbroken(f"{allowed} MVA")
    # The worst outage's value has a column to itself.
    outages = [_state(state, has_scenarios) for state in item.worst[:1]]
    outages += [f"{_state(state, has_scenarios)}: {value(state)}" for state in item.worst[1:]]
    return [_place(item), value(item), allowed, "; ".join(outages), f"{item.states:,}"]


def _place(item: WorkItem) -> str:
    if item.branch is None and item.bus is None:
        return f"{item.where}: {item.kind}"
    return spaced(item.where, " – ".join(filter(None, map(str.strip, item.bus_names))))


def _state(state: OutageName, has_scenarios: bool) -> str:
    name = outage_name(state) if state.outage else "nothing lost"
    return f"{name} {in_scenario(state.scenario)}" if has_scenarios else name


def _remark(items: Sequence[WorkItem], count: int) -> str:
    sentences = []
    if items[0].branch is not None and len(items) > 1:
        sentences.append("They are ranked by the MVA beyond the rating.")
    if count > len(items):
        sentences.append(f"These are the worst {len(items):,} of {count:,}.")
        sentences.append("violations.csv has them all.")
    if items[0].priced:
        sentences.append("The objective has a price for these, and the plan pays it.")
    return " ".join(sentences)


def _failed_outages(security: Security, has_scenarios: bool) -> list[Section]:
    rows = [[_state(state, has_scenarios), state.cause] for state in security.failed]
    counts = security.outages_with
    remark = ""
    if counts and max(counts.no_flow, counts.no_reserve) > len(rows):
        remark = f"These are the first {len(rows):,}. violations.csv has them all."
    title = "outages with no power flow or no reserve"
    return [_section(title, ("outage", "why"), rows, "ll", remark)] if rows else []
