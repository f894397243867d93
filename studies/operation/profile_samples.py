"""Ever larger samples of a profile's rows, on which layouts are compared. The last has them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.network import Bools, Floats, Ints
from ...data.study import Study
from .periods import first_rows
from .representative import net_load

_FIRST = 128  # rows that are drawn; a profile of up to twice as many is not sampled at all
_GROWTH = 4
_UNUSUAL = 32  # rows that cost most for their load, which every sample has
_FOR_SIZES = 256  # rows on which sizes are tried
_ROWS_FOR_A_DAY = 8  # where whole days are drawn, one takes the place of so many of those rows
_LEAST_ODDS = 0.1  # of a row that gains nothing, beside 1 for one that gains the mean
_STANDARD_ERRORS = 4
_GOLDEN = (5**0.5 - 1) / 2


class Sample(NamedTuple):
    """Some rows of a profile, which stand for all of them."""

    rows: Ints  # in order
    shares: Floats  # of all the hours, that each stands for
    is_drawn: Bools  # or else the row stands for itself alone
    unseen: float  # the share of the periods to draw from that are not here
    period: Ints  # by row, counted from 0. A period is drawn whole

    def by_period(self, values: Floats) -> Floats:
        """The sums of some values by row."""
        return np.bincount(self.period, values)

    def uncertainty(self, values: Floats) -> float:
        """How far the mean over every row may lie from that of these values, one for each here."""
        if not self.unseen:
            return 0.0
        parts = self.by_period(self.shares * values)[np.unique(self.period[self.is_drawn])]
        return _STANDARD_ERRORS * float(np.sqrt(self.unseen * len(parts) * parts.var(ddof=1)))


def samples(
    study: Study, among: Ints, searched: Sequence[int], costs: Floats | None
) -> list[Sample]:
    """Samples `among` some rows, which each hold the `searched` ones and the sample before.

    `costs` has each of those rows' objective without devices, if that is known.
    """
    assert study.planning.profile is not None
    profile = study.planning.profile.only(among)
    period = np.unique(first_rows(study)[among], return_inverse=True)[1]
    scale = _ROWS_FOR_A_DAY if profile.days else 1
    hours = profile.hours / profile.hours.sum()
    net = net_load(study.network, profile)
    certain = np.unique(period[np.searchsorted(among, searched)])
    if costs is not None:
        # Devices earn most in the few congested rows, which cost more than their load explains.
        surcharge = np.bincount(period, hours * (costs - _quadratic_fit(costs, net)))
        certain = np.union1d(certain, np.argsort(-surcharge, kind="stable")[: _UNUSUAL // scale])
    rest = np.setdiff1d(period, certain)
    by_load = rest[np.argsort(np.bincount(period, net)[rest], kind="stable")]
    # Any first part of this order is spread evenly over the loads.
    order = by_load[np.argsort(np.arange(len(rest)) * _GOLDEN % 1, kind="stable")]
    lengths = np.bincount(period, hours)
    growing = []
    count = _FIRST // scale
    while 2 * count < len(rest):
        rows = np.flatnonzero(np.isin(period, [*certain, *order[:count]]))
        is_drawn = ~np.isin(period[rows], certain)
        factor = np.where(is_drawn, lengths[rest].sum() / lengths[order[:count]].sum(), 1.0)
        numbers = np.unique(period[rows], return_inverse=True)[1]
        unseen = 1 - count / len(rest)
        growing.append(Sample(among[rows], factor * hours[rows], is_drawn, unseen, numbers))
        count *= _GROWTH
    return [*growing, Sample(among, hours, np.zeros(len(hours), bool), 0.0, period)]


def by_gain(sample: Sample, gains: Floats) -> tuple[Ints, Floats]:
    """Picks a few of its rows to try sizes on, with the share of the hours that each stands for.

    The more a period `gains` from the devices, the more its cost hangs on their size, and the
    likelier it is to be taken. `gains` go by row.
    """
    lengths = np.bincount(sample.period)
    scale = _ROWS_FOR_A_DAY if lengths.max() > 1 else 1
    if len(lengths) <= (_FOR_SIZES + _UNUSUAL) // scale:
        return sample.rows, sample.shares
    shares = sample.by_period(sample.shares)
    gains = sample.by_period(gains) / lengths
    worth = np.abs(gains) / max(shares @ np.abs(gains), 1e-12)
    odds = shares * (worth + _LEAST_ODDS)
    chances = np.minimum(_FOR_SIZES // scale * odds / odds.sum(), 1.0)
    order = np.argsort(gains, kind="stable")
    taken = order[np.diff(np.round(np.cumsum(chances[order])), prepend=0) > 0]
    rows = np.isin(sample.period, taken)
    return sample.rows[rows], sample.shares[rows] / chances[sample.period[rows]]


def _quadratic_fit(costs: Floats, net: Floats) -> Floats:
    """The quadratic in the net load that is nearest to the costs."""
    powers = np.vander(net - net.mean(), 3)
    return np.asarray(powers @ np.linalg.lstsq(powers, costs)[0])
