"""Holds each row's load against the least and the most that all the units can make."""

from typing import NamedTuple

import numpy as np

from ...data.derived.shares import least_mw
from ...data.network import Bools, Floats
from ...data.study import Study
from .representative import total_load


class Balance(NamedTuple):
    """MW, by the rows of a profile."""

    load: Floats
    least: Floats
    most: Floats  # infinite if load may go unserved

    @property
    def is_unmatched(self) -> Bools:
        """Whether the load lies outside the units' range. Losses may still take up a surplus."""
        return (self.load < self.least) | (self.load > self.most)


def balance_of(study: Study) -> Balance:
    """The balance of each row of the study's profile."""
    network = study.network
    profile = study.planning.profile
    assert profile is not None
    least = np.tile(least_mw(study), (len(profile), 1))
    most = np.tile(network.generators.pmax, (len(profile), 1))
    most[:, profile.generators] = profile.max_mw
    if profile.mw:
        least[:, profile.mw.items] = most[:, profile.mw.items] = profile.mw.values
    is_on = np.tile(network.unit_on, (len(profile), 1))
    if profile.status:
        is_on[:, profile.status.items] &= profile.status.values > 0
    unserved = np.inf if study.weighs("unserved") else 0.0
    return Balance(
        total_load(network, profile),
        least.sum(axis=1, where=is_on),
        most.sum(axis=1, where=is_on) + unserved,
    )
