"""The terms of the objective and the study's overrides, by their definitions."""

import math
import tomllib

import numpy as np
import pytest
from pypower.api import ext2int, makeYbus
from pypower.idx_brch import BR_STATUS
from pypower.idx_gen import GEN_BUS
from support import CASES, ONE_OF_EACH, ROOT, reproduced, tables_of

from factsopf.studies import load_study, rank, solve


def dense_l_index(result, folder):
    """By load bus, on the case's own buses and branches: converters do not count."""
    result.save(folder, report=False)
    case, buses = tables_of(folder / "solved.m"), result.buses
    case["bus"], case["branch"] = case["bus"][: len(buses)], case["branch"][: len(result.branches)]
    case["branch"][:, BR_STATUS] = result.branches.in_service
    is_load = ~buses.index.isin(case["gen"][:, GEN_BUS])
    case = ext2int(case)
    y = makeYbus(case["baseMVA"], case["bus"], case["branch"])[0].toarray()
    v = (buses.vm * np.exp(1j * np.radians(buses.va_degrees))).to_numpy()
    f = -np.linalg.inv(y[is_load][:, is_load]) @ y[is_load][:, ~is_load]
    return np.abs(1 - f @ v[~is_load] / v[is_load])


@pytest.mark.parametrize(
    ("study", "kinds"),
    [("ieee57-cost", []), ("ieee30-res-a-cost", []), ("ieee30-cost", [*ONE_OF_EACH])],
)
def test_the_l_index_matches_a_dense_inverse(study, kinds, tmp_path):
    result = solve(load_study(study, devices=[ONE_OF_EACH[kind] for kind in kinds]))
    expected = dense_l_index(result, tmp_path)
    assert result.buses.l_index.dropna().to_numpy() == pytest.approx(expected, abs=1e-8)
    assert result.terms["l_index"] == pytest.approx(expected.max(), abs=1e-8)


@pytest.mark.parametrize("kinds", [[], [*ONE_OF_EACH]], ids=["no device", "every device"])
def test_the_l_index_limit_binds_exactly(kinds, study_file, tmp_path):
    controls = "taps = {branches = 'all', range = [0.9, 1.1]}\n"
    controls += "capacitors = {buses = [24, 29], mvar = [0, 5]}\n"
    devices = [ONE_OF_EACH[kind] for kind in kinds]
    limit = 0.99 * solve(load_study(study_file(controls), devices=devices)).terms["l_index"]
    result = solve(load_study(study_file(f"{controls}limits.l_index = {limit}"), devices=devices))
    assert dense_l_index(result, tmp_path / "out").max() == pytest.approx(limit, abs=1e-6)


def test_a_weighted_sum_of_all_five_terms(tmp_path):
    weights = {"fuel_cost": 1, "loss": 2, "voltage_deviation": 30, "emission": 400, "l_index": 50}
    result = solve("ieee30-emission", weights=weights)
    file = tomllib.loads((ROOT / "data" / "studies/ieee30/ieee30-emission.toml").read_text("utf-8"))
    mw = result.generators.set_index("bus").mw
    emission = 0
    for unit in file["generators"]:
        e, p = unit["emission"], mw[unit["bus"]] / 100
        emission += e["alpha"] + e["beta"] * p + e["gamma"] * p**2
        emission += e["zeta"] * math.exp(e["lambda"] * p)
    costs = tables_of(CASES / "ieee30.m")["gencost"][:, 4:]
    expected = {
        "fuel_cost": sum(map(np.polyval, costs, mw)),
        "loss": mw.sum() - result.buses.load_mw.sum(),
        "voltage_deviation": (result.buses.vm.drop(mw.index) - 1).abs().sum(),
        "emission": emission,
        "l_index": dense_l_index(result, tmp_path).max(),
    }
    assert result.terms == pytest.approx(expected, abs=1e-7)
    assert result.objective == pytest.approx(sum(weights[k] * expected[k] for k in weights))
    assert result.search["history"][-1][1] == pytest.approx(result.objective, rel=1e-7)


def test_every_term_that_the_data_allows_is_reported():
    always = {"fuel_cost", "loss", "voltage_deviation", "l_index"}
    assert set(solve("ieee30").terms) == always
    assert set(solve("ieee30-emission").terms) == always | {"emission"}


def test_the_valve_point_ripple_counts_from_the_overridden_minimum(study_file):
    unit = "{bus = 2, mw = [31, 80], valve_point = {d = 0.5, e = 0.1}}"
    result = solve(study_file(f"generators = [{unit}]"))
    ripple = abs(0.5 * math.sin(0.1 * (31 - result.generators.mw[2])))
    assert ripple > 0.1
    assert result.costs["valve_point"] == pytest.approx(ripple)


@pytest.mark.parametrize(("bus", "low", "boundary", "high"), [(1, 50, 150, 200), (2, 20, 40, 80)])
def test_the_cheaper_fuel_holds_at_a_shared_boundary(bus, low, boundary, high, study_file):
    fuels = f"{{mw = [{low}, {boundary}], b = 1}}, {{mw = [{boundary}, {high}], a = 500, b = 1}}"
    unit = solve(study_file(f"generators = [{{bus = {bus}, fuels = [{fuels}]}}]")).generators
    assert (unit.mw[bus], unit.cost[bus]) == pytest.approx((boundary, boundary), abs=1e-3)


@pytest.mark.parametrize("objective", ["fuel_cost", "loss"])
def test_a_prohibited_zone_moves_a_unit_to_its_better_edge(objective, study_file):
    def solved(keys):
        return solve(study_file(f"objective.{objective} = 1\ngenerators = [{{bus = 1, {keys}}}]"))

    free = solved("mw = [20, 200]").generators.mw[1]
    low, high = free - 3, free + 8
    sides = [solved(f"mw = [20, {low}]"), solved(f"mw = [{high}, 200]")]
    result = solved(f"mw = [20, 200], prohibited_mw = [[{low}, {high}]]")
    best = min(side.objective for side in sides if side.status == "feasible")
    assert result.objective == pytest.approx(best, rel=1e-7)
    assert not low + 1e-4 < result.generators.mw[1] < high - 1e-4


def test_load_scale_and_voltage_limits_reach_the_solution(study_file, tmp_path):
    limits = "limits = {load_voltage = [0.96, 1.02], generator_voltage = [0.99, 1.04]}"
    result, plain = solve(study_file(f"load_scale = 0.7\n{limits}")), solve("ieee30")
    reproduced(result, tmp_path / "out")
    loads = ["load_mw", "load_mvar"]
    assert result.buses[loads].to_numpy() == pytest.approx(0.7 * plain.buses[loads].to_numpy())
    vm, units = result.buses.vm, result.generators.bus
    assert (vm.drop(units).max(), vm[units].max()) == pytest.approx((1.02, 1.04), abs=1e-5)


def test_rank_lists_the_load_buses_weakest_first():
    buses = rank("ieee57").buses
    severities = [bus["severity"] for bus in buses]
    assert len({bus["bus"] for bus in buses}) == 57 - 7
    assert severities == sorted(severities, reverse=True)
    assert buses[0] == min(buses, key=lambda bus: bus["voltage"])
    assert buses[0] == max(buses, key=lambda bus: bus["l_index"])


def test_weak_sites_are_those_at_the_five_weakest_buses():
    weak = {bus["bus"] for bus in rank("ieee30").buses[:5]}
    study = load_study("ieee30", devices=[{"kind": k, "at": "weak"} for k in ("svc", "tcsc")])
    (svc, tcsc), branches = study.devices, study.network.branches
    assert set(study.network.buses.number[list(svc.sites)]) == weak
    touching = np.isin(branches.from_bus, list(weak)) | np.isin(branches.to_bus, list(weak))
    assert list(tcsc.sites) == np.flatnonzero(touching & (branches.ratio == 0)).tolist()
