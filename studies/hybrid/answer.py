"""Turns a finished search into its answer: the best plan that the power flow confirms."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.derived.doubts import HIGHEST_VOLTAGE
from ...data.errors import warn_input
from ...data.files.settings_writer import format_settings
from ...data.formats.matpower.m_writer import format_case
from ...data.plan import RELAXED, Plan, placed
from ...data.study import Study
from ...solvers.flow.folded import folded_case
from ...solvers.flow.limits import TOLERANCE
from ...solvers.flow.solved import State
from ...solvers.flow.terms import Terms
from ..inner.solver import InnerSolver
from ..judging.diagnosis import diagnose
from ..judging.verify import Verdict, verify
from ..results.prices import binding_limits, price_columns
from ..results.tables import control_records, device_records, site_record, state_tables
from .history import Kept, Ledger
from .outer import ALTERNATIVES, Coverage

_RANKED = 200


class Answer(NamedTuple):
    status: str
    content: dict[str, Any]
    tables: dict[str, dict[str, Any]]
    files: Callable[[], dict[str, str]]


def confirmed(solver: InnerSolver, items: list[Kept], most: int) -> list[tuple[Kept, Verdict]]:
    """The first few that pass verification, by the power flow's own objective."""
    passed: list[tuple[Kept, Verdict]] = []
    for item in items:
        if len(passed) < most and item.trial.status == "solved":
            verdict = verify(solver, item.plan, item.point)
            passed += [(item, verdict)] * verdict.feasible
    return sorted(passed, key=lambda pair: pair[1].objective)


def answer(solver: InnerSolver, ledger: Ledger, coverage: Coverage) -> Answer:
    study = solver.study
    ledger.second_opinion(bool(study.devices), solver)
    complete = ledger.shelf.best(placed=bool(study.devices), relaxed=False)
    passed = confirmed(solver, complete, 1 + ALTERNATIVES)
    without = ledger.shelf.best(placed=False, relaxed=False) if study.devices else []
    baseline = next((verdict for _, verdict in confirmed(solver, without, 1)), None)
    content: dict[str, Any] = {"objective": None, "terms": {}, "weights": study.weights}
    content |= {"devices": [], "violations": [], "baseline": None, "alternatives": []}
    content |= {"search": _search(study, ledger, coverage)}
    if not passed:
        status, reasons = diagnose(solver, ledger, bool(coverage.cut_short))
        return Answer(status, content | reasons, {}, dict)

    (best, verdict), state = passed[0], passed[0][1].state
    assert state is not None
    _warn_of_runaway(study, state)
    tables = state_tables(study, state)
    solver.model.apply(best.plan)
    with solver.bridge.holding(best.point):
        multipliers = solver.bridge.multipliers(best.point)
        prices = price_columns(solver.model, multipliers)
        binding = binding_limits(solver.model, state, multipliers, prices)
    tables = {name: table | prices[name] for name, table in tables.items()}
    if baseline is not None and baseline.state is not None:
        gain = baseline.objective - verdict.objective
        content["baseline"] = {
            "objective": baseline.objective,
            "terms": baseline.terms,
            "gain": gain,
        }
        before = state_tables(study, baseline.state)
        for name, column in (
            ("buses", "vm"),
            ("generators", "mw"),
            ("branches", "loading_percent"),
        ):
            tables[name][f"{column}_without_devices"] = before[name][column]
    content |= {
        "objective": verdict.objective,
        "terms": verdict.terms,
        "devices": device_records(study, state),
        "alternatives": [_alternative(study, other, verdict) for _, other in passed[1:]],
        "costs": cost_parts(study, state),
        **control_records(study, state),
        "binding": binding,
        "verification": {"tolerance": TOLERANCE, "voltage_gap": verdict.mismatch},
    }
    return Answer("feasible", content, tables, partial(point_files, study, state))


def _warn_of_runaway(study: Study, state: State) -> None:
    size = np.abs(state.voltage[0]) * study.network.bus_on
    if size.max() > HIGHEST_VOLTAGE + TOLERANCE:
        warn_input(
            f"{study.source}: the optimum has {size.max():.3g} p.u. at bus "
            f"{study.network.buses.number[size.argmax()]}, which only its Vmax allows"
        )


def cost_parts(study: Study, state: State) -> dict[str, float]:
    parts = Terms(study).costs(state) if study.has_costs else {}
    return {part: float(cost.sum()) for part, cost in parts.items()}


def point_files(study: Study, state: State) -> dict[str, str]:
    case = replace(folded_case(study, state), name="solved")
    comment = f"{study.title}\nSolved by factsopf. A power flow of this case gives the solution."
    return {
        "settings.csv": format_settings(study, state.settings),
        "solved.m": format_case(case, comment),
    }


def _alternative(study: Study, other: Verdict, best: Verdict) -> dict[str, Any]:
    assert other.state is not None
    behind = {"objective": other.objective, "behind": other.objective - best.objective}
    return behind | {"terms": other.terms, "devices": device_records(study, other.state)}


def _search(study: Study, ledger: Ledger, coverage: Coverage) -> dict[str, Any]:
    """How the search went. Its objectives are Ipopt's, unverified, and with any steps relaxed."""

    def counts(plan: Plan) -> bool:
        return plan.has_all_devices == bool(study.devices) and RELAXED not in plan.pieces

    history, best = [], np.inf
    for number, (plan, _, trial) in enumerate(ledger.log, 1):
        if counts(plan) and trial.objective < best - 1e-9 * abs(trial.objective):
            best = trial.objective
            history.append([number, best])
    tried = ledger.ranked(plan for plan in ledger.trials if counts(plan) and plan.sites)
    by_sites = ledger.ranked({plan.sites: plan for plan in reversed(tried)}.values())
    return {
        "method": coverage.method,
        "cut_short": coverage.cut_short,
        "plans": coverage.plans if coverage.plans < 2**53 else float(min(coverage.plans, 10**300)),
        "candidate_sites": len({(g.device.kind, k) for g in study.devices for k in g.sites}),
        "sites_solved": len(
            {(d.kind, k) for plan in ledger.trials for d, k in placed(study, plan)}
        ),
        "placements_solved": len(by_sites),
        "baseline_tried": any(not (plan.sites or plan.is_relaxed) for plan in ledger.trials),
        "history": history,
        "ranking": [
            {
                "objective": ledger.trials[plan].objective,
                "devices": [site_record(study, *where) for where in placed(study, plan)],
            }
            for plan in by_sites[:_RANKED]
        ],
    }
