"""`check` on a paper's table as it is printed."""

import datetime
import re

import pandas as pd
import pytest
from solutions import solved
from support import DATA, ROOT

from factsopf.cli import main
from factsopf.studies import InputError, InputWarning, check, load_study

pytestmark = [pytest.mark.usefixtures("shared_optima"), pytest.mark.filterwarnings("error")]

PRINTED = ROOT / "examples" / "printed_table.csv"
TEXT = PRINTED.read_text("utf-8")
CELLS = [line.split(",") for line in TEXT.splitlines()[1:]]
COSTS = {"AGOA": 800.7734, "Ipopt": 800.4111}
ENDS = {"11": "6-9", "12": "6-10", "15": "4-12", "36": "28-27"}


@pytest.fixture
def checked(tmp_path):
    def run(text, study="ieee30-cost", **options):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return check(study, tmp_path / "table.csv", **options)

    return run


def costs(result):
    return {column["name"]: round(column["objective"], 4) for column in result.columns}


def joined(rows, between=","):
    return "\n".join(between.join(row) for row in rows)


def in_order(text):
    for prefix in ("PG", "V", "T", "QC"):
        numbers = iter(range(1, 99))
        text = re.sub(rf"(?m)^({prefix})\d+", lambda m, n=numbers: f"{m[1]}{next(n)}", text)
    return text


def per_unit(text, unit):
    def scaled(row):
        values = ",".join(f"{float(v) / 100:.7f}" for v in row[2].split(","))
        return f"{row[1]}{unit},,,{values}"

    return re.sub(r"(?m)^((?:PG|QC)\d+) \(\w+\),,,(.*)", scaled, text)


def test_the_table_as_printed():
    result = check("ieee30-cost", PRINTED)
    agoa, ipopt = result.columns
    assert (costs(result), result.status) == (COSTS, "feasible")
    assert (agoa["claim"], agoa["slack_mw_given"], agoa["assumed"]) == (800.0212, 175.768, [])
    for column, verdict, stands in ((agoa, "impossible", False), (ipopt, "attainable", True)):
        assert column["verdict"] == verdict
        assert column["reaches_claim"] == column["slack_agrees"] == stands
        printed = [(figure["term"], figure["agrees"]) for figure in column["printed"]]
        assert printed == [("fuel_cost", stands), ("loss", stands)]


FORMS = {
    "lines by their ends": re.sub(r"T(\d+)", lambda m: f"T({ENDS[m[1]]})", TEXT),
    "rows and ends": re.sub(r"T(\d+)", lambda m: f"T{m[1]} ({ENDS[m[1]].replace('-', '–')})", TEXT),
    "ends with commas": re.sub(r"T(\d+)", lambda m: f'"T{ENDS[m[1]].replace("-", ",")}"', TEXT),
    "in order": in_order(TEXT),
    "subscripts": re.sub(r"(?m)^([PVTQ])([GC]?\d+)", r"$\1_{\2}$", TEXT),
    "capitals and no units": re.sub(r" \(.*?\)", "", TEXT).replace("Ploss", "PLOSS"),
    "other letters": TEXT.replace("PG1 ", "Pslack ").replace("\nV", "\nVG").replace("QC", "Qsh "),
    "decimal commas": joined(CELLS, ";").replace(".", ","),
    "tabs": joined(CELLS, "\t"),
    "markdown": "\n".join(f"| {' | '.join(row)} |" for row in [CELLS[0], ["---"] * 5, *CELLS[1:]]),
    "aligned": joined([[row[0], *row[3:]] for row in CELLS], "    "),
    "algorithms down the side": joined(zip(*CELLS, strict=True)),
    "folded": joined([CELLS[0] * 2, *map(list.__add__, CELLS[1:15], [*CELLS[15:], []])]),
    "headings, dashes and a footnote": TEXT.replace(",,,1", ",-,–,1")
    .replace("T11", "Taps\nT11")
    .replace("800.0212", "800.0212*"),
    "a header on each page": TEXT.replace("T11", joined(CELLS[:1]) + "\nT11"),
    "p.u.": per_unit(TEXT, " (p.u.)"),
    "p.u. in the corner": per_unit(TEXT, "").replace("Control", "Variables (p.u.)"),
    "HTML subscripts": re.sub(r"(?m)^([PVTQ])([GC]?\d+)", r"\1 <sub>\2</sub>", TEXT),
    "p.u. unsaid": per_unit(TEXT, ""),
    "a column of units": re.sub(
        r"(?m)^([^,(]*?)(?: \((.*?)\))?,,,(\d)", r"\1,\2,,\3", TEXT
    ).replace("Min", "Unit"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_table_printed_otherwise(form, checked):
    result = checked(FORMS[form])
    assert costs(result) == COSTS
    assert [(c["claim"], c["slack_agrees"]) for c in result.columns] == [
        (800.0212, False),
        (800.4111, True),
    ]


def test_like_headings_are_told_apart_by_the_row_above(checked):
    text = TEXT.replace("Control,Min,Max,AGOA,Ipopt", ",,,Case 1,Case 2\nControl,Min,Max,EO,EO")
    assert list(costs(checked(text))) == ["Case 1 EO", "Case 2 EO"]


def test_frames_dictionaries_and_workbooks(tmp_path):
    frame = pd.read_csv(PRINTED, skiprows=1)
    frame.to_excel(tmp_path / "table.xlsx", index=False)
    indexed = frame.set_index("Control")
    workbook = tmp_path / "table.xlsx"
    tables = frame, indexed, indexed.T, indexed.to_dict(), frame.to_dict("list"), workbook
    assert [costs(check("ieee30-cost", table)) for table in tables] == [COSTS] * len(tables)
    rows = pd.read_csv(DATA / "published" / "alhejji2020-case1.csv")
    pairs = rows.set_index(["control", "at"]).value
    nested = {name: group.droplevel(0).to_dict() for name, group in pairs.groupby(level=0)}
    columns = indexed.AGOA, indexed.AGOA.to_dict()
    for one in (*columns, rows, rows.to_dict("list"), pairs, pairs.to_dict(), nested):
        assert check("ieee30-cost", one).objective == pytest.approx(COSTS["AGOA"], abs=1e-4)


def test_a_result_replays_with_its_devices():
    result = solved("ieee30-cost-cupfc-at-1-3")
    for given in (result, result.to_dict()):
        replayed = check("ieee30-cost-cupfc-at-1-3", given, tolerance=1e-6)
        assert (replayed.status, replayed.assumed, replayed.slack_agrees) == ("feasible", [], True)
        assert replayed.objective == pytest.approx(result.objective)


def test_a_number_that_could_be_a_bus_or_a_place_is_asked_about(checked):
    text = "Control,A\nPG2,50\nPG5,20\n"
    with pytest.raises(InputError, match=r"line 3: PG5 could be .* bus 5 or.* bus 11.*--numbering"):
        checked(text)
    assert checked(text, numbering="bus").generators.mw[3] == 20
    assert checked(text, numbering="order").generators.mw[5] == 20
    assert checked(text + "V13,1.05\n").generators.mw[3] == 20
    assert checked(text + "PG3,30\n").generators.mw[5] == 20


def test_wind_and_solar_units_may_count_by_themselves(checked):
    rows = "PTG2,29\nPwG1,44\nPTG3,10\nPwG2,37\nPsG1,35\nPTG1,134.9"
    result = checked(f"Control,A\n{rows}", "ieee30-wind-solar")
    assert result.generators.mw.tolist()[1:] == [29, 44, 10, 37, 35]


def test_parallel_transformers_under_one_label(checked):
    taps = checked("Control,A\nT(4-18),0.95\nT(4-18),1.05", "ieee57-cost").taps
    assert [(tap["branch"], tap["ratio"]) for tap in taps[:2]] == [(19, 0.95), (20, 1.05)]


def test_a_devices_site_and_set_points(checked):
    rows = [line.split(",") for line in (DATA / "reported/false_slack.csv").read_text().split()]
    labels = {"generator_mw": "PG", "generator_voltage": "V", "tap": "T", "capacitor_mvar": "QC"}
    text = "Control,A\n" + joined([labels[c] + at, value] for c, at, value in rows[1:-4])
    text += (
        "\nLocation,3-4\nPsp (MW),61.4666\nQs (MVAr),6.2384\nC-UPFC Qr,-0.5389\nVj (p.u.),1.0177"
    )
    study = load_study("ieee30-cost", devices=[{"kind": "cupfc", "at": ["3-4"]}])
    result = checked(text, study)
    assert (result.devices[0]["psp_mw"], result.objective) == pytest.approx(
        (61.4666, 800.097), abs=1e-3
    )
    with pytest.raises(InputError, match=r"'04-Mar' is a date.*line 3-4; give the branch's row, 4"):
        checked(text.replace("3-4", "04-Mar"), study)


@pytest.mark.parametrize(
    "date", ["09-Jun", "Jun-09", "6. Sep", "9-juin", "2026-06-09", "06/09/2026", "9.6.26"]
)
def test_a_line_that_became_a_date_is_named_as_that(date, checked):
    with pytest.raises(
        InputError, match=r"line 2: .* is a date.*line 6-9; give the branch's row, 11"
    ):
        checked(f"control,at,value\ntap,{date},1.0")


def test_a_date_in_a_frame_too():
    frame = pd.DataFrame({"control": ["tap"], "at": [datetime.datetime(2026, 6, 9)], "value": [1]})
    with pytest.raises(InputError, match=r"is a date.*line 6-9"):
        check("ieee30-cost", frame)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("48.678", "48.6x", "line 4: PG2 .* of AGOA is '48.6x'"),
        ("48.678", "48,678", "line 4: the cell '48.71627' is under no heading"),
        ("48.678", '"48,678"', "line 4: '48,678' .*decimal"),
        ("PG5 ", "PG4 ", "line 5: PG4 .*bus 4 has no generator"),
        ("PG5 ", "PG2 ", "line 5, AGOA: generator_mw at 2 is given twice"),
        ("PG5 (MW)", "PG5 (Mvar)", "should be in MW"),
        ("T12", "T(6-7)", "no tap control between buses 6 and 7"),
        ("QC29", "QC30", "no capacitor at bus 30"),
        ("Ploss (MW)", "SVC (Mvar)", "has no svc"),
        (TEXT, "A,x,B\n48.5,PG13,20", "line 2: '48.5' stands left of the labels"),
        (TEXT, "a,b\n1,2", "no header line .* PG2, V1"),
        (
            TEXT,
            "x,A\n" + "".join(f"PG{k},20\n" for k in range(1, 6)),
            "count the slack or leave it out",
        ),
    ],
    ids=range(12),
)
def test_a_bad_table_is_refused_by_its_place(old, new, cause, checked):
    with pytest.raises(InputError, match=f"table.csv: .*{cause}"):
        checked(TEXT.replace(old, new))


def test_what_is_not_understood_or_differs_is_reported(checked):
    text = TEXT.replace("V1 (p.u.),,", "V1 (p.u.),0.95,1.1").replace(
        "V2 (p.u.),,", "V2 (p.u.),0.9,1.1"
    )
    with pytest.warns(InputWarning, match=r"left out: line 30: Time \(s\)"):
        result = checked(text + "Time (s),,,12,1\nQG2 (Mvar),,,99,")
    assert result.other_limits == [
        {"control": "V2 (p.u.)", "printed": [0.9, 1.1], "study": [0.95, 1.1]}
    ]
    assert {"label": "QG2 (Mvar)", "agrees": False}.items() <= result.printed[0].items()


def test_a_column_of_remarks_is_left_out_with_a_warning(checked):
    with pytest.warns(InputWarning, match="the column Note"):
        assert (
            costs(checked(TEXT.replace("Ipopt", "Ipopt,Note").replace("12.00000", "12,low")))
            == COSTS
        )


def test_one_broken_column_sets_the_status_and_leads(checked):
    result = checked(
        TEXT.replace("1.08333", "1.12")
        .replace("AGOA,Ipopt", "AGOA,B,C")
        .replace("800.4111", "800.4111,800.3")
    )
    assert (result.status, result.column, bool(result.violations)) == ("infeasible", "B", True)
    assert [(c["status"], c["verdict"]) for c in result.columns[1:]] == [
        ("infeasible", "attainable"),
        (None, "needs settings"),
    ]


def test_a_weighted_claim_is_the_sum_of_its_printed_terms(checked):
    study = load_study("ieee30-cost", changes={"objective": {"fuel_cost": 1, "loss": 10}})
    assert checked(TEXT, study).claim == pytest.approx(800.0212 + 87.726)


@pytest.mark.parametrize("digits", [(2, 3), (1, 2), (3, 4)])
def test_rounding_alone_is_no_contradiction(digits, checked):
    rows = [[r[0], f"{float(r[4]):.{digits[r[0][0] in 'VT']}f}"] for r in CELLS[1:]]
    result = checked("Control,A\n" + joined(rows))
    assert result.slack_agrees and all(p["agrees"] for p in result.printed)


def test_the_page_for_an_editor(tmp_path, capsys):
    (tmp_path / "t.csv").write_text(TEXT.replace("AGOA", "=<b>$x$"), "utf-8")
    (tmp_path / "settings.csv").write_text("the user's own")
    assert main(["check", "ieee30-cost", str(tmp_path / "t.csv"), "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in (page, " ".join(capsys.readouterr().out.split())):
        assert "1 of 2 columns stands" in text and "175.768 MW, which is 0.222 MW less" in text
    assert "<b>" not in page and page.count("<svg") == 5


def test_a_table_from_python_is_saved_as_text_and_repeats_the_check(tmp_path):
    given = {"=SUM(A1)": {"PG1": 90, "PG13": 20, "Cost": 800.5, "Emission": 0.3}, "B": {"PG13": 25}}
    with pytest.warns(InputWarning, match="Emission"):  # the study has no curves for it
        first = check("ieee30-cost", given)
        first.save(tmp_path, report=False)
        assert check("ieee30-cost", tmp_path / first.saved_as).columns == first.columns
    assert first.columns[0]["name"] == "=SUM(A1)"
    assert ",'=SUM(A1)," in (tmp_path / first.saved_as).read_text()
