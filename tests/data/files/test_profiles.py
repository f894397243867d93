"""Profiles as people and spreadsheets save them, and the gaps in them."""

import json
from datetime import datetime, timedelta

import pytest

from factsopf.data import caps
from factsopf.data.errors import InputWarning
from factsopf.studies import InputError, load_study
from factsopf.studies.input_hash import input_hash
from factsopf.studies.results.origin import origin_of

pytestmark = pytest.mark.filterwarnings("error::factsopf.data.errors.InputWarning")
PLAIN = "name,hours,load_scale,load_mw_7,max_mw_5\nlow,3000,0.7,20.5,40\nhigh,760,1.125,-3,50\n"
WIND = "rated_mw = 50, scale = 9, shape = 2, cut_in = 3, rated_speed = 13, cut_out = 25, direct = 1"


@pytest.fixture
def load(tmp_path, study_file):
    def load(content, rest=""):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "year.csv").write_bytes(data)
        return load_study(study_file(f"{rest}\n[profile]\nfile = 'year.csv'"))

    return load


def series(start, count, without=(), step=timedelta(hours=1), form="%Y-%m-%d %H:%M"):
    times = [datetime.fromisoformat(start) + k * step for k in range(count) if k not in without]
    return "time,load_scale\n" + "".join(f"{time:{form}},1\n" for time in times)


def test_a_row_is_a_scenario(load):
    profile = load(PLAIN).planning.profile
    assert (profile.names, profile.representative) == (("low", "high"), 12)
    high = profile[1]
    assert (high.hours, high.load_scale) == (760, 1.125)
    assert (high.load_mw, high.max_mw) == (((6, -3),), ((2, 50),))


SAME = {
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "declared": "sep=;\n" + PLAIN.replace(",", ";"),
    "utf-16 tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "mark, title and comments": "\ufeffOur load_scale, 2030\n\n" + PLAIN + "\n,,,,\n# the end\n",
    "blanks": PLAIN.replace(",", "  "),
    "spelling": PLAIN.replace("load_scale", " Load Scale").replace("max_mw_5", "MAX_MW_5#1"),
    "pandas": "".join(f"{k},{line}\n" for k, line in zip(("", 0, 1), PLAIN.split(), strict=True)),
    "remarks": PLAIN.replace("_5\n", "_5,Remarks\n").replace(",40\n", ",40,checked\n"),
    "weight": PLAIN.replace("hours", "Weight"),
    "row left out": PLAIN + "# mid,100,1,20,40\n",
    "units": PLAIN.replace("\nlow", "\n,h,[-],(MW),MW\nlow"),
    "fenced": f"```csv\n{PLAIN}```\n",
    "numpy": "# " + PLAIN,
    "joined": PLAIN.replace("\nhigh", f"\n{PLAIN.split()[0]}\nhigh"),
    "order": "".join(",".join(line.split(",")[::-1]) + "\n" for line in PLAIN.split()),
}


@pytest.mark.parametrize("form", SAME)
def test_other_forms_are_the_same_study(load, form):
    assert input_hash(load(SAME[form])) == input_hash(load(PLAIN))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("load_scale\n0,5\n1,025\n", ("row 1", "row 2")),
        (",load_scale\n0,0.5\n1,1.025\n", ("row 1", "row 2")),
        (",load_scale\n2030-01-01,0.5\n2030-01-02,1.025\n", ("2030-01-01", "2030-01-02")),
        (
            "hour,date,load_scale\n1,2030-01-01,0.5\n2,2030-01-01,1.025",
            ("2030-01-01 1", "2030-01-01 2"),
        ),
        ("name,load_scale\npeak,0.5\npeak,1.025\n", ("peak (row 1)", "peak (row 2)")),
        ("name,load_scale\n,0.5\nÉté,1.025\n", ("row 1", "Été")),
    ],
)
def test_names(load, text, names):
    profile = load(text).planning.profile
    assert profile.names == names
    assert profile.load_scale.tolist() == [0.5, 1.025]


REFUSED = [
    ("", "the file is empty"),
    ("0.9\n1.0\n", "expected a header"),
    ("load_scale\n", "no rows"),
    ("name,hours\na,1\n", "no column of data"),
    ("hour,load_scal\n1,1\n", "line 1: unknown column 'load_scal'; did you mean 'load_scale'"),
    ("load_scale,price\n1,1\n", "unknown column 'price'"),
    ("load_scale,\n1,05\n", "line 2: column 2 holds a value, but has no title"),
    ("max_mw_5,max_mw_5#1\n20,20\n", "are the same"),
    ("name,hour,load_scale\na,1000,1\n", "a weight is `hours`"),
    ("hour,load_scale\n1,1\n2,\n", "line 3, column 'load_scale': the cell is empty"),
    ("hour,load_scale\n1,1\n,1\n", "line 3, column 'hour': the cell is empty"),
    ("hour,load_scale\n1,1\n2\n", "line 3, column 'load_scale': the row ends"),
    ('load_scale\n1\n""\n1\n', "line 3, column 'load_scale': the cell is empty"),
    ("load_scale\n1\n#N/A\n", "line 3, column 'load_scale': '#N/A' is no value"),
    ("load_scale\n1\n#REF!\n", "line 3, column 'load_scale': '#REF!' is not"),
    ("load_mw_7\nNaN\n", "line 2, column 'load_mw_7': 'NaN' is no value"),
    ("load_mw_7\n1e999\n", "must be a finite number"),
    ("hour,load_scale\n1,0,9\n", "a decimal comma needs quotes"),
    ('name,load_scale\n"a,1\nb",1\n', "line 2: a quote is not closed"),
    ("load_mw_7\n3.000\n", "line 2, column 'load_mw_7': '3.000' could be a decimal or thousands"),
    ("hours,load_scale\n0,1\n", "line 2, column 'hours': it is 0"),
    ("load_scale\n-1\n", "above 0"),
    ("name,load_scale\na,1\nTotal,1\n", "line 3: 'Total' is a row of totals"),
    ("load_mw_77\n1\n", "column 'load_mw_77': the case has no bus 77"),
    ("max_mw_7\n1\n", "bus 7 has no generator"),
    ("max_mw_5#2\n20\n", "bus 5 has no unit 2"),
    ("max_mw_5\n20\n14\n", "line 3, column 'max_mw_5': 14 MW is below the Pmin"),
    ("hour,load_scale\n1,1\n2,1\n5,1\n6,1\n", "line 4, column 'hour': '5' follows '2', so 2 rows"),
    (series("2030-01-06", 6, [2]), "line 4, column 'time': '2030-01-06 03:00' follows"),
    (series("2030-03-31", 20, [14]), "1 row is missing"),
    (series("2030-03-31", 6, [2], form="%Y-%m-%dT%H:%MZ"), "1 row is missing"),
    (series("2030-01-01", 60, [30], form="%d/%m/%Y %H:%M"), "1 row is missing"),
    (series("2030-01-01", 60, [30], form="%m/%d/%Y %I:%M %p"), "1 row is missing"),
    (series("2030-01-01", 60, [30], form="%Y%m%d%H"), "1 row is missing"),
    (series("2030-01-01", 48, [23], form="%H:%M"), "'00:00' follows '22:00'"),
    (series("2028-02-27", 96, range(24, 48)), "24 rows are missing"),
    ("load_scale\n1\n\n1\n", "line 3 is blank"),
    ("name,load_scale\n#1,1\nb,1\n", "line 2: '#1' may be a row's name or a comment"),
    ("1,0.9\nhour,load_scale\n2,1\n", "line 1 looks like a row"),
    ("hours,weight,load_scale\n5,5,1\n", "keep one"),
    ("hour,load_mw_7\n,kW\n1,20\n", "line 2, column 'load_mw_7': its unit is 'kW'"),
    ("name,load_scale\nlow,-\nhigh,1\n", "line 2, column 'load_scale': '-' is no value"),
    (b"PK\3\4\0\0", "save it as CSV"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refused(load, text, cause):
    with pytest.raises(InputError, match=r"profile\.file: .*year\.csv: ") as error:
        load(text)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("unit", "cause"),
    [
        (f"wind = {{ {WIND}, reserve = 1, penalty = 1 }}", r"line 4.*outside 0\.\.50 \(rated_mw\)"),
        ("prohibited_mw = [[10, 25]]", "line 3.*covers the unit's whole range"),
    ],
)
def test_limits_must_suit_the_unit(load, unit, cause):
    with pytest.raises(InputError, match=cause):
        load("max_mw_5\n40\n20\n60\n", f"[[generators]]\nbus = 5\n{unit}")


def test_names_in_another_code_page_are_warned_of(load):
    with pytest.warns(InputWarning, match="not UTF-8"):
        assert load("name,load_scale\nété,1\n".encode("cp1252")).planning.profile.names == ("été",)


def test_a_year(load):
    assert load(series("2030-01-01", 8760)).planning.profile.names[-1] == "2030-12-31 23:00"


@pytest.mark.parametrize(
    ("cap", "cause"),
    [("MAX_PROFILE_ROWS", "1 rows"), ("MAX_PROFILE_CELLS", "1 cells"), ("MAX_STATES", "4 states")],
)
def test_limits(load, monkeypatch, cap, cause):
    monkeypatch.setattr(caps, cap, 1)
    with pytest.raises(InputError, match=cause):
        load(PLAIN, "[security]\nbranches = [1]")


def test_a_path_in_changes_starts_from_the_working_folder(tmp_path, study_file, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    for folder, scale in ((tmp_path, 0.5), (tmp_path / "here", 0.8)):
        (folder / "year.csv").write_text(f"load_scale\n{scale}\n")
    path = study_file("profile = {file = 'year.csv'}")
    assert load_study(path, changes={"title": "T"}).planning.profile[0].load_scale == 0.5
    study = load_study(path, changes={"profile": {"file": type(path)("year.csv")}})
    assert study.planning.profile[0].load_scale == 0.8
    assert '"file": "year.csv"' in json.dumps(origin_of(study)["study"].as_json())
