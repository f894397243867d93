"""The results of earlier releases gain the keys that today's reports read, and lose none."""

import json
import shutil

import pytest
from support import DATA

from factsopf.reports.html.reproduction import command_of
from factsopf.reports.text.outlines import outline_of
from factsopf.studies import InputError, load_result
from factsopf.studies.migrations.results import migrate

SAMPLES = [
    "format1",
    "format1_planning/solve",
    "format1_planning/outages",
    "format1_results/check",
    "format1_results/compare",
]


def stored(sample):
    return json.loads((DATA / sample / "result.json").read_text("utf-8"))


def opened(keys, folder):
    (folder / "result.json").write_text(json.dumps(keys))
    return load_result(folder).summary


def is_within(old, new):
    """Whether `new` has all that `old` has, and at most more keys."""
    if isinstance(old, dict):
        return all(key in new and is_within(old[key], new[key]) for key in old)
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_stored_key_is_kept_and_a_second_migration_changes_nothing(sample, tmp_path):
    result = load_result(DATA / sample)
    keys = result.to_dict()
    assert is_within(stored(sample), keys)
    migrate(keys)
    assert keys == result.to_dict()
    result.save(tmp_path, report=False)
    assert load_result(tmp_path).to_dict() == keys


def test_a_device_gets_an_effect_that_claims_nothing():
    assert load_result(DATA / "format1").device_effects == [{"built_in": True}]


def test_load_that_was_shed_is_counted():
    summary = load_result(DATA / "format1_planning" / "solve").summary
    shed = [state.shed_mw for state in summary.security.worst if state.shed_mw > 1e-3]
    assert summary.security.outages_with.shedding == len(shed) > 0
    assert summary.security.largest.shed_mw == max(shed)
    assert "of load shed" in outline_of(summary).answer and outline_of(summary).tone == "mixed"


@pytest.mark.parametrize(("above", "is_reached"), [(0.1, True), (-0.1, False)])
def test_a_claim_is_judged_and_repeated(above, is_reached, tmp_path):
    keys = stored("format1_results/check")
    keys["claim"] = keys["objective"] + above
    summary = opened(keys, tmp_path)
    assert summary.reaches_claim == outline_of(summary).good == is_reached
    assert f"--claim {keys['claim']}" in command_of(summary)


def test_the_grasshoppers_keep_their_one_distance(tmp_path):
    compared = load_result(DATA / "format1_results" / "compare").summary
    assert "goa:distance_genes=0,agoa:distance_genes=0,gwo" in command_of(compared)
    assert compared.friedman.method == "chi-square"
    keys = stored("format1")
    keys["options"] |= {"algorithm": "goa", "parameters": {"c_max": 1.0}}
    assert "--algorithm goa:c_max=1.0:distance_genes=0" in command_of(opened(keys, tmp_path))


def test_files_that_the_release_did_not_write_are_not_taken_for_its_own(tmp_path):
    folder = shutil.copytree(DATA / "format1_results" / "compare", tmp_path / "old")
    for name in ("statistics.csv", "voltages.csv", "best_settings.tex"):
        (folder / name).write_text("the,user's\n1,2\n")
    result = load_result(folder)
    assert not result.has_table("statistics") and "best_settings.tex" not in result.files()


@pytest.mark.parametrize(
    ("sample", "key"),
    [
        ("format1", "devices"),
        ("format1", "options"),
        ("format1_planning/solve", "security"),
        ("format1_planning/outages", "security"),
        ("format1_results/check", "options"),
        ("format1_results/compare", "algorithms"),
        ("format1_results/compare", "friedman"),
    ],
)
@pytest.mark.parametrize("damage", ["text", [1], {"worst": [1]}])
def test_damage_passes_the_migration_and_is_then_named(sample, key, damage, tmp_path):
    with pytest.raises(InputError, match=f"the key `{key}"):
        opened(stored(sample) | {key: damage}, tmp_path)


def test_a_front_whose_devices_have_no_size_is_reported(tmp_path):
    keys = stored("format1")
    point = {"terms": keys["terms"], "devices": keys["devices"]}
    keys = {name: keys[name] for name in ("format", "status", "study", "input_hash", "versions")}
    keys |= {"command": "pareto", "objectives": ["fuel_cost", "loss"], "points": [point]}
    keys |= {"compromise": 0, "cut_short": None, "inner_solves": 1, "seconds": 1, "seed": 0}
    keys["options"] = {"points": 1, "budget": None, "time_limit": None}
    assert outline_of(opened(keys, tmp_path)).answer.endswith("with SVC 30")
