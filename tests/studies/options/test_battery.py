"""A battery against closed forms and a linear program, and the verification of its energy."""

from typing import ClassVar

import numpy as np
import pytest
from peer_states import peer_states
from pypower.idx_bus import PD
from scipy.optimize import Bounds, LinearConstraint, milp
from small_grids import INVESTING, case_of, triangle, two_prices
from small_year import WITH_A_PRICE, load_and_wind, ring, table, windy_days

from factsopf.models.devices import Battery
from factsopf.studies import InputError, load_result, load_study, pareto, solve

ETA = 0.92
CHEAP_THEN_DEAR = [40, 40, 160, 160]
A_DOLLAR_AN_HOUR = 8760 * (1 - 1.08**-20) / 0.08  # of capital


def study_of(folder, loads, battery, case=None, minutes=360, start="2030-03-01", kinds=(), **keys):
    entry = table(folder / "load.csv", "load_mw", {2: loads}, start, minutes)
    changes = {"profile": {"tables": [entry]} | keys.pop("profile", {}), **keys}
    device = {"kind": "battery", "at": [2], **battery}
    return load_study(case or two_prices(), changes=changes, devices=[device], kinds=kinds)


def energies(mw, hours, capacity):
    """What the battery holds after each row, by its MW alone."""
    return capacity / 2 + hours * np.cumsum(np.where(mw > 0, -mw / ETA, -mw * ETA))


@pytest.mark.parametrize(
    ("loads", "mw", "mwh", "stored"),
    [
        (CHEAP_THEN_DEAR, 50, 200, 100),  # only the upper half is of use
        ([40, 160, 160, 40], 50, 200, 200),
        (CHEAP_THEN_DEAR, 5, 200, 5 * 12 * ETA),
    ],
)
def test_it_saves_the_spread_on_what_it_can_cycle(loads, mw, mwh, stored, tmp_path):
    result = solve(study_of(tmp_path, loads, {"mw": mw, "mwh": mwh}))
    assert result.baseline["gain"] == pytest.approx(stored * (50 * ETA - 20 / ETA) / 24, abs=1e-4)
    (device,) = result.devices
    assert (device["size_mva"], device["size_mwh"]) == (mw, mwh)
    rows = result.scenarios
    held = energies(rows.battery_2_mw.to_numpy(), 6, mwh)
    assert rows.battery_2_mwh.to_numpy() == pytest.approx(held, abs=1e-6)
    assert held[-1] == pytest.approx(mwh / 2, abs=1e-4)


@pytest.mark.parametrize(("per_mwh", "is_built"), [(0.2, True), (0.6, False)])
def test_its_two_sizes_are_the_closed_forms(per_mwh, is_built, tmp_path):
    """Each MWh of size earns 0.505 $/h, until the 60 MW that are cheap are all taken."""
    cost = {"per_mw": A_DOLLAR_AN_HOUR, "per_mwh": per_mwh * A_DOLLAR_AN_HOUR}
    battery = {"mw": 200, "mwh": 4000, "cost": cost}
    result = solve(study_of(tmp_path, CHEAP_THEN_DEAR, battery, objective=INVESTING))
    if not is_built:
        assert result.devices == [] and result.economics["nearest_miss"]["devices"][0]["size_mwh"]
        return
    (device,) = result.devices
    mwh = 2 * 60 * 12 * ETA
    assert (device["size_mva"], device["size_mwh"]) == pytest.approx((60, mwh), abs=1e-2)
    saving = mwh / 2 * (50 * ETA - 20 / ETA) / 24
    assert result.baseline["gain"] == pytest.approx(saving - 60 - per_mwh * mwh, abs=1e-2)
    assert result.economics["capital"] == pytest.approx(
        A_DOLLAR_AN_HOUR * (60 + per_mwh * mwh), 1e-4
    )


def test_days_beyond_the_representative_ones_decide_its_size(tmp_path):
    """On most days 20 MW are cheap, and on the others 60, which is not worth the larger size."""
    loads = [mw for day in range(12) for mw in ([40, 40] if day % 4 == 0 else [80, 80]) + [170] * 2]
    cost = {"per_mw": A_DOLLAR_AN_HOUR, "per_mwh": 0.2 * A_DOLLAR_AN_HOUR}
    keys = {"objective": INVESTING, "profile": {"representative": 1}}
    result = solve(study_of(tmp_path, loads, {"mw": 200, "mwh": 4000, "cost": cost}, **keys))
    assert result.devices[0]["size_mva"] == pytest.approx(20, rel=0.02)
    assert result.scenarios.searched.sum() == 4


def price_takers_best(prices, hours, mw, mwh):
    """The most that a battery which never does both at once earns in an hour, at those prices."""
    count = len(prices)
    sums = hours * np.tril(np.ones((count, count)))
    one = np.eye(count)
    reach = np.r_[np.full(count - 1, mwh / 2), 0]
    rows = [
        LinearConstraint(np.c_[ETA * sums, -sums / ETA, 0 * one], -reach, reach),
        LinearConstraint(np.c_[one, 0 * one, -mw * one], ub=0),
        LinearConstraint(np.c_[0 * one, one, mw * one], ub=mw),
    ]
    is_whole = np.arange(3 * count) >= 2 * count
    cost = np.r_[prices, -prices, 0 * prices] / count
    return -milp(cost, constraints=rows, integrality=is_whole, bounds=Bounds(0, mw)).fun


@pytest.mark.parametrize(("price", "share"), [(0, 1 - 1e-6), (-30, 0.97)])
def test_it_never_does_both_at_once_where_power_is_worth_nothing(price, share, tmp_path):
    case = two_prices()
    case["gencost"][0, 5] = price
    loads = [40] * 8 + [160] * 4
    result = solve(study_of(tmp_path, loads, {"mw": 20, "mwh": 80}, case, minutes=120))
    held = energies(result.scenarios.battery_2_mw.to_numpy(), 2, 80)
    assert held[-1] == pytest.approx(40, abs=1e-4)
    assert -1e-4 <= held.min() <= held.max() <= 80 + 1e-4
    best = price_takers_best(np.where(np.array(loads) > 100, 50.0, price), 2, 20, 80)
    assert share * best <= result.baseline["gain"] <= best + 1e-4


class Lossless(Battery):
    kind = "cheat"

    def express_filling(self, block, site):
        return block.charge - block.discharge


class BothAtOnce(Battery):
    kind = "cheat"
    opposed: ClassVar = ()


@pytest.mark.parametrize("kind", [Lossless, BothAtOnce])
def test_a_model_that_misstates_the_energy_is_rejected(kind, tmp_path):
    case = two_prices()
    case["gencost"][0, 5] = -30
    battery = {"kind": "cheat", "mw": 20, "mwh": 80}
    result = solve(study_of(tmp_path, CHEAP_THEN_DEAR, battery, case, kinds=[kind]))
    assert result.status != "feasible" and not result.devices


@pytest.mark.parametrize("row", [0, 3])
def test_a_tampered_state_of_charge_is_rejected(row, tmp_path, monkeypatch):
    from factsopf.studies.jobs import scope_solver

    judge = scope_solver.with_store
    found = []

    def tampered(*given):
        claimed = list(given[-1])
        claimed[row] += 0.01
        verdicts = judge(*given[:-1], claimed)
        found.extend(breach.kind for verdict in verdicts for breach in verdict.violations)
        return verdicts

    monkeypatch.setattr(scope_solver, "with_store", tampered)
    assert solve(study_of(tmp_path, CHEAP_THEN_DEAR, {"mw": 50, "mwh": 200})).status != "feasible"
    assert set(found) == {"gap to the optimiser's stored energy"}


def test_it_is_placed_behind_the_congestion_and_keeps_its_mw_after_an_outage(tmp_path):
    case = triangle()
    case["branch"][:, 5] = [70, 70, 70]
    battery = {"mw": 20, "mwh": 200, "mvar": [-5, 5], "at": [1, 2]}
    security = {"branches": [1, 2], "response": "textbook"}
    result = solve(study_of(tmp_path, [30, 30, 120, 120], battery, case, security=security))
    assert result.devices[0]["at"] == 2 and result.baseline["gain"] > 50
    result.save(tmp_path / "out", report=False)
    rows = load_result(tmp_path / "out").scenarios
    states = peer_states(tmp_path / "out")
    assert len(states) == 12
    for row, peer in states:
        net = rows.load_mw[row["scenario"]] - rows.battery_2_mw[row["scenario"]]
        assert peer["bus"][1, PD] == pytest.approx(net, abs=1e-6)


def test_with_whole_units_it_costs_no_more_than_without_and_no_less_than_shares(tmp_path):
    load, wind = windy_days(24)
    tables = load_and_wind(tmp_path, load, wind)
    battery = {"kind": "battery", "at": [3], "mw": 30, "mwh": 120}

    def solved(rule):
        changes = {"profile": {"tables": tables}, "commitment": rule, "objective": WITH_A_PRICE}
        return solve(load_study(ring(), changes=changes, devices=[battery]))

    whole = solved("whole")
    assert solved("shares").objective <= whole.objective < whole.baseline["objective"] - 20
    assert set(whole.generators.share_on) <= {0, 1}
    held = energies(whole.scenarios.battery_3_mw.to_numpy(), 1, 120)
    assert held[-1] == pytest.approx(60, abs=1e-4)


def test_a_peak_that_needs_it_sets_its_size_and_a_day_beyond_it_is_named(tmp_path):
    case = case_of(
        [(0, 0, 0.95, 1.05), (100, 0, 0.9, 1.1)], [(1, 100, 100, 20)], [(1, 2, 0, 0.05, 0)]
    )
    battery = {"mw": 50, "mwh": 500, "cost": {"per_mw": 1e5, "per_mwh": 1e5}}
    loads = [40, 40, 110, 40]
    result = solve(study_of(tmp_path, loads, battery, case, objective=INVESTING))
    assert result.baseline is None
    (device,) = result.devices
    assert (device["size_mva"], device["size_mwh"]) == pytest.approx((10, 60 / ETA), abs=1e-2)
    result = solve(
        study_of(tmp_path, loads + [99, 99, 140, 99], battery, case, objective=INVESTING)
    )
    assert result.status == "infeasible"
    unsolved = result.year["unsolved"]
    assert [row["scenario"][:10] for row in unsolved] == ["2030-03-02"] * 4
    assert "day" in unsolved[0]["cause"]


def test_a_front_trades_it_against_its_cost(tmp_path):
    battery = {"mw": 60, "mwh": 1000, "cost": {"per_mw": 1e4, "per_mwh": 1e4}}
    front = pareto(study_of(tmp_path, CHEAP_THEN_DEAR, battery), points=4)
    for point in front.points:
        mwh = sum(device["size_mwh"] for device in point["devices"])
        saving = mwh / 2 * (50 * ETA - 20 / ETA) / 24
        assert point["terms"]["fuel_cost"] == pytest.approx(2900 - saving, abs=0.05)
    assert len(front.points) == 4


def test_the_days_on_which_the_clocks_change_are_whole_too(tmp_path):
    hours = [f"2030-03-30 {h:02}:00" for h in range(24)]
    hours += [f"2030-03-31 {h:02}:00" for h in range(24) if h != 2]
    lines = [f"{time},{40 if int(time[11:13]) < 12 else 160}" for time in hours]
    (tmp_path / "load.csv").write_text("\n".join(["time,2", *lines]), "utf-8")
    profile = {"tables": [{"file": str(tmp_path / "load.csv"), "holds": "load_mw"}]}
    battery = {"kind": "battery", "at": [2], "mw": 50, "mwh": 200}
    result = solve(load_study(two_prices(), changes={"profile": profile}, devices=[battery]))
    assert result.scenarios.battery_2_mwh.iloc[[23, 46]].tolist() == pytest.approx(
        [100, 100], abs=1e-4
    )
    assert result.baseline["gain"] == pytest.approx(200 * (50 * ETA - 20 / ETA) / 47, abs=1e-4)


@pytest.mark.parametrize(
    ("loads", "keys", "cause"),
    [
        ([40] * 5, {}, "'2030-03-02 00:00' ends a day before midnight; `start` and `days` pick"),
        ([40] * 4, {"start": "2030-03-01 06:00"}, "starts a day, but not at midnight"),
        ([40] * 4, {"minutes": 2880}, "runs past midnight"),
    ],
)
def test_rows_that_make_no_whole_days_are_refused(loads, keys, cause, tmp_path):
    with pytest.raises(InputError, match=f"whole days in time order.*{cause}"):
        study_of(tmp_path, loads, {"mw": 1, "mwh": 1}, **keys)


def test_it_needs_a_profile_in_time_order(tmp_path):
    battery = {"kind": "battery", "mw": 1, "mwh": 1}
    with pytest.raises(InputError, match=r"needs a \[profile\] of whole days.*has none"):
        load_study(two_prices(), devices=[battery])
    path = tmp_path / "rows.csv"
    path.write_text("time,load_scale\n2030-03-01 12:00,1\n2030-03-01 00:00,0.5\n", "utf-8")
    with pytest.raises(InputError, match="sort the rows"):
        load_study(two_prices(), changes={"profile": {"file": str(path)}}, devices=[battery])


def test_no_proof_covers_it(tmp_path):
    result = solve(study_of(tmp_path, CHEAP_THEN_DEAR, {"mw": 50, "mwh": 200}), prove=True)
    assert (
        result.bound is None
        and "no relaxation covers a battery" in result.proof["statement"] + result.bound_note
    )
