"""Says how far an operating point is from secure. Each function takes a summary's `security`.

A result of an earlier release has no work list and no totals. If feasible, it broke no limit.
"""

from collections.abc import Sequence

from .words import Summary, counted, figure, listed

_LEAST_SHED = 5e-4  # MW, in a result of an earlier release
_NAMED = 8  # outages


def work_on(security: Summary, element: str) -> list[Summary]:
    """The work list's entries for a "branch" or for a "bus", the worst first."""
    return [entry for entry in security.get("work_list", ()) if element in entry]


def other_work(security: Summary) -> list[Summary]:
    entries = security.get("work_list", ())
    return [entry for entry in entries if "branch" not in entry and "bus" not in entry]


def amount(value: float | None, unit: str) -> str:
    return f"{figure(value, 2 if unit == 'p.u.' else 3)} {unit}".strip()


def broken_limits(security: Summary) -> list[str]:
    """Phrases such as "5 branches overloaded by up to 35.2 MVA"."""
    phrases = []
    if branches := work_on(security, "branch"):
        count = security["limits_broken"]["branches"]
        phrases.append(f"{counted(count, 'branch', 'branches')} overloaded {_by(branches)}")
    if buses := work_on(security, "bus"):
        count = security["limits_broken"]["buses"]
        phrases.append(f"{counted(count, 'bus', 'buses')} out of range {_by(buses)}")
    others = other_work(security)
    if reserves := [entry for entry in others if entry["kind"].endswith("reserve")]:
        phrases.append(f"the reserve short {_by(reserves)}")
    if len(others) > len(reserves):
        count = security["limits_broken"]["others"] - len(reserves)
        phrases.append(f"{counted(count, 'other limit' if phrases else 'limit')} broken")
    return phrases


def _by(entries: Sequence[Summary]) -> str:
    """By how much the first of them is broken, which is the worst."""
    worst = entries[0]
    is_only = len(entries) == 1 and worst["states"] == 1
    return f"{'by' if is_only else 'by up to'} {amount(worst['amount'], worst['unit'])}"


def shedding(security: Summary) -> tuple[int, float]:
    """How many outages shed load, and the most MW that one sheds, however unlikely it is.

    Those that shed only a residue do not count.
    """
    if "largest" in security:
        count = security["outages_with"]["shedding"] - security.get("residue", {}).get("outages", 0)
        return count, security["largest"]["shed_mw"]
    shed = [own["shed_mw"] for own in security.get("worst", ()) if own["shed_mw"] >= _LEAST_SHED]
    return len(shed), max(shed, default=0.0)


def residue(security: Summary) -> str:
    """As in "a residue of 0.82 kW", or nothing."""
    mw = security.get("residue", {}).get("shed_mw")
    return f"a residue of {figure(1000 * mw, 2)} kW" if mw else ""


def harms(security: Summary) -> list[str]:
    """What the outages leave broken or unserved, as phrases."""
    phrases = broken_limits(security)
    if without_flow := security.get("outages_with", {}).get("no_flow"):
        phrases.append(f"no power flow after {counted(without_flow, 'outage')}")
    count, most = shedding(security)
    if count:
        mw = amount(most, "MW")
        is_only = count == 1 and security.get("totals", {}).get("shed_mw", most) <= most * 1.0001
        phrases.append(f"{mw} of load shed" if is_only else f"up to {mw} of load shed")
    return phrases


def not_run(security: Summary) -> str:
    """As in "3 outages are left out and 1 is set aside", or nothing."""
    clauses: list[str] = []
    for key, words in (("left_out", "left out"), ("set_aside", "set aside")):
        if count := len(security.get(key, ())):
            subject = f"{count:,}" if clauses else counted(count, "outage")
            clauses.append(f"{subject} {'is' if count == 1 else 'are'} {words}")
    return " and ".join(clauses)


def shortfall(security: Summary) -> str:
    """What is broken, shed, set aside or left out, and how much. It is empty if nothing is."""
    clauses = []
    if phrases := harms(security):
        count = security.get("outages_with", {}).get("any_harm", shedding(security)[0])
        count -= security.get("residue", {}).get("otherwise_harmless", 0)
        verb = "leaves" if count == 1 else "leave"
        outages = counted(security["outages"], "outage")
        clauses.append(f"{count:,} of {outages} {verb} {listed(phrases)}")
    if omitted := not_run(security):
        clauses.append(omitted)
    return "; ".join(clauses)


def load_cut_off(security: Summary) -> str:
    """A sentence, or nothing."""
    if not (count := security.get("outages_with", {}).get("lost_load")):
        return ""
    mw = amount(security["largest"]["lost_load_mw"], "MW")
    what = "1 outage cuts" if count == 1 else f"{count:,} outages cut"
    return f"{what} off load, {mw} at most, which counts as no broken limit."


def not_run_remark(security: Summary) -> str:
    """Names the outages that were not run, and says why."""
    sentences = []
    if names := security["left_out"]:
        subject = "it" if len(names) == 1 else "each"
        why = f"{subject} would split the network or leave an island with no unit"
        sentences.append(f"Left out, since {why}: {_named(names, 'left_out')}.")
    if names := security.get("set_aside"):
        sentences.append(f"Set aside by `except`: {_named(names, 'set_aside')}.")
    return " ".join(sentences)


def _named(names: Sequence[str], key: str) -> str:
    if len(names) <= _NAMED:
        return listed(names)
    return f"{listed(names, _NAMED)} (all are under `security.{key}` in the JSON)"
