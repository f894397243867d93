"""The objective and its terms: their names and units, and the prices that the weights imply."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ....studies.results.records.appraise import AppraiseSummary
from ....studies.results.records.check import CheckSummary
from ....studies.results.records.pareto import ParetoSummary
from ....studies.results.records.solve import SolveSummary
from .outline import Column, Section, by_column
from .words import figure, fixed, listed, sentence, spaced

Weighted = SolveSummary | CheckSummary | ParetoSummary | AppraiseSummary


class Term(NamedTuple):
    """What a term of the objective is called, and the units of it and of its price."""

    name: str
    unit: str = ""
    price_unit: str = "$/h per unit"


_TERMS = {
    "fuel_cost": Term("fuel cost", "$/h"),
    "loss": Term("loss", "MW", "$/MWh"),
    "voltage_deviation": Term("voltage deviation", "p.u.", "$/h per p.u."),
    "emission": Term("emission", "t/h", "$/t"),
    "l_index": Term("L-index"),
    "unserved": Term("unserved load", "MW", "$/MWh"),
    "shedding": Term("load shed", "MW", "$/MWh"),
    "overload": Term("overload", "MVA", "$/MVAh"),
    "voltage_excess": Term("voltage excess", "p.u.", "$/h per p.u."),
    "loadability": Term("load factor"),
    "investment": Term("investment", "$/h"),
    "operating_cost": Term("operating cost", "$/h"),
}


def user_terms(summary: Weighted) -> Collection[str]:
    """The user's terms. One may have the name of a built-in term, and mean something else by it."""
    return summary.options.terms if isinstance(summary, SolveSummary) else ()


def described_term(term: str, of_user: Collection[str] = ()) -> Term:
    """Returns the name and units of a term. `of_user` holds the user's terms."""
    return _TERMS[term] if term in _TERMS and term not in of_user else Term(term)


def weight_of(summary: Weighted, term: str) -> float:
    """The weight of a built-in term, or 0 if the objective lacks it."""
    return 0.0 if term in user_terms(summary) else summary.weights.get(term, 0.0)


def objective_name(weights: Mapping[str, float], of_user: Collection[str] = ()) -> tuple[str, str]:
    """The objective's name and unit: those of its only term, if that has a weight of 1."""
    term = next(iter(weights), "")
    is_subtracted = term == "loadability" and term not in of_user
    if list(weights.values()) == [1] and not is_subtracted:
        return described_term(term, of_user)[:2]
    return "weighted objective", ""


class Measure(NamedTuple):
    """The objective as a planner reads it: `scale` times its value."""

    name: str
    unit: str
    scale: float = 1.0
    is_money: bool = False

    @property
    def is_load_factor(self) -> bool:
        return self.scale < 0

    @property
    def gain_name(self) -> str:
        if self.is_load_factor:
            return "gain in load factor"
        return "saving" if self.is_money else "gain"

    @property
    def price_unit(self) -> str:
        """The unit of a nodal price."""
        return "$/MWh" if self.is_money else f"{self.unit or 'objective'} per MW"

    def value(self, objective: float | None) -> str:
        """Writes a value of the objective in this measure."""
        scaled = None if objective is None else self.scale * objective
        return figure(scaled, 5 if self.is_load_factor else 7)

    def amount(self, objective: float | None) -> str:
        """Writes a value of the objective with its unit."""
        return spaced(self.value(objective), self.unit)

    def gain(self, fall: float, digits: int = 4) -> str:
        """Writes a fall of the objective in this measure."""
        return figure(abs(self.scale) * fall, digits)


def measure_of(summary: SolveSummary) -> Measure:
    if len(summary.weights) == 1 and (weight := weight_of(summary, "loadability")):
        return Measure("load factor", "", -1 / weight)
    name, unit = objective_name(summary.weights, user_terms(summary))
    is_money = dollars_a_unit(summary) == 1
    return Measure(name, "$/h" if is_money else unit, is_money=is_money)


def dollars_a_unit(summary: Weighted) -> float:
    """$/h for each unit of the objective, as `economics` counts them. 0 if no term is money."""
    weight = weight_of(summary, "fuel_cost") or weight_of(summary, "investment")
    return 1 / weight if weight else 0.0


def weighted_investment(summary: SolveSummary) -> float:
    return weight_of(summary, "investment") * summary.terms.get("investment", 0)


def non_cash_terms(summary: Weighted) -> list[str]:
    """The terms of the objective that are not money."""
    money = {"fuel_cost", "investment"} - set(user_terms(summary))
    return [term for term in summary.weights if term not in money]


def implied_price(summary: Weighted, term: str) -> tuple[str, str]:
    """A term's name and what its weight makes a unit of it worth, such as "loss", "10 $/MWh"."""
    name, _, unit = described_term(term, user_terms(summary))
    return name, f"{six_digits(summary.weights[term] * dollars_a_unit(summary))} {unit}"


def implied_prices(summary: Weighted) -> str:
    """A sentence on the prices that the weights imply, or nothing if no term is money."""
    if not dollars_a_unit(summary):
        return ""
    prices = [" at ".join(implied_price(summary, term)) for term in non_cash_terms(summary)]
    if markup := investment_markup(summary):
        prices.append(markup)
    return sentence(f"the weights price {listed(prices, len(prices))}") if prices else ""


def investment_markup(summary: Weighted) -> str:
    """A phrase, if a dollar of investment weighs more or less than a dollar of fuel."""
    fuel = weight_of(summary, "fuel_cost")
    investment = weight_of(summary, "investment")
    if not (fuel and investment) or fuel == investment:
        return ""
    return f"investment at {six_digits(investment / fuel)} times its cost"


def six_digits(number: float) -> str:
    """Rounds to six digits, with no exponent in ordinary sizes and no trailing zeros."""
    return f"{float(f'{number:.6g}'):,.12g}"


def terms_section(
    summary: SolveSummary | CheckSummary,
    remark: str,
    without_devices: Mapping[str, float] | None = None,
) -> Section:
    """The table of every term, with the parts of the fuel cost under it."""
    rows = []
    for term, value in summary.terms.items():
        name, unit, _ = described_term(term, user_terms(summary))
        weight = f"{summary.weights[term]:g}" if term in summary.weights else ""
        before = figure(without_devices.get(term)) if without_devices else ""
        rows.append([name, weight, figure(value), before, unit])
        if term == "fuel_cost" and len(summary.costs) > 1:
            for part, cost in summary.costs.items():
                rows.append([f"  {part.replace('_', ' ')}", "", fixed(cost, 4), "", "$/h"])
    names, weights, values, befores, units = zip(*rows, strict=True)
    columns = [Column("term", names, "l"), Column("weight", weights), Column("value", values)]
    if without_devices:
        columns.append(Column("no devices", befores))
    columns.append(Column("", units, "l"))
    return Section("Objective", *by_column(columns), remark, leads=True)
