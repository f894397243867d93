"""What is kept of a scenario's outages once its rounds are over: figures, and broken limits."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...data.plan import Sizes
from ...data.security.cuts import POOLED
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE
from .assessment import Assessment
from .limits.monitored import FLOW, KINDS, NO_FLOW, SIZE, VOLTAGE, LimitEntries, rows_of
from .limits.penalties import Pricing
from .outages.screening import Actions, Screening
from .rounds import Rounds, RoundSummary


class Screened(NamedTuple):
    """Every outage of one scenario, by the power flow."""

    states: Mapping[str, Any]  # as in `Screening`, with `hard_excess` in p.u., and `size_mva`
    violations: Mapping[str, Any]  # as `violations_in` gives them, with `is_hard`
    actions: Actions
    sizes: Sizes  # the most that any outage needs
    rounds: tuple[RoundSummary, ...]
    is_unfinished: bool  # whether those ran out while there was more to gain


def violations_in(screening: Screening, tolerance: float = TOLERANCE) -> dict[str, Any]:
    """A row for each limit broken in each state. `item` is its branch's or bus's index, or −1."""
    return _named(screening, _broken(screening.entries, tolerance))


def _broken(entries: LimitEntries, tolerance: float) -> LimitEntries:
    return rows_of(entries, (entries.excess > tolerance) & (entries.limit != NO_FLOW))


def _named(screening: Screening, broken: LimitEntries) -> dict[str, Any]:
    names = screening.names
    at = np.searchsorted([name.limit for name in names], broken.limit)
    table = {"outage": broken.outage}
    for column in ("kind", "where", "unit"):
        table[column] = np.array([getattr(name, column) for name in names], object)[at]
    table["item"] = np.array([name.item for name in names], np.int64)[at]
    return table | {"value": broken.value, "limit": broken.bound, "excess": broken.excess}


def screened(assessment: Assessment, rounds: Rounds, intact: Sizes) -> Screened:
    """`intact` has the sizes with nothing lost. A device that may grow breaks no limit by it."""
    tariff = rounds.pricing
    screening = assessment.screening
    states = dict(assessment.screening.states)
    broken = _broken(screening.entries, TOLERANCE)
    if tariff.size:
        broken = rows_of(broken, broken.limit % KINDS != SIZE)
    hard = assessment.estimate.broken(tariff)
    rows = np.searchsorted(states["outage"], hard.outage)
    states["hard_excess"] = np.bincount(rows, hard.excess, len(states["outage"]))
    slots = [slot for slot, converters in enumerate(intact) if converters]
    sizes = states.pop("sizes")
    at_rating = np.zeros((len(states["outage"]), len(intact)), bool)
    at_rating[:, slots] = states["at_rating"]
    states |= {"at_rating": at_rating, "size_mva": sizes.sum(axis=(1, 2))}
    most = dict(zip(slots, sizes.max(axis=0, initial=0).tolist(), strict=True))
    needed = tuple(tuple(most[slot][: len(own)]) if own else () for slot, own in enumerate(intact))
    violations = _named(screening, broken) | {"is_hard": tariff.is_hard(broken.limit)}
    return Screened(
        states, violations, screening.actions, needed, tuple(rounds.records), rounds.is_unfinished
    )


def outage_terms(study: Study, assessment: Assessment, tariff: Pricing) -> dict[str, float]:
    """Those that the study weighs, with each outage counted by its likelihood."""
    entries = _broken(assessment.screening.entries, TOLERANCE)
    likelihoods = study.security.likelihoods
    kind = entries.limit % KINDS
    counts = likelihoods[entries.outage]
    base = study.network.base_mva
    terms = {
        "overload": base * (counts * tariff.stepped(entries.excess))[kind == FLOW].sum(),
        "voltage_excess": (counts * entries.excess)[kind == VOLTAGE].sum(),
        "shedding": base * assessment.estimate.shed @ likelihoods,
    }
    return {name: float(value) for name, value in terms.items() if study.weighs(name)}


def binding_outages(assessment: Assessment, tariff: Pricing) -> tuple[int, ...]:
    """Those whose own cuts had a price, the dearest first."""
    prices: dict[int, float] = {}
    for cut, price in assessment.binding(tariff):
        if cut.outage != POOLED:
            prices[cut.outage] = prices.get(cut.outage, 0.0) + price
    return tuple(sorted(prices, key=lambda outage: -prices[outage]))
