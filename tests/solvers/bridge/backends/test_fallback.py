"""Whatever goes wrong on QDLDL, MUMPS gives the answer, and nothing escapes through Ipopt."""

import logging
import platform
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

from factsopf.data.errors import InputWarning
from factsopf.solvers.bridge.backends import interface as backends
from factsopf.solvers.bridge.backends import ipopt, ma27
from factsopf.solvers.bridge.linear import ldl
from factsopf.solvers.bridge.linear.factors import Factors
from factsopf.solvers.bridge.linear.systems import Systems
from factsopf.solvers.bridge.problem import Problem
from factsopf.studies import bound, check, compare, load_study, pareto, solve
from factsopf.studies.running.stop import Stop

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"),
    reason="only these builds of Ipopt are known to take a linear solver",
)


@pytest.fixture(params=["cyipopt", "casadi"])
def backend(request):
    pytest.importorskip(request.param)
    assert ipopt.takes_qdldl(request.param)
    return request.param


@pytest.fixture
def unchecked():
    """As in a new process, before and after."""
    caches = ipopt.takes_qdldl, ma27._set_functions, ldl._function
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.fixture
def takeovers(caplog):
    caplog.set_level(logging.INFO, "factsopf.linear_solver")
    return lambda: [text for text in caplog.messages if text.startswith("MUMPS takes over")]


def once(monkeypatch, owner, name, call, act):
    """Does `act` ahead of that call of a method."""
    method, calls = getattr(owner, name), count(1)

    def patched(*arguments):
        if next(calls) == call:
            act()
        return method(*arguments)

    monkeypatch.setattr(owner, name, patched)


def run_out():
    raise MemoryError


def on_mumps(backend):
    return solve("ieee30", backend=backend, linear_solver="mumps").objective


@pytest.mark.parametrize("study", ["ieee118", "ieee30-cost-upfc", "ieee30-secure-nine-tcsc"])
def test_qdldl_reaches_the_optimum_of_mumps_unaided(study, takeovers):
    ours, theirs = (solve(study, budget=8, linear_solver=name) for name in (None, "mumps"))
    assert [r.options["linear_solver"] for r in (ours, theirs)] == ["qdldl", "mumps"]
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    assert not takeovers()


@pytest.mark.parametrize(
    "command",
    [
        lambda **options: solve("ieee30", bound=True, **options),
        lambda **options: solve("ieee30-secure", **options),
        lambda **options: bound("ieee30", **options),
        lambda **options: check("ieee30", claim=900, **options),
        lambda **options: compare("ieee30", "random", runs=1, evaluations=30, **options),
        lambda **options: pareto("ieee30", "fuel_cost,loss", points=2, **options),
    ],
    ids=["solve", "planning", "bound", "check", "compare", "pareto"],
)
def test_every_command_keeps_to_mumps_if_asked(command, monkeypatch):
    used = []
    monkeypatch.setattr(Systems, "begin", used.append)
    assert command(linear_solver="mumps").options["linear_solver"] == "mumps"
    assert not used


def lack_the_symbol(monkeypatch):
    monkeypatch.setattr(ma27, "_SET_FUNCTIONS", ["no_such_symbol"])


def lack_qdldl(monkeypatch):
    monkeypatch.setitem(sys.modules, "qdldl", None)


def miscount(monkeypatch):
    monkeypatch.setattr(Systems, "factorise", lambda *_: 0)


def solve_wrongly(monkeypatch):
    monkeypatch.setattr(Systems, "solve", lambda _, right: 0 * right)


@pytest.mark.parametrize("fault", [lack_the_symbol, lack_qdldl, miscount, solve_wrongly])
def test_a_build_that_fails_the_check_runs_on_mumps(fault, backend, unchecked, monkeypatch, capfd):
    fault(monkeypatch)
    result = solve("ieee30", backend=backend)
    assert (result.options["linear_solver"], result.objective) == ("mumps", on_mumps(backend))
    assert capfd.readouterr() == ("", "")
    with pytest.warns(InputWarning, match="cannot use qdldl"):
        solve("ieee30", backend=backend, linear_solver="qdldl")


@pytest.mark.parametrize(
    ("name", "call"), [("begin", 1), ("factorise", 1), ("factorise", 6), ("solve", 1), ("solve", 6)]
)
def test_an_error_in_the_solver_stays_out_of_ipopt(
    name, call, backend, monkeypatch, capfd, takeovers
):
    once(monkeypatch, Systems, name, call, run_out)
    assert solve("ieee30", backend=backend).objective == on_mumps(backend)
    assert (len(takeovers()), capfd.readouterr()) == (1, ("", ""))


@pytest.mark.parametrize("name", ["objective", "constraints", "gradient", "jacobian", "hessian"])
def test_an_error_in_a_function_stays_out_of_ipopt(name, monkeypatch, capfd, takeovers):
    pytest.importorskip("cyipopt")
    assert ipopt.takes_qdldl("cyipopt")
    once(monkeypatch, Problem, name, 4, run_out)
    assert solve("ieee30").objective == on_mumps("cyipopt")
    assert (len(takeovers()), capfd.readouterr()) == (1, ("", ""))


def test_mumps_takes_over_once_accuracy_is_lost(backend, monkeypatch, takeovers):
    exact, calls = Factors.solve, count()

    def decaying(factors, right):
        found = exact(factors, right)
        return found if next(calls) < 8 else np.roll(found, 1)

    monkeypatch.setattr(Factors, "solve", decaying)
    assert solve("ieee30", backend=backend).objective == on_mumps(backend)
    assert len(takeovers()) == 1


def test_mumps_repeats_a_run_that_ends_in_failure(backend, monkeypatch, takeovers):
    factorise, calls = Systems.factorise, count()
    monkeypatch.setattr(Systems, "factorise", lambda *a: factorise(*a) if next(calls) < 3 else None)
    assert solve("ieee30", backend=backend).objective == on_mumps(backend)
    assert len(takeovers()) == 1


def test_ctrl_c_inside_ipopt_is_an_interrupt(backend, monkeypatch, capfd, takeovers):
    stop, before = Stop(time.monotonic(), None), on_mumps(backend)
    for call in (3, 5):
        once(monkeypatch, Systems, "solve", call, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt), stop:  # the first only asks for a stop
        bound("ieee30", backend=backend)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert (takeovers(), capfd.readouterr()) == ([], ("", ""))
    assert solve("ieee30", backend=backend).objective == pytest.approx(before)


def test_a_signal_that_comes_while_ipopt_computes_is_not_lost(capfd):
    """A timer, since Python would raise this one as a callback starts."""

    class Late(Exception):
        pass

    def ring(*_):
        raise Late

    study, before = load_study("ieee57"), signal.signal(signal.SIGVTALRM, ring)
    try:
        for delay in np.linspace(0.001, 0.01, 10):
            with pytest.MonkeyPatch.context() as patch, pytest.raises(Late):
                once(patch, Systems, "solve", 1, lambda d=delay: signal.setitimer(1, d))
                solve(study), solve(study)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert capfd.readouterr() == ("", "")


def test_threads_do_not_share_a_factorisation(takeovers):
    studies = ["ieee30", "ieee57"] * 3
    with ThreadPoolExecutor(3) as pool:
        together = [result.objective for result in pool.map(solve, studies)]
    assert together == [solve(study).objective for study in studies[:2]] * 3
    assert not takeovers()


def test_other_users_of_ipopt_do_not_get_our_ma27(monkeypatch, capfd):
    pytest.importorskip("cyipopt")
    runs, used = [], []
    run = ipopt.Ipopt.run
    monkeypatch.setattr(ipopt.Ipopt, "run", lambda *given: runs.append(given[1:3]) or run(*given))
    solve("ieee30")
    monkeypatch.setattr(Systems, "begin", used.append)
    options = {**ipopt.SILENT, "linear_solver": "ma27", "hsllib": "absent.so"}
    assert not backends.BACKENDS["cyipopt"](*runs[0], options).is_solved
    assert not used


@pytest.mark.slow
def test_a_solve_compiles_nothing():
    script = (
        "import sys; from factsopf.studies import solve;"
        "result = solve('ieee30-cost-cupfc', budget=3);"
        "print(result.status, {'numba', 'llvmlite'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["feasible", "set()"]
