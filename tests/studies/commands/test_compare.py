"""The papers' method: the compiled flow, and `compare`."""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import stats
from support import DATA, ONE_OF_EACH

from factsopf.metaheur import ALGORITHMS, Algorithm
from factsopf.models.user.extensions import Extensions
from factsopf.solvers.flow.population.flows import PopulationFlow
from factsopf.solvers.flow.single import run_flow
from factsopf.studies import InputError, bound, check, compare, load_result, load_study, solve
from factsopf.studies.comparison.encoding.fitness import Fitness
from factsopf.studies.comparison.encoding.vector import ControlVector, clashes
from factsopf.studies.comparison.statistics import holm
from factsopf.studies.judging.verify import judge

pytestmark = pytest.mark.usefixtures("shared_optima")

STUDIES = [
    *(("ieee30-wide-cost-lindex", [kind]) for kind in ONE_OF_EACH),
    ("ieee30-wide-cost-lindex", list(ONE_OF_EACH)),
    ("ieee30-wind-cost-facts", []),
    ("ieee30-weighted", []),
    ("saadat26-zones", []),
    ("ieee118-cost-cupfc", []),
    (DATA / "edge" / "labels.m", ["cupfc"]),
    (DATA / "edge" / "islands.m", []),
]


def scattered(box, count):
    """Over the middle of the box, where most flows converge; sites and steps anywhere."""
    shares = np.random.default_rng(0).random((count, len(box.lower)))
    return box.lower + np.where(box.discrete, shares, 0.35 + 0.3 * shares) * (box.upper - box.lower)


@pytest.mark.parametrize(("name", "kinds"), STUDIES, ids=str)
def test_the_compiled_flow_agrees_with_the_verifying_one(name, kinds):
    study = load_study(name, devices=kinds)
    vector = ControlVector(study)
    positions = scattered(vector.box, 12)
    with np.errstate(invalid="ignore"):
        many = PopulationFlow(study)(vector.decode(positions))
    found = Fitness(study, Extensions())(positions)
    usable = np.flatnonzero(np.isfinite(many.pg).all(axis=1) & ~clashes(many.settings))
    assert len(usable) >= 6
    for member in usable:
        settings = vector.single(positions[member])
        one = run_flow(study, settings)
        assert many.nodes[member] == pytest.approx(one.nodes[0], abs=1e-8)
        for name in ("pg", "qg", "s_from", "s_to"):
            assert getattr(many, name)[member] == pytest.approx(getattr(one, name)[0], abs=1e-6)
        if study.needs_l_index:
            assert many.l_index[member] == pytest.approx(one.l_index[0], abs=1e-8)
        verdict = judge(study, settings)
        assert found.objective[member] == pytest.approx(verdict.objective, rel=1e-8)
        assert (found.violation[member] == 0) == verdict.feasible


def test_a_diverging_flow_is_a_bad_candidate_and_spoils_no_other(study_file):
    study = load_study(study_file("capacitors = {buses = [30], mvar = [-1e7, 0]}\nload_scale = 1"))
    fitness = Fitness(study, Extensions())
    positions = scattered(fitness.vector.box, 3)
    positions[:, -1] = 0, -1e7, 0
    together, alone = fitness(positions), fitness(positions[2:])
    assert together.objective[1] == together.violation[1] == np.inf
    assert together.objective[2] == alone.objective[0] < np.inf


@pytest.fixture(scope="module")
def compared():
    return compare("ieee30-cost", "de,eo,random", runs=7, evaluations=1000, seed=3)


def test_the_statistics_are_those_of_the_runs(compared):
    assert compared.optimum == pytest.approx(800.4111, abs=1e-4)
    floor = bound("ieee30-cost").bound
    for entry in compared.algorithms:
        runs = compared.runs.loc[entry["name"]]
        values = runs.objective[runs.feasible]
        expected = [values.min(), values.mean(), values.max(), values.std(), len(values)]
        keys = ("best", "mean", "worst", "std", "feasible_runs")
        assert [entry[key] for key in keys] == pytest.approx(expected)
        assert floor < compared.optimum < entry["best"]
        assert entry["polished"] == pytest.approx(compared.optimum)
        assert set(runs.evaluations) == {entry["evaluations"]} == {1000}
        ends = compared.histories.loc[entry["name"]].groupby("run").best_feasible.last()
        assert ends.dropna().tolist() == pytest.approx(values.tolist())


def test_the_tests_are_scipys(compared):
    de, eo = (compared.runs.loc[name].objective.to_numpy() for name in ("de", "eo"))
    assert compared.runs.loc[["de", "eo"]].feasible.all()
    assert compared.wilcoxon[0]["p"] == pytest.approx(stats.wilcoxon(de, eo).pvalue)
    assert compared.wilcoxon[2]["better"] == "eo"
    assert sum(entry["mean_rank"] for entry in compared.algorithms) == pytest.approx(6)


def test_holms_correction():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_the_saved_best_settings_replay(compared, tmp_path):
    compared.save(tmp_path, report=False)
    replayed = check("ieee30-cost", tmp_path / "settings-eo.csv")
    assert replayed.objective == pytest.approx(compared.algorithms[1]["best"])
    assert f"{compared.algorithms[1]['best']:.7g}" in (tmp_path / "table.tex").read_text()


def test_a_run_depends_on_its_seed_alone(compared):
    again = compare("ieee30-cost", "eo", runs=2, evaluations=1000, seed=3)
    assert again.runs.objective.tolist() == compared.runs.loc["eo"].objective.tolist()[:2]


def test_a_weak_penalty_ends_outside_the_limits():
    result = compare("ieee30-cost", "de", runs=2, evaluations=3000, penalty=1.0)
    assert (result.status, result.algorithms[0]["best"]) == ("infeasible", None)
    assert result.runs.objective.max() < result.optimum


def test_a_users_constraint_binds_the_metaheuristics_too():
    def corridor(m):
        return pyo.sqrt(m.pg[1] + m.pg[2]) + 0 * m.p_from[1] <= 2**0.5

    result = compare("ieee30-cost", "de", runs=2, evaluations=3000, constraints=[corridor])
    assert result.optimum == pytest.approx(805.892, abs=1e-3)
    assert 805.892 < result.algorithms[0]["best"] < 808


def test_a_constraint_with_its_own_variable_is_refused():
    def slack(m):
        m.spare = pyo.Var()
        return m.pg[1] + m.spare <= 2

    with pytest.raises(InputError, match=r"slack.*spare"):
        compare("ieee30-cost", "de", constraints=[slack])


def test_ones_own_algorithm_and_parameters():
    class Blind(Algorithm):
        name = "blind"

        def moves(self, run):
            while True:
                yield run.uniform(run.population)

    result = compare("ieee30-cost", [Blind(), "eo:a1=3"], runs=1, evaluations=90)
    assert [entry["name"] for entry in result.algorithms] == ["blind", "eo:a1=3.0"]


def test_a_parameter_that_json_cannot_hold_is_saved_as_text(tmp_path):
    class Shaped(ALGORITHMS["random"]):
        shape: Callable = abs

    result = compare("ieee30-cost", [Shaped()], runs=1, evaluations=30)
    result.save(tmp_path, report=False)
    assert load_result(tmp_path).algorithms[0]["parameters"] == {"shape": str(abs)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithms": "lsfe"}, "did you mean 'lsfeo'"),
        ({"algorithms": "eo:a7=1"}, "unknown key 'a7'"),
        ({"runs": 0}, "runs"),
        ({"population": 2}, "at least"),
        ({"population": 10**6}, "population.*10000"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        compare("ieee30-cost", **options)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_drives_the_hybrid_loop(name):
    result = solve("ieee30-cost-stepped", algorithm=name, budget=30)
    assert (result.status, result.options["algorithm"]) == ("feasible", name)
    assert result.objective == pytest.approx(800.41339, abs=0.008)
