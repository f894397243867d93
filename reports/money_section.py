"""What the devices cost and save, in any study that prices them."""

from ..data.planning import HOURS_A_YEAR
from .planning_words import described, dollars_a_unit
from .words import Section, Summary, fixed, listed, own_terms, term_name, weight_of

_TITLE = "Costs and savings"


def money_sections(summary: Summary) -> list[Section]:
    economics = summary.get("economics")
    if not economics:
        return []
    if not summary["devices"]:
        return [_nothing_built(summary)]
    rows = [["capital", fixed(economics["capital"], 0), "$"]]
    if economics["yearly_saving"] is None:
        remark = f"There is no saving or payback to give: {_why_no_saving(summary)}."
        return [Section(_TITLE, (), rows, "lrl", remark, leads=True)]
    payback = economics["payback_years"]
    rows += [
        ["yearly saving", fixed(economics["yearly_saving"], 0), "$ a year"],
        *_parts(summary),
        ["payback", "never", ""] if payback is None else ["payback", fixed(payback, 1), "years"],
        ["net present value", fixed(economics["net_present_value"], 0), "$"],
        *_break_even(economics),
    ]
    remark = f"{_judgement(economics)}{_scaled(summary)}"
    return [Section(_TITLE, (), rows, "lrl", remark, None, leads=True)]


def _financing(economics: Summary) -> str:
    years = economics["years"]
    return f"at {100 * economics['rate']:g}% over {years:g} year{'s' * (years != 1)}"


def _break_even(economics: Summary) -> list[list[str]]:
    """Below 0 it is no price: the saving does not cover the fixed cost."""
    price = economics["break_even_per_mva"]
    if price is None:
        return []
    return [["break-even price", *([fixed(price, 0), "$ per MVA"] if price > 0 else ["none", ""])]]


def _parts(summary: Summary) -> list[list[str]]:
    """Much of a saving may be no cash, but the weight on another term."""
    own, worth = own_terms(summary), dollars_a_unit(summary) or 0.0
    terms = [term for term in summary["weights"] if term != "investment" or term in own]
    rows = []
    for term in terms if terms != ["fuel_cost"] else ():
        fall = summary["baseline"]["terms"][term] - summary["terms"][term]
        sign = -1 if term == "loadability" and term not in own else 1
        dollars = sign * summary["weights"][term] * fall * worth * HOURS_A_YEAR
        weighed = ", at its weight" * (term != "fuel_cost")
        rows.append([f"  in {term_name(term, own)}{weighed}", fixed(dollars, 0), "$ a year"])
    return rows


def _judgement(economics: Summary) -> str:
    financing, payback = _financing(economics), economics["payback_years"]
    if economics["net_present_value"] >= 0:
        return f"It pays, {financing}."
    if economics["yearly_saving"] < 0:
        why = "the grid costs more to run with it than without"
    elif payback is None:
        why = "it saves nothing"
    elif payback > economics["years"]:
        why = "the payback is beyond its life"
    else:
        why = "the saving repays the capital, but not the interest"
    price = economics["break_even_per_mva"]
    free = payback is not None and price is not None and price <= 0
    return f"It does not pay, {financing}: {why}." + " Even the fixed cost is not covered." * free


def _scaled(summary: Summary) -> str:
    if summary.get("planning", {}).get("scenarios", 1) > 1:
        return f" The mean hourly saving counts for {HOURS_A_YEAR:,.0f} hours a year."
    return f" The one operating point counts for all {HOURS_A_YEAR:,.0f} hours of the year."


def _why_no_saving(summary: Summary) -> str:
    if summary["baseline"]:
        return "no term in $/h has a weight, so the gain has no price"
    if not summary["search"].get("baseline_tried", True):
        return "the study was not solved without devices"
    return "no feasible point was found without devices, so there is nothing to set it against"


def _nothing_built(summary: Summary) -> Section:
    economics = summary["economics"]
    remark = f"No device that was tried repays its cost, {_financing(economics)}."
    if not (miss := economics.get("nearest_miss")):
        return Section(_TITLE, remark=remark, leads=True)
    rows = [["saving over its life, discounted", fixed(miss["present_saving"], 0), "$"]]
    remark += f" The figures are of the nearest miss, {listed([*map(described, miss['devices'])])}"
    remark += ", whose saving does not cover even its fixed cost" * (
        miss["break_even_per_mva"] <= 0
    )
    remark += ". They are estimates: Ipopt's, on the states that were searched, and not verified."
    if weight_of(summary, "shedding"):
        remark += " The saving counts load shed at its weight."
    return Section(_TITLE, (), rows + _break_even(miss), "lrl", remark, leads=True)
