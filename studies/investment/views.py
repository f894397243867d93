"""The parts of a planning study's choices that one search sees at a time."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...data.derived.pieces import pieces_of
from ...data.derived.states import in_scenario
from ...data.plan import ABSENT, Plan, Scope, stepped
from ...data.study import DeviceGroup, Study
from ..operation.scenario_table import ScenarioTable
from ..operation.scenarios import relaxed_plan
from ..operation.scope_search import View


def sites_view(study: Study, counts: Sequence[int], choices: Plan) -> View:
    """Only the sites of so many devices. The pieces and steps are held at those of `choices`."""
    seen = replace(study, devices=_groups(study, counts), units={}, taps=(), capacitors=())
    return View(seen, lambda plan: choices._replace(sites=_slots(study, counts, plan.sites)))


def scenario_view(study: Study, counts: Sequence[int], scenario: int) -> View:
    """The sites of so many devices, together with one scenario's pieces and steps."""
    seen = replace(_state(study, scenario), devices=_groups(study, counts))
    return View(seen, lambda plan: plan._replace(sites=_slots(study, counts, plan.sites)))


def choices_of(study: Study, scenarios: Sequence[int], ledger: ScenarioTable) -> Plan:
    """The ledger's pieces and steps, as one plan. Those of a scenario that it lacks are relaxed."""
    pieces: tuple[int, ...] = ()
    steps: tuple[int, ...] = ()
    for scenario in scenarios:
        free = relaxed_plan(study, [scenario], ())
        chosen = ledger.choices_in(scenario) or free.pieces + free.steps
        pieces += chosen[: len(free.pieces)]
        steps += chosen[len(free.pieces) :][: len(free.steps)]
    return Plan((), pieces, steps)


def choices_in_all(study: Study, scope: Scope) -> int:
    """In how many ways the pieces and steps of all its scenarios can be chosen."""
    total = 1
    for state in (_state(study, scenario) for scenario in scope.scenarios):
        total *= math.prod(len(pieces) for pieces in pieces_of(state).values())
        total *= math.prod(control.level_count for control in stepped(state))
    return total


def _state(study: Study, scenario: int) -> Study:
    return in_scenario(study, study.planning.scenarios[scenario])


def _groups(study: Study, counts: Sequence[int]) -> tuple[DeviceGroup, ...]:
    return tuple(replace(g, count=n) for g, n in zip(study.devices, counts, strict=True))


def _slots(study: Study, counts: Sequence[int], sites: tuple[int, ...]) -> tuple[int, ...]:
    """A site for every device that the study allows. Those beyond the counts are absent."""
    chosen = iter(sites)
    slots = tuple(
        next(chosen, ABSENT) if k < count else ABSENT
        for group, count in zip(study.devices, counts, strict=True)
        for k in range(group.count)
    )
    return slots if sites else ()
