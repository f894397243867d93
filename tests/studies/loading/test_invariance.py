"""Labels and the order of rows mean nothing, and damaged input is never a crash."""

import contextlib
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solutions import solved
from support import CASES, DATA

from factsopf.data.files.bundled import bundled_studies
from factsopf.data.files.settings_reader import rows_in
from factsopf.data.formats.matpower.m_writer import format_case
from factsopf.data.formats.reader import read_case
from factsopf.studies import InputError, load_study
from factsopf.studies.judging.replay import Replay


def quick(examples):
    return settings(max_examples=examples, deadline=None, derandomize=True, database=None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("invariance")


def shuffled(network, rng):
    def reordered(table, **columns):
        order = rng.permutation(len(table))
        table = replace(table, **columns)
        return replace(table, **{k: v[order] for k, v in table.columns().items()}), order

    numbers = rng.choice(10**6, len(network.buses), replace=False)
    buses, _ = reordered(network.buses, number=numbers)
    units, order = reordered(network.generators, bus=numbers[network.generator_index])
    ends = {"from_bus": numbers[network.from_index], "to_bus": numbers[network.to_index]}
    branches, _ = reordered(network.branches, **ends)
    tables = {"buses": buses, "generators": units, "branches": branches}
    return replace(
        network, **tables, p_costs=tuple(network.p_costs[k] for k in order), bus_names=()
    )


@pytest.mark.parametrize(
    ("path", "devices"),
    [
        (CASES / "ieee30.m", []),
        (DATA / "edge" / "labels.m", ["cupfc", "svc"]),
        (DATA / "edge" / "islands.m", ["tcsc"]),
    ],
    ids=["ieee30", "labels", "islands"],
)
@quick(4)
@given(seed=st.integers(0, 2**32))
def test_renumbering_and_reordering_leave_the_optimum(path, devices, folder, seed):
    other = folder / "shuffled.m"
    other.write_text(format_case(shuffled(read_case(path), np.random.default_rng(seed))), "utf-8")
    first, second = (solved(load_study(case, devices=devices)) for case in (path, other))
    assert second.objective == pytest.approx(first.objective, rel=1e-7)


SCRAPS = [*"[]{}=,.\"'#-\n\0 ;\t", "", "0", "-1", "1e308", "1e-308", "nan", "inf", "true", "9" * 30]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.sampled_from(SCRAPS)), max_size=3)


def mutated(text, edits):
    for share, length, scrap in edits:
        at = int(share * len(text))
        text = text[:at] + scrap + text[at + length :]
    return text


@pytest.mark.parametrize("name", ["ieee30-hybrid", "ieee30-wind-cost-facts", "saadat26-zones"])
@quick(80)
@given(edits=EDITS)
def test_a_mutated_study_loads_or_is_refused(name, folder, edits):
    text = bundled_studies()[name].read_text("utf-8")
    path = folder / "mutated.toml"
    path.write_text(mutated(text, edits), "utf-8")
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore")
        assert load_study(path).weights


@quick(150)
@given(edits=EDITS)
def test_mutated_settings_are_read_or_refused(folder, edits):
    path = folder / "mutated.csv"
    text = (DATA / "published" / "alhejji2020-case1.csv").read_text("utf-8")
    path.write_text(mutated(text, edits), "utf-8")
    with contextlib.suppress(InputError):
        rows = rows_in(path.read_text("utf-8")) or []
        assert np.isfinite(Replay(load_study("ieee30-cost")).read(rows).taps).all()
