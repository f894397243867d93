"""Holds the figures that are printed with some settings against the power flow of those."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np

from ...data.derived.roles import roles_of
from ...data.study import Study
from ...solvers.flow.solved import SolvedFlow
from ..judging.verify import Verdict, judge, verdict_on
from ..results.records.check import PrintedAgreement, PrintedFigure
from .claims import half_digit
from .printed import Figure

# The most that rounding can have moved each kind of control: a voltage printed as 1.1 is at its
# limit, not somewhere above 1.05.
_MOST_ROUNDING = {
    "generator_mw": 0.5,
    "generator_voltage": 0.005,
    "tap": 0.005,
    "capacitor_mvar": 0.5,
}
# What an author's own power flow may leave: in a power, in p.u., and in another term, relative.
_POWER_ERROR = 1e-4
_TERM_ERROR = 1e-5
_TRIALS = 8

_GivenValues = Mapping[str, Mapping[int, float]]  # as in `Replay.given`
_Figures = dict[str | int, float]  # by `Figure.what`, and "slack_mw"


def printed_agreement(
    study: Study, verdict: Verdict, given: _GivenValues, figures: Sequence[Figure]
) -> PrintedAgreement | None:
    """Whether the printed figures and the given slack output agree with the flow, if there is one.

    A figure agrees if its own rounding, or that of the settings, explains the difference.
    """
    if (flow := verdict.flow) is None:
        return None
    power_error = _POWER_ERROR * study.network.base_mva
    replayed = _figures(study, verdict, flow)
    rounding = _rounding_of(given)
    variants = cache(lambda: _rounded_otherwise(study, flow, given, rounding))

    def agrees(what: str | int, printed: float, allowed: float) -> bool:
        miss = abs(printed - replayed[what]) - allowed
        if miss <= 0:
            return True
        spread = max(abs(other[what] - replayed[what]) for other in [replayed, *variants()])
        return miss <= 2 * spread

    agreement = PrintedAgreement(printed=[])
    for label, what, value in figures:
        if what in replayed:
            is_power = what == "loss" or isinstance(what, int)
            error = power_error if is_power else _TERM_ERROR * abs(float(value))
            figure = PrintedFigure(
                label=label,
                term=what if isinstance(what, str) else None,
                printed=float(value),
                replayed=replayed[what],
                agrees=agrees(what, float(value), half_digit(value) + error),
            )
            agreement.printed.append(figure)
    slack = roles_of(study.network).slack_units
    outputs = given.get("generator_mw", {})
    if given_slack := [k for k in slack.tolist() if k in outputs]:
        pg = flow.pg.copy()
        pg[0, given_slack] = [outputs[k] for k in given_slack]
        total = float(pg[0, slack].sum())
        allowed = power_error + len(given_slack) * rounding["generator_mw"]
        as_given = verdict_on(study, replace(flow, pg=pg), None)
        agreement.slack_mw_given = total
        agreement.slack_agrees = agrees("slack_mw", total, allowed)
        agreement.objective_with_slack_given = as_given.objective
    return agreement


def _figures(study: Study, verdict: Verdict, flow: SolvedFlow) -> _Figures:
    """Every figure of this flow that a paper may print."""
    figures: _Figures = dict(enumerate(flow.qg[0].tolist()))
    figures.update(verdict.terms.items())
    figures["objective"] = verdict.objective
    figures["slack_mw"] = flow.pg[0, roles_of(study.network).slack_units].sum()
    return figures


def _rounding_of(given: _GivenValues) -> dict[str, float]:
    """How far rounding can have moved each kind of control.

    The value with the most decimals decides, since 12 is often 12.000 cut short.
    """
    rounding = {}
    for control, values in given.items():
        if values and control in _MOST_ROUNDING:
            halves = [half_digit(Decimal(repr(value)).normalize()) for value in values.values()]
            rounding[control] = min(_MOST_ROUNDING[control], *halves)
    return rounding


def _rounded_otherwise(
    study: Study, flow: SolvedFlow, given: _GivenValues, rounding: Mapping[str, float]
) -> list[_Figures]:
    """The figures of other settings that print the same. Twice their spread covers any rounding."""
    rng = np.random.default_rng(0)
    network = study.network
    variants = []
    for _ in range(_TRIALS):
        changes = {}
        for control, half in rounding.items():
            field = "taps" if control == "tap" else control  # its name in `Settings`
            values = getattr(flow.settings, field).copy()
            items = list(given[control])
            if control == "generator_voltage":  # the units at one bus must move together
                signs = rng.choice([-1, 1], len(network.buses))[network.generator_index]
            else:
                signs = rng.choice([-1, 1], len(values))
            values[items] += half * signs[items]
            changes[field] = values
        verdict = judge(study, replace(flow.settings, **changes), flow.voltage[0])
        if verdict.flow is not None:
            variants.append(_figures(study, verdict, verdict.flow))
    return variants
