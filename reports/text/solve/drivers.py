"""The outages and the hours that drive a planning answer."""

from ..planning_words import (
    measure_of,
    outage_name,
    percent,
    scenario_noun,
    state_words,
    weighted_investment,
)
from ..security_words import not_run_remark
from ..words import Section, Summary, counted, figure, fixed, listed

_OUTAGES = 8  # that fit on a terminal
_FIGURES = ("outage-loading", "outage-voltage", "outage-shedding")


def outage_sections(summary: Summary) -> list[Section]:
    security = summary["security"]
    if not security["outages"]:
        return left_out_sections(summary)
    worst = security["worst"]
    several = summary["planning"]["scenarios"] > 1
    sheds = any(own["shed_mw"] > 0 for own in worst)
    rows = [
        [outage_name(own), *[own["scenario"], percent(own["share_of_hours"])] * several]
        + [fixed(own["max_loading_percent"], 1), fixed(own["min_voltage"], 3)]
        + [fixed(own["shed_mw"], 2)] * sheds
        for own in worst
    ]
    header = ["outage", *["worst in", "hours"] * several, "loading, %", "lowest p.u."]
    header += ["shed, MW"] * sheds
    align = "l" + "lr" * several + "rr" + "r" * sheds
    remarks = [
        _binding(summary, sheds),
        _sized_by(summary),
        _unweighed(summary),
        not_run_remark(security),
    ]
    remark = " ".join(filter(None, remarks))
    return [Section("Outages that drive it", header, rows, align, remark, _OUTAGES, True, _FIGURES)]


def left_out_sections(summary: Summary) -> list[Section]:
    remark = not_run_remark(summary["security"])
    return [Section("Outages that were not run", remark=remark, leads=True)] if remark else []


def _binding(summary: Summary, sheds: bool) -> str:
    count = len(summary["security"]["binding"])
    outages = summary["security"]["outages"]
    if not count:
        return "No outage binds: none changes the best way to run the grid."
    s = "s" * (count == 1)
    text = f"{count:,} of {counted(outages, 'outage')} bind{s}" + f" or shed{s} load" * sheds
    if summary["planning"]["scenarios"] > 1:
        text += ", for that share of the hours"
    return f"{text}. What binds may be a flow, a voltage, or the units' output or reserve."


def _sized_by(summary: Summary) -> str:
    state = summary["planning"]["sized_by"]
    if not state or not any(device["size_mva"] for device in summary["devices"]):
        return ""
    subject = (
        "The full size is used" if len(summary["devices"]) == 1 else "The devices work hardest"
    )
    return f"{subject} {state_words(summary, state)}."


def _unweighed(summary: Summary) -> str:
    if not (mw := summary["security"]["unweighed_mw"]):
        return ""
    return (
        f"Of the load shed, {figure(mw, 3)} MW is in outages that the optimiser had no room for. "
        "It is verified and counted, but another plan may shed less."
    )


def hour_sections(summary: Summary) -> list[Section]:
    planning = summary["planning"]
    measure = measure_of(summary)
    if planning["scenarios"] == 1:
        return []
    gains = planning["gains"]
    total = summary["baseline"]["gain"] + weighted_investment(summary) if gains else 0.0
    # Shares of a total that is a loss, or next to nothing, would mean nothing.
    shared = total > 1e-7 * abs(summary["objective"])
    rows = [
        [own["scenario"], f"{own['hours']:,.6g}", measure.gain(own["gain"], 3)]
        + ([f"{own['of_the_mean'] / total:.1%}"] if shared else [])
        for own in gains
    ]
    noun = scenario_noun(summary)
    header = [noun, "hours", measure.heading(measure.gain_name), *["of the total"] * shared]
    remarks = [_profile(summary)]
    if 0 < len(gains) < planning["scenarios"]:
        remarks.insert(0, f"Of {planning['scenarios']:,} {noun}s, the {len(gains)} that add most.")
    if not summary["security"]["outages"]:
        remarks.insert(0, _sized_by(summary))
    remark = " ".join(filter(None, remarks))
    align = "lrr" + "r" * shared
    section = Section("Hours that drive it", header, rows, align, remark, 20, True, ["year"])
    return [section] if rows or remark else []


def _profile(summary: Summary) -> str:
    profile = summary["planning"]["profile"]
    count = summary["planning"]["scenarios"]
    if not profile or len(profile["representative"]) == count:
        return ""
    measure = measure_of(summary)
    text = f"The search ran on {counted(len(profile['representative']), 'representative row')}"
    if profile["estimate"] is not None:
        estimate, actual = (
            f"{measure.value(value)} {measure.unit}".strip()
            for value in (profile["estimate"], summary["objective"])
        )
        text += f", which put the {measure.name} at {estimate}. Over all {count:,} it is {actual}"
    return f"{text}. {joined_rows(summary)}".strip()


def joined_rows(summary: Summary) -> str:
    if not (joined := (summary["planning"]["profile"] or {}).get("joined")):
        return ""
    return (
        f"{counted(len(joined), 'row')} failed at first and joined the search: {listed(joined, 4)}."
    )
