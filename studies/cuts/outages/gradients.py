"""Some limits after one outage, to first order in every preventive and corrective control."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....data.network import Complexes, Floats
from ....data.security.quantities import Action, Form
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.arrays import AT_QMAX, AT_QMIN, NO_UNIT
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.response.sensitivities import Sensitivities
from ..limits.entries import NO_FLOW
from .analysis import OutageAnalysis

_NOISE = 1e-7
_YIELD = 0.5  # of a bus's own susceptance: about what its Mvar changes by for each p.u. of voltage


class LimitRows(NamedTuple):
    """One limit's excess, and the rows of the gradients that hold the two parts of its `Slope`."""

    limit: int
    excess: float
    along: int
    across: int | None


class Gradients(NamedTuple):
    """The gradients of some limits in one flow, with a row for each form."""

    limits: list[LimitRows]
    forms: list[Form]
    by_input: Floats  # [row, input]
    by_load: Complexes  # [row, bus]
    follows: Floats  # by unit: how much of a change in its base-case MW shows after the outage

    @property
    def along(self) -> list[int]:
        """Each limit's row along its excess."""
        return [rows.along for rows in self.limits]


def gradients_of(
    analysis: OutageAnalysis,
    flows: OutageFlows,
    action: Action,
    limits: Sequence[int],
    reach: Floats | None = None,
) -> Gradients | None:
    """The gradients of those limits that apply in the first flow. None if none does."""
    if flows.raw.status[0] == NO_UNIT:
        return None
    monitored = analysis.monitored
    sensitivities = Sensitivities(analysis.engine, flows, reach)
    excesses = monitored.excesses(flows, action, limits).tolist()
    forms: list[Form] = []
    applying = []
    for limit, excess in zip(limits, excesses, strict=True):
        if not np.isfinite(excess):
            continue
        if limit == NO_FLOW:
            slope = monitored.slope_to_a_flow(flows, sensitivities)
        else:
            slope = monitored.slope(flows, action, limit)
        if slope is not None:
            across = None if slope.across is None else len(forms) + 1
            applying.append(LimitRows(limit, excess, len(forms), across))
            forms += [form for form in slope if form is not None]
    if not forms:
        return None
    by_input, by_load = sensitivities(forms)
    if not np.isfinite(by_input).all():
        return None
    # A limit that always holds, such as a DC link's balance, has only rounding for a gradient.
    steepest = np.abs(by_input).max(axis=1)
    kept = [rows for rows in applying if steepest[rows.along] > _NOISE or rows.excess > TOLERANCE]
    analysis.add_load_slopes(by_input, by_load)
    return Gradients(kept, forms, by_input, by_load, sensitivities.follows)


def corrective_slopes(analysis: OutageAnalysis, flows: OutageFlows, gradients: Gradients) -> Floats:
    """The gradients by the inputs, with a slope for each set point that its units have let go of.

    Such a set point acts again once it is brought back past the bus's voltage.
    """
    numbers = analysis.engine.quantities
    slopes = gradients.by_input.copy()
    nodes = flows.setup.place[: len(numbers.vm)]
    buses = np.flatnonzero(np.isin(flows.last.mode[nodes], (AT_QMAX, AT_QMIN)))
    stiffness = _YIELD * np.abs(flows.last.y[flows.setup.grid.y.first[nodes[buses]]])
    slopes[:, numbers.vm.start + buses] = -gradients.by_load.imag[:, buses] * stiffness
    return slopes
