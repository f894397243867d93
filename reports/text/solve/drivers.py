"""The outages and the hours that drive an answer."""

from ....studies.results.records.solve import SolveSummary
from ..shared.objective import measure_of, weighted_investment
from ..shared.outline import Column, Section, by_column
from ..shared.security import not_run_remark, not_run_sections
from ..shared.states import (
    has_scenarios,
    outage_name,
    planning_of,
    scenario_noun,
    security_of,
    state_words,
)
from ..shared.words import agreeing, counted, figure, fixed, percent, spaced, with_unit
from .search import joined_rows

_MOST = 8  # outages that fit on a terminal
_FIGURES = ("outage-loading", "outage-voltage", "outage-shedding")


def outage_sections(summary: SolveSummary) -> list[Section]:
    """The table of the outages that bind, each in its worst scenario."""
    security = security_of(summary)
    if not security.outages:
        return not_run_sections(security)
    worst = security.worst
    columns = [Column("outage", map(outage_name, worst), "l")]
    if has_scenarios(summary):
        columns.append(Column("worst in", [state.scenario for state in worst], "l"))
        columns.append(Column("hours", [percent(state.share_of_hours) for state in worst]))
    columns.append(Column("loading, %", [fixed(state.max_loading_percent, 1) for state in worst]))
    columns.append(Column("lowest p.u.", [fixed(state.min_voltage, 3) for state in worst]))
    if sheds := any(state.shed_mw > 0 for state in worst):
        columns.append(Column("shed, MW", [fixed(state.shed_mw, 2) for state in worst]))
    remarks = [_how_many_bind(summary, sheds), _sized_by(summary)]
    if mw := security.unweighed_mw:
        remarks.append(
            f"Of the load shed, {figure(mw, 3)} MW is in outages that the optimiser had no room "
            "for. It is verified and counted, but another plan may shed less."
        )
    remark = spaced(*remarks, not_run_remark(security))
    title = "Outages that drive it"
    return [Section(title, *by_column(columns), remark, _MOST, leads=True, figures=_FIGURES)]


def _how_many_bind(summary: SolveSummary, sheds: bool) -> str:
    security = security_of(summary)
    if not (count := len(security.binding)):
        return "No outage binds: none changes the best way to run the grid."
    text = f"{count:,} of {counted(security.outages, 'outage')} {agreeing(count, 'bind')}"
    if sheds:
        text += f" or {agreeing(count, 'shed')} load"
    if has_scenarios(summary):
        text += ", for that share of the hours"
    return f"{text}. What binds may be a flow, a voltage, or the units' output or reserve."


def _sized_by(summary: SolveSummary) -> str:
    state = planning_of(summary).sized_by
    if not state or not any(device.size_mva for device in summary.devices):
        return ""
    what = "The full size is used" if len(summary.devices) == 1 else "The devices work hardest"
    return f"{what} {state_words(summary, state)}."


def hour_sections(summary: SolveSummary) -> list[Section]:
    """The table of the scenarios in which the devices gain most."""
    if not has_scenarios(summary):
        return []
    planning = planning_of(summary)
    measure = measure_of(summary)
    noun = scenario_noun(summary)
    gains = planning.gains
    columns = [
        Column(noun, [row.scenario for row in gains], "l"),
        Column("hours", [f"{row.hours:,.6g}" for row in gains]),
        Column(
            with_unit(measure.gain_name, measure.unit), [measure.gain(g.gain, 3) for g in gains]
        ),
    ]
    total = summary.baseline.gain + weighted_investment(summary) if summary.baseline else 0.0
    # Shares of a total that is a loss, or next to nothing, would mean nothing.
    if total > 1e-7 * abs(summary.objective or 0):
        columns.append(Column("of the total", [f"{row.of_the_mean / total:.1%}" for row in gains]))
    remarks = [] if security_of(summary).outages else [_sized_by(summary)]
    if 0 < len(gains) < planning.scenarios:
        remarks.append(f"Of {planning.scenarios:,} {noun}s, the {len(gains)} that add most.")
    remark = spaced(*remarks, _representative_rows(summary))
    title = "Hours that drive it"
    section = Section(title, *by_column(columns), remark, leads=bool(gains), figures=["year"])
    return [section] if gains or remark else []


def _representative_rows(summary: SolveSummary) -> str:
    """Says how well the rows that were searched stood for the whole profile."""
    profile = planning_of(summary).profile
    count = planning_of(summary).scenarios
    if not profile or len(profile.representative) == count:
        return ""
    measure = measure_of(summary)
    text = f"The search ran on {counted(len(profile.representative), 'representative row')}"
    if profile.estimate is not None:
        text += f", which put the {measure.name} at {measure.amount(profile.estimate)}."
        text += f" Over all {count:,} it is {measure.amount(summary.objective)}"
    return spaced(f"{text}.", joined_rows(summary))
