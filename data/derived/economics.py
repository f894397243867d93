"""What devices cost, and whether they pay."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..plan import ABSENT, Sizes, groups_of
from ..study import Study


def has_prices(study: Study) -> bool:
    """Whether there are devices, and every one has a cost."""
    return bool(study.devices) and all(group.cost for group in study.devices)


def hourly(study: Study, capital: Any) -> Any:
    """The $/h that repay the capital, in the hours of a year that the study stands for."""
    economics = study.planning.economics
    return capital * (economics.recovery_factor / economics.hours_a_year)


def fixed_capital(study: Study, sites: Sequence[int]) -> float:
    """The part of the placed devices' cost that does not depend on their size, in $."""
    pairs = zip(groups_of(study), sites, strict=False)
    return sum(group.cost.fixed for group, site in pairs if group.cost and site != ABSENT)


def capital_of(study: Study, sizes: Sizes) -> float:
    """What devices of these sizes cost, in $."""
    pairs = zip(groups_of(study), sizes, strict=False)
    return sum(group.cost.capital(sum(parts)) for group, parts in pairs if group.cost and parts)


def objective_of(study: Study, weights: Mapping[str, float], terms: Mapping[str, Any]) -> Any:
    """The weighted sum of the terms, in which the load factor is subtracted."""
    signs = {"loadability": -1} if study.weighs("loadability") else {}
    return sum(signs.get(name, 1) * weight * terms[name] for name, weight in weights.items())


def dollars_a_unit(study: Study) -> float | None:
    """$/h for each unit of the objective, if some term in $/h has a weight."""
    for name in ("fuel_cost", "investment"):
        if study.weighs(name):
            return 1 / study.weights[name]
    return None


def hours_studied(study: Study) -> float | None:
    """The sum of the scenarios' or the profile's hours. A single state has none."""
    planning = study.planning
    if planning.profile:
        return float(planning.profile.hours.sum())
    return sum(scenario.hours for scenario in planning.listed) or None
