"""Splits agree with a plain search of the network that is left."""

from itertools import combinations

import numpy as np
import pytest
from support import CASES, DATA, feeder

from factsopf.data.derived.splits import Splits, cut_off
from factsopf.data.formats.reader import read_case


def splits_by_search(network, lost):
    return network.without_branches(lost).island.max() > network.island.max()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", [CASES / "ieee57.m", DATA / "edge" / "islands.m"])
def test_any_set_of_branches(case):
    network = read_case(case)
    splits, every = Splits(network), range(len(network.branches))
    random = np.random.default_rng(0)
    sets = [[k] for k in every] + [random.choice(every, size) for size in (2, 5, 12) * 60]
    sets.append([])  # all that leaves a radial network whole
    answers = [splits.by(lost) for lost in sets]
    assert answers == [splits_by_search(network, lost) for lost in sets]
    assert any(answers) and not all(answers)


def test_parallel_branches_split_only_together():
    case = feeder([1, 2], [0.01] * 2, [0.1] * 2, [1, 1], [(1, 0, 9, 1)])
    case["branch"] = case["branch"][[0, 0, 0, 1]]
    network = read_case(case)
    splits = Splits(network)
    assert not any(map(splits.by, combinations(range(3), 2)))
    assert splits.by([0, 1, 2]) and splits.by([3])
    assert cut_off(network, [0, 1, 2]).tolist() == [1]
    assert Splits(network.without_branches([0, 1])).by([2])


def test_a_long_ring_needs_no_recursion():
    count = 20_000
    case = feeder(
        range(1, count),
        [0.01] * (count - 1),
        [0.1] * (count - 1),
        [0] * (count - 1),
        [(1, 0, 9, 1)],
    )
    case["branch"] = np.vstack([case["branch"], case["branch"][0]])
    case["branch"][-1, 1] = count
    splits = Splits(read_case(case))
    assert not any(splits.by([k]) for k in range(count))
    assert splits.by([7, 15_000]) and splits.by(range(100))
