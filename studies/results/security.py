"""What the outages do to one operating point, as a result's `security` and as violations.csv."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...data import planning
from ...data.network import Bools, Ints
from ...data.plan import NOTHING_LOST
from ...solvers.flow.limits import TOLERANCE
from .breaches import Breaches
from .records.security import Amounts, FailedOutage, Harm, OutageCounts, OutageList, Security
from .records.state import Violation
from .state_names import StateNames
from .tables import Table, rows_of
from .work_list import limit_counts, work_list

MOST_VIOLATIONS = 1000  # in the JSON
_MOST_FAILED = 100
AMOUNTS = tuple(Amounts.model_fields)


class StateTable(NamedTuple):
    """Every state of one operating point, and the limits that the power flow finds broken."""

    names: StateNames
    states: Table  # scenario, outage, the `cause` of there being no power flow, and AMOUNTS
    breaches: Breaches
    is_inherited: Bools  # by breach: it is there with nothing lost too, and hardly less

    @property
    def without_flow(self) -> Ints:
        """The rows of `states` that have no power flow."""
        return np.flatnonzero(self.states["cause"] != "")

    def ranked_breaches(self) -> Ints:
        """The rows of `breaches` that are not inherited, the worst first."""
        rows = self.breaches.worst_first()
        return rows[~self.is_inherited[rows]]


def outage_list(security: planning.Security) -> OutageList:
    """Says which outages a study has. This is known before any is run."""
    return OutageList(
        outages=len(security.outages),
        response=security.response,
        left_out=list(security.left_out),
        set_aside=list(security.set_aside),
        has_probabilities=any(outage.probability for outage in security.outages),
    )


def security_record(security: planning.Security, table: StateTable) -> Security:
    """The outages, the harm that they do, those that fail, and the work list."""
    return Security(
        **outage_list(security).given(),
        **harm_of(security, table).given(),
        failed=_failed_outages(table),
        work_list=work_list(table.breaches, table.ranked_breaches(), table.names),
    )


def harm_of(security: planning.Security, table: StateTable) -> Harm:
    """Sums up what the outages do. Load that a split cuts off breaks no limit."""
    counts = _outage_counts(table)
    is_after_outage = table.states["outage"] != NOTHING_LOST
    amounts = {name: np.nan_to_num(table.states[name][is_after_outage]) for name in AMOUNTS}
    all_were_run = not (security.left_out or security.set_aside)
    is_harmless = not (len(table.breaches) or len(table.without_flow) or counts.shedding)
    return Harm(
        secure=all_were_run and is_harmless,
        totals=Amounts(**{name: column.sum() for name, column in amounts.items()}),
        largest=Amounts(**{name: column.max(initial=0) for name, column in amounts.items()}),
        outages_with=counts,
        limits_broken=limit_counts(table.breaches),
    )


def _outage_counts(table: StateTable) -> OutageCounts:
    def count(outages: Ints) -> int:
        return len(np.setdiff1d(outages, NOTHING_LOST))

    states = table.states
    breaches = table.breaches[~table.is_inherited]
    least_mw = TOLERANCE * table.names.network.base_mva
    without_flow = states["outage"][table.without_flow]
    shedding = states["outage"][states["shed_mw"] > least_mw]
    return OutageCounts(
        overload=count(breaches.outage[breaches.is_overload]),
        voltage_excess=count(breaches.outage[breaches.is_voltage]),
        no_reserve=count(breaches.outage[breaches.is_reserve]),
        no_flow=count(without_flow),
        shedding=count(shedding),
        lost_load=count(states["outage"][states["lost_load_mw"] > least_mw]),
        any_harm=count(np.r_[breaches.outage, without_flow, shedding]),
    )


def _failed_outages(table: StateTable) -> list[FailedOutage]:
    """The outages with no power flow, and then those that the units cannot balance."""
    states = table.states
    failures: dict[int, tuple[int, str]] = {}  # by outage: a scenario, and the cause in it
    for row in table.without_flow.tolist():
        failures.setdefault(states["outage"][row], (states["scenario"][row], states["cause"][row]))
    reserves = table.breaches[table.breaches.is_reserve]
    for row in reserves.worst_first().tolist():
        if reserves.outage[row] not in failures:
            breach = reserves.breach(row)
            cause = f"{breach.where} lack {breach.amount:,.4g} MW of {breach.kind}"
            failures[reserves.outage[row]] = reserves.scenario[row], cause
    failures.pop(NOTHING_LOST, None)
    return [
        FailedOutage(**table.names.with_lost(scenario, outage).given(), cause=cause)
        for outage, (scenario, cause) in list(failures.items())[:_MOST_FAILED]
    ]


def violation_records(table: StateTable) -> list[Violation]:
    """The worst breaches that are not inherited, with those of hard limits first."""
    breaches = table.breaches
    rows = table.ranked_breaches()
    rows = rows[np.argsort(~breaches.is_hard[rows], kind="stable")]
    violations = []
    for row in rows[:MOST_VIOLATIONS].tolist():
        violation = breaches.violation(row)
        violation.take(table.names.state(breaches.scenario[row], breaches.outage[row]))
        violation.priced = not breaches.is_hard[row]
        violations.append(violation)
    return violations


def violation_table(table: StateTable) -> Table:
    """A row for each limit broken in each state, and one for each state with no power flow."""
    breaches = table.breaches
    states = table.states
    failed = table.without_flow

    def column(of_breaches: np.ndarray, without_flow: ArrayLike) -> np.ndarray:
        return np.concatenate([of_breaches, np.full(len(failed), without_flow, of_breaches.dtype)])

    scenario = column(breaches.scenario, states["scenario"][failed])
    outage = column(breaches.outage, states["outage"][failed])
    columns = {
        **table.names.columns(scenario, outage),
        "kind": column(breaches.kind, "no power flow"),
        "where": column(breaches.where, ""),
        "value": column(breaches.value, np.nan),
        "limit": column(breaches.limit, np.nan),
        "unit": column(breaches.unit, ""),
        "amount": column(breaches.amount, np.nan),
        "excess_pu": column(breaches.excess, np.nan),
        "priced": column(~breaches.is_hard, False),
        "inherited": column(table.is_inherited, False),
        "cause": column(np.full(len(breaches), "", object), states["cause"][failed]),
    }
    return rows_of(columns, np.lexsort((outage, scenario)))
