"""Studies and settings as people and spreadsheets save them."""

import pytest
from support import CASES, DATA

from factsopf.data.files.printed.table_text import text_of_file
from factsopf.data.files.settings_reader import rows_in
from factsopf.studies import InputError, InputWarning, load_study
from factsopf.studies.input_hash import input_hash

SETTINGS = (DATA / "published" / "alhejji2020-case1.csv").read_text("utf-8")
STUDY = 'title = "Réseau"\ncase = "ieee30"\n[taps]\nbranches = "all"\nrange = [0.9, 1.1]\n'

ENCODED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
    "no-break spaces": lambda text: text.replace("\n", "\xa0\n").encode(),
}
TABLES = ENCODED | {
    "title above": lambda text: f"Table 6; case 1,,\n,,\n{text}".encode(),
    "stray spaces": lambda text: text.replace(",", " , ").encode(),
    "fenced": lambda text: f"```csv\n{text}```\n".encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "other order": lambda text: "\n".join(
        ",".join(line.split(",")[::-1]) for line in text.splitlines()
    ).encode(),
}


@pytest.mark.parametrize("form", TABLES)
def test_settings_read_as_the_clean_file(form, tmp_path):
    path = tmp_path / "settings.csv"
    path.write_bytes(TABLES[form](SETTINGS))
    cells = (line.split(",") for line in SETTINGS.splitlines()[1:])
    rows = rows_in(text_of_file(path))
    assert [row[1:] for row in rows] == [(c, at, float(v)) for c, at, v in cells]


@pytest.mark.parametrize("form", ENCODED)
def test_a_study_reads_as_the_clean_file(form, tmp_path):
    (tmp_path / "clean.toml").write_text(STUDY, "utf-8")
    (tmp_path / "saved.toml").write_bytes(ENCODED[form](STUDY))
    clean, saved = (load_study(tmp_path / f"{name}.toml") for name in ("clean", "saved"))
    assert input_hash(saved) == input_hash(clean) != input_hash(load_study("ieee30"))


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    (tmp_path / "old.toml").write_bytes(STUDY.encode("cp1252"))
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert load_study(tmp_path / "old.toml").title == "Réseau"


@pytest.mark.parametrize(
    ("line", "hint"), [("load_scale = 1,2", "decimal point"), ("title = “A”", "straight quotes")]
)
def test_a_slip_in_toml_gets_its_line_and_a_hint(line, hint, study_file):
    with pytest.raises(InputError, match=f"line 2: .*{hint}"):
        load_study(study_file(line))


def test_a_case_is_found_relative_to_its_study_file(tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "mine.m").write_bytes((CASES / "ieee57.m").read_bytes())
    path = tmp_path / "studies" / "mine.toml"
    path.write_text('case = "../mine.m"', "utf-8")
    assert len(load_study(path).network.buses) == 57
