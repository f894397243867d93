"""Gathers what a screening finds, and ranks the states and the limits that they break."""

from collections.abc import Iterable

import numpy as np

from ...data.network import Bools, Floats, Ints
from ...data.plan import NOTHING_LOST
from ..results.breaches import Breaches, breaches_of, first_of_each
from ..results.records.base import Status
from ..results.records.outages import BrokenLimit, RankedState, ScreeningTotals
from ..results.security import MOST_VIOLATIONS, StateTable
from ..results.state_names import StateNames
from ..results.tables import Table, breach_record, stacked, with_scenario

MOST_RANKED = 100

# An outage makes a broken limit clearly worse by this many p.u., and a power by this share too.
_WORSE_BY = 0.01
_WORSE_SHARE = 0.02
_POWER_UNITS = ("MW", "Mvar", "MVA")
_FIGURES = ("max_loading", "min_voltage", "max_voltage", "lost_load_mw", "lost_generation_mw")


class Tally:
    """Collects the states of a screening: each scenario with nothing lost, then its outages."""

    def __init__(self) -> None:
        self._states: list[Table] = []
        self._violations: list[Table] = []

    def add(self, scenario: int, states: Table, violations: Iterable[Table] = ()) -> None:
        """Adds some states of one scenario, and the limits that they break."""
        kept = {name: states[name] for name in ("outage", "cause", *_FIGURES)}
        self._states.append(with_scenario(kept, scenario))
        for table in violations:
            is_hard = np.ones(len(table["outage"]), bool)
            self._violations.append(with_scenario(table, scenario) | {"is_hard": is_hard})

    def state_table(self, names: StateNames) -> StateTable:
        """Joins all that was added, and sums each state's overloads and voltage excesses."""
        states = stacked(self._states)
        breaches = breaches_of(*self._violations)
        overloads = np.where(breaches.is_overload, breaches.amount, 0)
        voltage_excesses = np.where(breaches.is_voltage, breaches.amount, 0)
        states["overload_mva"] = _sum_by_state(states, breaches, overloads)
        states["voltage_excess"] = _sum_by_state(states, breaches, voltage_excesses)
        states["shed_mw"] = np.zeros(len(states["outage"]))
        return StateTable(names, states, breaches, _is_inherited(breaches, names.network.base_mva))


def _state_rows(states: Table, breaches: Breaches) -> Ints:
    """The row of each breach's state."""
    width = states["outage"].max() + 2
    numbers = states["scenario"] * width + states["outage"]
    return np.searchsorted(numbers, breaches.scenario * width + breaches.outage)


def _sum_by_state(states: Table, breaches: Breaches, amounts: Floats | None = None) -> Floats:
    """Sums the `amounts` of each state's breaches, or else counts them. NaN with no power flow."""
    sums = np.bincount(_state_rows(states, breaches), amounts, len(states["outage"]))
    return np.where(states["cause"] == "", sums, np.nan)


def _is_inherited(breaches: Breaches, base_mva: float) -> Bools:
    """Whether each value was beyond its limit with nothing lost, and is not clearly worse now."""
    is_intact = breaches.outage == NOTHING_LOST
    keys = breaches.scenario * (breaches.limit_id.max(initial=0) + 1) + breaches.limit_id
    distinct, limit_in_scenario = np.unique(keys, return_inverse=True)
    intact_value = np.full(len(distinct), np.nan)
    intact_value[limit_in_scenario[is_intact]] = breaches.value[is_intact]
    before = intact_value[limit_in_scenario]
    power_margin = np.maximum(_WORSE_BY * base_mva, _WORSE_SHARE * np.abs(before))
    margin = np.where(np.isin(breaches.unit, _POWER_UNITS), power_margin, _WORSE_BY)
    outward = np.where(breaches.value > breaches.limit, 1, -1)
    # An emergency limit may be wider than the one that was broken.
    was_beyond = outward * (before - breaches.limit) > 0
    return ~is_intact & was_beyond & (outward * (breaches.value - before) <= margin)


class Ranking:
    """Ranks the states and limits of a screening. Inherited breaches do not count."""

    def __init__(self, table: StateTable) -> None:
        self._table = table
        self._states = table.states
        self._names = table.names
        self._has_flow = table.states["cause"] == ""
        self._is_intact = table.states["outage"] == NOTHING_LOST
        counted = table.breaches[~table.is_inherited]
        self._counted = counted
        self._with_nothing_lost = counted[counted.outage == NOTHING_LOST]
        self._after_outages = counted[counted.outage != NOTHING_LOST]
        self._caused = _sum_by_state(table.states, counted)
        state_rows = _state_rows(table.states, counted)
        worst = first_of_each(state_rows, counted.worst_first())
        # By state, the worst state first: the row in `counted` of its worst breach.
        self._worst_breach = dict(zip(state_rows[worst].tolist(), worst.tolist(), strict=True))
        harmful = [state for state in self._worst_breach if not self._is_intact[state]]
        self._ranked_states = [*table.without_flow.tolist(), *harmful]

    @property
    def status(self) -> Status:
        if not self._has_flow.any():
            return "failed"
        is_harmless = self._has_flow.all() and not len(self._table.breaches)
        return "feasible" if is_harmless else "infeasible"

    def table(self) -> Table:
        """The columns of states.csv."""
        states = self._states
        excess = np.where(self._has_flow, 0.0, np.nan)
        worst = states["cause"].copy()
        for state, row in self._worst_breach.items():
            excess[state] = self._counted.excess[row]
            worst[state] = str(self._counted.breach(row))
        count_type = int if self._has_flow.all() else float  # only a float can be NaN
        amounts = ("overload_mva", "voltage_excess", "lost_load_mw", "lost_generation_mw")
        return {
            **self._names.columns(states["scenario"], states["outage"]),
            "converged": self._has_flow,
            "max_loading_percent": states["max_loading"],
            "min_voltage": states["min_voltage"],
            "max_voltage": states["max_voltage"],
            "broken": _sum_by_state(states, self._table.breaches).astype(count_type),
            "caused": self._caused.astype(count_type),
            "excess_pu": excess,
            "worst": worst,
            **{name: states[name] for name in amounts},
        }

    def totals(self) -> ScreeningTotals:
        """Counts the states, the outages that do harm, and the limits that are broken."""
        outages = self._states["outage"]
        is_intact = self._is_intact
        lacks_flow = ~self._has_flow
        return ScreeningTotals(
            scenarios=is_intact.sum(),
            scenarios_without_flow=(is_intact & lacks_flow).sum(),
            states=len(outages),
            states_without_flow=lacks_flow.sum(),
            harmful_outages=len(np.unique(outages[~is_intact & (self._caused != 0)])),
            outages_without_flow=len(np.unique(outages[~is_intact & lacks_flow])),
            violations=len(self._counted),
            set_apart=self._table.is_inherited.sum(),
            ranked_states=len(self._ranked_states),
            limits_already_broken=len(np.unique(self._with_nothing_lost.limit_id)),
            limits_broken_by_outages=len(np.unique(self._after_outages.limit_id)),
        )

    def outages_by_kind(self) -> dict[str, int]:
        """How many outages break each kind of limit, the commonest kind first."""
        breaches = self._after_outages
        kinds = sorted(set(breaches.kind))
        counts = {kind: len(np.unique(breaches.outage[breaches.kind == kind])) for kind in kinds}
        return dict(sorted(counts.items(), key=lambda pair: -pair[1]))

    def worst_states(self) -> list[RankedState]:
        """The states with no power flow, and then the outages by their worst breach."""
        return [self._ranked_state(state) for state in self._ranked_states[:MOST_RANKED]]

    def already_broken(self) -> list[BrokenLimit]:
        """The limits that are broken with nothing lost, the worst first."""
        breaches = self._with_nothing_lost
        rows = first_of_each(breaches.limit_id, breaches.worst_first())
        return self._broken_limits(breaches, rows[:MOST_VIOLATIONS])

    def most_often_broken(self) -> list[BrokenLimit]:
        """The limits that outages break, by the number of states that break them."""
        breaches = self._after_outages
        rows = first_of_each(breaches.limit_id, breaches.worst_first())
        state_counts = np.bincount(breaches.limit_id)[breaches.limit_id[rows]]
        rows = rows[np.argsort(-state_counts, kind="stable")]
        return self._broken_limits(breaches, rows[:MOST_RANKED])

    def _ranked_state(self, state: int) -> RankedState:
        outage = self._states["outage"][state]
        worst = self._counted.breach(self._worst_breach[state]) if self._has_flow[state] else None
        return RankedState(
            **self._names.state(self._states["scenario"][state], outage).given(),
            at=self._names.places(outage),
            converged=self._has_flow[state],
            caused=int(self._caused[state]) if worst else None,
            worst=breach_record(worst) if worst else None,
            message=str(worst or self._states["cause"][state]),
        )

    def _broken_limits(self, breaches: Breaches, rows: Ints) -> list[BrokenLimit]:
        """Each of these rows, with the number of states that break its limit."""
        state_counts = np.bincount(breaches.limit_id)
        return [
            BrokenLimit(
                **breaches.violation(row).model_dump(exclude_unset=True),
                **self._names.state(breaches.scenario[row], breaches.outage[row]).given(),
                states=state_counts[breaches.limit_id[row]],
            )
            for row in rows.tolist()
        ]
