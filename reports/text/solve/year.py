"""What is said of a profile's rows as a whole: their sums, their congestion and their failures."""

from ....studies.results.records.solve import SolveSummary
from ....studies.results.records.year import Totals, Year
from ..shared.objective import dollars_a_unit, six_digits
from ..shared.outline import Column, Section, by_column
from ..shared.states import planning_of, security_of
from ..shared.words import NOTICED_MWH, and_more, counted, fixed, percent, spaced, with_unit

_FIGURES = ("year-map", "year-duration", "year-week")
_SUMS = {
    "fuel_cost": ("fuel cost", "$"),
    "curtailed_mwh": ("curtailed", "MWh"),
    "loss_mwh": ("lost in the grid", "MWh"),
    "unserved_mwh": ("unserved", "MWh"),
    "congested_hours": ("congested", "h"),
}
_MOST_UNSOLVED = 5  # on a terminal
_UNSOLVED_ON_A_PAGE = 200


def year_sections(summary: SolveSummary) -> list[Section]:
    """The sums with and without devices, and the branches that bind."""
    if not (year := summary.year):
        return []
    return [_sums(year), *_congestion(summary, year)]


def _amount(value: float | None) -> str:
    """A sum over many hours. Only a small one gets decimals."""
    size = abs(value or 0.0)
    if size >= 100 or abs(size - round(size)) < NOTICED_MWH:
        return fixed(value, 0)
    return fixed(value, 1 if size >= 1 else 3)


def _sums(year: Year) -> Section:
    keys = [key for key in _SUMS if getattr(year, key) is not None]
    if not year.available_mwh:
        keys.remove("curtailed_mwh")

    def values(totals: Totals) -> list[float]:
        return [getattr(totals, key) for key in keys]

    columns = [Column("", [with_unit(*_SUMS[key]) for key in keys], "l")]
    if before := year.without_devices:
        changes = [now - then for now, then in zip(values(year), values(before), strict=True)]
        columns.append(Column("with devices", map(_amount, values(year))))
        columns.append(Column("without", map(_amount, values(before))))
        columns.append(Column("change", map(_amount, changes)))
    else:
        columns.append(Column("in all", map(_amount, values(year))))
    remark = f"The load is {_amount(year.load_mwh)} MWh."
    if year.available_mwh:
        share = percent(year.curtailed_mwh / year.available_mwh)
        remark += f" Of the {_amount(year.available_mwh)} MWh that could be curtailed, {share} is."
    which = "that were solved" if year.unsolved else f"from {year.start}" if year.start else ""
    title = spaced(f"Over the {six_digits(year.hours)} hours", which)
    links = [("scenarios.csv", "scenarios.csv"), ("dispatch.csv", "dispatch.csv")]
    return Section(title, *by_column(columns), remark, leads=True, figures=_FIGURES, links=links)


def _congestion(summary: SolveSummary, year: Year) -> list[Section]:
    if not (branches := year.congestion):
        return []
    worth = dollars_a_unit(summary)
    cost = "cost, $" if worth else "cost"
    columns = [
        Column("branch", [f"{one.branch} ({one.at})" for one in branches], "l"),
        Column("hours", [six_digits(one.hours) for one in branches]),
        Column(cost, [_amount(one.cost * (worth or 1)) for one in branches]),
    ]
    if year.without_devices:
        hours = [six_digits(one.hours_without_devices or 0) for one in branches]
        costs = [_amount((one.cost_without_devices or 0) * (worth or 1)) for one in branches]
        columns += [Column("hours without", hours), Column("cost without", costs)]
    when = ", with nothing lost or after an outage" if security_of(summary).outages else ""
    remark = (
        f"The hours at its rating{when}. The cost is that rating times its price: "
        "1% more rating would save about 1% of it, until another limit binds."
    )
    links = [("congestion.csv", "congestion.csv")]
    return [Section("Branches that bind", *by_column(columns), remark, leads=True, links=links)]


def unsolved_sections(summary: SolveSummary) -> list[Section]:
    """The rows that failed, each with its cause."""
    if not (summary.year and (unsolved := summary.year.unsolved)):
        return []
    rows = [(row.scenario, row.cause) for row in unsolved[:_UNSOLVED_ON_A_PAGE]]
    remark = spaced(and_more(len(unsolved) - len(rows)), "scenarios.csv has each with its `cause`.")
    title = "Rows with no solution"
    return [
        Section(title, ("row", "cause"), rows, "ll", remark, _MOST_UNSOLVED, True, is_wide=True)
    ]


def unsolved_answer(summary: SolveSummary) -> str:
    """The headline of a profile in which some rows failed, or "" if none did."""
    if not (summary.year and (count := len(summary.year.unsolved))):
        return ""
    rows = counted(planning_of(summary).scenarios, "row")
    verb = "has" if count == 1 else "have"
    return f"{count:,} of {rows} {verb} no solution; the figures are those of the others"


def unserved_load(summary: SolveSummary) -> str:
    """A phrase on the load that is not served with nothing lost, or "" if all of it is."""
    if summary.year:
        mwh = summary.year.unserved_mwh
        return f"{_amount(mwh)} MWh of load is not served" if mwh >= NOTICED_MWH else ""
    mw = summary.terms.get("unserved", 0.0) if "unserved" not in summary.options.terms else 0.0
    mean = " on average" if summary.planning and summary.planning.scenarios > 1 else ""
    return f"{_amount(mw)} MW of load is not served{mean}" if mw >= NOTICED_MWH else ""
