"""Tells whether the representative rows hide what a site is worth, and picks rows that show it.

They were chosen by their MW alone, so they may miss the hours in which some line is congested.
"""

import numpy as np

from ...data.derived.representative import middles
from ...data.network import Floats
from ...data.plan import Scope
from ..jobs.coordinator import Coordinator
from ..operation.samples import Sample
from ..operation.scenario_table import ScenarioTable
from ..operation.scope_search import trial
from ..search.attempts import Job
from ..security.secure import alone
from ..security.working_set import WorkingSet
from .views import choices_of

_MISJUDGED = 0.2  # of the best site's promise
_FEWEST_ROWS = 4


def promises_by_row(
    coordinator: Coordinator, working_set: WorkingSet, bare: ScenarioTable, sample: Sample
) -> Floats:
    """[row of the sample, site]: what the multipliers without devices promise; 0 if a row fails."""
    study = coordinator.study
    binding = [] if coordinator.by_cuts else bare.binding()
    jobs = []
    for row in sample.rows.tolist():
        scope = alone(working_set.scope, row, (outage for at, outage in binding if at == row))
        job = Job(choices_of(study, [row], bare), watched=bare.watched)
        jobs.append(trial(coordinator, WorkingSet(scope), job))
    promises = np.zeros((len(jobs), sum(len(group.sites) for group in study.devices)))
    for row, solved in enumerate(coordinator.run(jobs)):
        if solved.outcome.predicted_gains:
            promises[row] = np.concatenate(solved.outcome.predicted_gains)
    return promises


def other_scope(scope: Scope, sample: Sample, promises: Floats) -> Scope | None:
    """Rows that stand for the sample by their promises, if the scope's own underrate some site."""
    searched = np.searchsorted(sample.rows, scope.scenarios)
    seen = np.array(scope.shares) @ promises[searched]
    worth = sample.shares @ promises
    if (worth - seen).max() <= _MISJUDGED * worth.max():
        return None
    count = max(len(scope.scenarios), _FEWEST_ROWS)
    stand_ins = middles(promises, promises.max(axis=1), sample.shares, count)
    shares = np.bincount(stand_ins, sample.shares)
    chosen = np.flatnonzero(shares)
    rows = tuple(sample.rows[chosen].tolist())
    return scope._replace(scenarios=rows, shares=tuple(shares[chosen].tolist()), outages=())
