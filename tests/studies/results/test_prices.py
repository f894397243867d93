"""Nodal prices and the multipliers of binding limits, against finite differences of the optimum."""

import pytest
from support import DATA, ONE_OF_EACH

from factsopf.studies import load_study, solve


def slope(optimum, at, step):
    return (optimum(at + step).objective - optimum(at - step).objective) / (2 * step)


@pytest.mark.parametrize("kinds", [[], ["svc", "cupfc"]], ids=str)
@pytest.mark.parametrize(
    ("column", "load", "price"), [("PD", 10.6, "price_mw"), ("QD", 1.9, "price_mvar")]
)
def test_a_nodal_price_is_the_cost_of_more_load(column, load, price, kinds, case_file):
    def optimum(value):
        path = case_file(f"mpc.branch(1, RATE_A) = 100; mpc.bus(30, {column}) = {value}")
        return solve(load_study(path, devices=[ONE_OF_EACH[kind] for kind in kinds]))

    assert optimum(load).buses[price][30] == pytest.approx(slope(optimum, load, 0.05), rel=1e-3)


@pytest.mark.parametrize(
    ("case", "row", "bus", "load"), [("labels", 2, 12, 110), ("islands", 4, 4, 20)]
)
def test_prices_on_other_bus_numbers_and_bases(case, row, bus, load, case_file):
    def optimum(value):
        return solve(case_file(f"mpc.bus({row}, PD) = {value}", DATA / "edge" / f"{case}.m"))

    assert optimum(load).buses.price_mw[bus] == pytest.approx(slope(optimum, load, 0.05), rel=1e-4)


@pytest.mark.parametrize(
    ("cell", "limit", "step", "table", "column", "index", "where"),
    [
        ("branch(1, RATE_A)", 100, 0.1, "branches", "rating", 1, "branch 1 (1-2)"),
        ("branch(2, ANGMAX)", 4.5, 0.005, "branches", "angle", 2, "branch 2 (1-3)"),
        ("gen(1, PMAX)", 150, 0.1, "generators", "mw", 1, "generator at bus 1"),
        ("gen(3, PMIN)", 30, 0.1, "generators", "mw", 3, "generator at bus 5"),
        ("gen(3, QMAX)", 10, 0.1, "generators", "mvar", 3, "generator at bus 5"),
        ("bus(1, VMAX)", 1.05, 1e-4, "buses", "voltage", 1, "bus 1"),
    ],
)
def test_a_multiplier_is_the_gain_from_raising_a_limit(
    cell, limit, step, table, column, index, where, case_file
):
    def optimum(value):
        return solve(case_file(f"mpc.{cell} = {value}"))

    result, gain = optimum(limit), -slope(optimum, limit, step)
    assert abs(gain) > 1e-3
    assert getattr(result, table)[f"{column}_multiplier"][index] == pytest.approx(gain, rel=2e-3)
    listed = [b["price"] for b in result.binding if (b["where"], b["limit"]) == (where, limit)]
    assert listed == [pytest.approx(gain, rel=2e-3)]


@pytest.mark.parametrize(
    ("text", "limit", "step", "kind"),
    [
        ("capacitors = {{buses = [24], mvar = [0, {}]}}", 2, 0.05, "capacitor"),
        ("taps = {{branches = ['28-27'], range = [{}, 1.1]}}", 1.0, 1e-4, "tap"),
    ],
)
def test_the_price_of_a_controls_range(text, limit, step, kind, study_file):
    def optimum(value):
        return solve(study_file(text.format(value)))

    listed = [b["price"] for b in optimum(limit).binding if b["kind"] == kind]
    assert listed == [pytest.approx(-slope(optimum, limit, step), rel=2e-3)]


def test_the_price_of_a_users_constraint():
    def optimum(value):
        return solve("ieee30-cost", constraints=[lambda m: m.pg[1] + m.pg[2] <= value])

    listed = [b["price"] for b in optimum(2.0).binding if b["where"].startswith("constraint")]
    assert listed == [pytest.approx(-slope(optimum, 2.0, 1e-3), rel=1e-3)]


@pytest.mark.parametrize(
    ("kind", "rating", "limit", "reading", "side"),
    [
        ("svc", lambda v: {"mvar": [0, v]}, 3, "mvar", "upper"),
        ("statcom", lambda v: {"at": [21], "mvar": [v, 50]}, 40, "mvar", "lower"),
        ("tcsc", lambda v: {"compensation": [0, v]}, 0.1, "compensation", "upper"),
        ("tcps", lambda v: {"degrees": [v, 5]}, 2, "degrees", "lower"),
        ("sssc", lambda v: {"at": ["2-5"], "series_voltage": v}, 0.01, "vse", "upper"),
        ("upfc", lambda v: {"series_voltage": v}, 0.01, "vse", "upper"),
        ("cupfc", lambda v: {"series_voltage": v}, 0.005, "vs", "upper"),
    ],
)
def test_the_price_of_a_devices_rating(kind, rating, limit, reading, side):
    def optimum(value):
        device = {"kind": kind, **ONE_OF_EACH.get(kind, {}), **rating(value)}
        return solve(load_study("ieee30", devices=[device]))

    result, gain = optimum(limit), -slope(optimum, limit, limit / 1000)
    listed = [b for b in result.binding if b["where"].startswith(kind) and b["limit"] == limit]
    assert abs(gain) > 1e-3
    assert {b["side"] for b in listed} == {side}  # a C-UPFC has two converters of that rating
    assert sum(b["price"] for b in listed) == pytest.approx(gain, rel=5e-3)
    assert (reading, limit) in [
        (r["reading"], r["limit"]) for r in result.device_effects[0]["at_rating"]
    ]


@pytest.mark.parametrize(
    "changes",
    [{}, {"security": {"response": "textbook", "branches": [1]}}],
    ids=["plain", "planning"],
)
def test_prices_and_flows_without_devices_are_those_of_the_study_without_them(changes):
    bare = solve(load_study("ieee30", changes=changes))
    placed = solve(load_study("ieee30", changes=changes, devices=[ONE_OF_EACH["upfc"]]))
    for table, column in (("buses", "price_mw"), ("branches", "from_mw")):
        both, theirs = getattr(placed, table), getattr(bare, table)[column].to_numpy()
        assert both[f"{column}_without_devices"].to_numpy() == pytest.approx(theirs, abs=1e-3)
        assert both[column].to_numpy() != pytest.approx(theirs, abs=1e-3)
