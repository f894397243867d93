"""Makes the next solve's `CutSet` of fresh rows: adds older cuts, penalties, margins and bounds."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...data.network import Floats
from ...data.security.cuts import POOLED, Cut, CutSet, Penalty
from ...solvers.flow.limits import TOLERANCE
from .assessment import Assessment
from .cut_selection import Selection
from .jobs import ScenarioSolution
from .limits.entries import FLOW, NO_FLOW, SIZE, VOLTAGE, kind_of
from .limits.penalties import Pricing
from .outages.records import CutRows
from .trust_region import TrustRegion

_MOST_MARGIN = {FLOW: 2e-3, VOLTAGE: 5e-4}  # p.u.
_FELL_SHORT = 1e-7  # p.u.


class Margins(NamedTuple):
    """How far inside its limits a solve aims, since a cut is not exact."""

    share_of_error: float  # of that by which a limit's last cut fell short
    most_cost: float  # in the objective, of the margin that all limits of a kind get


def cut_set_of(
    rows: CutRows,
    assessment: Assessment,
    selection: Selection,
    pricing: Pricing,
    likelihoods: Floats,
    margins: Margins,
) -> CutSet:
    """Joins the fresh rows and the older cuts that are still needed, each with its penalty."""
    values = assessment.solution.values
    actions: dict[int, dict[int, float]] = defaultdict(dict)
    for control in rows.corrective:
        actions[control.outage][control.number] = control.value
    actual = {(cut.outage, cut.limit): cut.at(values, actions[cut.outage]) for cut in rows.cuts}

    cuts = list(rows.cuts)
    errors: dict[int, float] = defaultdict(float)  # by limit
    # Another row's cuts only say where to look. Kept, they would hold this row to its limits.
    for old, _ in () if assessment.is_borrowed else assessment.binding(pricing):
        action = actions[old.outage]
        if not action.keys() >= set(old.excess.corrective.tolist()):
            continue  # it names a corrective control that the next solve will lack
        predicted = old.at(values, action)
        error = actual.get((old.outage, old.limit), np.nan) - predicted
        # A limit that is paid for anyway has no edge to keep away from.
        if error > 0 and (predicted < TOLERANCE or not pricing.price(old.limit)):
            errors[old.limit] = max(error, errors[old.limit])
        # A cut that fell short lies across a kink, and still holds on its own side of it. And
        # once an outage has a flow, nothing but the old cut tells where that would end.
        if error > _FELL_SHORT or (old.limit == NO_FLOW and np.isnan(error)):
            cuts.append(old)

    affordable = _affordable_margins(assessment, pricing, margins.most_cost)
    penalties = []
    for cut in cuts:
        penalty = _penalty(cut, selection, pricing, likelihoods)
        if (kind := kind_of(cut.limit)) in _MOST_MARGIN:
            margin = max(affordable[kind], margins.share_of_error * errors[cut.limit])
            penalty = penalty._replace(start=penalty.start - min(margin, _MOST_MARGIN[kind]))
        penalties.append(penalty)
    excesses = tuple(actual.get((cut.outage, cut.limit), 0.0) for cut in cuts)
    return CutSet(tuple(cuts), tuple(penalties), excesses, rows.corrective, rows.joint_limits)


def within_region(cut_set: CutSet, solution: ScenarioSolution, region: TrustRegion) -> CutSet:
    """The same cuts, with every control held within the trust region about the solution."""
    corrective = []
    for control in cut_set.corrective:
        reach = region.corrective_share * region.span[control.number]
        ends = [control.value - reach, control.value + reach]
        low, high = np.clip(ends, control.low, control.high).tolist()
        corrective.append(control._replace(low=low, high=high))
    preventive = np.flatnonzero(solution.is_control)
    centre = solution.values[preventive]
    radius = region.radius[preventive]
    bounds = np.transpose([centre - radius, centre + radius])
    return cut_set._replace(trusted=preventive, bounds=bounds, corrective=tuple(corrective))


def _penalty(cut: Cut, selection: Selection, pricing: Pricing, likelihoods: Floats) -> Penalty:
    if kind_of(cut.limit) == SIZE:  # the size is a variable of the model, which has its own price
        return pricing._replace(size=0.0).penalty(cut.limit)
    if cut.outage == POOLED:
        return selection.pooled[cut.limit]
    return pricing.penalty(cut.limit, float(likelihoods[cut.outage]), cut.outage)


def _affordable_margins(assessment: Assessment, pricing: Pricing, cost: float) -> dict[int, float]:
    """By kind: how far inside its limits the next point can aim, at about that cost."""
    prices: dict[int, float] = defaultdict(float)
    for cut, price in assessment.binding(pricing, with_pooled=True):
        prices[kind_of(cut.limit)] += price
    return {kind: cost / max(prices[kind], 1e-300) for kind in _MOST_MARGIN}
