"""Wind and solar costs, in the power flow and in the model, against adaptive quadrature."""

import math
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.integrate import quad
from support import reproduced

from factsopf.data.curves import Solar, Wind, renewable_costs
from factsopf.models.objectives.renewables import declare_renewables
from factsopf.solvers.bridge import Bridge
from factsopf.studies import load_study, solve

PRICES = {"direct": 1.6, "reserve": 3, "penalty": 1.5}
WIND = {"rated_mw": 75, "scale": 9, "shape": 2, "cut_in": 3, "rated_speed": 16, "cut_out": 25}
SOLAR = {"rated_mw": 50, "mu": 6, "sigma": 0.6, "standard_irradiance": 800, "knee_irradiance": 120}
SOURCES = {
    "wind": ("wind", WIND),
    "no cut-in": ("wind", WIND | {"cut_in": 0}),
    "no cut-in, shape 1.65": ("wind", WIND | {"cut_in": 0, "shape": 1.65}),
    "no cut-in, shape 0.7": ("wind", WIND | {"cut_in": 0, "shape": 0.7}),
    "no cut-in, 1000 MW": ("wind", WIND | {"cut_in": 0, "shape": 1.2, "rated_mw": 1000}),
    "steady wind": ("wind", WIND | {"shape": 12}),
    "calm site": ("wind", WIND | {"scale": 2, "shape": 3}),
    "stormy site": ("wind", WIND | {"scale": 22, "cut_out": 16}),
    "solar": ("solar", SOLAR),
    "dim site": ("solar", SOLAR | {"mu": 4, "sigma": 1.2}),
    "steady sun": ("solar", SOLAR | {"sigma": 0.05}),
    "knee above rated": ("solar", SOLAR | {"knee_irradiance": 900}),
}
SHARES = (0, 0.01, 0.15, 0.4, 0.77, 1)


def integral(function, edges):
    pieces = pairwise(sorted(set(edges)))
    return sum(quad(function, a, b, epsabs=1e-11, epsrel=1e-11, limit=200)[0] for a, b in pieces)


def wind_mean(function, mw, rated_mw, scale, shape, cut_in, rated_speed, cut_out):
    def weighted(speed):
        share = min(max((speed - cut_in) / (rated_speed - cut_in), 0), 1) * (speed < cut_out)
        x = speed / scale
        return function(rated_mw * share) * shape / scale * x ** (shape - 1) * math.exp(-(x**shape))

    kink = cut_in + mw / rated_mw * (rated_speed - cut_in)
    return integral(weighted, [0, cut_in, kink, rated_speed, cut_out, math.inf])


def solar_mean(function, mw, rated_mw, mu, sigma, standard_irradiance, knee_irradiance):
    def weighted(z):
        g = math.exp(mu + sigma * z)
        power = rated_mw * g / standard_irradiance * min(g / knee_irradiance, 1)
        return function(power) * math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

    linear = max(mw, 1e-9) / rated_mw * standard_irradiance
    kinks = np.log([knee_irradiance, linear, math.sqrt(linear * knee_irradiance)])
    return integral(weighted, [-12, 0, 12, *np.clip((kinks - mu) / sigma, -12, 12)])


def expected_costs(kind, data, mw):
    mean = {"wind": wind_mean, "solar": solar_mean}[kind]
    return {
        "direct": PRICES["direct"] * mw,
        "reserve": PRICES["reserve"] * mean(lambda w: max(mw - w, 0), mw, **data),
        "penalty": PRICES["penalty"] * mean(lambda w: max(w - mw, 0), mw, **data),
    }


def entry(kind, data, keys="bus = 13"):
    table = ", ".join(f"{key} = {value}" for key, value in (PRICES | data).items())
    return f"generators = [{{{keys}, {kind} = {{{table}}}}}]"


@pytest.mark.parametrize("name", SOURCES)
def test_the_true_formulas(name):
    kind, data = SOURCES[name]
    source = {"wind": Wind, "solar": Solar}[kind](**data, **PRICES)
    for mw in data["rated_mw"] * np.array(SHARES):
        assert renewable_costs(source, mw) == pytest.approx(
            expected_costs(kind, data, mw), abs=1e-6
        )


@pytest.mark.parametrize("name", SOURCES)
def test_the_models_expressions(name, study_file):
    kind, data = SOURCES[name]
    m = pyo.ConcreteModel()
    m.pg = pyo.Var([6])
    (cost,) = declare_renewables(m, load_study(study_file(entry(kind, data))))
    m.cost = pyo.Objective(expr=cost)
    bridge = Bridge(m)
    for mw in data["rated_mw"] * np.array(SHARES):
        m.pg[6].fix(mw / 100)
        # A solar unit's cost has variables of its own, which the optimiser settles.
        found = bridge.solve(options={"tol": 1e-10}).objective if kind == "solar" else cost()
        assert found == pytest.approx(sum(expected_costs(kind, data, mw).values()), abs=1e-6)


@pytest.mark.parametrize("kind", ["wind", "solar"])
def test_an_added_unit_reports_each_of_its_costs(kind, study_file, tmp_path):
    _, data = SOURCES[kind]
    result = solve(study_file(entry(kind, data, "bus = 24, new = true, mvar = [-10, 10]")))
    unit = result.generators.loc[7]
    assert unit.bus == 24
    assert 1 < unit.mw < data["rated_mw"]
    for part, cost in expected_costs(kind, data, unit.mw).items():
        assert result.costs[part] == pytest.approx(cost, abs=1e-6)
        assert unit[f"{part}_cost"] == pytest.approx(cost, abs=1e-6)
    assert sum(result.costs.values()) == pytest.approx(result.objective)
    reproduced(result, tmp_path / "out")


@pytest.mark.parametrize("name", ["wind", "no cut-in, shape 0.7", "solar"])
@pytest.mark.parametrize(("direct", "mw"), [(100, 0), (-100, 20)])
def test_a_unit_can_end_at_either_limit(name, direct, mw, study_file):
    kind, data = SOURCES[name]
    result = solve(study_file(entry(kind, data | {"rated_mw": 20, "direct": direct})))
    assert result.generators.mw[6] == pytest.approx(mw, abs=1e-4)
