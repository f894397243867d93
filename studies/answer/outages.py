"""What the outages do to a finished plan, as the `security` of its summary."""

from typing import Any

import numpy as np

from ...data.study import Study
from ..investment.layouts import Layout
from ..investment.planner import hours_of
from ..results.breaches import breaches_of
from ..results.security import AMOUNTS, StateTable
from ..results.state_names import StateNames

_MOST_DESCRIBED = 1000  # of the outages that bind


def judged_states(study: Study, layout: Layout) -> StateTable:
    """Every limit holds with nothing lost, so no outage inherits a breach."""
    ledger = layout.ledger
    states = {name: ledger.column(name) for name in ("scenario", "outage", "cause", *AMOUNTS)}
    breaches = breaches_of(ledger.violations) if ledger.violations else breaches_of()
    names = StateNames(study, study.security)
    return StateTable(names, states, breaches, np.zeros(len(breaches), bool))


def binding_keys(study: Study, layout: Layout) -> dict[str, Any]:
    """The outages that bind in any scenario, each where it sheds the most or is most loaded."""
    states = layout.ledger.states
    names = StateNames(study, study.security)
    hours = hours_of(study)
    rows = np.flatnonzero(states["binding"] | (states["shed_mw"] > 0))
    order = np.lexsort((-np.nan_to_num(states["max_loading"][rows]), -states["shed_mw"][rows]))
    rows = rows[order]
    worst = []
    binding = list(dict.fromkeys(states["outage"][rows].tolist()))
    for outage in binding[:_MOST_DESCRIBED]:
        own = rows[states["outage"][rows] == outage]
        worst.append(
            {
                **names.with_lost(states["scenario"][own[0]], outage).as_json(),
                "share_of_hours": hours[states["scenario"][own]].sum() / hours.sum(),
                "max_loading_percent": states["max_loading"][own[0]],
                "min_voltage": states["min_voltage"][own[0]],
                "shed_mw": states["shed_mw"][own[0]],
            }
        )
    unweighed = hours @ layout.ledger.unweighed_mw / hours.sum()
    return {"binding": names.outages[binding], "worst": worst, "unweighed_mw": unweighed}


def round_records(layout: Layout) -> list[dict[str, Any]]:
    """The rounds of cuts that secured the first scenario. There are none without cuts."""
    screened = layout.ledger.kept[0].screened
    return [
        {"objective": own.objective, "excess_pu": own.broken}
        | {"outages": own.outages, "cuts": own.cuts}
        for own in (screened.rounds if screened else ())
    ]


def is_unfinished(layout: Layout) -> bool:
    """Whether the rounds of cuts ran out in some searched scenario, with more to gain."""
    return any(own.screened and own.screened.is_unfinished for own in layout.ledger.kept)
