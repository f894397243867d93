"""If nothing pays: the highest price per MVA at which one device would, at any site and size."""

from typing import Any

from ...data.derived.economics import dollars_a_unit, fixed_capital, hourly
from ...data.plan import Plan, placed
from ...models.planning.sizes import LEAST_PRICE
from ..inner.attempts import Job
from ..results.tables import site_record
from .placement import Placement
from .search import Found, is_useful, trial
from .session import Session

_SITES = 6  # of each kind: the likeliest, besides those that had a size
_ROUNDS = 6


def nearest_miss(session: Session, placement: Placement) -> dict[str, Any] | None:
    """By Dinkelbach's method: each round prices an MVA at the best break-even price so far.

    These figures are Ipopt's, on the states that were searched.
    """
    study, focus, worth = session.study, placement.focus, dollars_a_unit(session.study)
    singles = [
        found for found in placement.searches if sum(g.count for g in found.view.study.devices) == 1
    ]
    plans = [plan for found in singles for plan in _likeliest(found)]
    if not plans or worth is None or session.is_stopped():
        return None
    (bare,) = session.run(
        [trial(session, focus, Job(plans[0]._replace(sites=()), 0, None, focus.watched))]
    )
    weight, price, best = study.weights["investment"], LEAST_PRICE, None
    for _ in range(_ROUNDS if bare.outcome.status == "solved" else 0):
        priced = focus._replace(scope=focus.scope._replace(per_mva=price))
        jobs = [trial(session, priced, Job(plan, 0, bare.point, focus.watched)) for plan in plans]
        found = []
        for plan, (outcome, _, _) in zip(plans, session.run(jobs), strict=True):
            if outcome.status == "solved" and is_useful(study, outcome):
                mva = sum(map(sum, outcome.sizes))
                gain = (
                    bare.outcome.objective - outcome.objective + weight * hourly(study, price * mva)
                )
                present = gain * worth / hourly(study, 1.0)
                found.append(
                    ((present - fixed_capital(study, plan.sites)) / mva, mva, present, plan)
                )
        if not found:
            break
        best = max(found)
        if best[0] <= 1.01 * price:
            break
        price, plans = best[0], [plan for *_, plan in sorted(found, reverse=True)[:_SITES]]
    if best is None:
        return None
    devices = [
        site_record(study, *where) | {"size_mva": best[1]} for where in placed(study, best[3])
    ]
    return {"devices": devices, "break_even_per_mva": best[0], "present_saving": best[2]}


def _likeliest(found: Found) -> list[Plan]:
    """The search tries sites in the order of their promise."""
    tried = [plan for plan in found.history.outcomes if plan.sites][:_SITES]
    return list(dict.fromkeys([*(own.plan for own in found.ranked), *map(found.view.whole, tried)]))
