"""Says what stands in the way of a secure point, from the least insecure one that was found."""

from typing import Any

import numpy as np

from ...data.network import Ints
from ..jobs.coordinator import Coordinator
from ..results.breaches import Breaches, first_of_each
from ..results.security import StateTable
from ..results.tables import breach_record
from .no_answer import LIMITS_LISTED, Refusal
from .remedies import Obstacles, listed, remedies_after_outages

_MOST_STATES = 200  # that are listed
_CAUSE = "limits stay broken"


def refusal_at(coordinator: Coordinator, judged: StateTable) -> Refusal:
    """The outages with no power flow come first, and then the others by their worst breach."""
    states = judged.states
    names = judged.names
    hard = judged.breaches[judged.breaches.is_hard]
    hard = hard[hard.worst_first()]
    failed = judged.without_flow
    numbers = dict.fromkeys([*states["outage"][failed].tolist(), *hard.outage.tolist()])
    outages = [names.outages[k] for k in numbers]
    hopeless: list[dict[str, Any]] = [
        names.with_lost(states["scenario"][row], states["outage"][row]).as_json()
        | {"cause": states["cause"][row], "violations": [], "certain": False}
        for row in failed[:_MOST_STATES].tolist()
    ]
    hopeless += _breaking(judged, hard, _MOST_STATES - len(hopeless))
    worst = first_of_each(hard.limit_id, np.arange(len(hard)))
    broken = [hard.breach(row) for row in worst.tolist()]
    obstacles = Obstacles(outages, broken, may_conflict=False, lack_flow=bool(len(failed)))
    message = (
        "no setting was found that survives every outage. At the least insecure one, the grid "
        f"does not withstand the loss of {listed(outages)}"
    )
    keys = {"message": message, "remedies": remedies_after_outages(coordinator.study, obstacles)}
    return Refusal("infeasible", keys, hopeless, len(outages))


def _breaking(judged: StateTable, hard: Breaches, most: int) -> list[dict[str, Any]]:
    """A record for each of the worst states. `hard` has the worst breach first."""
    state: Ints = hard.scenario * len(judged.names.outages) + hard.outage
    records = []
    for first in first_of_each(state, np.arange(len(hard)))[:most].tolist():
        rows = np.flatnonzero(state == state[first])[:LIMITS_LISTED]
        violations = [breach_record(hard.breach(row)) for row in rows.tolist()]
        records.append(
            judged.names.with_lost(hard.scenario[first], hard.outage[first]).as_json()
            | {"cause": _CAUSE, "violations": violations, "certain": False}
        )
    return records
