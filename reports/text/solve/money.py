"""What the devices cost and save, in any study that prices them."""

from ..planning_words import described
from ..words import Section, Summary, fixed, listed, own_terms, term_name, weight_of
from .money_words import hours_counted, implied_price, saving_in, weighed_terms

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
    size = "this size" if len(summary["devices"]) == 1 else "these sizes"
    rows += [
        ["yearly saving", fixed(economics["yearly_saving"], 0), "$ a year"],
        *_parts(summary),
        ["payback", "never", ""] if payback is None else ["payback", fixed(payback, 1), "years"],
        ["net present value", fixed(economics["net_present_value"], 0), "$"],
        *_break_even(economics, size),
    ]
    remarks = [_judgement(economics), _on_fuel_alone(summary), hours_counted(summary)]
    if (economics["break_even_per_mva"] or 0) > 0:
        remarks.append("Above the break-even price, a smaller device may still pay.")
    return [Section(_TITLE, (), rows, "lrl", " ".join(filter(None, remarks)), None, leads=True)]


def _financing(economics: Summary) -> str:
    life = "1 year" if economics["years"] == 1 else f"{economics['years']:g} years"
    return f"at {100 * economics['rate']:g}% over {life}"


def _break_even(economics: Summary, size: str) -> list[list[str]]:
    """Below 0 it is no price: the saving does not cover the fixed cost."""
    price = economics["break_even_per_mva"]
    if price is None:
        return []
    name = f"break-even price at {size}"
    return [[name, fixed(price, 0), "$ per MVA"] if price > 0 else [name, "none", ""]]


def _parts(summary: Summary) -> list[list[str]]:
    """The saving by term, since much of it may be no cash but the weight on another term."""
    names = {
        term: f"{term_name(term, own_terms(summary))}, at {implied_price(summary, term)}"
        for term in weighed_terms(summary)
    }
    if names and weight_of(summary, "fuel_cost"):
        names = {"fuel_cost": term_name("fuel_cost")} | names
    return [
        [f"  in {name}", fixed(saving_in(summary, term), 0), "$ a year"]
        for term, name in names.items()
    ]


def _judgement(economics: Summary) -> str:
    financing = _financing(economics)
    payback = economics["payback_years"]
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
    text = f"It does not pay, {financing}: {why}."
    price = economics["break_even_per_mva"]
    if payback is not None and price is not None and price <= 0:
        text += " Even the fixed cost is not covered."
    return text


def _on_fuel_alone(summary: Summary) -> str:
    """Whether it pays in cash, if other terms count in the saving."""
    if not (weighed_terms(summary) and weight_of(summary, "fuel_cost")):
        return ""
    economics = summary["economics"]
    saving = saving_in(summary, "fuel_cost")
    if saving <= 0:
        return "On fuel cost alone it never pays back."
    return f"On fuel cost alone the payback is {fixed(economics['capital'] / saving, 1)} years."


def _why_no_saving(summary: Summary) -> str:
    if summary["baseline"]:
        return "no term in $/h has a weight, so the gain has no price"
    if not summary["search"].get("baseline_tried", True):
        return "the study was not solved without devices"
    return "no feasible point was found without devices, so there is nothing to set it against"


def _nothing_built(summary: Summary) -> Section:
    economics = summary["economics"]
    fuel = weight_of(summary, "fuel_cost")
    investment = weight_of(summary, "investment")
    cost = "its cost as it is weighted" if fuel and fuel != investment else "its cost"
    remarks = [f"No device that was tried repays {cost}, {_financing(economics)}."]
    rows = []
    if miss := economics.get("nearest_miss"):
        rows.append(["saving over its life, discounted", fixed(miss["present_saving"], 0), "$"])
        rows += _break_even(miss, "the best size found")
        remarks += _on_nearest_miss(summary, miss)
    remarks.append(hours_counted(summary))
    return Section(_TITLE, (), rows, "lrl" if rows else "", " ".join(remarks), leads=True)


def _on_nearest_miss(summary: Summary, miss: Summary) -> list[str]:
    subject = f"The figures are of the nearest miss, {listed([*map(described, miss['devices'])])}"
    if miss["break_even_per_mva"] <= 0:
        subject += ", whose saving does not cover even its fixed cost"
    remarks = [
        f"{subject}.",
        "They are estimates from the search: to confirm them, solve at a lower price.",
    ]
    if terms := [term_name(term, own_terms(summary)) for term in weighed_terms(summary)]:
        remarks.append(f"The saving counts the weight on {listed(terms)}.")
    return remarks
