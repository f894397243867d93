"""Refuses to guess how much of a year a study's scenarios stand for, where money depends on it."""

from collections.abc import Sequence

from ....data.errors import InputError
from ....data.planning import HOURS_A_YEAR, Economics, is_about
from ....data.scenarios import Scenario


def check_yearly_hours(scenarios: Sequence[Scenario], economics: Economics) -> None:
    """Asks for `hours_a_year`, unless the scenarios' hours make a year or are shares of one."""
    if not scenarios or "hours_a_year" in economics.model_fields_set:
        return
    total = sum(scenario.hours for scenario in scenarios)
    # A lone scenario of 100 hours is a peak, since nobody gives one thing a percentage.
    are_percentages = is_about(total, 100) and len(scenarios) > 1
    if is_about(total, HOURS_A_YEAR) or is_about(total, 1) or are_percentages:
        return
    whole_year = f"`hours_a_year = {HOURS_A_YEAR}` if they stand for the whole year"
    if total < HOURS_A_YEAR:
        advice = (
            f"`hours_a_year = {total:.6g}` if devices save in those hours only, or {whole_year}"
        )
    else:
        advice = f"{whole_year}, or correct their `hours`"
    raise InputError(
        f"economics.hours_a_year: the scenarios' hours add up to {total:,.6g}, which is not a "
        f"year, so the yearly saving is unknown; under [economics], write {advice}"
    )
