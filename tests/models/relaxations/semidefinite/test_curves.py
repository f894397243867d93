"""Envelopes, against the power flow's own formulas for the terms."""

import numpy as np
import pytest

from factsopf.data.curves import multi_fuel_cost, renewable_costs
from factsopf.data.derived.pieces import Piece, pieces_of
from factsopf.data.network import Polynomial
from factsopf.data.study import Unit
from factsopf.models.relaxations.semidefinite.curves import Curve, envelope
from factsopf.studies import load_study

STUDIES = ["ieee30-valve", "ieee30-multifuel", "saadat26-zones", "ieee30-weighted"]
STUDIES += ["ieee30-res-a-cost"]


def below(curve, mw):
    square, slopes, intercepts, _ = envelope(curve)
    return square * mw**2 + (np.outer(mw, slopes) + intercepts).max(axis=1)


def true_value(unit, cost, minimum, mw):
    value = multi_fuel_cost(unit.fuels, mw) if unit.fuels else cost(mw)
    value = value + (sum(renewable_costs(unit.renewable, mw).values()) if unit.renewable else 0)
    value = value + (unit.valve_point(mw, minimum) if unit.valve_point else 0)
    return 2 * value + (900 * unit.emission(mw) if unit.emission else 0)


@pytest.mark.parametrize("name", STUDIES)
def test_is_never_above_the_curve_and_closes_in_on_it(name):
    study, rng = load_study(name), np.random.default_rng(0)
    for index, unit in study.units.items():
        low, high = study.network.generators.pmin[index], study.network.generators.pmax[index]
        cost = Polynomial(()) if unit.replaces_case_cost else study.network.p_costs[index]
        pieces = pieces_of(study).get(index) or [Piece(low, high)]
        whole = Curve(tuple(pieces), cost, unit, low, 2.0, 900.0)
        for start, end in [(low, high), *np.sort(rng.uniform(low, high, (6, 2)))]:
            curve = whole.within(start, end)
            mw = np.hstack([rng.uniform(piece.low, piece.high, 2000) for piece in curve.pieces])
            assert (below(curve, mw) <= true_value(unit, cost, low, mw) + 1e-9).all()
        middle = np.array([(pieces[0].low + pieces[0].high) / 2])
        near = below(whole.within(middle[0] - 0.01, middle[0] + 0.01), middle)
        assert near == pytest.approx(true_value(unit, cost, low, middle), abs=1e-4)


@pytest.mark.parametrize("coefficients", [(-0.01, 9, 5), (1e-4, -0.02, 3, 0), (1e-6, 0, 0, 1, 0)])
def test_holds_for_any_polynomial(coefficients):
    cost, mw = Polynomial(coefficients), np.linspace(-20, 150, 100_001)
    slack = cost(mw) - below(Curve((Piece(-20, 150),), cost, Unit(), -20, 1.0, 0.0), mw)
    assert -1e-9 <= slack.min() < 1e-3


def test_a_cut_between_fuels_leaves_each_side_its_own():
    study = load_study("ieee30-multifuel")
    cheap, dear = pieces = pieces_of(study)[0]
    curve = Curve(tuple(pieces), Polynomial(()), study.units[0], cheap.low, 1.0, 0.0)
    assert curve.within(cheap.low, cheap.high).pieces == (cheap,)
    assert curve.within(dear.low, dear.high).pieces == (dear,)
