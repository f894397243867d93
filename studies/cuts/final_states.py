"""What is kept of a scenario's outages once its rounds are over: figures, and broken limits."""

from collections import defaultdict

import numpy as np

from ...data.plan import Sizes
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE
from .assessment import Assessment
from .limits.entries import FLOW, NO_FLOW, SIZE, VOLTAGE, LimitEntries
from .limits.penalties import Pricing
from .outages.records import Screened, Screening
from .rounds import Rounds


def violations_in(screening: Screening, tolerance: float = TOLERANCE) -> dict[str, np.ndarray]:
    """A row for each limit broken in each state. `item` is its branch's or bus's index, or −1."""
    return _violation_table(screening, _broken(screening.entries, tolerance))


def _broken(entries: LimitEntries, tolerance: float = TOLERANCE) -> LimitEntries:
    return entries.take((entries.excess > tolerance) & (entries.limit != NO_FLOW))


def _violation_table(screening: Screening, broken: LimitEntries) -> dict[str, np.ndarray]:
    names = screening.names
    rows = np.searchsorted([name.limit for name in names], broken.limit)
    table = {"outage": broken.outage}
    for column in ("kind", "where", "unit"):
        table[column] = np.array([getattr(name, column) for name in names], object)[rows]
    table["item"] = np.array([name.item for name in names], np.int64)[rows]
    return table | {"value": broken.value, "limit": broken.bound, "excess": broken.excess}


def screened(assessment: Assessment, rounds: Rounds, intact: Sizes) -> Screened:
    """Sums up a scenario's last assessment. `intact` has the devices' sizes in the base case."""
    pricing = rounds.pricing
    screening = assessment.screening
    broken = _broken(screening.entries)
    if pricing.size:  # a device that may grow breaks no limit by doing so
        broken = broken.take(broken.kind != SIZE)
    violations = _violation_table(screening, broken) | {"is_hard": pricing.is_hard(broken.limit)}

    states = dict(screening.states)
    outages = states["outage"]
    hard = assessment.estimate.broken(pricing)
    rows = np.searchsorted(outages, hard.outage)
    states["hard_excess"] = np.bincount(rows, hard.excess, len(outages))
    # The screening knows only the devices that are in place, and a plan's slots may be empty.
    filled = [slot for slot, converters in enumerate(intact) if converters]
    at_rating = np.zeros((len(outages), len(intact)), bool)
    at_rating[:, filled] = states["at_rating"]
    sizes = states.pop("sizes")
    states |= {"at_rating": at_rating, "size_mva": sizes.sum(axis=(1, 2))}
    largest = dict(zip(filled, sizes.max(axis=0, initial=0).tolist(), strict=True))
    needed = tuple(
        tuple(largest.get(slot, ())[: len(converters)]) for slot, converters in enumerate(intact)
    )
    summaries = tuple(rounds.summaries)
    return Screened(states, violations, screening.actions, needed, summaries, rounds.is_unfinished)


def outage_terms(study: Study, assessment: Assessment, pricing: Pricing) -> dict[str, float]:
    """The outages' terms that the study weighs, with each outage counted by its likelihood."""
    broken = _broken(assessment.screening.entries)
    likelihoods = study.security.likelihoods
    weights = likelihoods[broken.outage]
    base = study.network.base_mva
    terms = {
        "overload": base * (weights * pricing.stepped(broken.excess))[broken.kind == FLOW].sum(),
        "voltage_excess": (weights * broken.excess)[broken.kind == VOLTAGE].sum(),
        "shedding": base * assessment.estimate.shed @ likelihoods,
    }
    return {name: float(value) for name, value in terms.items() if study.weighs(name)}


def binding_outages(assessment: Assessment, pricing: Pricing) -> tuple[int, ...]:
    """The outages whose cuts bind, the costliest first."""
    prices: dict[int, float] = defaultdict(float)
    for cut, price in assessment.binding(pricing):
        prices[cut.outage] += price
    return tuple(sorted(prices, key=lambda outage: -prices[outage]))
