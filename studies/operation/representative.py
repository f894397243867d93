"""The few rows of a profile that stand for them all."""

import warnings

import numpy as np
import scipy  # which loads `cluster` on first use

from ...data.network import Floats, Ints, Network
from ...data.scenarios import Days, Profile

_PARTS_OF_DAY = 4


def total_load(network: Network, profile: Profile) -> Floats:
    """The MW of all loads, for each row of the profile."""
    return _scaled_loads(network, profile).sum(axis=1) + profile.load_mw.sum(axis=1)


def _scaled_loads(network: Network, profile: Profile) -> Floats:
    """The MW [row, part] of the loads that `load_scale` multiplies, and then of each group."""
    scaled = np.where(network.bus_on, network.buses.pd, 0.0)
    scaled[profile.buses] = 0.0
    by_group = []
    for column, group in enumerate(profile.groups):
        assert profile.group_scale is not None
        by_group.append(profile.group_scale[:, column] * scaled[list(group.buses)].sum())
        scaled[list(group.buses)] = 0.0
    return np.column_stack([profile.load_scale * scaled.sum(), *by_group])


def net_load(network: Network, profile: Profile) -> Floats:
    """The total load of each row, less what the units with a column in the profile could give."""
    return total_load(network, profile) - profile.given_mw.sum(axis=1)


def mw_from_median(network: Network, profile: Profile) -> Floats:
    """How far each row's net load lies from the median. Far rows are the likeliest to fail."""
    net = net_load(network, profile)
    return np.abs(net - np.median(net))


def stand_ins(network: Network, profile: Profile) -> Ints:
    """For each row, the one that stands for it.

    The extremes of load and of net load stand for themselves alone. The others are clustered by
    k-means on their MW, and the row nearest to the middle of a cluster stands for it. Where the
    profile goes by days, it is the first row of the day that stands for this one's.
    """
    if profile.days:
        return _stand_in_days(network, profile, profile.days)
    count = profile.representative
    stand_in = np.arange(len(profile))
    if len(profile) <= count:
        return stand_in
    load = total_load(network, profile)
    net = net_load(network, profile)
    ends = net.argmax(), load.argmax(), net.argmin(), load.argmin()
    extremes = list(dict.fromkeys(map(int, ends)))[: count - 1]
    rest = np.setdiff1d(stand_in, extremes)
    columns = _megawatts(network, profile)[rest]
    stand_in[rest] = rest[middles(columns, net[rest], profile.hours[rest], count - len(extremes))]
    return stand_in


def _megawatts(network: Network, profile: Profile) -> Floats:
    """All the MW that differ from row to row, as [row, part]."""
    return np.c_[_scaled_loads(network, profile), profile.load_mw, profile.given_mw]


def _stand_in_days(network: Network, profile: Profile, days: Days) -> Ints:
    """Clusters the days by their MW in each quarter of the day."""
    _, firsts, day, lengths = np.unique(
        days.of_row, return_index=True, return_inverse=True, return_counts=True
    )
    if len(firsts) <= days.representative:
        return firsts[day]
    quarter = _PARTS_OF_DAY * (np.arange(len(day)) - firsts[day]) // lengths[day]
    columns = _megawatts(network, profile)
    energies = np.zeros((len(firsts), _PARTS_OF_DAY, columns.shape[1]))
    np.add.at(energies, (day, quarter), profile.hours[:, None] * columns)
    net = np.bincount(day, profile.hours * net_load(network, profile))
    hours = np.bincount(day, profile.hours)
    return firsts[middles(energies.reshape(len(firsts), -1), net, hours, days.representative)][day]


def middles(columns: Floats, order: Floats, hours: Floats, count: int) -> Ints:
    """For each row of `columns`, the one nearest to the middle of its k-means cluster."""
    chosen = np.arange(len(columns))
    for members in _clusters(columns, order, count):
        middle = np.average(columns[members], axis=0, weights=hours[members])
        chosen[members] = members[np.square(columns[members] - middle).sum(axis=1).argmin()]
    return chosen


def _clusters(columns: Floats, order: Floats, count: int) -> list[Ints]:
    """The rows of each cluster. They start as equal slices of the rows, so no seed is needed."""
    distinct = np.unique(columns, axis=0, return_index=True)[1]
    distinct = distinct[np.argsort(order[distinct], kind="stable")]
    parts = np.array_split(distinct, min(count, len(distinct)))
    starts = np.array([columns[part].mean(axis=0) for part in parts])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a cluster that ends empty, which is left out
        labels = scipy.cluster.vq.kmeans2(columns, starts, iter=30, minit="matrix")[1]
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
