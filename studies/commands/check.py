"""`check`: replays anyone's settings, and judges a claimed objective."""

import math
import os
from decimal import Decimal
from typing import Any

from ...data.errors import InputError, located, some_of, warn_input
from ...data.schema import NonNegative, Record, validated
from ...data.study import Study
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt
from ...solvers.flow.limits import TOLERANCE
from ..checking.claims import claim_of, claimed_digits
from ..checking.columns import (
    PRINTED_TOLERANCE,
    Replayed,
    checked_result,
    feasible_objectives,
    replayed,
)
from ..checking.given import read_given, source_name
from ..checking.numbering import Numbering
from ..checking.printed import Given
from ..loading.load import StudySource, as_study, checked, single_state
from ..loading.options import find_ipopt, worker_count
from ..proof.goal import goal_of
from ..proof.plain import lower_bound
from ..results.records.check import CheckOptions
from ..results.records.proof import BoundedOptimum
from ..results.result import Result
from ..running.setup import Progress, Spread
from .solve import optimum_of


class _Options(Record):
    tolerance: NonNegative
    numbering: Numbering | None


def check(
    study: StudySource,
    settings: Any = None,
    *,
    claim: float | str | Decimal | None = None,
    tolerance: float = PRINTED_TOLERANCE,
    numbering: str | None = None,
    budget: int | None = None,
    prove: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    linear_solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """What some settings really give, and which limits they break by more than `tolerance` p.u.

    `settings` is a settings file, a paper's table, a DataFrame, a dictionary or a result.
    `numbering` says whether a table's PG2 goes by "bus" or by "order", where its rows do not tell.
    A `claim` is "impossible", "needs settings" or "attainable". It can be judged without settings.
    `budget` is that of the search for the optimum that both are held against.
    `prove` raises the bound to within `gap` percent of that optimum, and past the claim if it can.
    """
    study = checked(single_state(as_study(study), "check"))
    ipopt = find_ipopt(backend, linear_solver)
    options = validated(_Options, {"tolerance": tolerance, "numbering": numbering})
    goal = goal_of(prove, gap, time_limit=time_limit, workers=workers, scheduler=scheduler)
    if settings is None and claim is None:
        raise InputError("there is nothing to check: give a settings file, a claim, or both")
    digits = None if claim is None else claimed_digits(claim)
    given = Given([]) if settings is None else read_given(study, settings, options.numbering)
    with located(source_name(settings)):
        columns = [replayed(study, column, options.tolerance) for column in given.columns]
    if given.unread:
        left_out = some_of(given.unread)
        warn_input(f"{source_name(settings)}: not understood, so left out: {left_out}")
    used = CheckOptions(
        settings=str(settings) if isinstance(settings, str | os.PathLike) else None,
        tolerance=options.tolerance,
        **ipopt._asdict(),
    )
    if digits is not None:
        columns = [c._replace(claim=claim_of(digits)) for c in columns or [Replayed("", None)]]
        used.claim = str(digits)
    claims = tuple(column.claim.most for column in columns if column.claim)
    if numbering is not None:
        used.numbering = numbering
    if goal:
        goal = goal._replace(claims=claims)
        used.gap = goal.gap
        used.time_limit = time_limit
    spread = Spread(worker_count(workers), scheduler)
    searched, _ = optimum_of(
        study, Extensions(), ipopt, goal, spread, progress, budget=budget, time_limit=time_limit
    )
    if budget is not None:  # only now has the search checked it
        used.budget = budget
    floor = _add_bound(study, ipopt, columns, searched) if claims or goal else None
    return checked_result(study, given, columns, searched, used, floor)


def _add_bound(
    study: Study, ipopt: Ipopt, columns: list[Replayed], searched: BoundedOptimum
) -> float | None:
    """Gives `searched` a bound, if no proof has. Returns it, or infinity if nothing is feasible."""
    if searched.proof:
        is_infeasible = searched.proof.infeasible
    else:
        reached = [objective for objective, _ in feasible_objectives(study, columns, TOLERANCE)]
        if searched.optimum is not None:
            reached.append(searched.optimum)
        bound = lower_bound(study, ipopt, min(reached, default=None))
        searched.bound = bound.value
        searched.bound_note = bound.note
        is_infeasible = bound.status == "infeasible"
    if is_infeasible:
        return math.inf
    if searched.bound is None and set(study.weights) <= {"voltage_deviation", "l_index"}:
        searched.bound = 0.0  # neither term can be negative
    return searched.bound
