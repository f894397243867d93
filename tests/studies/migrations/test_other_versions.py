"""A checkpoint outlives the code that wrote it: its class names, and its order of variables."""

import json
import shutil
import zlib

import numpy as np
import pytest
from released_planning import FOLDER

from factsopf.solvers.bridge import Bridge
from factsopf.studies import InputError, InputWarning, load_study, pareto, solve
from factsopf.studies.running.encoding import decoded, encoded

TWO_LOADS = {"scenarios": [{"name": "low", "load_scale": 0.8}, {"name": "high"}]}


def ring(**changes):
    return load_study(FOLDER / "ring.m", devices=[{"kind": "svc", "at": [2, 3]}], changes=changes)


def front(**options):
    return pareto(ring(), "fuel_cost,loss", points=3, budget=6, **options)


@pytest.fixture
def solves(monkeypatch):
    """Grows by one with each call of Ipopt."""
    calls, honest = [], Bridge.solve
    monkeypatch.setattr(Bridge, "solve", lambda *a, **k: calls.append(1) or honest(*a, **k))
    return calls


def rewrite(folder, change):
    """Applies `change` to each line of a checkpoint but the header, and keeps the lines sound."""
    path = folder / "checkpoint.jsonl"
    header, *lines = map(json.loads, path.read_text().splitlines())
    for line in lines:
        change(line)
        line["crc"] = zlib.crc32(json.dumps([line["job"], line["result"]]).encode())
    path.write_text("".join(f"{json.dumps(line)}\n" for line in (header, *lines)))


def reversing(part):
    """As if another model had numbered the variables, or the rows, the other way round."""

    def change(line):
        arrays = line["result"]["point"][part]
        shape = (3, -1) if part == "variables" else (-1,)
        for block, packed in arrays.items():
            array = decoded({"array": ["<f8", shape, packed]}, np.ndarray)
            arrays[block] = encoded(array[..., ::-1])["array"][2]

    return change


def test_a_released_front_resumes_without_a_solve(released, solves):
    costs = [point["terms"]["fuel_cost"] for point in front(**released("front")).points]
    assert costs == pytest.approx([1228.077685, 1441.793479, 1818.018717], abs=1e-5)
    assert not solves


def test_released_scenarios_resume_with_the_parts_of_their_cost(released, solves):
    result = solve(ring(**TWO_LOADS), **released("scenarios"))
    assert result.costs == {"fuel": pytest.approx(1094.924249, abs=1e-6)}
    assert list(result.terms) == ["fuel_cost", "loss", "voltage_deviation", "l_index"]
    assert not solves


def test_states_that_do_not_say_which_ratings_they_reach_are_solved_again(released):
    def forget(line):
        text = json.dumps(line["result"]).replace('"at_rating"', '"something_else"')
        line["result"] = json.loads(text)

    options = released("scenarios")
    rewrite(options["checkpoint"], forget)
    with pytest.warns(InputWarning, match="done again"):
        result = solve(ring(**TWO_LOADS), **options)
    fresh = solve(ring(**TWO_LOADS), backend="casadi")
    assert (
        result.device_effects[0]["states_at_rating"]
        == (fresh.device_effects[0]["states_at_rating"])
    )


@pytest.mark.parametrize("part", ["variables", "duals"])
def test_only_the_finalists_are_solved_again_if_the_order_has_changed(part, tmp_path, solves):
    shutil.copy(FOLDER.parent / "format1_checkpoints/outer_goa/checkpoint.jsonl", tmp_path)
    options = {"algorithm": "goa", "budget": 30, "backend": "casadi", "checkpoint": tmp_path}
    kept = solve("ieee30-cost-stepped", resume=True, **options)
    rewrite(tmp_path, reversing(part))
    again = solve("ieee30-cost-stepped", resume=True, **options)
    assert 0 < len(solves) <= 2 < again.inner_solves == kept.inner_solves
    assert again.objective == pytest.approx(kept.objective, abs=1e-6)
    assert again.buses.price_mw.tolist() == pytest.approx(kept.buses.price_mw.tolist(), abs=1e-4)


def test_a_front_survives_another_order_of_variables(released):
    options = released("front")
    rewrite(options["checkpoint"], reversing("variables"))
    costs = [point["terms"]["fuel_cost"] for point in front(**options).points]
    assert costs == pytest.approx([1228.077685, 1441.793479, 1818.018717], abs=1e-2)


def test_a_checkpoint_names_no_class(tmp_path):
    solve(ring(**TWO_LOADS), checkpoint=tmp_path)
    keys = set()
    for line in (tmp_path / "checkpoint.jsonl").read_text().splitlines():
        json.loads(line, object_hook=keys.update)
    assert "outcome" in keys and not [key for key in keys if key[0].isupper()]


def test_a_checkpoint_of_a_later_format_is_refused_and_kept(tmp_path):
    (tmp_path / "checkpoint.jsonl").write_text('{"format": 3}\n')
    with pytest.raises(InputError, match="needs a newer factsopf"):
        solve(ring(), checkpoint=tmp_path, resume=True)
    assert (tmp_path / "checkpoint.jsonl").read_text() == '{"format": 3}\n'


@pytest.mark.parametrize(
    ("name", "objective"),
    [("one_state", 1228.077685), ("scenarios", 1094.924249), ("cuts", 1315.089280)],
)
def test_a_stored_checkpoint_of_format_2_resumes(name, objective, tmp_path, solves):
    secure = {"security": {"branches": [1]}, "objective": {"fuel_cost": 1, "shedding": 50}}
    studies = {
        "one_state": ring(),
        "scenarios": ring(**TWO_LOADS),
        "cuts": load_study(FOLDER / "ring.m", changes=secure),
    }
    shutil.copy(FOLDER.parent / "format2_checkpoints" / name / "checkpoint.jsonl", tmp_path)
    result = solve(studies[name], backend="casadi", checkpoint=tmp_path, resume=True)
    assert result.objective == pytest.approx(objective, abs=1e-3)
    # Later rounds' cuts are computed here, and another processor may round their last bits.
    assert len(solves) < result.inner_solves if name == "cuts" else not solves
