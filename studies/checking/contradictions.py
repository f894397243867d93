"""Holds the figures that are printed with some settings against the power flow of those."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np

from ...data.derived.roles import roles_of
from ...data.study import Study
from ...solvers.flow.solved import SolvedFlow
from ..judging.verify import Verdict, judge, verdict_on
from .claims import half_digit
from .printed import Figure

# Each control's field in `Settings`, and the most that rounding can have moved it: a voltage
# printed as 1.1 is at its limit, not somewhere above 1.05.
_FIELDS = {
    "generator_mw": ("generator_mw", 0.5),
    "generator_voltage": ("generator_voltage", 0.005),
    "tap": ("taps", 0.005),
    "capacitor_mvar": ("capacitor_mvar", 0.5),
}
_POWER = 1e-4  # p.u.; what an author's own power flow may leave
_TERM = 1e-5  # relative, likewise
_TRIALS = 8


def contradictions(
    study: Study,
    verdict: Verdict,
    given: Mapping[str, Mapping[int, float]],
    figures: Sequence[Figure],
) -> dict[str, Any]:
    """The keys `printed`, `slack_mw_given`, `slack_agrees` and `objective_with_slack_given`."""
    flow = verdict.flow
    power = _POWER * study.network.base_mva
    assert flow is not None
    found = _values(study, verdict)
    digits = _half_digits(given)
    others = cache(lambda: _rounded_otherwise(study, flow, given, digits))

    def agrees(what: str | int, printed: float, allowed: float) -> bool:
        miss = abs(printed - found[what]) - allowed
        return miss <= 0 or miss <= 2 * max(abs(o[what] - found[what]) for o in [found, *others()])

    printed = [
        {"label": label, "term": what if isinstance(what, str) else None, "printed": float(value)}
        | {"replayed": found[what]}
        | {"agrees": agrees(what, float(value), half_digit(value) + _margin(what, value, power))}
        for label, what, value in figures
        if what in found
    ]
    keys: dict[str, Any] = {"printed": printed}
    slack = roles_of(study.network).slack_units
    outputs = given.get("generator_mw", {})
    if typed := [k for k in slack.tolist() if k in outputs]:
        pg = flow.pg.copy()
        pg[0, typed] = [outputs[k] for k in typed]
        allowed = power + len(typed) * digits["generator_mw"]
        keys["slack_mw_given"] = total = float(pg[0, slack].sum())
        keys["slack_agrees"] = agrees("slack_mw", total, allowed)
        keys["objective_with_slack_given"] = verdict_on(study, replace(flow, pg=pg), None).objective
    return keys


def _margin(what: str | int, value: Decimal, power: float) -> float:
    return power if what == "loss" or isinstance(what, int) else _TERM * abs(float(value))


def _values(study: Study, verdict: Verdict) -> dict[str | int, float]:
    assert verdict.flow is not None
    slack = verdict.flow.pg[0, roles_of(study.network).slack_units].sum()
    mvar = dict(enumerate(verdict.flow.qg[0].tolist()))
    return {**verdict.terms, "objective": verdict.objective, "slack_mw": slack, **mvar}  # type: ignore[dict-item]


def _half_digits(given: Mapping[str, Mapping[int, float]]) -> dict[str, float]:
    """By the most decimals that a kind of control has, since 12 is often 12.000 cut short."""
    return {
        control: min(
            _FIELDS[control][1],
            *(half_digit(Decimal(repr(v)).normalize()) for v in values.values()),
        )
        for control, values in given.items()
        if values and control in _FIELDS
    }


def _rounded_otherwise(
    study: Study,
    flow: SolvedFlow,
    given: Mapping[str, Mapping[int, float]],
    digits: Mapping[str, float],
) -> list[dict[str | int, float]]:
    """What settings that print the same would give. Twice their spread covers any rounding."""
    rng = np.random.default_rng(0)
    found = []
    at = study.network.generator_index
    for _ in range(_TRIALS):
        changes = {}
        for control, half in digits.items():
            values = getattr(flow.settings, _FIELDS[control][0]).copy()
            items = list(given[control])
            is_by_bus = control == "generator_voltage"
            signs = rng.choice([-1, 1], len(study.network.buses) if is_by_bus else len(values))
            values[items] += half * signs[at[items] if is_by_bus else items]
            changes[_FIELDS[control][0]] = values
        verdict = judge(study, replace(flow.settings, **changes), flow.voltage[0])
        found += [] if verdict.flow is None else [_values(study, verdict)]
    return found
