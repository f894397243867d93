"""Names the cause in each row of a profile that failed, while its other rows have an answer."""

from collections.abc import Sequence

from ...data.plan import NOTHING_LOST, Scope
from ...data.study import Study
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import CheckFeasibility, Unmet
from ..operation.balance import Balance, balance_of
from ..operation.plans import relaxed_plan
from ..results.records.year import UnsolvedRow
from ..results.state_names import scenario_names
from .imbalance import described
from .no_answer import NO_SCHEDULE, Failure, Findings, put_in_words


def diagnose_unsolved(
    coordinator: Coordinator, sites: tuple[int, ...], rows: Sequence[int]
) -> Failure:
    """Gives each row its cause, and the first in full, with the devices at those sites."""
    study = coordinator.study
    balance = balance_of(study)
    is_unmatched = balance.is_unmatched
    weights = tuple(study.weights.items())
    checks = [
        CheckFeasibility(
            Scope((row,), (1.0,), weights), relaxed_plan(study, [row], sites), NOTHING_LOST
        )
        for row in rows
        if row == rows[0] or not is_unmatched[row] or study.has_storage
    ]
    unmet = {state.scenario: state for state in coordinator.unmet(checks)}
    first = [unmet[min(unmet)]] if unmet else []
    failure = put_in_words(coordinator, Findings(sites, first))
    failure.keys.remedies = [*_remedies(study, balance, rows), *failure.keys.remedies]
    names = scenario_names(study)

    def cause(row: int) -> str:
        if is_unmatched[row]:
            return _imbalance(balance, row)
        if study.has_storage and row not in unmet:
            return (
                f"it can be met by itself, but its day cannot: another row fails, or {NO_SCHEDULE}"
            )
        return _cause(unmet.get(row))

    unsolved = [UnsolvedRow(scenario=names[row], cause=cause(row)) for row in rows]
    return failure._replace(unsolved=unsolved)


def _imbalance(balance: Balance, row: int) -> str:
    load, least, most = (float(column[row]) for column in balance)
    return described("", load, least if load < least else most, trades=False).cause


def _cause(unmet: Unmet | None) -> str:
    """Why a row failed, given what the point nearest to its limits breaks, if anything."""
    if unmet is None:
        return "it can be met with units, steps and pieces relaxed, but no whole choice was found"
    if unmet.violations:
        return f"no setting was found within its limits. At the nearest, {unmet.violations[0]}"
    if unmet.certain:
        return "no power flow serves the load, even with every limit relaxed"
    return "Ipopt found no solution, but there may be one"


def _remedies(study: Study, balance: Balance, rows: Sequence[int]) -> list[str]:
    has_surplus = (balance.load < balance.least)[list(rows)]
    remedies = []
    if has_surplus.any() and study.commitment.rule == "case":
        remedies.append('Let units switch off, with `commitment = "whole"` or `"shares"`.')
    if has_surplus.any() and study.planning.profile and study.planning.profile.mw:
        remedies.append(
            'Let wind and sun be curtailed, with `holds = "max_mw"` in place of `"mw"`.'
        )
    if not has_surplus.all() and not study.weighs("unserved"):
        remedies.append(
            "Put a price on load that is not served, such as `unserved = 10_000` under [objective]."
        )
    return remedies
