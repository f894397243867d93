"""Turns a finished search into its answer: the best plan that the power flow confirms."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.derived.doubts import HIGHEST_VOLTAGE
from ...data.derived.economics import appraisal, capital_of, has_prices, hourly
from ...data.errors import warn_input
from ...data.plan import RELAXED, Plan, placed
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE
from ...solvers.flow.sizes import device_sizes
from ...solvers.flow.solved import SolvedFlow
from ..diagnosis.one_state import unconfirmed, unsolved
from ..judging.verify import Verdict, confirmed
from ..results.effects import device_effects
from ..results.prices import binding_limits, price_columns
from ..results.tables import (
    control_records,
    cost_parts,
    device_records,
    flow_tables,
    site_record,
    solution_files,
    without_devices,
)
from ..search.history import History
from ..search.outer_loop import ALTERNATIVES, Coverage
from ..search.plan_solver import PlanResult, PlanSolver

_RANKED = 200


class Answer(NamedTuple):
    status: str
    content: dict[str, Any]
    tables: dict[str, dict[str, Any]]
    files: Callable[[], dict[str, str]]


def answer(solver: PlanSolver, history: History, coverage: Coverage) -> Answer:
    study = solver.study
    history.second_opinion(bool(study.devices), solver)
    complete = history.results.best(placed=bool(study.devices), relaxed=False)
    passed = confirmed(solver, complete, 1 + ALTERNATIVES)
    without = history.results.best(placed=False, relaxed=False) if study.devices else []
    bare, baseline = next(iter(confirmed(solver, without, 1)), (None, None))
    content: dict[str, Any] = {"objective": None, "terms": {}, "weights": study.weights}
    content |= {"devices": [], "violations": [], "baseline": None, "alternatives": []}
    content |= {"search": search_record(study, history, coverage)}
    if not passed:
        status, reasons = _why_not(solver, history, bool(coverage.cut_short))
        return Answer(status, content | reasons, {}, dict)

    best, verdict = passed[0]
    flow = passed[0][1].flow
    assert flow is not None
    warn_of_runaway(study, flow)
    tables = flow_tables(study, flow)
    with _held(solver, best) as multipliers:
        prices = price_columns(solver.model.states[0], multipliers)
        binding = binding_limits(solver.model.states[0], flow, multipliers, prices)
    tables = {name: table | prices[name] for name, table in tables.items()}
    if bare is not None and baseline is not None and baseline.flow is not None:
        gain = baseline.objective - verdict.objective
        content["baseline"] = {
            "objective": baseline.objective,
            "terms": baseline.terms,
            "gain": gain,
        }
        with _held(solver, bare) as multipliers:
            nodal = price_columns(solver.model.states[0], multipliers)["buses"]["price_mw"]
        before = without_devices(study, baseline.flow, nodal)
        tables = {name: table | before[name] for name, table in tables.items()}
    content |= {
        "objective": verdict.objective,
        "terms": verdict.terms,
        "devices": [d.as_json() for d in device_records(study, flow)],
        "device_effects": device_effects(study, flow, baseline.flow if baseline else None),
        "alternatives": [_alternative(study, other, verdict) for _, other in passed[1:]],
        "costs": cost_parts(study, flow),
        **control_records(study, flow).as_json(),
        "binding": binding,
        "verification": {"tolerance": TOLERANCE, "voltage_gap": verdict.mismatch},
    }
    if has_prices(study):
        _add_economics(study, content, best.plan, flow)
    return Answer("feasible", content, tables, partial(solution_files, study, flow))


@contextmanager
def _held(solver: PlanSolver, found: PlanResult) -> Iterator[dict[int, float]]:
    """Puts a solution into the model, and gives its multipliers."""
    solver.model.apply(found.plan)
    with solver.bridge.holding(found.point):
        yield solver.bridge.multipliers(found.point)


def _add_economics(study: Study, content: dict[str, Any], plan: Plan, flow: SolvedFlow) -> None:
    """With no weight on it, the investment is only reported."""
    sizes = tuple(device_sizes(study, flow))
    gain = (content["baseline"] or {}).get("gain")
    content["economics"] = appraisal(study, plan.sites, sizes, gain)
    if "investment" not in study.user_terms:
        content["terms"] = {
            **content["terms"],
            "investment": hourly(study, capital_of(study, sizes)),
        }


def _why_not(solver: PlanSolver, history: History, cut_short: bool) -> tuple[str, dict[str, Any]]:
    """The status, and the summary's `message` and `violations`."""
    placed = bool(solver.study.devices)
    if (plan := history.least_bad(placed)) is None:
        return "failed", {"message": "the search ended before it had solved a complete plan"}
    if history.outcomes[plan].status == "solved":
        return "failed", unconfirmed(solver, history.results.best(placed=placed, relaxed=False)[0])
    return unsolved(solver, plan, history.outcomes[plan], cut_short)


def warn_of_runaway(study: Study, flow: SolvedFlow) -> None:
    size = np.abs(flow.voltage[0]) * study.network.bus_on
    if size.max() > HIGHEST_VOLTAGE + TOLERANCE:
        warn_input(
            f"{study.source}: the optimum has {size.max():.3g} p.u. at bus "
            f"{study.network.buses.number[size.argmax()]}, which only its Vmax allows"
        )


def _alternative(study: Study, other: Verdict, best: Verdict) -> dict[str, Any]:
    assert other.flow is not None
    behind = {"objective": other.objective, "behind": other.objective - best.objective}
    return behind | {
        "terms": other.terms,
        "devices": [d.as_json() for d in device_records(study, other.flow)],
    }


def search_record(study: Study, history: History, coverage: Coverage) -> dict[str, Any]:
    """How the search went. Its objectives are Ipopt's, unverified, and with any steps relaxed."""

    def counts(plan: Plan) -> bool:
        return plan.has_all_devices == bool(study.devices) and RELAXED not in plan.pieces

    improvements = []
    best = np.inf
    for number, (plan, _, outcome) in enumerate(history.log, 1):
        if counts(plan) and outcome.objective < best - 1e-9 * abs(outcome.objective):
            best = outcome.objective
            improvements.append([number, best])
    tried = history.ranked(plan for plan in history.outcomes if counts(plan) and plan.sites)
    by_sites = history.ranked({plan.sites: plan for plan in reversed(tried)}.values())
    return {
        "method": coverage.method,
        "cut_short": coverage.cut_short,
        "plans": coverage.plans if coverage.plans < 2**53 else float(min(coverage.plans, 10**300)),
        "candidate_sites": len(
            {(g.device.kind, k) for g in study.devices if g.count for k in g.sites}
        ),
        "sites_solved": len(
            {(d.kind, k) for plan in history.outcomes for d, k in placed(study, plan)}
        ),
        "placements_solved": len(by_sites),
        "baseline_tried": any(not (plan.sites or plan.is_relaxed) for plan in history.outcomes),
        "history": improvements,
        "ranking": [
            {
                "objective": history.outcomes[plan].objective,
                "devices": [site_record(study, *where) for where in placed(study, plan)],
            }
            for plan in by_sites[:_RANKED]
        ],
    }
