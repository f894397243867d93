"""What the tests of the case readers share."""

import warnings

import numpy as np
import pytest
from hypothesis import settings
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


def assert_read_or_refused(read, data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", InputWarning)
        try:
            network = read(data)
        except InputError as error:
            assert "case.m: " in str(error)
        else:
            assert np.isfinite(tables(network)["branch"][:, :5]).all()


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
