"""What multipliers prove, against closed forms."""

import math
import os
import signal

import clarabel
import numpy as np
import pytest

from factsopf.models.relaxations.semidefinite.lifted import Lifted
from factsopf.models.relaxations.semidefinite.program import Program, total
from factsopf.solvers.conic.certificate import certified_bound
from factsopf.solvers.conic.solver import solve_conic


def least_eigenvalue(size):
    """The least of v*·C·v over unit vectors, whose relaxation is exact."""
    rng = np.random.default_rng(size)
    half = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    matrix, program = half + half.conj().T, Program()
    lifted = Lifted(program)
    nodes = [lifted.node(0, 1, implied=True) for _ in range(size)]
    program.zero(total(map(lifted.squared, nodes)) - 1)
    for (row, column), entry in np.ndenumerate(matrix):
        program.minimise((complex(entry) * lifted.product(nodes[column], nodes[row])).re)
    lifted.constrain_blocks()
    return program.finished(), np.linalg.eigvalsh(matrix)[0]


def on_a_disc():
    program = Program()
    x, y = program.variable(-5, 5), program.variable(-5, 5)
    program.norm_at_most(2.0, x, y)
    program.minimise(3 * x - 4 * y + 1)
    return program.finished(), -9.0


def dispatch(load=3.0):
    """Two units at equal incremental cost: 2·x = 4·y."""
    program = Program()
    x, y = program.variable(0, 2.5), program.variable(0, 2.5)
    program.minimise_square(1, x)
    program.minimise_square(2, y)
    program.nonnegative(x + y - load)
    program.nonnegative(x - y + 4)  # slack, so a negative multiplier on it would pay
    return program.finished(), 6.0


KNOWN = [least_eigenvalue(2), least_eigenvalue(5), least_eigenvalue(9), on_a_disc(), dispatch()]


@pytest.mark.parametrize(("program", "optimum"), KNOWN)
def test_the_solvers_multipliers_prove_the_optimum(program, optimum):
    assert optimum - 1e-5 < solve_conic(program, 1.0, {}).bound <= optimum


@pytest.mark.parametrize(("program", "optimum"), KNOWN)
def test_no_multipliers_prove_more(program, optimum):
    best, rng = solve_conic(program, 1.0, {}).multipliers, np.random.default_rng(0)
    for noise in np.repeat([1e-12, 1e-7, 1e-3, 0.1, 3, 1e6, 1e200], 30):
        assert certified_bound(program, best + noise * rng.normal(size=len(best))) <= optimum
    # Each of these raises the dual objective, and leaves a cone or breaks stationarity.
    for step in (1e-6, 1e-2, 1.0):
        assert certified_bound(program, best - step * program.offset) <= optimum
        assert certified_bound(program, best * (1 + step)) <= optimum


def test_a_block_that_is_not_semidefinite_is_charged_for():
    """These multipliers meet the dual's equations exactly, with an objective 1 too high."""
    program, optimum = least_eigenvalue(5)
    best = solve_conic(program, 1.0, {}).multipliers
    is_diagonal = np.isin(np.arange(55), [k * (k + 3) // 2 for k in range(10)])
    shifted = best + np.r_[1.0, -0.5 * is_diagonal]
    assert program.linear - program.matrix.T @ shifted == pytest.approx(0, abs=1e-6)
    assert -program.offset @ shifted == pytest.approx(optimum + 1)
    assert certified_bound(program, shifted) <= optimum


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_multipliers_that_are_no_numbers_prove_nothing(bad):
    assert certified_bound(dispatch()[0], np.array([bad, 0.0])) == -math.inf


def test_infeasibility_is_certified_and_only_where_it_holds():
    beyond = solve_conic(dispatch(5.001)[0], 1.0, {})
    assert beyond.bound == math.inf
    assert certified_bound(dispatch(5.0)[0], beyond.multipliers) <= 18.75


class PanicException(BaseException):
    pass


@pytest.mark.parametrize("iteration", [-1, 5])
def test_a_panic_leaves_the_last_iterate_and_no_message(iteration, monkeypatch, capfd):
    honest, (program, optimum) = clarabel.DefaultSolver, least_eigenvalue(5)

    class Panicking:
        def __init__(self, *data):
            self.solver = honest(*data)

        def set_termination_callback(self, callback):
            self.callback, self.is_stopped = callback, False

        def watch(self, info):
            self.is_stopped = info.iterations <= iteration and self.callback(info)
            return self.is_stopped or info.iterations > iteration

        def solve(self):
            self.solver.set_termination_callback(self.watch)
            found = self.solver.solve()
            if self.is_stopped:
                return found
            os.write(2, b"thread panicked")
            raise PanicException

    monkeypatch.setattr(clarabel, "DefaultSolver", Panicking)
    found = solve_conic(program, 1.0, {}).bound
    assert optimum - 0.1 < found <= optimum if iteration > 0 else found == -math.inf
    os.write(2, b"ours")
    assert capfd.readouterr().err == "ours"


def test_ctrl_c_gets_through_clarabels_callback():
    looks = []

    def must_end():
        looks.append(True)
        if len(looks) == 2:
            signal.raise_signal(signal.SIGINT)
        return False

    with pytest.raises(KeyboardInterrupt):
        solve_conic(least_eigenvalue(5)[0], 1.0, {}, must_end)
    assert len(looks) == 2
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_error_in_the_callback_is_not_swallowed():
    with pytest.raises(ZeroDivisionError):
        solve_conic(least_eigenvalue(5)[0], 1.0, {}, lambda: 1 / 0)
