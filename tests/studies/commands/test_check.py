"""`check`, against the published settings and against `solve`'s own."""

import re

import pytest
from solutions import solved
from support import DATA, ONE_OF_EACH, rows_of

from factsopf.studies import InputError, check, load_study

pytestmark = pytest.mark.usefixtures("shared_optima")

PUBLISHED = DATA / "published"


@pytest.fixture
def settings_file(tmp_path):
    def write(*rows):
        path = tmp_path / "settings.csv"
        path.write_text("\n".join(["control,at,value", *rows]) + "\n")
        return path

    return write


@pytest.mark.parametrize("row", rows_of(PUBLISHED / "expected.csv"), ids=lambda r: r["settings"])
def test_published_settings_replay_as_expected(row):
    result = check(row["study"], PUBLISHED / f"{row['settings']}.csv")
    found = result.terms | {"slack_mw": result.slack_mw, "loss_mw": result.terms["loss"]}
    for name in ("slack_mw", "loss_mw", "voltage_deviation", "l_index"):
        assert found[name] == pytest.approx(float(row[name]), abs=6e-5)
    expected = re.findall(r"([a-z][a-z ]+\d+): (-?[\d.]+)", row["violations"])
    assert len(result.violations) == len(expected)
    for where, value in expected:
        half_digit = 0.51 * 10.0 ** -len(value.partition(".")[2])
        values = [v["value"] for v in result.violations if v["where"].split(" (")[0] == where]
        assert any(abs(own - float(value)) <= half_digit for own in values)
    assert result.status == ("infeasible" if expected else "feasible")
    assert result.gap == pytest.approx(result.objective - result.optimum)
    assert result.assumed == []


@pytest.mark.parametrize("kinds", [*([kind] for kind in ONE_OF_EACH), list(ONE_OF_EACH)], ids=str)
def test_a_solution_replays_to_the_same_objective(kinds, tmp_path):
    study = load_study("ieee30-cost", devices=[ONE_OF_EACH[kind] for kind in kinds])
    optimum = solved(study)
    optimum.save(tmp_path, report=False)
    replayed = check(study, tmp_path / "settings.csv", tolerance=1e-6)
    assert (replayed.status, replayed.assumed) == ("feasible", [])
    assert replayed.terms == pytest.approx(optimum.terms, abs=1e-7)


@pytest.mark.parametrize("case", ["labels.m", "islands.m"])
def test_shared_buses_and_dispatchable_loads_replay(case, tmp_path):
    optimum = solved(DATA / "edge" / case)
    optimum.save(tmp_path, report=False)
    replayed = check(DATA / "edge" / case, tmp_path / "settings.csv", tolerance=1e-6)
    assert (replayed.status, replayed.assumed) == ("feasible", [])
    assert replayed.generators.mvar.tolist() == pytest.approx(optimum.generators.mvar.tolist())


def test_printed_set_points_stand_in_for_injections(tmp_path, settings_file):
    optimum = solved("ieee30-cost-cupfc-at-1-3")
    optimum.save(tmp_path / "out", report=False)
    rows = (tmp_path / "out" / "settings.csv").read_text().splitlines()[1:]
    printed = [
        f"cupfc_{k},1-3,{optimum.devices[0][k]}" for k in ("psp_mw", "qs_mvar", "qr_mvar", "vj")
    ]
    path = settings_file(*(row for row in rows if "cupfc" not in row), *printed)
    replayed = check("ieee30-cost-cupfc-at-1-3", path)
    assert replayed.status == "feasible"
    assert replayed.objective == pytest.approx(optimum.objective, abs=1e-3)


def test_a_line_named_backwards_keeps_its_direction_and_says_so(settings_file):
    result = check("ieee30-cost-cupfc-at-1-3", settings_file("cupfc_psp_mw,3-1,60"))
    assert result.devices[0]["psp_mw"] == pytest.approx(60)
    assert any(note.startswith("3-1 is the case's line 1-3") for note in result.assumed)


def test_a_flow_set_point_on_a_radial_line_cannot_be_held(settings_file):
    study = load_study("ieee30", devices=[{"kind": "cupfc", "at": ["25-26"]}])
    result = check(study, settings_file("cupfc_psp_mw,25-26,-10"))
    assert result.status == "failed"
    assert "psp_mw" in result.message


def test_missing_controls_take_the_cases_values_and_are_named(settings_file):
    result = check("ieee30-cost-cupfc-at-1-3", settings_file("generator_mw,2,50"))
    assert result.terms["loss"] == pytest.approx(7.091096, abs=1e-6)  # MATPOWER's, of the case
    said = "\n".join(result.assumed)
    assert all(part in said for part in ("generator_mw at 5, 8, 11, 13", "tap at 11", "cupfc"))


def test_a_setting_between_steps_is_a_violation(settings_file):
    result = check("ieee30-cost-stepped", settings_file("capacitor_mvar,10,2.4"), budget=2)
    (breach,) = [v for v in result.violations if v["kind"] == "off-step capacitor"]
    assert (breach["where"], breach["amount"]) == ("bus 10", pytest.approx(0.4))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("generatr_mw,2,50", "did you mean 'generator_mw'"),
        ("generator_mw,3,50", "bus 3 has no generator"),
        ("generator_mw,2#2,50", "no unit 2"),
        ("generator_mw,2,fifty", "'fifty'"),
        ("generator_mw,2,nan", "'nan'"),
        ("generator_mw,2,48,5", "decimal comma"),
        ("generator_mw,2,", "empty"),
        ("generator_mw,5,21", "twice"),
        ("tap,1,1.0", "no tap control on branch 1"),
        ("tap,11,0", "cannot be 0"),
        ("capacitor_mvar,30,1", "no capacitor at bus 30"),
        ("cupfc_vj,3-4,1", "not among the study's sites"),
        ("svc_mvar,21,1", "no control 'svc_mvar'.*--device svc"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(row, cause, settings_file):
    with pytest.raises(InputError, match=f"settings.csv: line 3: .*{cause}"):
        check("ieee30-cost-cupfc-at-1-3", settings_file("generator_mw,5,20", row))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [(791.222, "impossible"), (799.5, "needs settings"), (800.096, "attainable")],
)
def test_claims(claim, verdict):
    assert check("ieee30-cost-cupfc", claim=claim).verdict == verdict


def test_an_optimum_from_a_small_budget_says_so():
    assert "a budget of 3" in check("ieee30-cost-cupfc", claim=800, budget=3).optimum_note
    assert check("ieee30-cost", claim=800, budget=3).optimum_note == ""


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (800.41, "attainable"),
        ("800.4", "attainable"),
        ("800.410", "needs settings"),
        (800.405, "needs settings"),
        (800.0, "impossible"),
        (0, "impossible"),
    ],
)
def test_a_claim_is_as_exact_as_its_digits(claim, verdict):
    assert check("ieee30-cost", claim=claim).verdict == verdict


@pytest.mark.parametrize("claim", ["cheap", "800,41", float("nan"), "1e999", True, [800]])
def test_a_claim_must_be_a_number(claim):
    with pytest.raises(InputError, match="claim"):
        check("ieee30-cost", claim=claim)


def test_a_false_slack_is_reported_and_better_settings_are_the_best_point():
    result = check("ieee30-cost-cupfc", DATA / "reported" / "false_slack.csv", budget=2)
    assert (result.slack_mw_given, result.slack_agrees) == (168, False)
    assert result.slack_mw == pytest.approx(177.4, abs=0.05)
    cost = 2 * (result.slack_mw - 168) + 0.00375 * (result.slack_mw**2 - 168**2)
    assert result.objective_with_slack_given == pytest.approx(result.objective - cost)
    assert (result.optimum, result.gap) == (result.objective, 0)
    assert result.searched_optimum > result.optimum + 0.01


def test_passing_limits_within_the_tolerance_beats_neither_optimum_nor_bound():
    settings = PUBLISHED / "khelifi2018-case3.csv"
    wide = solved("ieee30-wide-cost")
    result = check("ieee30-cost", wide, tolerance=0.1, claim=round(wide.objective, 4))
    assert (result.status, result.verdict) == ("feasible", "impossible")
    assert result.objective < result.bound < result.optimum == result.searched_optimum
    assert check("ieee30-cost", settings).slack_mw_given is None


def test_a_results_dictionary_is_read_only_if_it_is_whole():
    keys = solved("ieee30-cost").to_dict()
    assert check("ieee30-cost", keys).objective == pytest.approx(keys["objective"])
    del keys["dispatch"][0]["mw"]
    with pytest.raises(InputError, match="not a whole result"):
        check("ieee30-cost", keys)
