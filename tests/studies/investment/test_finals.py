"""Where a profile's representative rows mislead, all its rows choose the site and the size."""

import numpy as np
import pytest
from small_grids import INVESTING, two_corridors

from factsopf.studies import load_study, solve
from factsopf.studies.investment.size_search import next_scale
from factsopf.studies.operation.profile_samples import Sample, by_gain

TCSC = {"kind": "tcsc", "at": [2, 4], "compensation": [0, 0.8]}
COST = {"fixed": 50_000, "per_mva": 3e6}

# MW at buses 2 and 3. Above 60, that corridor is congested.
PEAK_ELSEWHERE = [(130, 40), (65, 60.3), (50, 100), (45, 110), (62, 40), (70, 30), (40, 90)]
UNSEEN = [(58, 58), (50, 50), (10, 90), (55, 40), (12, 100), (50, 45), (45, 50), (58, 30)]


def study_of(folder, rows, representative, objective=INVESTING):
    lines = ["load_mw_2,load_mw_3", *(f"{one},{other}" for one, other in rows)]
    (path := folder / "rows.csv").write_text("\n".join(lines))
    changes = {"profile": {"file": str(path), "representative": representative}}
    devices = [TCSC | {"cost": COST}]
    return load_study(two_corridors(), changes=changes | {"objective": objective}, devices=devices)


def by_brute_force(rows):
    """The least objective with the TCSC on each corridor, by the split of two parallel lines.

    With a share k of its reactance compensated, the strong line takes 1 / (1 - k) times the weak
    one's flow, up to 30 MW there. Its size is k·x·I².
    """
    loads, least = np.array(rows, float), []
    k, sizes = np.linspace(0, 0.8, 801), np.linspace(0, 8, 801)
    strong = 30 / (1 - k)
    reach = np.interp(sizes, k * 0.1 * strong**2 / 100, 30 + strong)
    repaid = 0.08 / (1 - 1.08**-20) / 8760 * (COST["fixed"] + COST["per_mva"] * sizes)
    for here, there in (loads.T, loads.T[::-1]):
        local = np.maximum(here - reach[:, None], 0) + np.maximum(there - 60, 0)
        least.append((repaid + (10 * (here + there) + 30 * local).mean(axis=1)).min())
    return least


@pytest.mark.parametrize("rows", [PEAK_ELSEWHERE, UNSEEN])
def test_the_site_and_the_size_are_those_of_brute_force(rows, tmp_path):
    result = solve(study_of(tmp_path, rows, 2))
    assert [device["branch"] for device in result.devices] == [4]
    assert result.objective == pytest.approx(min(by_brute_force(rows)), abs=0.6)
    for other in result.alternatives:
        assert other["objective"] == pytest.approx(max(by_brute_force(rows)), abs=0.6)
        assert not other["estimated"]
    assert len(result.alternatives) == (rows == PEAK_ELSEWHERE)  # else that corridor never congests


def test_so_is_the_site_of_a_device_whose_size_is_given(tmp_path):
    result = solve(study_of(tmp_path, PEAK_ELSEWHERE, 2, {"fuel_cost": 1}))
    assert [device["branch"] for device in result.devices] == [4]


def test_on_a_long_profile_a_finalist_that_cannot_catch_up_drops_out(tmp_path, monkeypatch):
    monkeypatch.setattr("factsopf.studies.operation.profile_samples._FIRST", 4)
    monkeypatch.setattr("factsopf.studies.operation.profile_samples._UNUSUAL", 1)
    rows = [(130, 60), *((30 + 2 * k, 99 - k / 2) for k in range(13))]
    result = solve(study_of(tmp_path, rows, 2))
    assert result.objective == pytest.approx(min(by_brute_force(rows)), abs=0.6)
    assert result.verification["states"] == len(rows)
    assert [other["estimated"] for other in result.alternatives] == [True]


def test_the_rows_for_sizes_stand_for_a_year_with_few_congested_hours():
    rng = np.random.default_rng(0)
    excess = np.maximum(rng.normal(-30, 20, 8760), 0)
    year = Sample(
        np.arange(8760), np.full(8760, 1 / 8760), np.zeros(8760, bool), 0.0, np.arange(8760)
    )
    rows, shares = by_gain(year, np.minimum(excess, 10))
    assert len(rows) <= 256
    for reach in (5, 20):
        relief = np.minimum(excess, reach)
        assert shares @ relief[rows] == pytest.approx(relief.mean(), rel=0.03)


@pytest.mark.parametrize("best", [0.05, 0.9, 1.0, 3.0, 40.0])
@pytest.mark.parametrize("power", [1, 2])
def test_the_steps_of_size_reach_a_kink_or_a_smooth_minimum(best, power):
    def objective(scale):
        return abs(scale / best - 1) ** power

    values = {0.0: objective(0.0), 1.0: objective(1.0)}
    while (scale := next_scale(values, np.inf, 1e-3)) is not None:
        values[scale] = objective(scale)
    assert min(values.values()) < 1e-3
