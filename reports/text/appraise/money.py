"""The options in money, and their ranking."""

from ....data.planning import is_about
from ....studies.results.records.appraise import AppraiseSummary, Option
from ....studies.results.records.solve import Economics
from ..shared.money import NOTICEABLE, financing, hourly_saving, hours_words, year_words
from ..shared.objective import dollars_a_unit, implied_prices, non_cash_terms
from ..shared.outline import Column, Section, by_column
from ..shared.words import fixed, percent, spaced

_UNITS = ((1e6, "$ million"), (1e3, "$ thousand"), (1.0, "$"))


def dollars(amount: float) -> str:
    """Writes a sum of money to three digits, as in "$151 million" or "$4,200"."""
    rounded = float(f"{abs(amount):.3g}")
    sign = "−" if amount < 0 else ""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if rounded >= size:
            return f"{sign}${rounded / size:g}\N{NO-BREAK SPACE}{word}"
    return f"{sign}${rounded:,.0f}"


def feasible_options(summary: AppraiseSummary) -> list[Option]:
    """The options that are feasible, and before them the best combination if it is none of them."""
    options = [option for option in summary.options if option.status == "feasible"]
    is_other = summary.best.devices and summary.best.name not in {one.name for one in options}
    return [summary.best, *options] if is_other and summary.status == "feasible" else options


def economics_of(option: Option) -> Economics:
    assert option.economics, "an option that is feasible has been priced"
    return option.economics


def yearly_total(summary: AppraiseSummary, option: Option) -> float:
    """What it costs each year to pay for an option, and to run the grid with it."""
    return (option.objective or 0.0) * dollars_a_unit(summary) * economics_of(option).hours_a_year


def money_unit(summary: AppraiseSummary) -> tuple[float, str]:
    """The $ that figures are counted in, and what that is called. It suits the first option."""
    first = economics_of(feasible_options(summary)[0])
    size = max(first.capital, abs(first.net_present_value or 0.0))
    return next(unit for unit in _UNITS if size >= 10 * unit[0] or unit[0] == 1)


def ranking_sections(summary: AppraiseSummary) -> list[Section]:
    """The one table of the options, the best first."""
    if not (options := feasible_options(summary)):
        return []
    scale, unit = money_unit(summary)
    money = list(map(economics_of, options))

    def amounts(heading: str, values: list[float | None]) -> Column:
        return Column(heading, [fixed(None if one is None else one / scale, 1) for one in values])

    columns = [Column("option", [option.name for option in options], "l")]
    if summary.ranked_by == "cost":
        columns.append(amounts("yearly total", [yearly_total(summary, one) for one in options]))
    else:
        columns.append(amounts("NPV", [one.net_present_value for one in money]))
    columns.append(amounts("capital", [one.capital for one in money]))
    if any(one.yearly_cost for one in money):
        columns.append(amounts("upkeep", [one.yearly_cost for one in money]))
    if summary.ranked_by == "cost":
        remark = (
            "The grid is not feasible without devices, so there is no saving to give. The yearly "
            "total is the cost of running the grid, and that of the option spread over its life."
        )
    else:
        paybacks = [
            "never" if one.payback_years is None else fixed(one.payback_years, 1) for one in money
        ]
        columns.append(amounts("saving", [one.yearly_saving for one in money]))
        ratios = [fixed(one.benefit_cost_ratio, 2) for one in money]
        columns.append(Column("benefit / cost", ratios))
        columns.append(Column("payback", paybacks))
        remark = (
            "NPV is the net present value. The saving and any upkeep are for each year, and the "
            "payback is in years. Each option has its best sites and sizes."
        )
    remark = spaced(f"Money is in {unit}, {financing(money[0])}.", remark, implied_prices(summary))
    title = f"Options by {summary.ranked_by}"
    links = [("options.csv", "options.csv")]
    return [
        Section(title, *by_column(columns), remark, None, True, ["options"], links, is_wide=True)
    ]


def money_caveats(summary: AppraiseSummary) -> list[str]:
    """What the best choice's saving rests on, besides the prices that were given."""
    economics = economics_of(summary.best)
    caveats = []
    studied = economics.hours_studied
    if studied is None or not is_about(studied, economics.hours_a_year):
        source = "one operating point" if studied is None else hours_words(studied)
        caveats.append(f"Yearly figures are scaled to {year_words(economics)} from {source}.")
    if (saving := economics.yearly_saving or 0.0) > 0:
        terms = summary.without_devices.terms, summary.best.terms
        hourly = sum(hourly_saving(summary, term, *terms) for term in non_cash_terms(summary))
        share = min(hourly * economics.hours_a_year / saving, 1.0)
        if share >= NOTICEABLE:
            caveats.append(f"{percent(share)} of the saving is a weight on other terms, not cash.")
    return caveats
