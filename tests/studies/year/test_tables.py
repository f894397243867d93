"""What each kind of table makes of a row, how tables are matched, and what is refused."""

from datetime import date

import numpy as np
import openpyxl
import pytest
import scipy.io
from small_year import UNITS, ring, table

from factsopf.data.derived.states import in_emergency, in_scenario
from factsopf.data.formats.matpower.m_writer import format_case
from factsopf.data.formats.reader import read_case
from factsopf.studies import InputError, load_study, new, outages
from factsopf.studies.input_hash import input_hash


def study_of(tables, case=None, profile=None, **changes):
    profile = {"tables": tables, **(profile or {})}
    return load_study(case or ring(rating=50), changes={"profile": profile, **changes})


def row_of(study, row):
    return in_scenario(study, study.planning.profile[row]).network


@pytest.mark.parametrize(
    ("holds", "columns", "mw"),
    [
        ("area_load_mw", {2: [60, 90]}, [0, 60, 30, 60]),
        ("area_load_mw", {"Area 1 (MW)": [60, 30], "2": [60, 0]}, [0, 30, 0, 0]),
        ("zone_load_mw", {7: [80, 40]}, [0, 30, 10, 40]),
        ("load_mw", {3: [20, 5]}, [0, 60, 5, 40]),
        ("load_shape", {"GW": [8, 2]}, [0, 15, 5, 10]),
    ],
)
@pytest.mark.parametrize("growth", [1, 1.5])
def test_loads_keep_their_power_factor_and_grow_with_the_study(
    holds, columns, mw, growth, tmp_path
):
    study = study_of([table(tmp_path / "t.csv", holds, columns)], load_scale=growth)
    buses = row_of(study, 1).buses
    assert buses.pd == pytest.approx(growth * np.array(mw))
    assert buses.qd == pytest.approx(buses.pd / 5)


def test_columns_are_picked_renamed_and_added_up(tmp_path):
    columns = {"COAST": [10], "EAST": [20], "WEST": [90], "ALL": [120], "source": ["meter"]}
    picked = {"coast": 1, "EAST": 1, "WEST": 2}
    study = study_of([table(tmp_path / "t.csv", "area_load_mw", columns) | {"columns": picked}])
    assert row_of(study, 0).buses.pd == pytest.approx([0, 30, 30, 60])


def test_a_shape_peaks_in_the_whole_table_whichever_days_are_asked_for(tmp_path):
    shape = table(tmp_path / "t.csv", "load_shape", {"MW": [100] * 24 + [50] * 24})
    study = study_of([shape], profile={"start": date(2030, 3, 2)})
    assert study.planning.profile.load_scale.tolist() == [0.5] * 24


def test_a_unit_comes_into_service_by_a_table_of_its_mw_and_only_so(tmp_path):
    tables = [
        table(tmp_path / "a.csv", "max_mw", {"wind": [70, 0]}),
        table(tmp_path / "b.csv", "status", {"ROOF": [1, 1], "2#2": ["True", "False"]}),
    ]
    study = study_of(tables)
    assert study.network.unit_on.tolist() == [True, True, True, True, False, True]
    first, second = row_of(study, 0), row_of(study, 1)
    assert (first.generators.pmax[3], first.units_off) == (70, ())
    assert second.units_off == (2,)
    assert not any(getattr(second.generators, name)[2] for name in ("pmin", "pmax", "qmin", "qmax"))
    assert second.p_costs[2](np.array(0.0)) == 0


def test_a_unit_that_cannot_run_at_0_mw_is_off_there(tmp_path):
    tables = [
        table(tmp_path / "a.csv", "mw", {"COAL": [55, 0], "ROOF": [3, 0]}),
        table(tmp_path / "b.csv", "max_mw", {"GAS_A": [30, 0]}),
    ]
    study = study_of(tables, commitment="whole")
    units = row_of(study, 0).generators
    assert (units.pmin[[0, 4]].tolist(), units.pmax[[0, 4]].tolist()) == ([55, 3], [55, 3])
    assert row_of(study, 1).units_off == (0, 1)
    assert study.commitment.units == (1, 2)  # a unit that must make its MW has no choice


def test_emergency_ratings_move_with_the_rating(tmp_path):
    case = ring(rating=50)
    case["branch"][2, 7] = 70
    ratings = table(tmp_path / "t.csv", "rating_mva", {"4-3": [50, 25], 1: [80, 40]})
    study = study_of([ratings], case, security={"branches": [2]})
    state = in_scenario(study, study.planning.profile[1])
    assert state.network.rating.tolist() == [40, np.inf, 25, np.inf]
    assert in_emergency(state, study.security).network.rating.tolist() == [40, np.inf, 35, np.inf]


def test_a_row_lasts_until_the_next_so_finer_tables_give_the_rows(tmp_path):
    tables = [
        table(tmp_path / "a.csv", "load_mw", {2: [1, 2, 3, 4]}, minutes=30),
        table(tmp_path / "b.csv", "max_mw", {"WIND": [10, 20]}),
    ]
    profile = study_of(tables).planning.profile
    assert profile.hours.tolist() == [0.5] * 4
    assert profile.max_mw.ravel().tolist() == [10, 10, 20, 20]
    assert profile.names[1] == "2030-03-01 00:30"


def test_tables_are_matched_by_time_whatever_their_form_or_order(tmp_path):
    periods = [f"2030,3,{1 + k // 24},{1 + k % 24},{k}" for k in range(72)]
    (tmp_path / "a.csv").write_text("\n".join(["Year,Month,Day,Period,2", *reversed(periods)]))
    book = openpyxl.Workbook()
    book.active.append(["about these figures"])
    sheet = book.create_sheet("Wind")
    sheet.append(["Date", "Hour Ending", "WIND"])
    for k in range(24, 96):
        sheet.append([date(2030, 3, 1 + k // 24), 1 + k % 24, k])
    book.save(tmp_path / "b.xlsx")
    tables = [
        {"file": tmp_path / "a.csv", "holds": "load_mw"},
        {"file": tmp_path / "b.xlsx", "holds": "max_mw", "sheet": "wind"},
    ]
    profile = study_of(tables, profile={"start": "2030-03-02", "days": 2}).planning.profile
    assert profile.load_mw.ravel().tolist() == profile.max_mw.ravel().tolist() == [*range(24, 72)]
    assert (profile.names[0], profile.names[-1]) == ("2030-03-02 00:00", "2030-03-03 23:00")


def test_a_file_goes_beside_tables_and_one_without_dates_runs_along(tmp_path):
    (tmp_path / "own.csv").write_text(
        "hour,load_scale\n" + "".join(f"{k},{k}\n" for k in range(1, 49))
    )
    wind = table(tmp_path / "b.csv", "max_mw", {"WIND": range(1, 49)})
    keys = {"file": tmp_path / "own.csv", "start": "2030-03-02"}
    profile = study_of([wind], profile=keys).planning.profile
    assert profile.load_scale.tolist() == profile.max_mw.ravel().tolist() == [*range(25, 49)]


def test_the_hash_follows_what_the_tables_say_and_not_how(tmp_path):
    def hashed(wind, order=1, **changes):
        tables = [
            table(tmp_path / "a.csv", "area_load_mw", {1: [60, 70]}),
            table(tmp_path / "b.csv", "mw", wind),
        ]
        return input_hash(study_of(tables[::order], **changes))

    first = hashed({"WIND": [1, 2]})
    assert first == hashed({"3": [1.0, 2.0]}, order=-1)
    assert first not in (hashed({"WIND": [1, 3]}), hashed({"WIND": [1, 2]}, commitment="whole"))


def change_table(path, *rows):
    body = "".join(f"\t{row};\n" for row in rows)
    path.write_text(f"function chgtab = scenarios\ndefine_constants;\nchgtab = [\n{body}];\n")
    return {"file": path}


def test_a_change_table_means_what_it_does_in_matpower(tmp_path):
    profile = change_table(
        tmp_path / "scenarios.m",
        "2 0 CT_TAREALOAD 2 CT_LOAD_ALL_P CT_REP 90",
        "1 0 CT_TAREALOAD 2 CT_LOAD_ALL_P CT_ADD 30",
        "1 0 CT_TAREALOAD 2 CT_LOAD_ALL_P CT_REL 2",
        "2 0 CT_TLOAD 2 CT_LOAD_FIX_PQ CT_REL 0.5",
    )
    study = load_study(ring(), changes={"profile": profile})
    assert study.planning.profile.names == ("hour 1", "hour 2")
    assert row_of(study, 0).buses.pd == pytest.approx([0, 60, 60, 120])
    assert row_of(study, 1).buses.pd == pytest.approx([0, 30, 30, 60])
    assert row_of(study, 1).buses.qd == pytest.approx([0, 6, 4, 8])


def test_a_change_table_of_exactly_the_zones_and_none_of_the_areas_means_the_zones(tmp_path):
    rows = [f"1 0 CT_TAREALOAD {zone} CT_LOAD_ALL_P CT_REP 20" for zone in (7, 8)]
    study = load_study(ring(), changes={"profile": change_table(tmp_path / "s.m", *rows)})
    assert row_of(study, 0).buses.pd == pytest.approx([0, 15, 5, 20])
    with pytest.raises(InputError, match="the case has no area 7, only 1 and 2"):
        load_study(ring(), changes={"profile": change_table(tmp_path / "s.m", rows[0])})
    with pytest.raises(InputError, match="row 1 of the change table: a profile may change only"):
        outage = change_table(tmp_path / "s.m", "1 0 CT_TBRCH 1 BR_STATUS CT_REP 0")
        load_study(ring(), changes={"profile": outage})


@pytest.mark.parametrize("title", ["1.0", "1.00E+00", "Area 1 (MW)"])
def test_an_areas_number_may_be_written_as_an_export_has_it(title, tmp_path):
    entry = table(tmp_path / "load.csv", "area_load_mw", {title: [30, 45]})
    study = load_study(ring(), changes={"profile": {"tables": [entry]}})
    assert row_of(study, 1).buses.pd == pytest.approx([0, 45, 20, 40])


def test_units_keep_their_names_in_every_kind_of_case_file(tmp_path):
    names = tuple(unit[0] for unit in UNITS)
    (tmp_path / "plain.m").write_text(format_case(read_case(ring())))
    cells = np.array([[name, "kind", f"fuel {name}"] for name in names], object)
    scipy.io.savemat(tmp_path / "wide.mat", {"mpc": ring() | {"gen_name": cells}})
    assert read_case(tmp_path / "plain.m").unit_names == names
    wide = read_case(tmp_path / "wide.mat")
    assert (wide.unit_names, wide.unit_fuels[0]) == (names, "fuel COAL")


DAY = [50] * 24
REFUSED = {
    "the case has no unit 'WIMD'; did you mean 'WIND'": ("max_mw", {"WIMD": DAY}, {}),
    "bus 2 has no unit 3, only 2": ("max_mw", {"2#3": DAY}, {}),
    "runs from 2031-03-01 00:00 to 2031-03-02 00:00": (
        "max_mw",
        {"WIND": DAY},
        {"start": "2031-03-01"},
    ),
    r"t.csv \(tables\[2\]\) runs .* has no row for 2030-03-01 23:00, while": (
        "max_mw",
        {"WIND": DAY[1:]},
        {},
    ),
    "line 3, column 'WIND': the cell is empty; fill the gap": (
        "max_mw",
        {"WIND": [1, "", *DAY[2:]]},
        {},
    ),
    "line 3, column 'WIND': -1 MW is below the Pmin": ("max_mw", {"WIND": [1, -1, *DAY[2:]]}, {}),
    "line 2, column 'COAL': 10 MW is below the Pmin": ("max_mw", {"COAL": [10] * 24}, {}),
    "line 2, column 'COAL': it is 50, and must be 0 or 1": ("status", {"COAL": DAY}, {}),
    "it is 0, and must be above 0": ("rating_mva", {3: [0] * 24}, {}),
    "an earlier column gives the mw of the generator at bus 3": ("mw", {"WIND": DAY, 3: DAY}, {}),
    r"bus 2 is given twice, here and in profile.tables\[1\]": ("load_mw", {2: DAY}, {}),
    "'COAST' is not the number of one of the case's areas, 1 and 2": (
        "area_load_mw",
        {"COAST": DAY},
        {},
    ),
    "the case has no zone 1, only 7 and 8": ("zone_load_mw", {1: DAY}, {}),
    "it is -5, and may not be below 0": ("area_load_mw", {2: [-5] * 24}, {}),
    "a load shape is one series, and there are 'a' and 'b'": (
        "load_shape",
        {"a": DAY, "b": DAY},
        {},
    ),
    "unknown kind 'maxmw'; did you mean 'max_mw'": ("maxmw", {"WIND": DAY}, {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message, tmp_path):
    holds, columns, keys = REFUSED[message]
    load = table(tmp_path / "load.csv", "area_load_mw", {1: DAY})
    with pytest.raises(InputError, match=message):
        study_of([load, table(tmp_path / "t.csv", holds, columns, **keys)])


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ({"days": 4}, "has no row for 2030-03-04 00:00; change `start` and `days`"),
        ({"start": "2030-02-28"}, "has no row for 2030-02-28 00:00"),
        ({"start": "2031-01-01"}, "has no row for 2031-01-01 00:00"),
        ({"start": "1 March"}, 'expected a day such as "2030-01-31"'),
    ],
)
def test_days_that_a_table_lacks_are_refused(profile, message, tmp_path):
    with pytest.raises(InputError, match=message):
        study_of([table(tmp_path / "t.csv", "max_mw", {"WIND": DAY * 3})], profile=profile)


def without_day(entry, day):
    with open(entry["file"]) as file:
        lines = [line for line in file if not line.startswith(day)]
    with open(entry["file"], "w") as file:
        file.writelines(lines)
    return entry


def test_a_missing_day_is_named(tmp_path):
    wind = without_day(table(tmp_path / "t.csv", "max_mw", {"WIND": DAY * 3}), "2030-03-02")
    with pytest.raises(InputError, match=r"'2030-03-03 00:00' follows .* 24 rows are missing"):
        study_of([wind])


def test_a_leap_day_may_be_left_out_of_all_the_tables_but_not_of_one(tmp_path):
    load = table(tmp_path / "a.csv", "load_mw", {2: range(72)}, start="2028-02-28")
    wind = table(tmp_path / "b.csv", "max_mw", {"WIND": range(72)}, start="2028-02-28")
    without_day(wind, "2028-02-29")
    with pytest.raises(InputError, match=r"b.csv .* has no row for 2028-02-29 00:00"):
        study_of([load, wind])
    profile = study_of([without_day(load, "2028-02-29"), wind]).planning.profile
    assert profile.load_mw.ravel().tolist() == [*range(24), *range(48, 72)]
    assert profile.names[24] == "2028-03-01 00:00"


def test_new_writes_the_profile_for_a_folder(tmp_path):
    folder = tmp_path / "grid"
    folder.mkdir()
    (folder / "ring.m").write_text(format_case(read_case(ring())))
    table(folder / "regional_load.csv", "", {1: DAY, 2: DAY})
    table(folder / "farms.csv", "", {"WIND": DAY})
    table(folder / "farms_real_time.csv", "", {"WIND": DAY})
    table(folder / "rooftop.csv", "", {"ROOF": [5] * 24})
    table(folder / "units.csv", "", {"COAL": [1, 0]})
    (folder / "notes.csv").write_text("who,when\nus,today\n")
    path = new(folder, tmp_path / "studies")
    assert (
        path.read_text() == new(folder / "ring.m", path.with_stem("b"), tables=folder).read_text()
    )
    study = load_study(path)
    profile = study.planning.profile
    assert (len(profile.groups), profile.generators.tolist(), profile.mw.items.tolist()) == (
        2,
        [3],
        [4],
    )
    assert (study.commitment.rule, profile.status) == ("shares", None)
    assert "it may give again what farms.csv does" in path.read_text()
    assert "it has 2 hours from 2030-03-01 00:00, unlike the others" in path.read_text()


def test_new_takes_matpowers_table_of_loads_and_refuses_a_folder_with_nothing(tmp_path):
    (tmp_path / "case_ring.m").write_text(format_case(read_case(ring())))
    with pytest.raises(InputError, match="no table there could be matched to the case"):
        new(tmp_path / "case_ring.m", tmp_path, tables=tmp_path)
    change_table(tmp_path / "scenarios_ring.m", "1 0 CT_TAREALOAD 2 CT_LOAD_ALL_P CT_REP 90")
    study = load_study(new(tmp_path / "case_ring.m", tmp_path, tables=tmp_path))
    assert study.planning.profile.names == ("hour 1",)


def test_a_screening_has_units_make_what_they_must(tmp_path):
    result = outages(
        study_of([table(tmp_path / "t.csv", "mw", {"ROOF": [7, 9]})], commitment="whole")
    )
    assert result.generators.mw[5] == 7
    assert "commitment" in result.not_applied
