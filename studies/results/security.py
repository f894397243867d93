"""What the outages do to one operating point, as the keys of `security` and as violations.csv."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...data.network import Bools, Ints
from ...data.plan import NOTHING_LOST
from ...data.planning import Security
from ...solvers.flow.limits import TOLERANCE
from .breaches import Breaches
from .state_names import StateNames
from .work_list import work_list

MOST_VIOLATIONS = 1000  # in the JSON
_MOST_FAILED = 100
AMOUNTS = ("overload_mva", "voltage_excess", "shed_mw", "lost_load_mw", "lost_generation_mw")


class Judged(NamedTuple):
    """Every state of one operating point, as the power flow found it."""

    names: StateNames
    states: Mapping[str, Any]  # scenario, outage, the cause of there being no flow, and AMOUNTS
    breaches: Breaches
    is_inherited: Bools  # by breach: it is there with nothing lost too, and hardly less

    @property
    def without_flow(self) -> Ints:
        """Rows of `states`."""
        return np.flatnonzero(self.states["cause"] != "")


def outage_list(security: Security) -> dict[str, Any]:
    """The keys that are known before any outage is run."""
    return {
        "outages": len(security.outages),
        "response": security.response,
        "left_out": security.left_out,
        "set_aside": security.set_aside,
        "has_probabilities": any(outage.probability for outage in security.outages),
    }


def security_keys(security: Security, judged: Judged) -> dict[str, Any]:
    """The keys that say what the outages do. Load that a split cuts off breaks no limit."""
    states = judged.states
    counts = _outage_counts(judged)
    is_after = states["outage"] != NOTHING_LOST
    amounts = {name: np.nan_to_num(states[name][is_after]) for name in AMOUNTS}
    is_whole = not (security.left_out or security.set_aside)
    is_sound = not (len(judged.breaches) or len(judged.without_flow) or counts["shedding"])
    return {
        "secure": is_whole and is_sound,
        "totals": {name: column.sum() for name, column in amounts.items()},
        "largest": {name: column.max(initial=0) for name, column in amounts.items()},
        "outages_with": counts,
        "failed": _failed(judged),
        **work_list(judged.breaches, judged.is_inherited, judged.names),
    }


def _outage_counts(judged: Judged) -> dict[str, int]:
    """How many outages do each thing, in any scenario."""
    states = judged.states
    breaches = judged.breaches[~judged.is_inherited]
    least_mw = TOLERANCE * judged.names.network.base_mva
    without_flow = states["outage"][judged.without_flow]
    shedding = states["outage"][states["shed_mw"] > least_mw]
    outages = {
        "overload": breaches.outage[breaches.is_overload],
        "voltage_excess": breaches.outage[breaches.is_voltage],
        "no_reserve": breaches.outage[breaches.is_reserve],
        "no_flow": without_flow,
        "shedding": shedding,
        "lost_load": states["outage"][states["lost_load_mw"] > least_mw],
        "any_harm": np.r_[breaches.outage, without_flow, shedding],
    }
    return {name: len(np.setdiff1d(own, NOTHING_LOST)) for name, own in outages.items()}


def _failed(judged: Judged) -> list[dict[str, Any]]:
    """The outages with no power flow, and then those that the units cannot balance."""
    states = judged.states
    names = judged.names
    causes: dict[int, tuple[int, str]] = {}
    for row in judged.without_flow.tolist():
        causes.setdefault(states["outage"][row], (states["scenario"][row], states["cause"][row]))
    short = judged.breaches[judged.breaches.is_reserve]
    for row in short.worst_first().tolist():
        if short.outage[row] not in causes:
            lack = f"{short.where[row]} lack {short.amount[row]:,.4g} MW of {short.kind[row]}"
            causes[short.outage[row]] = short.scenario[row], lack
    causes.pop(NOTHING_LOST, None)
    return [
        names.with_lost(scenario, outage) | {"cause": cause}
        for outage, (scenario, cause) in list(causes.items())[:_MOST_FAILED]
    ]


def violation_records(judged: Judged) -> list[dict[str, Any]]:
    """The worst breaches that are not inherited, with those of hard limits first."""
    breaches = judged.breaches
    order = breaches.worst_first()
    order = order[~judged.is_inherited[order]]
    order = order[np.argsort(~breaches.is_hard[order], kind="stable")]
    return [
        breaches.record(row)
        | judged.names.state(breaches.scenario[row], breaches.outage[row])
        | {"priced": not breaches.is_hard[row]}
        for row in order[:MOST_VIOLATIONS].tolist()
    ]


def violation_table(judged: Judged) -> dict[str, Any]:
    """A row for each limit broken in each state, and one for each state with no power flow."""
    breaches = judged.breaches
    states = judged.states
    failed = judged.without_flow

    def column(of_breaches: Any, without_flow: Any) -> Any:
        return np.concatenate([of_breaches, np.full(len(failed), without_flow, of_breaches.dtype)])

    scenario = column(breaches.scenario, states["scenario"][failed])
    outage = column(breaches.outage, states["outage"][failed])
    table = {
        **judged.names.state(scenario, outage),
        "kind": column(breaches.kind, "no power flow"),
        "where": column(breaches.where, ""),
        "value": column(breaches.value, np.nan),
        "limit": column(breaches.limit, np.nan),
        "unit": column(breaches.unit, ""),
        "amount": column(breaches.amount, np.nan),
        "excess_pu": column(breaches.excess, np.nan),
        "priced": column(~breaches.is_hard, False),
        "inherited": column(judged.is_inherited, False),
        "cause": column(np.full(len(breaches), "", object), states["cause"][failed]),
    }
    order = np.lexsort((outage, scenario))
    return {name: cells[order] for name, cells in table.items()}
