"""Tells whether the representative rows hide what a site is worth, and picks rows that show it.

They were chosen by their MW alone, so they may miss the hours in which some line is congested.
"""

import numpy as np

from ...data.network import Floats
from ...data.plan import Scope
from ..jobs.coordinator import Coordinator
from ..operation.periods import periods_of, scope_of_period
from ..operation.profile_samples import Sample
from ..operation.representative import middles
from ..operation.scenario_table import ScenarioTable
from ..operation.scope_search import estimate_job
from ..search.attempts import Job
from ..security.working_set import WorkingSet
from .subproblems import choices_of

_MISJUDGED = 0.2  # of the best site's predicted gain
_ROUNDING = 1e-12
_FEWEST_PERIODS = 4


def predicted_gains_by_period(
    coordinator: Coordinator, scope: Scope, baseline_table: ScenarioTable, sample: Sample
) -> Floats:
    """The gain [period, site] that the multipliers without devices predict; 0 if a row fails."""
    study = coordinator.study
    binding = [] if coordinator.by_cuts else baseline_table.binding()
    jobs = []
    for rows in periods_of(study, sample.rows):
        of_period = scope_of_period(study, scope, rows, (one for k, one in binding if k in rows))
        job = Job(choices_of(study, rows, baseline_table), watched=baseline_table.watched)
        jobs.append(estimate_job(coordinator, WorkingSet(of_period), job))
    gains = np.zeros((len(jobs), sum(len(group.sites) for group in study.devices)))
    for row, solved in enumerate(coordinator.run(jobs)):
        if solved.outcome.predicted_gains:
            gains[row] = np.concatenate(solved.outcome.predicted_gains)
    return gains


def fairer_scope(scope: Scope, sample: Sample, gains: Floats) -> Scope | None:
    """Rows that stand for the sample by their predicted gains, if the scope underrates a site."""
    searched = sample.period[np.searchsorted(sample.rows, scope.scenarios)]
    period_shares = sample.by_period(sample.shares)
    in_scope = np.array(scope.shares) @ gains[searched]
    in_sample = period_shares @ gains
    # Where sites differ in price, even the best predicted gain may be below 0.
    allowed = _MISJUDGED * max(in_sample.max(), 0.0) + _ROUNDING * np.abs(gains).max()
    if (in_sample - in_scope).max() <= allowed:
        return None
    count = max(len(set(searched)), _FEWEST_PERIODS)
    stand_ins = middles(gains, gains.max(axis=1), period_shares, count)
    stood_for = np.bincount(stand_ins, period_shares, len(gains))[sample.period]
    shares = stood_for * (sample.shares / period_shares[sample.period])
    chosen = np.flatnonzero(shares)
    rows = tuple(sample.rows[chosen].tolist())
    return scope._replace(scenarios=rows, shares=tuple(shares[chosen].tolist()), outages=())
