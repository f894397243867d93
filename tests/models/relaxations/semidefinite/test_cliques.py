"""The cliques cover the graph, and are those of a chordal one."""

from itertools import combinations

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from factsopf.models.relaxations.semidefinite.cliques import cliques, cliques_up_to


def graph(seed, nodes=30, edges=70):
    pairs = np.random.default_rng(seed).integers(nodes, size=(edges, 2)).tolist()
    return sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})


@pytest.mark.parametrize("largest", [2, 4, 99])
@pytest.mark.parametrize("seed", range(5))
def test_every_edge_is_in_a_clique_that_is_not_too_large(seed, largest):
    found = cliques_up_to(graph(seed), largest)
    assert set(graph(seed)) <= {pair for clique in found for pair in combinations(clique, 2)}
    assert max(map(len, found)) <= largest


@pytest.mark.parametrize("seed", range(5))
def test_they_are_maximal_and_form_a_clique_tree(seed):
    """Just then, the heaviest tree's overlaps count each node once less than the cliques do."""
    found = [set(clique) for clique in cliques(graph(seed))]
    assert not any(one <= other or other <= one for one, other in combinations(found, 2))
    overlaps = np.triu([[len(one & other) for other in found] for one in found], 1)
    shared = -minimum_spanning_tree(-overlaps).sum()
    assert shared == sum(map(len, found)) - len(set.union(*found))
