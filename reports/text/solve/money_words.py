"""Says what a saving is made of: which weights stand in for prices, and which hours for a year."""

from ....data.planning import HOURS_A_YEAR, is_about
from ..planning_words import dollars_a_unit
from ..words import Summary, listed, own_terms, sentence, term_name, weight_of

# Of a price, which is in $/h for each unit of the term.
_PRICE_UNITS = {
    "loss": "$/MWh",
    "shedding": "$/MWh",
    "overload": "$/MVAh",
    "emission": "$/t",
    "voltage_deviation": "$/h per p.u.",
    "voltage_excess": "$/h per p.u.",
}
_NOTICEABLE = 0.005  # of the saving


def weighed_terms(summary: Summary) -> list[str]:
    """The terms of the objective that are not money."""
    money = {"fuel_cost", "investment"} - set(own_terms(summary))
    return [term for term in summary["weights"] if term not in money]


def implied_price(summary: Summary, term: str) -> str:
    """What the term's weight makes a unit of it worth, as in "10 $/MWh"."""
    price = summary["weights"][term] * (dollars_a_unit(summary) or 0.0)
    unit = None if term in own_terms(summary) else _PRICE_UNITS.get(term)
    return f"{_plain(price)} {unit or '$/h per unit'}"


def implied_prices(summary: Summary) -> str:
    """A sentence on the prices that the weights imply, or nothing if no term is money."""
    if dollars_a_unit(summary) is None:
        return ""
    own = own_terms(summary)
    prices = [
        f"{term_name(term, own)} at {implied_price(summary, term)}"
        for term in weighed_terms(summary)
    ]
    if markup := _investment_markup(summary):
        prices.append(markup)
    return f"The weights price {listed(prices, len(prices))}." if prices else ""


def _investment_markup(summary: Summary) -> str:
    """Says so if a dollar of investment weighs more or less than a dollar of fuel."""
    fuel = weight_of(summary, "fuel_cost")
    investment = weight_of(summary, "investment")
    if not (fuel and investment) or fuel == investment:
        return ""
    return f"investment at {_plain(investment / fuel)} times its cost"


def _plain(number: float) -> str:
    """To six digits, with no exponent in ordinary sizes and no trailing zeros."""
    return f"{float(f'{number:.6g}'):,.12g}"


def hours_a_year(summary: Summary) -> float:
    """Those in which the devices save. A result of an earlier release counted the whole year."""
    return float(summary["economics"].get("hours_a_year", HOURS_A_YEAR))


def saving_in(summary: Summary, term: str) -> float:
    """The part of the yearly saving that comes from one term, in $."""
    if term not in summary["weights"]:
        return 0.0
    fall = summary["baseline"]["terms"][term] - summary["terms"][term]
    if term == "loadability" and weight_of(summary, term):  # it is maximised
        fall = -fall
    worth = summary["weights"][term] * (dollars_a_unit(summary) or 0.0)
    return float(fall * worth * hours_a_year(summary))


def with_money_caveats(headline: str, summary: Summary) -> str:
    """Adds to a headline what its money rests on, besides prices and hours that were given."""
    economics = summary.get("economics")
    if not economics or economics["yearly_saving"] is None:
        return headline
    caveats = [_weights_in_saving(summary), _scaled_from(summary)]
    if markup := _investment_markup(summary):
        caveats.append(f"The weights price {markup}")
    if not any(caveats):
        return headline
    return " ".join(map(sentence, filter(None, [headline, *caveats])))


def _weights_in_saving(summary: Summary) -> str:
    """How much of the saving is the weight on terms that are not money."""
    saving = summary["economics"]["yearly_saving"]
    own = own_terms(summary)
    if not summary["devices"] or saving <= 0:
        return ""
    shares = {term: saving_in(summary, term) / saving for term in weighed_terms(summary)}
    share = sum(shares.values())
    if share < _NOTICEABLE:
        return ""
    terms = [term for term in shares if shares[term] >= _NOTICEABLE / len(shares)]
    names = [f"{term_name(term, own)} ({implied_price(summary, term)})" for term in terms]
    text = f"{_part(share)} of the saving is the weight on {listed(names)}"
    # A user's own term may be in dollars.
    return text if set(terms) & set(own) else f"{text}, not cash"


def _part(share: float) -> str:
    """A share is above 1 where the devices raise the fuel cost."""
    if share > 1 - 1e-6:
        return "All"
    return "Nearly all" if share > 1 - _NOTICEABLE else f"{max(share, 0.01):.0%}"


def _scaled_from(summary: Summary) -> str:
    """Which hours stand for the year, unless they are as many."""
    if "hours_studied" not in summary["economics"]:  # a result of an earlier release
        return ""
    studied = summary["economics"]["hours_studied"]
    yearly = hours_a_year(summary)
    if studied is not None and is_about(studied, yearly):
        return ""
    year = "a year" if is_about(yearly, HOURS_A_YEAR) else f"{_hours(yearly)} a year"
    planning = summary.get("planning", {})
    if planning.get("profile"):
        return f"Savings are scaled to {year} from a profile of {_hours(studied)}"
    if planning.get("scenarios", 1) == 1:
        return f"Savings are scaled to {year} from one operating point"
    return f"Savings are scaled to {year} from scenarios whose hours add up to {_plain(studied)}"


def _hours(number: float) -> str:
    return "1 hour" if number == 1 else f"{_plain(number)} hours"


def hours_counted(summary: Summary) -> str:
    """A sentence on how the saving in an hour becomes that of a year."""
    is_one_point = summary.get("planning", {}).get("scenarios", 1) == 1
    subject = "The one operating point" if is_one_point else "The mean hourly saving"
    yearly = hours_a_year(summary)
    text = f"{subject} counts for {_hours(yearly)} a year"
    if not is_about(yearly, HOURS_A_YEAR):
        return f"{text}. Nothing is saved in the others."
    if _scaled_from(summary):
        return f"{text}. If it stands for fewer, set `economics.hours_a_year`."
    return f"{text}."
