"""Says how far an operating point is from secure."""

from collections.abc import Sequence

from ....data.limit_kinds import LimitKind
from ....studies.results.records.security import OutageList, Security, WorkItem
from .outline import Section
from .words import agreeing, counted, figure, listed, spaced

_RESERVES = (LimitKind.RESERVE, LimitKind.DOWNWARD_RESERVE)
_NAMED = 8  # outages


def work_by_element(security: Security) -> tuple[list[WorkItem], list[WorkItem], list[WorkItem]]:
    """The work list's branches, its buses and its other limits, each with the worst first."""
    items = security.work_list or []
    return (
        [item for item in items if item.branch is not None],
        [item for item in items if item.bus is not None],
        [item for item in items if item.branch is None and item.bus is None],
    )


def _amount(value: float, unit: str) -> str:
    return spaced(figure(value, 2 if unit == "p.u." else 3), unit)


def broken_limits(security: Security) -> list[str]:
    """Phrases such as "5 branches overloaded by up to 35.2 MVA"."""
    if not (counts := security.limits_broken):
        return []
    branches, buses, others = work_by_element(security)
    phrases = []
    if branches:
        count = counted(counts.branches, "branch", "branches")
        phrases.append(f"{count} overloaded {_by_how_much(branches)}")
    if buses:
        count = counted(counts.buses, "bus", "buses")
        phrases.append(f"{count} out of range {_by_how_much(buses)}")
    if reserves := [item for item in others if item.kind in _RESERVES]:
        phrases.append(f"the reserve short {_by_how_much(reserves)}")
    if len(others) > len(reserves):
        count = counted(counts.others - len(reserves), "other limit" if phrases else "limit")
        phrases.append(f"{count} broken")
    return phrases


def _by_how_much(items: Sequence[WorkItem]) -> str:
    """Says by how much the first of them is broken, which is the worst."""
    worst = items[0]
    is_only = len(items) == 1 and worst.states == 1
    return f"{'by' if is_only else 'by up to'} {_amount(worst.amount, worst.unit)}"


def outages_that_shed(security: Security) -> int:
    """Counts the outages that shed more than a residue of load."""
    count = security.outages_with.shedding if security.outages_with else 0
    return count - security.residue.outages if security.residue else count


def residue(security: Security) -> str:
    """A phrase such as "a residue of 0.82 kW", or nothing."""
    mw = security.residue.shed_mw if security.residue else 0
    return f"a residue of {figure(1000 * mw, 2)} kW" if mw else ""


def harms(security: Security) -> list[str]:
    """What the outages leave broken or unserved, as phrases."""
    phrases = broken_limits(security)
    if security.outages_with and security.outages_with.no_flow:
        phrases.append(f"no power flow after {counted(security.outages_with.no_flow, 'outage')}")
    if security.largest and (count := outages_that_shed(security)):
        most = security.largest.shed_mw  # however unlikely that outage is
        total = security.totals.shed_mw if security.totals else most
        shed = f"{_amount(most, 'MW')} of load shed"
        phrases.append(shed if count == 1 and total <= most * 1.0001 else f"up to {shed}")
    return phrases


def not_run(outages: OutageList) -> str:
    """A clause such as "3 outages are left out and 1 is set aside", or nothing."""
    clauses: list[str] = []
    for names, words in ((outages.left_out, "left out"), (outages.set_aside, "set aside")):
        if count := len(names):
            subject = f"{count:,}" if clauses else counted(count, "outage")
            clauses.append(f"{subject} {agreeing(count, 'are')} {words}")
    return " and ".join(clauses)


def shortfall(security: Security) -> str:
    """Says what is broken, shed, set aside or left out, and how much. Empty if nothing is."""
    clauses = []
    if security.outages_with and (phrases := harms(security)):
        count = security.outages_with.any_harm
        if security.residue:
            count -= security.residue.otherwise_harmless
        outages = counted(security.outages, "outage")
        clauses.append(f"{count:,} of {outages} {agreeing(count, 'leave')} {listed(phrases)}")
    if omitted := not_run(security):
        clauses.append(omitted)
    return "; ".join(clauses)


def load_cut_off(security: Security) -> str:
    """A sentence on the load that splits of the network cut off, or nothing."""
    count = security.outages_with.lost_load if security.outages_with else 0
    if not (count and security.largest):
        return ""
    mw = _amount(security.largest.lost_load_mw, "MW")
    what = "1 outage cuts" if count == 1 else f"{count:,} outages cut"
    return f"{what} off load, {mw} at most, which counts as no broken limit."


def not_run_remark(security: Security) -> str:
    """Names the outages that were not run, and says why."""
    sentences = []
    if names := security.left_out:
        subject = "it" if len(names) == 1 else "each"
        why = f"{subject} would split the network or leave an island with no unit"
        sentences.append(f"Left out, since {why}: {_named(names, 'left_out')}.")
    if names := security.set_aside:
        sentences.append(f"Set aside by `except`: {_named(names, 'set_aside')}.")
    return " ".join(sentences)


def not_run_sections(security: Security, leads: bool = True) -> list[Section]:
    remark = not_run_remark(security)
    return [Section("Outages that were not run", remark=remark, leads=leads)] if remark else []


def _named(names: Sequence[str], key: str) -> str:
    if len(names) <= _NAMED:
        return listed(names)
    return f"{listed(names, _NAMED)} (all are under `security.{key}` in the JSON)"
