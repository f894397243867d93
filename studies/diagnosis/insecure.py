"""Says what stands in the way of a secure point, from the least insecure one that was found."""

import numpy as np

from ...data.network import Ints
from ...data.study import Study
from ..results.breaches import Breaches, first_of_each
from ..results.records.security import HopelessState
from ..results.records.solve import Diagnosis
from ..results.records.state import Violation
from ..results.security import StateTable
from ..results.tables import breach_record
from .no_answer import LIMITS_LISTED, Failure
from .remedies import Obstacles, listed, remedies_after_outages

_MOST_STATES = 200  # that are listed
_CAUSE = "limits stay broken"


def diagnose_insecure(study: Study, table: StateTable) -> Failure:
    """Names the outages with no power flow, and then the others by their worst breach."""
    states = table.states
    names = table.names
    hard = table.breaches[table.breaches.is_hard]
    hard = hard[hard.worst_first()]
    failed = table.without_flow
    numbers = dict.fromkeys([*states["outage"][failed].tolist(), *hard.outage.tolist()])
    outages = [names.outages[k] for k in numbers]
    hopeless = [
        _hopeless(table, states["scenario"][row], states["outage"][row], states["cause"][row], [])
        for row in failed[:_MOST_STATES].tolist()
    ]
    hopeless += _breaking(table, hard, _MOST_STATES - len(hopeless))
    worst = first_of_each(hard.limit_id, np.arange(len(hard)))
    broken = [hard.breach(row) for row in worst.tolist()]
    obstacles = Obstacles(outages, broken, may_conflict=False, lack_flow=bool(len(failed)))
    message = (
        "no setting was found that survives every outage. At the least insecure one, the grid "
        f"does not withstand the loss of {listed(outages)}"
    )
    keys = Diagnosis(message=message, remedies=remedies_after_outages(study, obstacles))
    return Failure("infeasible", keys, hopeless, len(outages))


def _breaking(table: StateTable, hard: Breaches, most: int) -> list[HopelessState]:
    """A record for each of the worst states. `hard` has the worst breach first."""
    state: Ints = hard.scenario * len(table.names.outages) + hard.outage
    records = []
    for first in first_of_each(state, np.arange(len(hard)))[:most].tolist():
        rows = np.flatnonzero(state == state[first])[:LIMITS_LISTED]
        violations = [breach_record(hard.breach(row)) for row in rows.tolist()]
        record = _hopeless(table, hard.scenario[first], hard.outage[first], _CAUSE, violations)
        records.append(record)
    return records


def _hopeless(
    table: StateTable, scenario: int, outage: int, cause: str, violations: list[Violation]
) -> HopelessState:
    name = table.names.with_lost(scenario, outage)
    return HopelessState(**name.given(), cause=cause, violations=violations, certain=False)
