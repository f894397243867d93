"""Makes the next solve's `Guide` of fresh rows: adds older cuts, prices, margins and bounds."""

import numpy as np

from ...data.network import Floats
from ...data.security.cuts import POOLED, Cut, CutSet, Penalty
from ...solvers.flow.limits import TOLERANCE
from .assessment import Assessment, actions_of
from .cut_selection import Choice
from .jobs import ScenarioSolution
from .limits.monitored import FLOW, KINDS, NO_FLOW, SIZE, VOLTAGE
from .limits.penalties import Pricing
from .outages.cut_rows import CutRows
from .trust_region import TrustRegion

_MARGINS = {FLOW: 2e-3, VOLTAGE: 5e-4}  # p.u.: the furthest that a hard limit is aimed inside


def guide_of(
    rows: CutRows,
    assessment: Assessment,
    choice: Choice,
    tariff: Pricing,
    likelihoods: Floats,
    care: float,
    spare: float,
) -> CutSet:
    """`care` scales the margins inside hard limits, and `spare` is what they may cost."""
    dispatch = assessment.solution
    at_levers = actions_of(rows.levers, None)
    actual = {
        (c.outage, c.limit): c.at(dispatch.values, at_levers.get(c.outage, {})) for c in rows.cuts
    }
    errors: dict[int, float] = {}
    cuts = list(rows.cuts)
    for cut, _ in assessment.binding(tariff):
        action = at_levers.get(cut.outage, {})
        if cut.outage == POOLED or not action.keys() >= set(cut.excess.levers.tolist()):
            continue
        error = actual.get((cut.outage, cut.limit), np.nan) - cut.at(dispatch.values, action)
        # A limit that is paid for anyway has no edge to keep away from.
        if error > 0 and (
            cut.at(dispatch.values, action) < TOLERANCE or not tariff.price(cut.limit % KINDS)
        ):
            errors[cut.limit] = max(error, errors.get(cut.limit, 0.0))
        # One that fell short lies across a kink, and still holds on its own side of it. And
        # once an outage has a flow, nothing but the old cut tells where that would end.
        if error > 1e-7 or (cut.limit == NO_FLOW and np.isnan(error)):
            cuts.append(cut)
    affordable = _affordable_margins(assessment, tariff, spare)
    margins = (
        max(affordable.get(cut.limit % KINDS, 0.0), care * errors.get(cut.limit, 0.0))
        for cut in cuts
    )
    penalties = tuple(
        _penalty(cut, choice, tariff, likelihoods, margin)
        for cut, margin in zip(cuts, margins, strict=True)
    )
    excesses = tuple(actual.get(cut[:2], 0.0) for cut in cuts)
    return CutSet(tuple(cuts), penalties, excesses, rows.levers, rows.ties)


def trusted(guide: CutSet, dispatch: ScenarioSolution, trust: TrustRegion) -> CutSet:
    """With each control and lever held near where it is."""
    controls = np.flatnonzero(dispatch.is_control)
    centre = dispatch.values[controls]
    radius = trust.radius[controls]
    levers = []
    for lever in guide.levers:
        reach = trust.lever_share * trust.span[lever.number]
        low, high = np.clip(
            [lever.value - reach, lever.value + reach], lever.low, lever.high
        ).tolist()
        levers.append(lever._replace(low=low, high=high))
    bounds = np.transpose([centre - radius, centre + radius])
    return guide._replace(trusted=controls, bounds=bounds, levers=tuple(levers))


def _penalty(
    cut: Cut, choice: Choice, tariff: Pricing, likelihoods: Floats, margin: float
) -> Penalty:
    kind = cut.limit % KINDS
    if kind == SIZE:  # the size is a variable of the model, which has its own price
        return tariff._replace(size=0.0).penalty(cut.limit)
    if cut.outage == POOLED:
        penalty = choice.pools[cut.limit]
    else:
        penalty = tariff.penalty(cut.limit, float(likelihoods[cut.outage]), cut.outage)
    return penalty._replace(start=penalty.start - min(margin, _MARGINS.get(kind, 0.0)))


def _affordable_margins(assessment: Assessment, tariff: Pricing, spare: float) -> dict[int, float]:
    """By kind: how far inside its hard limits the next point can aim, at about that cost."""
    prices = dict.fromkeys(_MARGINS, 0.0)
    for cut, price in assessment.binding(tariff):
        if cut.limit % KINDS in prices:
            prices[cut.limit % KINDS] += price
    return {kind: spare / max(price, 1e-300) for kind, price in prices.items()}
