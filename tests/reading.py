"""What the tests of the case readers share."""

import re
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from openpyxl import Workbook
from pypower.api import ppoption, runpf

from factsopf.data.errors import InputError, InputWarning
from factsopf.data.formats.reader import read_case

SEEDED = settings(derandomize=True, deadline=None, max_examples=150)
TABLES = {"bus": "buses", "gen": "generators", "branch": "branches"}


def tables(network):
    columns = {field: getattr(network, name).columns().values() for field, name in TABLES.items()}
    return {field: np.column_stack(list(values)) for field, values in columns.items()}


def content(network):
    return network.base_mva, [table.tolist() for table in tables(network).values()], network.p_costs


def flow(network):
    """The loss and the lowest voltage, by PYPOWER."""
    case = tables(network) | {"version": "2", "baseMVA": network.base_mva}
    with np.errstate(invalid="ignore"):  # PYPOWER divides by the Mvar range, which may be infinite
        solved = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]
    return solved["branch"][:, [13, 15]].sum(), solved["bus"][:, 7].min()


def read_fixture():
    @pytest.fixture(scope="module")
    def read(tmp_path_factory):
        """Reads bytes or text from a file whose suffix misleads."""
        path = tmp_path_factory.mktemp("formats") / "case.m"

        def read(data):
            path.write_bytes(data if isinstance(data, bytes) else data.encode())
            return read_case(path)

        return read

    return read


def with_notes(call, *arguments, **keywords):
    """The result of a call, and the text of each warning that it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(*arguments, **keywords), [str(warning.message) for warning in caught]


@st.composite
def damaged(draw, text, pieces):
    """The text with up to three of its words or signs replaced by some of the pieces."""
    words = re.findall(r"[\w.]+|\s+|.", text)
    edit = st.tuples(st.integers(0, 9999), st.sampled_from(pieces))
    for place, piece in draw(st.lists(edit, min_size=1, max_size=3)):
        words[place % len(words)] = piece
    return "".join(words)


@contextmanager
def may_refuse(file):
    """Allows an InputError that names the file, and no warning but an InputWarning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", InputWarning)
        try:
            yield
        except InputError as error:
            assert f"{file}: " in str(error)


def assert_read_or_refused(read, data):
    with may_refuse("case.m"):
        assert np.isfinite(tables(read(data))["branch"][:, :5]).all()


def expressions(operands, forms, most):
    """Random expressions of up to `most` operands, in which each @ of a form is filled in."""

    def filled(form, *two):
        return form.replace("@", "%s") % two[: form.count("@")]

    return st.recursive(
        st.sampled_from(operands),
        lambda inner: st.builds(filled, st.sampled_from(forms), inner, inner),
        max_leaves=most,
    )


def save_workbook(path, **sheets):
    """Writes a workbook with these rows on each sheet."""
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
