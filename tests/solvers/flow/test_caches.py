"""A cache that cannot be written or read costs time and nothing else."""

import importlib.util
import os
import subprocess
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = """
from factsopf.solvers.flow.caching import kernel

@kernel
def ratio(a, b):
    return a / b
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "small.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("small", tmp_path / "small.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "small", module)
        spec.loader.exec_module(module)
        return module.ratio

    return load


def was_cached(ratio):
    assert (ratio(3.0, 2.0), ratio(1.0, 0.0)) == (1.5, float("inf"))
    return bool(ratio.stats.cache_hits)


def test_a_kernel_is_compiled_once(fresh):
    assert [was_cached(fresh()), was_cached(fresh())] == [False, True]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_torn_cache_is_replaced(suffix, kept, fresh, tmp_path):
    was_cached(fresh())
    (file,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [was_cached(fresh()), was_cached(fresh())] == [False, True]


def test_a_full_disk_is_passed_over(fresh, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert [was_cached(fresh()), was_cached(fresh())] == [False, False]


@pytest.mark.skipif(os.name != "posix", reason="Windows does not find its caches by HOME")
def test_kernels_and_figures_load_where_no_cache_can_be_written(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file, so that not even root can make a folder here")
    (tmp_path / "small.py").write_text(SOURCE)
    places = ["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"]
    environment = os.environ | dict.fromkeys(places, str(blocked / "folder"))
    script = "import factsopf.reports.style, small; print(small.ratio(3.0, 2.0))"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.stdout.strip() == b"1.5", done.stderr
