"""The parts of a planning study's choices that one search sees at a time."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...data.derived.pieces import pieces_of
from ...data.plan import ABSENT, Plan, Scope, stepped
from ...data.study import DeviceGroup, Study
from ..operation.plans import joined, relaxed_plan, scenario_study, with_choices
from ..operation.scenario_table import ScenarioTable
from ..operation.scope_search import Subproblem


def sites_subproblem(study: Study, counts: Sequence[int], choices: Plan) -> Subproblem:
    """Only the sites of so many devices. The pieces and steps are held at those of `choices`."""
    part = replace(study, devices=with_counts(study, counts), units={}, taps=(), capacitors=())
    return Subproblem(part, lambda plan: choices._replace(sites=_slots(study, counts, plan.sites)))


def scenario_subproblem(
    study: Study, counts: Sequence[int], scenario: int, running: tuple[int, ...]
) -> Subproblem:
    """The sites of so many devices, together with one scenario's pieces and steps.

    Its units are held on or off as in `running`.
    """
    part = replace(scenario_study(study, scenario), devices=with_counts(study, counts))
    return Subproblem(
        part, lambda plan: plan._replace(sites=_slots(study, counts, plan.sites), running=running)
    )


def choices_of(study: Study, scenarios: Sequence[int], table: ScenarioTable) -> Plan:
    """The table's choices, as one plan. Those of a scenario that it lacks are relaxed."""
    plans = []
    for scenario in scenarios:
        plan = relaxed_plan(study, [scenario], ())
        if choices := table.choices_in(scenario):
            plan = with_choices(plan, choices)
        plans.append(plan)
    return joined((), plans)


def combination_count(study: Study, scope: Scope) -> int:
    """In how many ways the units, pieces and steps of the scope's scenarios can be chosen."""
    total = 1 << len(study.commitment.whole_units) * len(scope.scenarios)
    for state in (scenario_study(study, scenario) for scenario in scope.scenarios):
        total *= math.prod(len(pieces) for pieces in pieces_of(state).values())
        total *= math.prod(control.level_count for control in stepped(state))
    return total


def with_counts(study: Study, counts: Sequence[int]) -> tuple[DeviceGroup, ...]:
    return tuple(replace(group, count=n) for group, n in zip(study.devices, counts, strict=True))


def _slots(study: Study, counts: Sequence[int], sites: tuple[int, ...]) -> tuple[int, ...]:
    """A site for every device that the study allows. Those beyond the counts are absent."""
    chosen = iter(sites)
    slots = tuple(
        next(chosen, ABSENT) if k < count else ABSENT
        for group, count in zip(study.devices, counts, strict=True)
        for k in range(group.count)
    )
    return slots if sites else ()
