"""The single states whose bounds add up to one for a study: itself, or its scenarios."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.derived.states import in_scenario
from ...data.network import Floats, Ints
from ...data.scenarios import Profile, Scenario, Series
from ...data.study import Study, Unit
from ...models.relaxations.convex_terms import is_convex, weighs_concave_emission
from ..operation.representative import net_load

GROUPS = 12  # of a profile's rows


class State(NamedTuple):
    share: float
    study: Study


def bounding_states(study: Study) -> list[State]:
    """The states to bound, each with its share of the hours.

    Outages are left out, which can only lower the bound.
    """
    if not study.planning_parts:
        return [State(1.0, study)]
    scenarios = study.planning.scenarios
    if isinstance(scenarios, Profile) and is_averaged(study):
        order = np.argsort(net_load(study.network, scenarios), kind="stable")
        groups = (rows for rows in np.array_split(order, GROUPS) if scenarios.hours[rows].any())
        listed = [_mean_row(study, scenarios, rows) for rows in groups]
    else:
        listed = [scenarios[k] for k in range(len(scenarios))]
    hours = sum(scenario.hours for scenario in listed)
    return [
        State(scenario.hours / hours, in_scenario(study, scenario))
        for scenario in listed
        if scenario.hours
    ]


def is_averaged(study: Study) -> bool:
    """Whether a profile's rows are bounded in groups, each at its mean row.

    A relaxation's optimum is convex in the loads, so the mean of some rows' optima is at least
    that of their mean row. A load factor multiplies the loads, which spoils that.
    """
    profile = study.planning.profile
    network = study.network
    if profile is None or len(profile) <= GROUPS or study.weighs("loadability"):
        return False
    if profile.status or weighs_concave_emission(study):  # a unit is not half on in the mean
        return False
    return all(map(is_convex, (*network.p_costs, *network.q_costs)))


def _mean_row(study: Study, profile: Profile, rows: Ints) -> Scenario:
    """One scenario that stands for these rows, with their hours and their mean loads."""

    def mean(column: Floats) -> Floats:
        return np.average(column[rows], axis=0, weights=profile.hours[rows], keepdims=True)

    def mean_series(series: Series | None) -> Series | None:
        return series and Series(series.items, mean(series.values))

    # The envelope of a cost with pieces depends on its range, so that must cover every row's.
    has_pieces = [study.units.get(k, Unit()).has_pieces for k in profile.generators.tolist()]
    limits = np.where(has_pieces, profile.max_mw[rows].max(axis=0), mean(profile.max_mw))
    limits = np.maximum(limits, profile.max_mw[rows].min(axis=0))  # against rounding
    mean_row = replace(
        profile.only(rows[:1]),
        hours=profile.hours[rows].sum(keepdims=True),
        load_scale=mean(profile.load_scale),
        load_mw=mean(profile.load_mw),
        max_mw=limits,
        group_scale=None if profile.group_scale is None else mean(profile.group_scale),
        mw=mean_series(profile.mw),
        rating_mva=mean_series(profile.rating_mva),
    )
    return mean_row[0]
