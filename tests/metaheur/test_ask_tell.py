"""The ask/tell interface, for every algorithm."""

import pickle
import random

import numpy as np
import pytest

from factsopf.metaheur import ALGORITHMS, Box, Search

CUBE = Box.continuous([-5, -5, -5], [5, 5, 5])
ENOUGH = {"cs": 6000, "cshs": 6000}  # evaluations to converge, where 1,500 are too few


def all_but(*names):
    return pytest.mark.parametrize("name", [name for name in ALGORITHMS if name not in names])


@pytest.fixture(params=ALGORITHMS)
def name(request):
    return request.param


@pytest.fixture
def start(name):
    def search(box=CUBE, evaluations=60, seed=0, population=20, **options):
        rng, algorithm = np.random.default_rng(seed), ALGORITHMS[name]()
        return Search(
            algorithm, box, population=population, evaluations=evaluations, rng=rng, **options
        )

    return search


def bowl(positions):
    return ((positions - 1) ** 2).sum(axis=1)


def finish(search, cost=bowl, violation=lambda positions: 0.0):
    """Every position that was asked for."""
    asked = []
    while not search.done:
        asked.append(search.ask())
        search.tell(cost(asked[-1]), violation(asked[-1]))
    return np.vstack(asked)


@pytest.mark.parametrize("evaluations", [1, 19, 20, 21, 137])
def test_spends_its_budget_exactly_and_keeps_the_best(start, evaluations):
    search = start(evaluations=evaluations)
    asked = finish(search)
    assert len(asked) == evaluations
    assert np.abs(asked).max() <= 5
    assert np.array_equal(search.run.best, asked[bowl(asked).argmin()])
    with pytest.raises(RuntimeError, match="done"):
        search.ask()


def test_the_seed_decides_and_the_global_generators_are_left_alone(start):
    before = pickle.dumps((random.getstate(), np.random.get_state()))
    first = finish(start(seed=1))
    assert pickle.dumps((random.getstate(), np.random.get_state())) == before
    random.random(), np.random.random()
    assert np.array_equal(finish(start(seed=1)), first)
    assert not np.array_equal(finish(start(seed=2)), first)


@all_but("random")
def test_finds_the_bottom_of_a_bowl(start, name):
    search = start(evaluations=ENOUGH.get(name, 1500))
    finish(search)
    assert search.run.best == pytest.approx([1, 1, 1], abs=0.1)


@all_but("random", "goa", "agoa")  # grasshoppers gather on the first good plateau
def test_finds_a_plan_of_integers(start):
    box, wanted = Box.of_choices([7, 1, 9, 4, 12, 6]), [6, 0, 0, 2, 7, 3]
    search = start(box, evaluations=1500)
    asked = finish(search, lambda x: np.abs(box.choices(x) - wanted).sum(axis=1))
    assert box.choices(search.run.best).tolist() == wanted
    assert np.all((box.choices(asked) >= 0) & (box.choices(asked) < box.upper))


def test_violation_ranks_before_cost(start, name):
    search = start(evaluations=ENOUGH.get(name, 1500))
    finish(search, violation=lambda x: np.maximum(3 - x[:, 0], 0))
    assert 3 <= search.run.best[0] < 3.2


def test_with_nothing_feasible_the_least_violation_is_best(start):
    search = start()
    asked = finish(search, lambda x: -bowl(x), lambda x: 1 + bowl(x))
    assert np.array_equal(search.run.best, asked[bowl(asked).argmin()])


def test_a_cost_that_is_not_a_number_ranks_last(start):
    search = start()
    finish(search, lambda x: np.where(x[:, 0] > 0, np.nan, bowl(x)))
    assert search.run.best[0] <= 0
    assert np.isfinite(search.run.best_score)


def test_starts_from_the_callers_seeds(start):
    assert start(seeds=[[1, 2, 3], [9, 0, 0]]).ask()[:2].tolist() == [[1, 2, 3], [5, 0, 0]]


def test_misuse_is_refused(start):
    with pytest.raises(ValueError, match="population"):
        start(population=1)
    with pytest.raises(ValueError, match="asked for"):
        start().tell([1.0, 2.0])
