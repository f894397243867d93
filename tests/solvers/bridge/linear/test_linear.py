"""The factorisation that Ipopt is given, against dense linear algebra."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import structural_rank

from factsopf.solvers.bridge.linear.factors import Pattern
from factsopf.solvers.bridge.linear.pairing import partners
from factsopf.solvers.bridge.linear.systems import Analyses, Systems, Unsuited

N, EQUAL, UNEQUAL = 30, 18, 8


def sparse(rng, rows, columns):
    return rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.12)


def saddle(seed, curvature=1.0, barriers=(-2, 2)):
    """As Ipopt lays it out: variables, slacks, equalities, inequalities."""
    rng = np.random.default_rng(seed)
    hessian = curvature * sparse(rng, N, N)
    hessian += hessian.T + np.diag(np.r_[np.zeros(EQUAL), rng.uniform(0.1, 2, N - EQUAL)])
    jacobian = sparse(rng, EQUAL + UNEQUAL, N) + 3 * np.eye(EQUAL + UNEQUAL, N)
    rows = np.hstack([jacobian, -np.eye(EQUAL + UNEQUAL, UNEQUAL, -EQUAL)])
    upper = np.zeros((N + UNEQUAL,) * 2)
    upper[:N, :N], upper[N:, N:] = hessian, np.diag(10 ** rng.uniform(*barriers, UNEQUAL))
    return np.block([[upper, rows.T], [rows, np.zeros((len(rows),) * 2)]])


def factorised(matrix, analyses=None, variables=N + UNEQUAL, equalities=EQUAL):
    """The diagonal is given in two halves, since Ipopt repeats its positions."""
    every, (row, column) = np.arange(len(matrix)), np.nonzero(np.tril(matrix, -1))
    systems = Systems(analyses or Analyses(), 1e-12)
    places = np.r_[row, every, every], np.r_[column, every, every]
    systems.begin(Pattern(len(matrix), variables, equalities, *places))
    return systems, systems.factorise(np.r_[matrix[row, column], np.tile(matrix.diagonal() / 2, 2)])


@pytest.mark.parametrize("curvature", [0, 1, 30])
@pytest.mark.parametrize("seed", range(10))
def test_inertia_and_solution_are_those_of_the_dense_matrix(seed, curvature):
    matrix = saddle(seed, curvature)
    systems, negative = factorised(matrix)
    assert negative == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    right = np.random.default_rng(seed).normal(size=len(matrix))
    exact = np.linalg.solve(matrix, right)
    np.testing.assert_allclose(systems.solve(right), exact, atol=1e-8 * np.abs(exact).max())


@pytest.mark.parametrize("seed", range(5))
def test_inequalities_that_bind_do_not_swamp_the_rest(seed):
    matrix, right = saddle(seed, barriers=(15, 18)), np.ones(N + EQUAL + 2 * UNEQUAL)
    systems, _ = factorised(matrix)
    found = systems.solve(right)
    assert np.abs(matrix @ found - right).max() < 1e-8 * np.abs(found).max()


@pytest.mark.parametrize("seed", range(5))
def test_equalities_may_repeat_each_other(seed):
    matrix, first = saddle(seed), N + UNEQUAL
    matrix[first + 1] = matrix[first]
    matrix[:, first + 1] = matrix[:, first]
    right = matrix @ np.ones(len(matrix))
    systems, _ = factorised(matrix)
    np.testing.assert_allclose(systems.solve(right)[:first], 1, atol=1e-6)


def test_a_system_with_no_solution_is_given_up():
    systems, _ = factorised(np.array([[1.0, 0], [0, 0]]), variables=2, equalities=0)
    with pytest.raises(Unsuited, match="residual"):
        for _ in range(10):
            systems.solve(np.array([1.0, np.nan]))


def test_dense_factors_are_left_to_mumps():
    with pytest.raises(Unsuited, match="dense"):
        factorised(np.ones((150, 150)) + np.eye(150), variables=150, equalities=0)


def test_a_kept_analysis_gives_the_same_bits_as_a_new_one():
    matrix, kept, right = saddle(0), Analyses(), np.arange(N + EQUAL + 2.0 * UNEQUAL)
    earlier, _ = factorised(3 * matrix, kept)
    (again, _), (fresh, _) = factorised(matrix, kept), factorised(matrix)
    assert again._factors is earlier._factors is not fresh._factors
    assert again.solve(right).tolist() == fresh.solve(right).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_as_many_rows_are_paired_as_can_be(seed):
    matrix = sparse(np.random.default_rng(seed), 25, 27)
    row, column = np.nonzero(matrix)
    partner = partners(row, column, matrix[row, column], matrix.shape)
    paired = np.flatnonzero(partner >= 0)
    assert len(set(partner[paired])) == len(paired) == structural_rank(csr_array(matrix))
    assert matrix[paired, partner[paired]].all()


def test_each_bus_of_a_feeder_gets_its_own_angle():
    incidence = np.eye(9, 8) - np.eye(9, 8, -1)
    flows = incidence @ np.diag([3.0, 90, 1, 40, 7, 7, 200, 5]) @ incidence.T
    flows[0, 0] += 1
    row, column = np.nonzero(flows)
    assert partners(row, column, flows[row, column], flows.shape).tolist() == list(range(9))
