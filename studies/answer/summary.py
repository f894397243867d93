"""Turns a finished plan into its answer. Every figure is that of the power flow."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ...data.derived.economics import appraisal, fixed_capital, has_prices, hourly
from ...data.plan import ABSENT, devices_of
from ...data.study import Study
from ...models.coupling.state import LEAST_SIZE
from ...solvers.flow.limits import TOLERANCE
from ...solvers.flow.solved import SolvedFlow
from ..diagnosis.insecure import refusal_at
from ..diagnosis.no_answer import Refusal
from ..investment.break_even import nearest_miss
from ..investment.layouts import Layout, Placement
from ..investment.planner import Planned, hours_of, state_count
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import COST_PART
from ..operation.scope_search import is_useful
from ..results.effects import device_effects
from ..results.files import BROKEN_LIMITS
from ..results.security import outage_list, security_record, violation_records, violation_table
from ..results.state_names import scenario_names
from ..results.tables import (
    control_records,
    device_records,
    flow_tables,
    site_record,
    solution_files,
    without_devices,
)
from ..search.outer_loop import ALTERNATIVES
from .one_state import Answer, search_record, warn_of_runaway
from .outages import binding_keys, is_unfinished, judged_states, round_records
from .residue import residue_of
from .state_tables import flow_of, operating, scenario_table, state_files, state_table

_DRIVERS = 5  # scenarios that are named


def answer(coordinator: Coordinator, planned: Planned, refused: Refusal | None) -> Answer:
    """`refused` is the diagnosis of a study with no feasible point, if one was made."""
    study = coordinator.study
    best = planned.best or planned.least_insecure
    baseline = planned.baseline
    content: dict[str, Any] = {"objective": None, "terms": {}, "weights": study.weights}
    content |= {"devices": [], "violations": [], "baseline": None, "alternatives": []}
    content |= {"search": _search(coordinator, planned), "planning": _planning(study, planned)}
    content |= {
        "security": outage_list(study.security).as_json() | {"binding": []},
        "economics": None,
    }
    if best is None:
        assert refused is not None
        content["security"] |= {"secure": False, **_in_the_way(refused)}
        return Answer(refused.status, content | refused.keys, {}, dict)

    first = best.ledger.kept[0]
    assert first.scenario == 0 and first.details is not None
    state, flow = flow_of(study, first, first.states[0])
    warn_of_runaway(state, flow)
    tables = {
        k: table | first.details["prices"][k] for k, table in flow_tables(state, flow).items()
    }
    bare = None
    if best.sites and baseline:
        bare = _add_columns_without_devices(study, tables, baseline)
    tables["states"] = state_table(study, best, baseline)
    if len(study.planning.scenarios) > 1:
        searched = planned.placement.focus.scope.scenarios
        tables["scenarios"] = scenario_table(study, best, baseline, searched)
    if study.devices and baseline:
        gain = baseline.objective - best.objective
        content["baseline"] = {
            "objective": baseline.objective,
            "terms": terms_of(baseline),
            "gain": gain,
        }
    bare_ledger = planned.placement.bare
    content["planning"] |= _drivers(
        study, best, baseline, (*bare_ledger.failed, *bare_ledger.insecure.tolist())
    )
    content["security"] |= binding_keys(study, best)
    content |= {
        "objective": best.objective,
        "terms": terms_of(best),
        "devices": devices_in(study, best),
        "device_effects": _effects(study, best, device_effects(state, flow, bare)),
        "alternatives": _alternatives(study, planned, best),
        "economics": _economics(coordinator, planned, best),
        "costs": {
            k.removeprefix(COST_PART): v for k, v in best.terms.items() if k.startswith(COST_PART)
        },
        **control_records(state, flow).as_json(),
        "binding": first.details["binding"],
        "verification": {
            "tolerance": TOLERANCE,
            "voltage_gap": first.details["voltage_gap"],
            "states": len(best.ledger.states["outage"]),
        },
    }
    assert content["verification"]["states"] == state_count(study)
    if study.security.outages:
        judged = judged_states(study, best)
        if not best.is_secure:
            refused = refused or refusal_at(coordinator, judged)
            content |= refused.keys
            content["security"] |= _in_the_way(refused)
        content["security"] |= security_record(study.security, judged).as_json()
        content["security"]["residue"] = residue_of(judged)
        content["security"]["rounds"] = round_records(best)
        content["security"]["unfinished"] = is_unfinished(best)
        content["violations"] = violation_records(judged)
        tables[BROKEN_LIMITS] = violation_table(judged)
    status = "feasible" if best.is_secure else "infeasible"
    return Answer(status, content, tables, partial(_files, study, best, state, flow))


def _in_the_way(refused: Refusal) -> dict[str, Any]:
    return {"hopeless": refused.hopeless, "in_the_way": refused.outages}


def terms_of(layout: Layout) -> dict[str, float]:
    return {name: value for name, value in layout.terms.items() if not name.startswith(COST_PART)}


def devices_in(study: Study, layout: Layout) -> list[dict[str, Any]]:
    """With their settings in the first scenario that was kept, and their sizes over all states."""
    first = layout.ledger.kept[0]
    operation = first.states[0].operation
    assert operation is not None
    live = (d.as_json() for d in device_records(*flow_of(study, first, first.states[0])))
    sizes = layout.ledger.sizes
    return [
        (site_record(study, device, site).as_json() if own is None else next(live))
        | {"size_mva": sum(mva)}
        for device, site, own, mva in zip(
            devices_of(study), layout.sites, operation.devices, sizes, strict=False
        )
        if site != ABSENT
    ]


def _files(study: Study, best: Layout, state: Study, flow: SolvedFlow) -> dict[str, str]:
    return solution_files(state, flow) | state_files(study, best)


def _add_columns_without_devices(
    study: Study, tables: dict[str, Any], baseline: Layout
) -> SolvedFlow:
    first = baseline.ledger.kept[0]
    state, flow = flow_of(study, first, first.states[0])
    nodal = first.details["prices"]["buses"]["price_mw"] if first.details else None
    for name, columns in without_devices(state, flow, nodal).items():
        tables[name] |= columns
    return flow


def _effects(study: Study, best: Layout, live: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those of the `live` devices in the first state, and each device's ratings over all states."""
    operation = best.ledger.kept[0].states[0].operation
    states = best.ledger.states
    found = []
    assert operation is not None
    for slot in (k for k, site in enumerate(best.sites) if site != ABSENT):
        is_out = operation.devices[slot] is None
        effect: dict[str, Any] = {"at_rating": []} if is_out else live.pop(0)
        effect["converter_sizes_mva"] = best.ledger.sizes[slot]
        if "at_rating" in states:
            rows = np.flatnonzero(states["at_rating"][:, slot])
            effect["states_at_rating"] = len(rows)
            effect["first_at_rating"] = _state(study, states, rows[0]) if len(rows) else None
        found.append(effect)
    return found


def _state(study: Study, states: Mapping[str, Any], row: Any) -> dict[str, str]:
    outage = study.security.lost_in(states["outage"][row]).name
    return {"scenario": scenario_names(study)[states["scenario"][row]], "outage": outage}


def _planning(study: Study, planned: Planned) -> dict[str, Any]:
    found: dict[str, Any] = {
        "scenarios": len(study.planning.scenarios),
        "states": state_count(study),
    }
    names = scenario_names(study)
    placement = planned.placement
    found |= {"first": names[0], "profile": None}
    if study.planning.profile:
        best = planned.best or planned.least_insecure
        estimates = (own.objective for own in placement.ranked if best and own.sites == best.sites)
        found["profile"] = {
            "representative": [names[k] for k in placement.focus.scope.scenarios],
            "joined": [names[k] for k in planned.joined],
            "estimate": next(estimates, None),
        }
    return found


def _drivers(
    study: Study, best: Layout, baseline: Layout | None, needy: tuple[int, ...]
) -> dict[str, Any]:
    """The state that needs the most of the devices, and the scenarios in which they gain most.

    The `needy` scenarios fail without devices.
    """
    if not best.sites:
        return {"sized_by": None, "gains": []}
    states = best.ledger.states
    names = scenario_names(study)
    hours = hours_of(study)
    if baseline:
        gain = operating(study, baseline) - operating(study, best)
    else:
        gain = np.isin(np.arange(len(hours)), needy).astype(float)
    # Once it is built, many states use all of it.
    full = states["size_mva"] >= states["size_mva"].max() - 2 * LEAST_SIZE * study.network.base_mva
    row = np.lexsort((states["size_mva"], states["binding"], gain[states["scenario"]], full))[-1]
    found: dict[str, Any] = {"sized_by": _state(study, states, row), "gains": []}
    if baseline and len(names) > 1:
        share = gain * hours / hours.sum()
        found["gains"] = [
            {"scenario": names[k], "hours": hours[k], "gain": gain[k], "of_the_mean": share[k]}
            for k in np.argsort(-share, kind="stable")[:_DRIVERS].tolist()
        ]
    return found


def _alternatives(study: Study, planned: Planned, best: Layout) -> list[dict[str, Any]]:
    """One that dropped out on a sample of a long profile is an estimate."""
    return [
        {
            "objective": other.objective,
            "behind": other.objective - best.objective,
            "terms": terms_of(other),
            "devices": devices_in(study, other),
            "estimated": len(other.ledger.scenarios) < len(study.planning.scenarios),
        }
        for other in planned.runners_up[:ALTERNATIVES]
    ]


def _economics(coordinator: Coordinator, planned: Planned, best: Layout) -> dict[str, Any] | None:
    study = coordinator.study
    baseline = planned.baseline
    if not has_prices(study):
        return None
    hours = hours_of(study)
    gain = None
    if baseline:
        gain = float(hours @ (operating(study, baseline) - operating(study, best)) / hours.sum())
    found = appraisal(study, best.sites, best.ledger.sizes, gain)
    if not best.sites and (miss := nearest_miss(coordinator, planned)):
        found |= {"break_even_per_mva": miss["break_even_per_mva"], "nearest_miss": miss}
    return found


def _search(coordinator: Coordinator, planned: Planned) -> Mapping[str, Any]:
    """That of the sites, for as many devices as the answer has. Its objectives are Ipopt's."""
    study = coordinator.study
    placement = planned.placement
    cut: dict[str, Any] = {"cut_short": coordinator.stop.reason}
    if not placement.searches:
        empty = {"candidate_sites": 0, "sites_solved": 0, "placements_solved": 0}
        return {
            "method": "none",
            **cut,
            "plans": 1,
            **empty,
            "baseline_tried": True,
            "history": [],
            "ranking": [],
        }
    found = _deciding(placement, planned.best or planned.least_insecure)
    view = found.view
    history = found.history
    record = search_record(view.study, history, found.coverage)
    record |= cut | {"baseline_tried": True}
    ranked = history.ranked(plan for plan in history.outcomes if plan.has_all_devices)
    fixed = 0.0
    if study.weighs("investment") and ranked:
        fixed = study.weights["investment"] * hourly(
            study, fixed_capital(view.study, ranked[0].sites)
        )
    record["history"] = [[solves, value + fixed] for solves, value in record["history"]]
    record["ranking"] = [
        entry | {"objective": entry["objective"] + fixed}
        for entry, plan in zip(record["ranking"], ranked, strict=False)
        if is_useful(study, history.outcomes[plan])
    ]
    return record


def _deciding(placement: Placement, best: Layout | None) -> Any:
    for found in placement.searches:
        if best and any(own.plan.sites == best.sites for own in found.ranked):
            return found
    return placement.searches[0 if best else -1]
