"""What a year's results need of each scenario: its dispatch, and the branches that bind in it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...data.derived.roles import running_units
from ...data.network import Floats
from ...data.study import Study
from ...models.state_model import StateModel
from ...solvers.flow.solved import SolvedFlow

_AT_LIMIT = 1 - 1e-4  # of a rating; an interior point stops short of one that is worth little


class Congested(NamedTuple):
    """A branch at its rating, in one state of a scenario."""

    branch: int
    cost: float  # in the objective for an hour: the rating times its price
    is_after_outage: bool


class RowFigures(NamedTuple):
    """One scenario's part in the year."""

    mw: Floats  # by unit
    units_on: float
    congested: tuple[Congested, ...]


def row_figures(state: Study, flow: SolvedFlow, congested: Iterable[Congested]) -> RowFigures:
    """The figures of a state with nothing lost, whose units have been committed."""
    network = state.network
    on = running_units(network) * (state.shares.on if state.shares else 1.0)
    return RowFigures(flow.pg[0, : network.unit_count], float(on.sum()), tuple(congested))


def at_rating(state: Study, flow: SolvedFlow) -> list[int]:
    """The branches that the power flow finds at their ratings."""
    return np.flatnonzero(flow.loading(state.network) >= _AT_LIMIT).tolist()


def congested_in(
    state: StateModel, branches: Sequence[int], multipliers: Mapping[int, float], share: float
) -> list[Congested]:
    """Prices those branches of a state, which counts for that share of the objective."""
    m = state.m
    congested = []
    for branch in branches:
        rows = m.rating_from[branch + 1], m.rating_to[branch + 1]
        # The rows limit the square of the flow.
        cost = sum(2 * row.ub * max(multipliers[id(row)], 0.0) for row in rows) / share
        congested.append(Congested(branch, cost, state.outage >= 0))
    return congested
