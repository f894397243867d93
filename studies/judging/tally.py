"""Gathers what a screening finds, and ranks the states and the limits that they break."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...data.network import Bools, Floats, Ints
from ...data.plan import NOTHING_LOST
from ..results.breaches import Breaches, breaches_of, first_of_each
from ..results.security import MOST_VIOLATIONS, Judged, violation_records
from ..results.state_names import StateNames
from ..results.tables import breach_record

MOST_RANKED = 100

# An outage makes a broken limit clearly worse by this many p.u., and a power by this share too.
_WORSE_BY = 0.01
_WORSE_SHARE = 0.02
_FIGURES = ("max_loading", "min_voltage", "max_voltage", "lost_load_mw", "lost_generation_mw")

Columns = Mapping[str, Any]


class Tally:
    """Takes each scenario with nothing lost, and then its outages in order."""

    def __init__(self) -> None:
        self._states: list[Columns] = []
        self._violations: list[Columns] = []

    def add(self, scenario: int, states: Columns, violations: Iterable[Columns] = ()) -> None:
        kept = {name: states[name] for name in ("outage", "cause", *_FIGURES)}
        self._states.append(kept | {"scenario": np.full(len(states["outage"]), scenario)})
        for table in violations:
            count = len(table["outage"])
            added = {"scenario": np.full(count, scenario), "is_hard": np.ones(count, bool)}
            self._violations.append({**table, **added})

    def judged(self, names: StateNames) -> Judged:
        parts = self._states
        breaches = breaches_of(*self._violations)
        states = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        rows = _state_rows(states, breaches)
        amount = breaches.amount
        states["overload_mva"] = _by_state(states, rows, np.where(breaches.is_overload, amount, 0))
        states["voltage_excess"] = _by_state(states, rows, np.where(breaches.is_voltage, amount, 0))
        states["shed_mw"] = np.zeros(len(states["outage"]))
        return Judged(names, states, breaches, _is_inherited(breaches, names.network.base_mva))


def _state_rows(states: Columns, breaches: Breaches) -> Ints:
    """The row of each breach's state."""
    width = states["outage"].max() + 2
    numbers = states["scenario"] * width + states["outage"]
    return np.searchsorted(numbers, breaches.scenario * width + breaches.outage)


def _by_state(states: Columns, rows: Ints, values: Any) -> Floats:
    """Sums the values of each state. One with no power flow has NaN."""
    sums = np.bincount(rows, values, len(states["outage"]))
    return np.where(states["cause"] == "", sums, np.nan)


def _is_inherited(breaches: Breaches, base_mva: float) -> Bools:
    """Whether it was beyond this limit with nothing lost, and is not clearly worse now."""
    is_intact = breaches.outage == NOTHING_LOST
    keys = breaches.scenario * (breaches.bound.max(initial=0) + 1) + breaches.bound
    distinct, limits = np.unique(keys, return_inverse=True)
    intact_value = np.full(len(distinct), np.nan)
    intact_value[limits[is_intact]] = breaches.value[is_intact]
    before = intact_value[limits]
    is_power = (breaches.unit == "MW") | (breaches.unit == "Mvar") | (breaches.unit == "MVA")
    for_power = np.maximum(_WORSE_BY * base_mva, _WORSE_SHARE * np.abs(before))
    margin = np.where(is_power, for_power, _WORSE_BY)
    outward = np.where(breaches.value > breaches.limit, 1, -1)
    # An emergency limit may be wider than the one that was broken.
    was_beyond = outward * (before - breaches.limit) > 0
    return ~is_intact & was_beyond & (outward * (breaches.value - before) <= margin)


class Ranking:
    """The status, the table of states and the rankings of `outages`."""

    def __init__(self, judged: Judged) -> None:
        self._judged = judged
        self._states = judged.states
        self._names = judged.names
        self._has_flow = judged.states["cause"] == ""
        self._is_intact = judged.states["outage"] == NOTHING_LOST
        self._counted = counted = judged.breaches[~judged.is_inherited]
        rows = _state_rows(judged.states, counted)
        self._caused = _by_state(judged.states, rows, None)
        worst = first_of_each(rows, counted.worst_first())
        # By state, the worst state first: the row in `counted` of its worst breach.
        self._worst = dict(zip(rows[worst].tolist(), worst.tolist(), strict=True))

    @property
    def status(self) -> str:
        if not self._has_flow.any():
            return "failed"
        is_sound = self._has_flow.all() and not len(self._judged.breaches)
        return "feasible" if is_sound else "infeasible"

    def table(self) -> dict[str, Any]:
        states = self._states
        counted = self._counted
        broken = _by_state(states, _state_rows(states, self._judged.breaches), None)
        excess = np.where(self._has_flow, 0.0, np.nan)
        words = states["cause"].copy()
        for state, row in self._worst.items():
            excess[state] = counted.excess[row]
            words[state] = str(counted.breach(row))
        count_type = int if self._has_flow.all() else float
        amounts = ("overload_mva", "voltage_excess", "lost_load_mw", "lost_generation_mw")
        return {
            **self._names.state(states["scenario"], states["outage"]),
            "converged": self._has_flow,
            "max_loading_percent": states["max_loading"],
            "min_voltage": states["min_voltage"],
            "max_voltage": states["max_voltage"],
            "broken": broken.astype(count_type),
            "caused": self._caused.astype(count_type),
            "excess_pu": excess,
            "worst": words,
            **{name: states[name] for name in amounts},
        }

    def summary(self) -> dict[str, Any]:
        is_intact = self._counted.outage == NOTHING_LOST
        already = self._counted[is_intact]
        caused = self._counted[~is_intact]
        intact_limits = first_of_each(already.bound, already.worst_first())
        limits = first_of_each(caused.bound, caused.worst_first())
        times = np.bincount(caused.bound)[caused.bound[limits]]
        limits = limits[np.argsort(-times, kind="stable")]
        harmful = [state for state in self._worst if not self._is_intact[state]]
        ranked = [*self._judged.without_flow.tolist(), *harmful]
        counts = {
            "ranked_states": len(ranked),
            "limits_already_broken": len(intact_limits),
            "limits_broken_by_outages": len(limits),
        }
        return {
            "totals": self._counts() | counts,
            "outages_breaking": _outages_by_kind(caused),
            "worst_states": [self._state_record(state) for state in ranked[:MOST_RANKED]],
            "already_broken": self._limit_records(already, intact_limits[:MOST_VIOLATIONS]),
            "most_often_broken": self._limit_records(caused, limits[:MOST_RANKED]),
            "violations": violation_records(self._judged),
        }

    def _counts(self) -> dict[str, Any]:
        outages = self._states["outage"]
        is_intact = self._is_intact
        lacks_flow = ~self._has_flow
        return {
            "scenarios": is_intact.sum(),
            "scenarios_without_flow": (is_intact & lacks_flow).sum(),
            "states": len(outages),
            "states_without_flow": lacks_flow.sum(),
            "harmful_outages": len(np.unique(outages[~is_intact & (self._caused != 0)])),
            "outages_without_flow": len(np.unique(outages[~is_intact & lacks_flow])),
            "violations": len(self._counted),
            "set_apart": self._judged.is_inherited.sum(),
        }

    def _state_record(self, state: int) -> dict[str, Any]:
        states = self._states
        has_flow = self._has_flow[state]
        worst = self._counted.breach(self._worst[state]) if has_flow else None
        return {
            **self._names.state(states["scenario"][state], states["outage"][state]),
            "at": self._names.places(states["outage"][state]),
            "converged": has_flow,
            "caused": int(self._caused[state]) if has_flow else None,
            "worst": worst and breach_record(worst),
            "message": str(worst or states["cause"][state]),
        }

    def _limit_records(self, breaches: Breaches, rows: Ints) -> list[dict[str, Any]]:
        """Each of these rows, with the number of states that break its limit."""
        times = np.bincount(breaches.bound)
        return [
            breaches.record(row)
            | self._names.state(breaches.scenario[row], breaches.outage[row])
            | {"states": times[breaches.bound[row]]}
            for row in rows.tolist()
        ]


def _outages_by_kind(breaches: Breaches) -> dict[str, int]:
    """How many outages break each kind of limit, the commonest kind first."""
    kinds = sorted(set(breaches.kind))
    counts = {kind: len(np.unique(breaches.outage[breaches.kind == kind])) for kind in kinds}
    return dict(sorted(counts.items(), key=lambda pair: -pair[1]))
