"""Some limits after one outage, to first order in every control and lever."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ....data.network import Complexes, Floats
from ....data.security.quantities import Action, Form
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.arrays import AT_QMAX, AT_QMIN, NO_UNIT
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.response.sensitivities import Sensitivities
from ..limits.monitored import NO_FLOW
from .analysis import OutageAnalysis

_NOISE = 1e-7
_YIELD = 0.5  # of a bus's own susceptance: about what its Mvar changes by for each p.u. of voltage


class Linearised(NamedTuple):
    """A row for each form. Each limit has one along its excess, and perhaps one across."""

    limits: list[int]
    excess: list[float]
    along: list[int]  # rows
    across: list[int | None]
    forms: list[Form]
    inputs: Floats  # [row, input]
    load: Complexes  # [row, bus]
    follows: Floats  # by unit, as in `Sensitivities`


def linearised(
    analysis: OutageAnalysis,
    flows: OutageFlows,
    action: Action,
    limits: Sequence[int],
    reach: Floats | None = None,
) -> Linearised | None:
    """Of those limits that apply in this flow. None if none does."""
    if flows.raw.status[0] == NO_UNIT:
        return None
    monitored = analysis.monitored
    sensitivities = Sensitivities(analysis.engine, flows, reach)
    forms: list[Form] = []
    across: list[int | None] = []
    kept = []
    excesses = []
    along = []
    for limit, excess in zip(
        limits, monitored.excesses(flows, action, limits).tolist(), strict=True
    ):
        if not np.isfinite(excess):
            continue
        if limit == NO_FLOW:
            slope = monitored.slope_to_a_flow(flows, sensitivities)
        else:
            slope = monitored.slope(flows, action, limit)
        if slope is not None:
            kept.append(limit)
            excesses.append(excess)
            along.append(len(forms))
            across.append(None if slope.across is None else len(forms) + 1)
            forms += [form for form in slope if form is not None]
    if not forms:
        return None
    inputs, load = sensitivities(forms)
    if not np.isfinite(inputs).all():
        return None
    # A limit that always holds, such as a DC link's balance, has only rounding for a gradient.
    counts = (np.abs(inputs[along]).max(axis=1) > _NOISE) | (np.array(excesses) > TOLERANCE)
    kept = list(compress(kept, counts))
    along = list(compress(along, counts))
    excesses = list(compress(excesses, counts))
    across = list(compress(across, counts))
    inputs[:, analysis.engine.quantities.load_factor.start] /= max(_load_factor(analysis), 1e-6)
    return Linearised(kept, excesses, along, across, forms, inputs, load, sensitivities.follows)


def lever_slopes(analysis: OutageAnalysis, flows: OutageFlows, found: Linearised) -> Floats:
    """The slopes by the inputs, with one by each set point that its units have let go of.

    Such a set point acts again once it is brought back past the bus's voltage.
    """
    numbers = analysis.engine.quantities
    slopes = found.inputs.copy()
    nodes = flows.setup.place[: len(numbers.vm)]
    grid = flows.setup.grid
    buses = np.flatnonzero(np.isin(flows.last.mode[nodes], (AT_QMAX, AT_QMIN)))
    stiffness = _YIELD * np.abs(flows.last.y[grid.y.first[nodes[buses]]])
    slopes[:, numbers.vm.start + buses] = -found.load.imag[:, buses] * stiffness
    return slopes


def _load_factor(analysis: OutageAnalysis) -> float:
    return float(analysis.values[analysis.engine.quantities.load_factor.start])
