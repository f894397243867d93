"""Tells whether the representative rows hide what a site is worth, and picks rows that show it.

They were chosen by their MW alone, so they may miss the hours in which some line is congested.
"""

import numpy as np

from ...data.network import Floats
from ...data.plan import Scope
from ..jobs.coordinator import Coordinator
from ..operation.profile_samples import Sample
from ..operation.representative import middles
from ..operation.scenario_table import ScenarioTable
from ..operation.scope_search import estimate_job
from ..search.attempts import Job
from ..security.secure import alone
from ..security.working_set import WorkingSet
from .subproblems import choices_of

_MISJUDGED = 0.2  # of the best site's predicted gain
_FEWEST_ROWS = 4


def predicted_gains_by_row(
    coordinator: Coordinator, scope: Scope, baseline_table: ScenarioTable, sample: Sample
) -> Floats:
    """The gain [row, site] that the multipliers without devices predict; 0 if a row fails."""
    study = coordinator.study
    binding = [] if coordinator.by_cuts else baseline_table.binding()
    jobs = []
    for row in sample.rows.tolist():
        of_row = alone(scope, row, (outage for k, outage in binding if k == row))
        job = Job(choices_of(study, [row], baseline_table), watched=baseline_table.watched)
        jobs.append(estimate_job(coordinator, WorkingSet(of_row), job))
    gains = np.zeros((len(jobs), sum(len(group.sites) for group in study.devices)))
    for row, solved in enumerate(coordinator.run(jobs)):
        if solved.outcome.predicted_gains:
            gains[row] = np.concatenate(solved.outcome.predicted_gains)
    return gains


def fairer_scope(scope: Scope, sample: Sample, gains: Floats) -> Scope | None:
    """Rows that stand for the sample by their predicted gains, if the scope underrates a site."""
    in_scope = np.array(scope.shares) @ gains[np.searchsorted(sample.rows, scope.scenarios)]
    in_sample = sample.shares @ gains
    if (in_sample - in_scope).max() <= _MISJUDGED * in_sample.max():
        return None
    count = max(len(scope.scenarios), _FEWEST_ROWS)
    stand_ins = middles(gains, gains.max(axis=1), sample.shares, count)
    shares = np.bincount(stand_ins, sample.shares)
    chosen = np.flatnonzero(shares)
    rows = tuple(sample.rows[chosen].tolist())
    return scope._replace(scenarios=rows, shares=tuple(shares[chosen].tolist()), outages=())
