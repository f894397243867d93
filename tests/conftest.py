import os

# Before NumPy loads: its threads only get in the way of the test workers.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import gc
import shutil
import signal
from itertools import count
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support", "peer_states", "peer_security")

IEEE30 = Path(__file__).resolve().parent.parent / "data" / "cases" / "ieee30.m"


def pytest_configure():
    # A shell starts background jobs with Ctrl-C ignored, and some tests press it.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Starts with the files that have slow tests, so that no worker is left with one at the end."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow_files)


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the libraries and tests again


@pytest.fixture
def shared_optima(monkeypatch):
    """`check`, `compare` and `problem` take the optimum that they measure by from `solutions`."""
    from solutions import shared_optimum

    for command in ("check", "compare", "problem"):
        monkeypatch.setattr(f"factsopf.studies.commands.{command}.optimum_of", shared_optimum)


@pytest.fixture
def no_figures(monkeypatch):
    """Pages are written without their figures, which take seconds to draw."""
    monkeypatch.setattr("factsopf.reports.report.figures_of", lambda *_: ())


@pytest.fixture
def no_solves(monkeypatch):
    """Call it, and any later call of Ipopt fails the test."""
    return lambda: monkeypatch.setattr("factsopf.solvers.bridge.Bridge.solve", pytest.fail)


@pytest.fixture
def ipopt_runs(monkeypatch):
    """A list that grows by one with each run of Ipopt."""
    from factsopf.solvers.bridge import Ipopt

    calls, run = [], Ipopt.run
    monkeypatch.setattr(Ipopt, "run", lambda *given: calls.append(1) or run(*given))
    return calls


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if path is None:
        pytest.skip("there is no Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def tab(browser):
    """Fails the test if a page reports an error, or asks for anything but itself."""
    page, errors, requests = browser.new_page(), [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("request", lambda sent: sent.is_navigation_request() or requests.append(sent.url))
    yield page
    page.close()
    assert (errors, requests) == ([], [])


@pytest.fixture
def case_file(tmp_path):
    """Writes a case with MATLAB statements after its tables."""
    numbers = count(1)

    def write(statements, base=IEEE30):
        path = tmp_path / f"case{next(numbers)}.m"
        path.write_text(f"{base.read_text('utf-8')}\ndefine_constants;\n{statements};\n", "utf-8")
        return path

    return write


@pytest.fixture
def study_file(tmp_path):
    """Writes a study file from the TOML that follows its `case` key."""
    numbers = count(1)

    def write(text="", case="ieee30"):
        path = tmp_path / f"study{next(numbers)}.toml"
        path.write_text(f"case = '{case}'\n{text}\n", "utf-8")
        return path

    return write
