"""Money as the reports of `solve` and of `appraise` both put it."""

from collections.abc import Mapping

from ....data.planning import HOURS_A_YEAR, is_about
from ....studies.results.records.solve import Economics
from .objective import Weighted, dollars_a_unit, six_digits, weight_of

NOTICEABLE = 0.005  # of a saving

Terms = Mapping[str, float]


def financing(economics: Economics) -> str:
    """A phrase such as "at 8% over 20 years"."""
    life = "1 year" if economics.years == 1 else f"{economics.years:g} years"
    return f"at {100 * economics.rate:g}% over {life}"


def hours_words(number: float) -> str:
    return "1 hour" if number == 1 else f"{six_digits(number)} hours"


def year_words(economics: Economics) -> str:
    """What savings are scaled to: "a year", or "200 hours a year"."""
    yearly = economics.hours_a_year
    return "a year" if is_about(yearly, HOURS_A_YEAR) else f"{hours_words(yearly)} a year"


def hourly_saving(summary: Weighted, term: str, before: Terms, after: Terms) -> float:
    """The $/h that the change in one term of the objective is worth."""
    fall = before[term] - after[term]
    if term == "loadability" and weight_of(summary, term):  # it is maximised
        fall = -fall
    return fall * summary.weights[term] * dollars_a_unit(summary)
