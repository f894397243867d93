"""The choices that a scenario has of its own: its units, pieces and steps."""

from collections.abc import Sequence
from itertools import chain, islice

from ...data.derived.pieces import pieces_of
from ...data.derived.states import in_scenario
from ...data.plan import RELAXED, Plan, stepped
from ...data.study import Study


def scenario_study(study: Study, scenario: int) -> Study:
    """The study with the loads and equipment of the scenario of that number."""
    return in_scenario(study, study.planning.scenarios[scenario])


def choice_count(study: Study) -> int:
    """How many units, pieces and steps there are to choose, in a scenario with every branch in."""
    return len(study.commitment.whole_units) + len(pieces_of(study)) + len(stepped(study))


def relaxed_plan(study: Study, scenarios: Sequence[int], sites: tuple[int, ...]) -> Plan:
    """The plan with those sites in which every scenario's other choices are relaxed."""
    listed = study.planning.listed
    outs = [listed[k].branches_out for k in scenarios] if listed else []
    taps_out = sum(tap.step is not None and tap.index in out for out in outs for tap in study.taps)
    pieces = len(pieces_of(study)) * len(scenarios)
    steps = len(stepped(study)) * len(scenarios) - taps_out
    units = len(study.commitment.whole_units) * len(scenarios)
    return Plan(sites, (RELAXED,) * pieces, (RELAXED,) * steps, (RELAXED,) * units)


def with_choices(plan: Plan, choices: tuple[int, ...]) -> Plan:
    """A plan of one scenario, with the choices of a row of a `ScenarioTable`."""
    remaining = iter(choices)
    running, pieces, steps = (
        tuple(islice(remaining, len(part))) for part in (plan.running, plan.pieces, plan.steps)
    )
    return Plan(plan.sites, pieces, steps, running)


def joined(sites: tuple[int, ...], plans: Sequence[Plan]) -> Plan:
    """One plan with those sites, and the choices of several scenarios' plans in turn."""
    pieces, steps, running = (tuple(chain(*(plan[k] for plan in plans))) for k in (1, 2, 3))
    return Plan(sites, pieces, steps, running)
