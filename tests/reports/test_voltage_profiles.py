"""Voltage profiles laid over each other, and the table of `compare` that they are drawn from."""

import json

import numpy as np
import pandas as pd
import pytest
from solutions import solved

from factsopf.reports.figures.voltage_profiles import voltage_profiles
from factsopf.reports.style import rendered, styled
from factsopf.studies import InputError, check, compare, load_result

pytestmark = pytest.mark.usefixtures("shared_optima")


def lines_of(figure):
    return {line.get_label(): line.get_ydata().tolist() for line in figure.axes[0].lines}


@pytest.fixture
def compared():
    return compare("ieee30-cost", "random,eo,pso", runs=1, evaluations=600)


def test_names_stay_text_and_a_bus_with_no_voltage_is_left_out():
    series = {"$1 to $2": [1.0, np.nan, 1.02], "_own": [0.98, np.nan, np.nan], 2030: [1, np.nan, 1]}
    table = pd.DataFrame({"vmin": 0.95, "vmax": 1.05, **series}, [70, 8, 9])
    with styled():
        drawing = voltage_profiles(table, "Three options.")
        svg = rendered(drawing, "svg").decode()
    assert all(f"{name}</text>" in svg for name in (*series, ">9", ">70")) and ">8<" not in svg
    assert drawing.figure.axes[0].lines[0].get_ydata().tolist() == [1.02, 1.0]
    assert drawing.caption.startswith("Three options. ")


def test_on_a_large_grid_each_profile_is_sorted():
    first, second = np.random.default_rng(0).uniform(0.95, 1.05, (2, 2000))
    drawing = voltage_profiles(pd.DataFrame({"vmin": 0, "vmax": 2, "a": first, "b": second}), "")
    assert lines_of(drawing.figure) == {"a": sorted(first), "b": sorted(second)}
    assert "sorted" in drawing.caption and "the limit lies beyond" in drawing.caption


def test_a_comparison_has_the_voltages_of_its_feasible_runs_and_of_ipopt(compared, tmp_path):
    ranked = sorted(compared.algorithms, key=lambda entry: entry["mean_rank"])
    names = [entry["name"] for entry in ranked if entry["feasible_runs"]]
    assert 0 < len(names) < len(ranked)
    table = compared.voltages
    assert list(table) == ["vmin", "vmax", *names, "Ipopt"]
    compared.save(tmp_path, report=False)
    for name in names:
        replayed = check("ieee30-cost", tmp_path / f"settings-{name}.csv").buses.vm
        assert table[name].tolist() == pytest.approx(replayed.tolist(), abs=1e-8)
    assert table.Ipopt.tolist() == pytest.approx(solved("ieee30-cost").buses.vm.tolist(), abs=1e-5)
    drawn = lines_of(load_result(tmp_path).plot("voltage-profiles"))
    assert drawn == table.iloc[:, 2:].to_dict("list")


def test_studies_on_one_grid_are_laid_over_each_other_whatever_their_names(tmp_path):
    (tmp_path / "study.toml").write_text("case = 'ieee30'")
    (tmp_path / "bus.toml").write_text("case = 'ieee30'\nload_scale = 0.9")
    studies = ["saadat26-cost", tmp_path / "study.toml", tmp_path / "bus.toml", "ieee30-wide-cost"]
    compare(studies, "eo", runs=1, evaluations=120).save(tmp_path / "out", report=False)
    result = load_result(tmp_path / "out")
    drawn = lines_of(result.plot("voltage-profiles"))
    assert list(drawn) == ["study", "bus (p.u.)", "ieee30-wide-cost"]
    assert drawn["study"] == pytest.approx(solved("ieee30").buses.vm.tolist(), abs=1e-5)
    assert (result.by_study["study"].voltages.vmax[30], result.voltages.vmax[30]) == (1.05, 1.1)


def test_studies_on_different_grids_are_not():
    result = compare(["saadat26-cost", "ieee30-cost"], "eo", runs=1, evaluations=300)
    assert not result.has_voltages
    with pytest.raises(InputError, match=r"it has places$"):
        result.plot("voltage-profiles")


def test_an_earlier_comparison_is_drawn_without_them(compared, tmp_path):
    compared.save(tmp_path, report=False)
    keys = compared.to_dict()
    del keys["has_voltages"]
    (tmp_path / "result.json").write_text(json.dumps(keys))
    (tmp_path / "voltages.csv").write_text("the,user's\n1,2\n")
    with pytest.raises(InputError, match=r"it has convergence.*spread$"):
        load_result(tmp_path).plot("voltage-profiles")
