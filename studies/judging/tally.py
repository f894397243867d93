"""Ranks what a screening finds. It keeps a row for each state, but only the worst breaches."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...data.network import Network
from ...data.planning import Outage
from ...solvers.flow.limits import Breach
from ..results.tables import breach_record
from .findings import Broken, Finding

MOST_VIOLATIONS = 1000
MOST_RANKED = 100

# An outage makes a broken limit clearly worse by this many p.u., and a power by this share too.
_WORSE_BY, _WORSE_SHARE = 0.01, 0.02

_Key = tuple[str, str, bool]  # a limit's place, kind and side


class _Row(NamedTuple):
    scenario: str
    outage: str
    converged: bool
    max_loading_percent: float
    min_voltage: float
    max_voltage: float
    broken: int | float  # NaN with no flow
    caused: int | float
    excess_pu: float
    worst: str


class _Violation(NamedTuple):
    excess: float
    breach: Breach
    scenario: str
    outage: str

    def record(self) -> dict[str, Any]:
        state = {"scenario": self.scenario, "outage": self.outage}
        return breach_record(self.breach) | {"excess_pu": self.excess} | state


@dataclass
class _Repeated:
    worst: _Violation
    states: int = 0


class Tally:
    """Takes each scenario with nothing lost, and then its outages."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._rows: list[_Row] = []
        self._violations: list[_Violation] = []
        self._ranked: list[tuple[float, _Row, Outage, Breach | None]] = []
        self._before: dict[_Key, Broken] = {}  # of the scenario in hand
        self._already: dict[_Key, _Repeated] = {}
        self._caused: dict[_Key, _Repeated] = {}
        self._causes: dict[str, set[str]] = defaultdict(set)  # outages, by the kind that they break
        self._totals: Counter[str] = Counter()

    def add_intact(self, scenario: str, found: Finding) -> None:
        self._before = {_key(broken.breach): broken for broken in found.broken}
        self._add(scenario, Outage(""), found, found.broken, self._already)

    def add(self, scenario: str, outage: Outage, found: Finding) -> None:
        caused = [broken for broken in found.broken if not self._is_as_before(broken)]
        self._totals["set_apart"] += len(found.broken) - len(caused)
        for broken in caused:
            self._causes[broken.breach.kind].add(outage.name)
        self._add(scenario, outage, found, caused, self._caused)

    def _is_as_before(self, broken: Broken) -> bool:
        """Whether it was beyond this limit with nothing lost, and is not clearly worse now."""
        now = broken.breach
        if (before := self._before.get(_key(now))) is None:
            return False
        value, margin = before.breach.value, _WORSE_BY
        if now.unit in ("MW", "Mvar", "MVA"):
            margin = max(margin * self._network.base_mva, _WORSE_SHARE * abs(value))
        outward = 1 if now.value > now.limit else -1
        # An emergency limit may be wider than the one that was broken.
        return outward * (value - now.limit) > 0 and outward * (now.value - value) <= margin

    def _add(
        self,
        scenario: str,
        outage: Outage,
        found: Finding,
        counted: list[Broken],
        repeats: dict[_Key, _Repeated],
    ) -> None:
        for excess, breach in counted:
            violation = _Violation(excess, breach, scenario, outage.name)
            self._violations.append(violation)
            repeated = repeats.setdefault(_key(breach), _Repeated(violation))
            repeated.states += 1
            if _rounded(excess) > _rounded(repeated.worst.excess):
                repeated.worst = violation
        self._totals["violations"] += len(counted)
        worst = max(counted, key=lambda broken: _rounded(broken.excess), default=None)
        self._rows.append(row := _row(scenario, outage.name, found, len(counted), worst))
        if found.cause:
            self._ranked.append((np.inf, row, outage, None))
        elif worst and outage.name:
            self._ranked.append((worst.excess, row, outage, worst.breach))
        if len(self._violations) > 4 * MOST_VIOLATIONS or len(self._ranked) > 4 * MOST_RANKED:
            self._keep_the_worst()

    def _keep_the_worst(self) -> None:
        self._violations = _worst(self._violations, MOST_VIOLATIONS)
        self._ranked = _worst(self._ranked, MOST_RANKED)

    @property
    def status(self) -> str:
        if not any(row.converged for row in self._rows):
            return "failed"
        return "feasible" if all(row.broken == 0 for row in self._rows) else "infeasible"

    def table(self) -> dict[str, Any]:
        return dict(zip(_Row._fields, map(list, zip(*self._rows, strict=True)), strict=True))

    def summary(self) -> dict[str, Any]:
        self._keep_the_worst()
        kinds = sorted(self._causes.items(), key=lambda pair: (-len(pair[1]), pair[0]))
        often = sorted(self._caused.values(), key=lambda r: (-r.states, -_rounded(r.worst.excess)))
        already = sorted(self._already.values(), key=lambda r: -_rounded(r.worst.excess))
        return {
            "totals": self._counts(),
            "outages_breaking": {kind: len(outages) for kind, outages in kinds},
            "worst_states": [self._ranked_record(*entry[1:]) for entry in self._ranked],
            "already_broken": _repeated_records(already[:MOST_VIOLATIONS]),
            "most_often_broken": _repeated_records(often[:MOST_RANKED]),
            "violations": [violation.record() for violation in self._violations],
        }

    def _counts(self) -> dict[str, int]:
        rows = self._rows
        lost = [row for row in rows if not row.converged]
        harmful = [row for row in rows if row.outage and row.caused != 0]
        return {
            "scenarios": sum(not row.outage for row in rows),
            "scenarios_without_flow": sum(not row.outage for row in lost),
            "states": len(rows),
            "states_without_flow": len(lost),
            "ranked_states": len(harmful) + sum(not row.outage for row in lost),
            "harmful_outages": len({row.outage for row in harmful}),
            "outages_without_flow": len({row.outage for row in lost if row.outage}),
            "limits_already_broken": len(self._already),
            "limits_broken_by_outages": len(self._caused),
            "violations": self._totals["violations"],
            "set_apart": self._totals["set_apart"],
        }

    def _ranked_record(self, row: _Row, outage: Outage, worst: Breach | None) -> dict[str, Any]:
        network = self._network
        lines = [network.branch_label(k) for k in outage.branches]
        units = [f"bus {network.generators.bus[k]}" for k in outage.generators]
        return {
            "scenario": row.scenario,
            "outage": row.outage,
            "at": lines + units,
            "converged": row.converged,
            "caused": row.caused,
            "worst": worst and breach_record(worst),
            "message": str(worst or row.worst),
        }


def _key(breach: Breach) -> _Key:
    return breach.where, breach.kind, breach.value > breach.limit


def _rounded(excess: float) -> float:
    """Twin lines give equal excesses, whose order should not hang on the last bits."""
    return round(excess, 7)


def _worst(entries: list[Any], most: int) -> list[Any]:
    """Each starts with its excess. Equals keep their order."""
    return heapq.nlargest(most, entries, key=lambda entry: _rounded(entry[0]))


def _row(scenario: str, outage: str, found: Finding, caused: int, worst: Broken | None) -> _Row:
    head = scenario, outage, not found.cause
    extremes = found.max_loading_percent, found.min_voltage, found.max_voltage
    if found.cause:
        return _Row(*head, *extremes, np.nan, np.nan, np.nan, found.cause)
    excess, text = (worst.excess, str(worst.breach)) if worst else (0.0, "")
    return _Row(*head, *extremes, len(found.broken), caused, excess, text)


def _repeated_records(limits: Iterable[_Repeated]) -> list[dict[str, Any]]:
    return [limit.worst.record() | {"states": limit.states} for limit in limits]
