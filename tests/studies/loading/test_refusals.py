"""Impossible and mistaken requests are refused before any solve, with the place and the cause."""

from functools import partial

import pytest

from factsopf.metaheur import Algorithm
from factsopf.studies import (
    InputError,
    bound,
    check,
    compare,
    flow,
    load_study,
    new,
    pareto,
    rank,
    solve,
)

WIND = "rated_mw = 20, scale = 9, shape = 2, rated_speed = 13, cut_out = 25"

# The rest of a study on the 30-bus case, and what its message must hold.
REFUSED = {
    "more devices than sites": ("devices = [{kind = 'svc', count = 25}]", "count is 25", "24"),
    "more than the sites listed": (
        "devices = [{kind = 'tcsc', count = 2, at = ['1-2', '2-1']}]",
        "devices[1]",
        "only 1 candidate site",
    ),
    "two kinds for one line": (
        "devices = [{kind = 'upfc', at = [1]}, {kind = 'tcps', at = [1]}]",
        "more devices than sites",
    ),
    "one kind twice at one bus": (
        "devices = [{kind = 'svc', at = [21]}, {kind = 'svc', at = [21], mvar = [0, 5]}]",
        "more devices than sites",
    ),
    **{
        f"{kind} on a transformer": (
            f"devices = [{{kind = '{kind}', at = ['6-9']}}]",
            "devices[1].at",
            "branch 11 (6-9) is a transformer",
        )
        for kind in ("tcsc", "tcps", "upfc", "cupfc")
    },
    "a device on a line with tap control": (
        "taps = {branches = [1], range = [0.9, 1.1]}\ndevices = [{kind = 'tcsc', at = [1]}]",
        "branch 1 (1-2)",
    ),
    "emission without coefficients": ("objective.emission = 1", "emission", "coefficients"),
    "emission of one unit only": (
        "objective.emission = 1\ngenerators = [{bus = 1, emission = {alpha = 0.04}}]",
        "generator at bus 2",
        "coefficients",
    ),
    "overlapping fuels": (
        "generators = [{bus = 1, fuels = [{mw = [50, 150], b = 1}, {mw = [140, 200], b = 2}]}]",
        "generators[1].fuels",
        "50..150 and 140..200 MW overlap",
    ),
    "fuels outside the range": (
        "generators = [{bus = 2, fuels = [{mw = [100, 150], b = 1}]}]",
        "20..80",
    ),
    "a zone over the whole range": (
        "generators = [{bus = 2, prohibited_mw = [[10, 90]]}]",
        "generators[1]",
        "whole range, 20..80",
    ),
    "a zone equal to the range": ("generators = [{bus = 2, prohibited_mw = [[20, 80]]}]", "whole"),
    "zones that cover it together": (
        "generators = [{bus = 2, prohibited_mw = [[10, 50], [45, 90]]}]",
        "whole range",
    ),
    "misspelt key": ("load_scal = 1.1", "'load_scal'", "'load_scale'"),
    "misspelt nested key": (
        "generators = [{bus = 1, emission = {lamda = 2}}]",
        "generators[1].emission",
        "'lambda'",
    ),
    "misspelt kind": ("devices = [{kind = 'tscs'}]", "'tscs'", "did you mean"),
    "misspelt rating": ("devices = [{kind = 'tcps', degree = [0, 1]}]", "'degree'", "'degrees'"),
    "full compensation": ("devices = [{kind = 'tcsc', compensation = [0, 1]}]", "below 1"),
    "unknown bus": ("devices = [{kind = 'svc', at = [31]}]", "no bus 31"),
    "unknown branch": ("devices = [{kind = 'tcsc', at = ['1-30']}]", "buses 1 and 30"),
    "a line for a bus device": ("devices = [{kind = 'svc', at = ['1-2']}]", "not a bus"),
    "no sites": ("devices = [{kind = 'svc', at = []}]", "devices[1].at"),
    "no generator there": ("generators = [{bus = 3, mw = [0, 1]}]", "bus 3 has no generator"),
    "no second unit": ("generators = [{bus = 2, unit = 2, mw = [0, 1]}]", "no unit 2"),
    "an unpriced new unit": (
        "generators = [{bus = 3, new = true, mw = [0, 9], mvar = [0, 1]}]",
        "needs cost",
    ),
    "wind speeds out of order": (
        f"generators = [{{bus = 2, wind = {{{WIND}, cut_in = 14}}}}]",
        "generators[1].wind",
        "cut_in",
    ),
    "wind beyond its rating": (
        f"generators = [{{bus = 2, mw = [0, 30], wind = {{{WIND}, cut_in = 3}}}}]",
        "rated_mw",
    ),
    "crossed limits": ("limits.load_voltage = [1.1, 0.9]", "limits.load_voltage", "1.1", "0.9"),
    "a step beyond the range": (
        "capacitors = {buses = [10], mvar = [0, 5], step = 6}",
        "capacitors",
        "step 6",
    ),
    "nothing to minimise": ("objective.loss = 0", "nothing to minimise"),
    "negative weight": ("objective.loss = -1", "objective.loss", "-1"),
    "not a number": ("load_scale = nan", "load_scale"),
    "broken TOML": ("load_scale = 1,1", "line 2", "decimal point"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_study_is_refused_on_loading(name, study_file):
    text, *words = REFUSED[name]
    path = study_file(text)
    with pytest.raises(InputError) as refusal:
        load_study(path)
    message = str(refusal.value)
    assert message.startswith(f"{path}: ")
    assert "\n" not in message
    for word in words:
        assert word in message.removeprefix(str(path))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"budget": 0}, "budget"),
        ({"seed": -1}, "seed"),
        ({"time_limit": 0}, "time_limit"),
        ({"algorithm": "gaa"}, "did you mean 'ga'"),
        ({"algorithm": "ga:crossover=2"}, "crossover"),
        ({"backend": "gurobi"}, "gurobi"),
        ({"linear_solver": "ma57"}, "choose from qdldl, mumps"),
        ({"weights": {"los": 1}}, "did you mean 'loss'"),
        ({"weights": {"fuel_cost": 0}}, "nothing to minimise"),
        ({"weights": {"emission": 1}}, "coefficients"),
        ({"constraints": ["m.pg[1] <= 1"]}, "not a function"),
    ],
    ids=str,
)
def test_an_option_is_refused_before_any_solve(options, cause):
    solves = []
    with pytest.raises(InputError, match=cause):
        solve("ieee30", progress=lambda *count: solves.append(count), **options)
    assert not solves


def test_a_cost_study_of_a_case_without_costs_is_refused(case_file, study_file):
    path = case_file("mpc.gencost = []")
    asked = partial(load_study, changes={"objective": {"fuel_cost": 1}})
    for job in (asked, solve, bound, compare, partial(check, claim=1)):
        with pytest.raises(InputError, match=f"{path.name}: fuel_cost needs a cost"):
            job(path)
    assert "fuel_cost" not in solve(study_file("objective.loss = 1", path)).terms


def test_a_job_that_needs_no_costs_takes_a_case_without_them(case_file):
    study = load_study(case_file("mpc.gencost = []"))
    assert rank(study).buses == rank("ieee30").buses
    assert solve(study, weights={"fuel_cost": 0, "loss": 1}).status == "feasible"
    assert len(pareto(study, points=2).points) == 2


@pytest.mark.parametrize("job", [flow, load_study, new])
def test_an_object_in_place_of_a_path_is_named_by_its_type(job):
    with pytest.raises(InputError, match=r"^expected a path or a bundled name, not a Study$"):
        job(load_study("ieee30"))


def test_a_study_file_in_place_of_a_case_is_called_one(study_file):
    with pytest.raises(InputError, match="this is a study file"):
        flow(study_file("[[generators]]\nbus = 2"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("search.algorithm = 'bogus'", r"\.toml: search\.algorithm: unknown algorithm 'bogus'"),
        ("[devices]\nkind = 'svc'", r"write \[\[devices\]\]"),
    ],
)
def test_a_slip_in_a_study_file_is_placed(text, cause, study_file):
    with pytest.raises(InputError, match=cause):
        solve(study_file(text))


def test_an_algorithm_without_a_name_is_refused():
    class Nameless(Algorithm):
        def moves(self, run):
            yield run.box.lower[None]

    with pytest.raises(InputError, match="Nameless is not an Algorithm with a `name`"):
        solve("ieee30", algorithm=Nameless)


def test_all_names_the_default_sites():
    given = load_study("ieee30", devices=[{"kind": "svc", "at": "All"}])
    assert given.devices == load_study("ieee30", devices=["svc"]).devices
