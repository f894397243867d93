"""The single states whose bounds add up to one for a study: itself, or its scenarios."""

from typing import NamedTuple

import numpy as np

from ...data.derived.states import in_scenario
from ...data.network import Floats, Ints
from ...data.scenarios import Profile, Scenario
from ...data.study import Study, Unit
from ...models.relaxations.convex_terms import is_convex, weighs_concave_emission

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
        order = np.argsort(_net_load(study, scenarios), kind="stable")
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
    if weighs_concave_emission(study):
        return False
    return all(map(is_convex, (*network.p_costs, *network.q_costs)))


def _net_load(study: Study, profile: Profile) -> Floats:
    """Each row's load, less the most that the units in the profile can give."""
    others = np.delete(study.network.buses.pd, profile.buses).sum()
    return others * profile.load_scale + profile.load_mw.sum(1) - profile.max_mw.sum(1)


def _mean_row(study: Study, profile: Profile, rows: Ints) -> Scenario:
    """One scenario that stands for these rows, with their hours and their mean loads."""

    def mean(column: Floats) -> Floats:
        return np.average(column[rows], axis=0, weights=profile.hours[rows])

    # The envelope of a cost with pieces depends on its range, so that must cover every row's.
    has_pieces = [study.units.get(k, Unit()).has_pieces for k in profile.generators.tolist()]
    limits = np.where(has_pieces, profile.max_mw[rows].max(axis=0), mean(profile.max_mw))
    limits = np.maximum(limits, profile.max_mw[rows].min(axis=0))  # against rounding
    return Scenario(
        hours=float(profile.hours[rows].sum()),
        load_scale=float(mean(profile.load_scale)),
        load_mw=tuple(zip(profile.buses.tolist(), mean(profile.load_mw).tolist(), strict=True)),
        max_mw=tuple(zip(profile.generators.tolist(), limits.tolist(), strict=True)),
    )
