"""Searches one space of plans: by enumeration, or by a metaheuristic followed by descent."""

from collections.abc import Sequence

import numpy as np

from ...data.plan import Plan
from ...metaheur import Algorithm, Box, Search
from .ledger import Ledger
from .spaces import Space

_POPULATION = 20
_EVOLVING_SHARE = 0.25  # of the solves; descent gets the rest


def explore(
    ledger: Ledger,
    space: Space,
    seeds: Sequence[Plan],
    algorithm: Algorithm,
    rng: np.random.Generator,
    until: int,
    descents: int,
) -> bool:
    """Spends solves up to a total of `until`. Returns whether it tried every plan."""
    first, room = ledger.spent, until - ledger.spent
    if space.size <= room:
        ledger.solve([*seeds[:1], *space.plans()], until)
        return True
    if sum(count > 1 for count in space.counts) > 1:  # a single gene needs only the descent
        _evolve(ledger, space, seeds, algorithm, rng, first + int(_EVOLVING_SHARE * room))
    ledger.solve(seeds[:1], until)
    tried = ledger.ranked([*seeds, *(plan for plan, _, _ in ledger.log[first:])])
    optima: list[Plan] = []
    while tried and len(optima) < descents and ledger.spent < until:
        optima.append(_descend(ledger, space, tried[0], until))
        # Start again from the best plan that has little in common with any optimum so far.
        tried = [plan for plan in tried if _apart(plan, optima[-1]) and _apart(plan, tried[0])]
    return False


def _evolve(
    ledger: Ledger,
    space: Space,
    seeds: Sequence[Plan],
    algorithm: Algorithm,
    rng: np.random.Generator,
    until: int,
) -> None:
    box, room = Box.of_choices(space.counts), until - ledger.spent
    search = Search(
        algorithm,
        box,
        population=max(min(_POPULATION, room // 4), algorithm.smallest_population),
        evaluations=max(room * 3 // 2, 1),  # a plan that was solved before costs nothing
        rng=rng,
        seeds=np.add([space.encode(plan) for plan in dict.fromkeys(seeds)], 0.5),
    )
    while not search.done and ledger.spent < until:
        plans = [space.decode(genes) for genes in box.choices(search.ask()).astype(int).tolist()]
        ledger.solve(plans, until)
        if all(plan in ledger.trials for plan in plans):
            trials = [ledger.trials[plan] for plan in plans]
            search.tell([t.objective for t in trials], [t.violation for t in trials])


def _descend(ledger: Ledger, space: Space, plan: Plan, until: int) -> Plan:
    """Takes the best of each neighbourhood in turn, until a whole round brings nothing."""
    neighbourhoods = space.neighbourhoods(plan)
    turn = idle = 0
    while idle < len(neighbourhoods) and ledger.spent < until:
        neighbours = neighbourhoods[turn % len(neighbourhoods)]
        ledger.solve(neighbours, until)
        best = ledger.ranked([plan, *neighbours])[0]
        turn, idle = turn + 1, idle + 1
        if _clearly_better(ledger.trials[best].rank, ledger.trials[plan].rank):
            plan, neighbourhoods, idle = best, space.neighbourhoods(best), 0
    return plan


def _clearly_better(new: tuple[float, float], old: tuple[float, float]) -> bool:
    """By more than the solver's noise."""
    if old[0] > 0:
        return new[0] < old[0] * (1 - 1e-6)
    return new[1] < old[1] - 1e-9 * abs(old[1])


def _apart(one: Plan, other: Plan) -> bool:
    pairs = [*zip(one.pieces + one.steps, other.pieces + other.steps, strict=True)]
    differences = len(set(one.sites) - set(other.sites)) + sum(a != b for a, b in pairs)
    return differences >= max(len(one.sites) / 2, 2)
