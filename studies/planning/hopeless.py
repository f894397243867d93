"""Names the states that no setting can meet, by securing all the others."""

from collections import defaultdict
from collections.abc import Sequence

from ...data.plan import NOTHING_LOST, Plan, Scope
from .jobs import Pair, Probe, Unmet
from .operate import relaxed_plan
from .secure import Focus, Known, Secured, alone, secure
from .session import Session


def unmet_states(
    session: Session, scope: Scope, scenario: int, sites: tuple[int, ...]
) -> list[Unmet]:
    """With steps and cost pieces relaxed, and sizes free within the ratings."""
    focus = Focus(Scope((scenario,), (1.0,), scope.weights))
    plan = relaxed_plan(session.study, [scenario], sites)
    aside: dict[Pair, Unmet] = {}
    known: Known = defaultdict(dict)
    while not (own := secure(session, focus, plan, known=known, aside=aside)).operated:
        if not own.focus.scope.outages:
            (unmet,) = session.run([Probe(own.focus.scope, plan, NOTHING_LOST)])
            return [unmet or Unmet(scenario, NOTHING_LOST, (), certain=False)]
        aside |= {(scenario, unmet.outage): unmet for unmet in _culprits(session, own, plan)}
        focus = own.focus.holding(set(own.focus.scope.outages) - set(aside))
    return sorted(aside.values(), key=lambda unmet: unmet.outage)


def _culprits(session: Session, own: Secured, plan: Plan) -> Sequence[Unmet]:
    """Of the outages that joined last: each with nothing but its scenario, then each on top of
    those before it. At least one is named, so that the diagnosis comes to an end."""
    scope = own.focus.scope
    (scenario,), suspects = scope.scenarios, [k for _, k in own.newest or scope.outages]
    pairs = [Probe(alone(scope, scenario, [k]), plan, k) for k in suspects]
    if found := [unmet for unmet in session.run(pairs) if unmet is not None]:
        return found
    met = [k for _, k in scope.outages if k not in suspects]
    for outage in suspects:
        (unmet,) = session.run([Probe(alone(scope, scenario, [*met, outage]), plan, outage)])
        if unmet is None:
            met.append(outage)
        else:
            found.append(unmet._replace(alone=False))
    return found or [Unmet(scenario, suspects[0], (), certain=False)]
