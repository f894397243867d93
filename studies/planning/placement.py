"""Chooses how many devices to build, where and how large, on the scenarios of one scope."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.derived.economics import capital_of, fixed_capital, has_prices, hourly, objective_of
from ...data.derived.pieces import pieces_of
from ...data.network import Floats
from ...data.plan import ABSENT, Plan, Scope
from ...data.study import Study
from ..hybrid.outer import ALTERNATIVES, default_budget
from ..security.rounds import is_large
from .focus import Focus, Secured
from .ledger import Ledger, ledger_of, merged
from .operate import choice_count, operate_all, relaxed_plan
from .search import Found, View, search
from .secure import secure
from .session import Session

_FULL_EFFORT = 1500  # buses in all the states of a problem; a larger one gets fewer solves
_LEAST_BUDGET = 10
_BASELINE = 0.35  # of a time limit: what securing the grid without devices may take
_RUNNERS_UP_IF_LARGE = 2  # each is secured in full


class Layout(NamedTuple):
    """Sites, and how every scenario is run with them. The figures are the power flow's."""

    sites: tuple[int, ...]
    ledger: Ledger
    terms: Mapping[str, float]
    objective: float

    @property
    def is_secure(self) -> bool:
        return not len(self.ledger.insecure)

    @property
    def rank(self) -> tuple[int, float, float]:
        """Of insecure ones, that which is clearly less so comes first."""
        without_flow = int(np.count_nonzero(self.ledger.column("cause")))
        return without_flow, float(f"{self.ledger.column('hard_excess').sum():.2g}"), self.objective


class Placement(NamedTuple):
    ranked: list[Layout]  # the best first; with a weight on investment, one may have no device
    baseline: Layout | None
    searches: list[Found]
    focus: Focus
    bare: Ledger  # without devices, whether or not every scenario passed


def layout_of(
    study: Study, scope: Scope, sites: tuple[int, ...], ledger: Ledger, hours: Floats
) -> Layout:
    terms = ledger.mean(hours)
    if has_prices(study) and "investment" not in study.own_terms:
        terms["investment"] = hourly(study, capital_of(study, ledger.sizes))
    return Layout(sites, ledger, terms, objective_of(study, dict(scope.weights), terms))


def hours_in(study: Study, scope: Scope) -> Floats:
    """The scope's shares, by the scenarios' numbers."""
    hours = np.zeros(len(study.planning.scenarios))
    hours[list(scope.scenarios)] = scope.shares
    return hours


def scenario_budget(study: Study, scope: Scope, given: int | None) -> int:
    """For the pieces and steps of one scenario."""
    states = len(scope.scenarios) + len(scope.outages)
    return given or max(default_budget(replace(study, devices=())) // states, _LEAST_BUDGET)


def place(
    session: Session,
    focus: Focus,
    budget: int | None,
    bare: Ledger | None = None,
    runners_up: int = ALTERNATIVES,
) -> Placement:
    """`bare` is what an earlier call found without devices, under the same weights."""
    study, scope = session.study, focus.scope
    hours, is_new = hours_in(study, scope), bare is None
    with session.stop.within(_BASELINE if session.by_cuts and study.devices else 1.0):
        bare = _bare(session, focus, budget, bare)
        focus = _taught_by(bare, focus)
        if is_new and focus.lessons and not choice_count(study) and not session.is_out_of_time():
            bare = _secured_again(session, focus, bare)
    baseline = None if bare.failed else layout_of(study, scope, (), bare, hours)
    if session.by_cuts and is_large(study):
        runners_up = min(runners_up, _RUNNERS_UP_IF_LARGE)
    searches = list(_searches(session, focus, budget, bare, baseline, 1 + runners_up))
    focus = searches[-1].focus if searches else focus
    finalists = sorted(
        (own for found in searches for own in found.ranked), key=lambda own: _value(study, own)
    )
    finalists = finalists[: 1 if session.is_stopped() else 1 + runners_up]
    ledgers = [(own.plan.sites, _settled(session, own, budget, bare)) for own in finalists]
    ranked = [layout_of(study, scope, *pair, hours) for pair in ledgers if not pair[1].failed]
    if baseline and (study.weighs("investment") or not study.devices):
        ranked.insert(0, baseline)
    return Placement(sorted(ranked, key=lambda own: own.rank), baseline, searches, focus, bare)


def _bare(session: Session, focus: Focus, budget: int | None, known: Ledger | None) -> Ledger:
    study, scope = session.study, focus.scope
    done = {*known.scenarios.tolist(), *known.failed} if known else set()
    groups = [[k] for k in scope.scenarios if k not in done]
    # The outages that bind are not yet known. A few usually do.
    effort = budget or max(
        scenario_budget(study, scope, None) // (3 if study.security.outages else 1), _LEAST_BUDGET
    )
    found = operate_all(session, focus, (), groups, effort, scope.scenarios)
    return merged([*([known] if known else []), *found])


def _taught_by(bare: Ledger, focus: Focus) -> Focus:
    """With the outages, ratings and cuts that mattered without devices."""
    scope = focus.scope
    focus = focus.holding([*scope.outages, *bare.binding(), *bare.blocking])
    focus = focus if bare.watched is None else focus.watching(bare.watched)
    lessons = {own.scenario: own.lesson for own in bare.kept if own.lesson is not None}
    is_known = lessons.keys() >= set(scope.scenarios)
    return focus._replace(lessons=tuple(lessons[k] for k in scope.scenarios) if is_known else ())


def _secured_again(session: Session, focus: Focus, bare: Ledger) -> Ledger:
    """The better of the baseline and a second descent from its own cuts.

    Each plan with devices gets such a descent, and what that alone gains is no gain of theirs.
    """
    study, scope = session.study, focus.scope
    again = secure(session, focus, relaxed_plan(study, scope.scenarios, ()), None)
    if not again.operated:
        return bare
    second = ledger_of(again.operated, scope.scenarios, 0)
    second = second._replace(watched=bare.watched, is_cut_short=bare.is_cut_short)
    hours = hours_in(study, scope)
    return min(bare, second, key=lambda own: layout_of(study, scope, (), own, hours).rank)


def _value(study: Study, own: Secured) -> float:
    """With what the devices cost whatever their size."""
    weight = dict(own.focus.scope.weights)["investment"] if study.weighs("investment") else 0.0
    return own.value + weight * hourly(study, fixed_capital(study, own.plan.sites))


def _searches(
    session: Session,
    focus: Focus,
    budget: int | None,
    bare: Ledger,
    baseline: Layout | None,
    wanted: int,
) -> Iterator[Found]:
    """With a weight on investment: one device, then one more of any kind while that pays."""
    study, most = session.study, [group.count for group in session.study.devices]

    def searched(counts: list[int]) -> Found:
        view = _view(study, focus.scope, counts, bare)
        states = len(focus.scope.scenarios) + len(focus.scope.outages)
        share = min(_FULL_EFFORT / (states * study.network.bus_on.sum()), 1.0)
        solves = budget or max(int(share * default_budget(view.study)), _LEAST_BUDGET)
        return search(session, focus, view, solves, wanted, hints=bare.kept)

    if not study.weighs("investment"):
        yield from [searched(most)] if most else []
        return
    counts, best = (
        [0] * len(most),
        baseline.objective if baseline and baseline.is_secure else math.inf,
    )
    while options := [own for own in _one_more(counts, most) if _affordable(study, focus, own)]:
        values = []
        for own in options:
            yield (found := searched(own))
            focus = found.focus
            least_bad = min((t.violation for t in found.history.outcomes.values()), default=0.0)
            values.append((_value(study, found.ranked[0]) if found.ranked else math.inf, least_bad))
        counts, (value, _) = options[values.index(min(values))], min(values)
        # Two devices may pay where one does not, as with a converter at each end of a corridor,
        # but hardly where the first MVA is worth its price at no site.
        is_futile = value >= best and (sum(counts) > 1 or value == math.inf)
        if best < math.inf and (session.is_stopped() or is_futile):
            return
        best = min(best, value)


def _one_more(counts: list[int], most: list[int]) -> Iterator[list[int]]:
    for k, (count, limit) in enumerate(zip(counts, most, strict=True)):
        if count < limit:
            yield [*counts[:k], count + 1, *counts[k + 1 :]]


def _affordable(study: Study, focus: Focus, counts: list[int]) -> bool:
    fixed = sum(n * g.cost.fixed for n, g in zip(counts, study.devices, strict=True) if g.cost)
    return hourly(study, fixed) < focus.scope.most_investment


def _view(study: Study, scope: Scope, counts: list[int], bare: Ledger) -> View:
    """Only sites are chosen. Steps are relaxed, and cost pieces are those of the baseline."""
    groups = tuple(replace(g, count=n) for g, n in zip(study.devices, counts, strict=True))
    free, count = relaxed_plan(study, scope.scenarios, ()), len(pieces_of(study))
    known = [bare.choices_in(k)[:count] or free.pieces[:count] for k in scope.scenarios]
    pieces = tuple(piece for own in known for piece in own)

    def whole(plan: Plan) -> Plan:
        chosen = iter(plan.sites)
        sites = [
            next(chosen, ABSENT) if k < n else ABSENT
            for group, n in zip(study.devices, counts, strict=True)
            for k in range(group.count)
        ]
        return Plan(tuple(sites) if plan.sites else (), pieces, free.steps)

    return View(replace(study, devices=groups, units={}, taps=(), capacitors=()), whole)


def _settled(session: Session, own: Secured, budget: int | None, bare: Ledger) -> Ledger:
    """Chooses each scenario's pieces and steps. A device may grow, if whole steps need it to."""
    study, scope = session.study, own.focus.scope
    if not choice_count(study):
        return ledger_of(own.operated, scope.scenarios, 0)
    shared = own.solved.outcome.sizes if len(scope.scenarios) > 1 else ()
    focus = own.focus.holding(own.binding)
    focus = focus._replace(scope=focus.scope._replace(sizes=shared))
    effort = budget or max(scenario_budget(study, focus.scope, None) // 3, _LEAST_BUDGET)
    groups = [[k] for k in scope.scenarios]
    return merged(
        list(operate_all(session, focus, own.plan.sites, groups, effort, scope.scenarios, bare))
    )
