"""What the devices cost and save, in any study that prices them."""

from ....studies.results.records.solve import Economics, SolveSummary
from ..shared.money import financing
from ..shared.objective import implied_price, non_cash_terms, weight_of
from ..shared.outline import Section
from ..shared.words import described, fixed, listed, spaced
from .savings import hours_counted, saving_in

_TITLE = "Costs and savings"


def money_sections(summary: SolveSummary) -> list[Section]:
    """The capital, saving and payback of the devices, if they have costs."""
    if not (economics := summary.economics):
        return []
    if not summary.devices:
        return [_nothing_built(summary, economics)]
    rows = [["capital", fixed(economics.capital, 0), "$"]]
    if economics.yearly_cost:
        rows.append(["yearly cost", fixed(economics.yearly_cost, 0), "$ a year"])
    if economics.yearly_saving is None:
        remark = f"There is no saving or payback to give: {_why_no_saving(summary)}."
        return [Section(_TITLE, (), rows, "lrl", remark, leads=True)]
    payback = economics.payback_years
    price = economics.break_even_per_mva
    rows += [
        ["yearly saving", fixed(economics.yearly_saving, 0), "$ a year"],
        *_saving_by_term(summary),
        ["payback", "never", ""] if payback is None else ["payback", fixed(payback, 1), "years"],
        ["net present value", fixed(economics.net_present_value, 0), "$"],
    ]
    if economics.benefit_cost_ratio is not None:
        rows.append(["benefit-cost ratio", fixed(economics.benefit_cost_ratio, 2), ""])
    remarks = [_whether_it_pays(economics), _on_fuel_alone(summary, economics)]
    remarks.append(hours_counted(summary, economics))
    if price is not None:
        rows.append(_break_even(price, "this size" if len(summary.devices) == 1 else "these sizes"))
        if price > 0:
            remarks.append("Above the break-even price, a smaller device may still pay.")
    return [Section(_TITLE, (), rows, "lrl", spaced(*remarks), most=None, leads=True)]


def _break_even(price: float, size: str) -> list[str]:
    """The row of the break-even price. There is none if the saving is under the fixed cost."""
    name = f"break-even price at {size}"
    return [name, fixed(price, 0), "$ per MVA"] if price > 0 else [name, "none", ""]


def _saving_by_term(summary: SolveSummary) -> list[list[str]]:
    """The rows that split the saving, since much of it may be no cash but a weight."""
    names = {term: ", at ".join(implied_price(summary, term)) for term in non_cash_terms(summary)}
    if names and weight_of(summary, "fuel_cost"):
        names = {"fuel_cost": "fuel cost"} | names
    return [
        [f"  in {name}", fixed(saving_in(summary, term), 0), "$ a year"]
        for term, name in names.items()
    ]


def _whether_it_pays(economics: Economics) -> str:
    payback = economics.payback_years
    if economics.net_present_value is not None and economics.net_present_value >= 0:
        return f"It pays, {financing(economics)}."
    if (economics.yearly_saving or 0) < 0:
        why = "the grid costs more to run with it than without"
    elif payback is None:
        why = (
            "it saves no more than its yearly cost" if economics.yearly_cost else "it saves nothing"
        )
    elif payback > economics.years:
        why = "the payback is beyond its life"
    else:
        why = "the saving repays the capital, but not the interest"
    text = f"It does not pay, {financing(economics)}: {why}."
    price = economics.break_even_per_mva
    if payback is not None and price is not None and price <= 0:
        text += " Even the fixed cost is not covered."
    return text


def _on_fuel_alone(summary: SolveSummary, economics: Economics) -> str:
    """Says whether it pays in cash, if other terms count in the saving."""
    if not (non_cash_terms(summary) and weight_of(summary, "fuel_cost")):
        return ""
    saving = saving_in(summary, "fuel_cost") - economics.yearly_cost
    if saving <= 0:
        return "On fuel cost alone it never pays back."
    return f"On fuel cost alone the payback is {fixed(economics.capital / saving, 1)} years."


def _why_no_saving(summary: SolveSummary) -> str:
    if summary.baseline:
        return "no term in $/h has a weight, so the gain has no price"
    if not summary.search.baseline_tried:
        return "the study was not solved without devices"
    return "no feasible point was found without devices, so there is nothing to set it against"


def _nothing_built(summary: SolveSummary, economics: Economics) -> Section:
    """Says that no device pays, with the figures of the one that came nearest."""
    fuel = weight_of(summary, "fuel_cost")
    investment = weight_of(summary, "investment")
    cost = "its cost as it is weighted" if fuel and fuel != investment else "its cost"
    remark = f"No device that was tried repays {cost}, {financing(economics)}."
    rows = []
    if miss := economics.nearest_miss:
        rows.append(["saving over its life, discounted", fixed(miss.present_saving, 0), "$"])
        if (price := miss.break_even_per_mva) is not None:
            rows.append(_break_even(price, "the best size found"))
        remark += f" The figures are of the nearest miss, {listed([*map(described, miss.devices)])}"
        if price is None or price <= 0:
            remark += ", whose saving does not cover even its fixed cost"
        remark += ". They are estimates from the search: to confirm them, solve at a lower price."
        if terms := [implied_price(summary, term)[0] for term in non_cash_terms(summary)]:
            remark += f" The saving counts the weight on {listed(terms)}."
    remark += f" {hours_counted(summary, economics)}"
    return Section(_TITLE, (), rows, "lrl", remark, leads=True)
