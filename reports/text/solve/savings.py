"""Says what a saving is made of: which weights stand in for prices, and which hours for a year."""

from ....data.planning import HOURS_A_YEAR, is_about
from ....studies.results.records.solve import Economics, SolveSummary
from ..shared.money import NOTICEABLE, hourly_saving, hours_words, year_words
from ..shared.objective import (
    implied_price,
    investment_markup,
    non_cash_terms,
    six_digits,
    user_terms,
)
from ..shared.states import has_scenarios, planning_of
from ..shared.words import listed, sentence


def saving_in(summary: SolveSummary, term: str) -> float:
    """The part of the yearly saving that comes from one term of the objective, in $."""
    assert summary.baseline and summary.economics, "a saving is against the study without devices"
    hourly = hourly_saving(summary, term, summary.baseline.terms, summary.terms)
    return hourly * summary.economics.hours_a_year


def with_money_caveats(headline: str, summary: SolveSummary) -> str:
    """Adds to a headline what its money rests on, besides prices and hours that were given."""
    economics = summary.economics
    if not economics or economics.yearly_saving is None:
        return headline
    caveats = [_weights_in(economics.yearly_saving, summary), _scaled_from(summary, economics)]
    if markup := investment_markup(summary):
        caveats.append(f"The weights price {markup}")
    if not any(caveats):
        return headline
    return " ".join(map(sentence, filter(None, [headline, *caveats])))


def _weights_in(saving: float, summary: SolveSummary) -> str:
    """Says how much of the saving is the weight on terms that are not money."""
    if not summary.devices or saving <= 0:
        return ""
    shares = {term: saving_in(summary, term) / saving for term in non_cash_terms(summary)}
    share = sum(shares.values())
    if share < NOTICEABLE:
        return ""
    terms = [term for term in shares if shares[term] >= NOTICEABLE / len(shares)]
    names = ["{} ({})".format(*implied_price(summary, term)) for term in terms]
    text = f"{_how_much(share)} of the saving is the weight on {listed(names)}"
    may_be_dollars = any(term in user_terms(summary) for term in terms)
    return text if may_be_dollars else f"{text}, not cash"


def _how_much(share: float) -> str:
    if share > 1 - 1e-6:  # it is above 1 where the devices raise the fuel cost
        return "All"
    return "Nearly all" if share > 1 - NOTICEABLE else f"{max(share, 0.01):.0%}"


def _scaled_from(summary: SolveSummary, economics: Economics) -> str:
    """Says which hours stand for the year, unless they are as many."""
    studied = economics.hours_studied
    yearly = economics.hours_a_year
    if studied is not None and is_about(studied, yearly):
        return ""
    scaled = f"Savings are scaled to {year_words(economics)} from"
    if studied is not None and planning_of(summary).profile:
        return f"{scaled} a profile of {hours_words(studied)}"
    if not has_scenarios(summary):
        return f"{scaled} one operating point"
    return f"{scaled} scenarios whose hours add up to {six_digits(studied)}" if studied else ""


def hours_counted(summary: SolveSummary, economics: Economics) -> str:
    """A sentence on how the saving in an hour becomes that of a year."""
    subject = "The mean hourly saving" if has_scenarios(summary) else "The one operating point"
    text = f"{subject} counts for {hours_words(economics.hours_a_year)} a year"
    if not is_about(economics.hours_a_year, HOURS_A_YEAR):
        return f"{text}. Nothing is saved in the others."
    if _scaled_from(summary, economics):
        return f"{text}. If it stands for fewer, set `economics.hours_a_year`."
    return f"{text}."
