"""Operators' exports, in made-up tables of their layouts, across a change of the clocks."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from factsopf.data.errors import InputError
from factsopf.data.files.profiles.matching import matched
from factsopf.data.files.profiles.published import read_published

HOUR = timedelta(hours=1)


def hours_from(day, zone, count):
    """Each hour's start on the zone's clock, from a midnight."""
    first = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    return [(first + k * HOUR).astimezone(ZoneInfo(zone)) for k in range(count)]


def entsoe(times):
    """It keeps a row, with no values, for the hour that the clocks skip."""
    yield '"Time (CET/CEST)","Load Forecast [MW] - BZN|X","Actual Total Load [MW] - BZN|X"'
    for k, time in enumerate(times):
        if k and time.utcoffset() > times[k - 1].utcoffset():
            yield f'"{time:%d.%m.%Y} 02:00 - {time:%d.%m.%Y} 03:00","",""'
        end = time.replace(tzinfo=None) + HOUR
        yield f'"{time:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}","7","{k}"'


def ercot(times):
    yield "Hour Ending,COAST,EAST,WEST,ERCOT"
    for k, time in enumerate(times):
        yield f"{time:%m/%d/%Y} {time.hour + 1:02}:00{' DST' * time.fold},1,2,3,{k}"


def pjm(times):
    """It has a row for each area and hour."""
    yield "datetime_beginning_utc,datetime_beginning_ept,nerc_region,zone,load_area,mw,is_verified"
    for k, time in enumerate(times):
        both = (f"{t.month}/{t.day}/{t.year} {t:%I:%M:%S %p}" for t in (time.astimezone(UTC), time))
        stamps = ",".join(both)
        yield f"{stamps},RFC,AE,AECO,{k},True"
        yield f"{stamps},RFC,BC,BC,5,True"


def pandas(times):
    yield ",demand"
    yield from (f"{time},{k}" for k, time in enumerate(times))


def read(path, lines, picked=()):
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return read_published(path, None, picked, is_one_series=True)


def values_by_time(tables, start=None, days=None):
    """The rows' names, and each table's first series at them."""
    rows = matched({str(k): table.periods for k, table in enumerate(tables)}, start, days)
    series = (next(iter(table.values.values())) for table in tables)
    return rows.names, [values[rows.rows[str(k)]].tolist() for k, values in enumerate(series)]


@pytest.mark.parametrize(
    ("layout", "picked", "zone", "day", "hours"),
    [
        (entsoe, ["Actual Total Load [MW] - BZN|X"], "Europe/Berlin", "2030-03-31", 23),
        (entsoe, ["Actual Total Load [MW] - BZN|X"], "Europe/Berlin", "2030-10-27", 25),
        (ercot, ["ERCOT"], "America/Chicago", "2030-03-10", 23),
        (ercot, ["ERCOT"], "America/Chicago", "2030-11-03", 25),
        (pjm, ["AECO"], "America/New_York", "2030-03-10", 23),
        (pjm, ["AECO"], "America/New_York", "2030-11-03", 25),
        (pandas, [], "Australia/Sydney", "2030-04-07", 25),
    ],
)
def test_a_day_on_which_the_clocks_change(layout, picked, zone, day, hours, tmp_path):
    start = date.fromisoformat(day)
    times = hours_from(str(start - timedelta(days=1)), zone, 72)
    names, (values,) = values_by_time([read(tmp_path / "t.csv", layout(times), picked)], start, 1)
    assert values == [*range(24, 24 + hours)]
    assert (names[0], names[-1], len(set(names))) == (f"{day} 00:00", f"{day} 23:00", hours)


def plain(times):
    return ["time,wind", *(f"{time:%Y-%m-%d %H:%M},{k}" for k, time in enumerate(times))]


def test_a_table_that_ignores_daylight_saving_is_in_standard_time(tmp_path):
    local = read(
        tmp_path / "a.csv", ercot(hours_from("2030-03-09", "America/Chicago", 96)), ["ERCOT"]
    )
    standard = read(tmp_path / "b.csv", plain(hours_from("2030-03-09", "UTC", 96)))
    _, (load, wind) = values_by_time([standard, local], date(2030, 3, 11), 1)
    assert load == wind == [*range(47, 71)]


def test_a_table_within_one_summer_is_on_the_summers_clock(tmp_path):
    local = read(
        tmp_path / "a.csv", ercot(hours_from("2030-03-09", "America/Chicago", 96)), ["ERCOT"]
    )
    summer = read(tmp_path / "b.csv", plain(hours_from("2030-03-11", "America/Chicago", 24)))
    assert values_by_time([local, summer], date(2030, 3, 11), 1)[1] == [
        [*range(47, 71)],
        [*range(24)],
    ]


def test_stated_offsets_are_matched_and_an_unstated_one_is_not_guessed(tmp_path):
    times = hours_from("2030-01-14", "Europe/Berlin", 72)
    in_utc = read(tmp_path / "a.csv", pandas([time.astimezone(UTC) for time in times]))
    _, (one, other) = values_by_time([read(tmp_path / "b.csv", pandas(times)), in_utc])
    assert one == other == [*range(72)]
    unstated = read(tmp_path / "c.csv", entsoe(times), ["Actual Total Load [MW] - BZN|X"])
    with pytest.raises(InputError, match="0 is in UTC, and 1 in a local time whose offset"):
        values_by_time([in_utc, unstated])


def test_an_empty_row_at_any_other_hour_is_a_gap(tmp_path):
    lines = plain(hours_from("2030-03-30", "UTC", 72))
    lines[10] = lines[10].partition(",")[0] + ",N/A"
    with pytest.raises(InputError, match="line 11, column 'wind': 'N/A' is no value"):
        read(tmp_path / "t.csv", lines)


@pytest.mark.parametrize(
    ("picked", "message"),
    [
        (["AECCO"], "there is no column 'AECCO'; did you mean 'aeco'"),
        (["mw"], "a time is repeated"),
    ],
)
def test_an_area_of_a_long_table_must_be_picked(picked, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "t.csv", pjm(hours_from("2030-01-14", "America/New_York", 6)), picked)


@pytest.mark.parametrize(
    "text",
    [
        "Total load\n1.5\n2.5\n3.5",
        "Report of 2030, north\n\nDate;Hour;Load\n;;MW\n"
        "14.01.2030;1;1,5\n14.01.2030;2;2,5\n14.01.2030;3;3,5",
        "hour  load\n1  1.5\n2  2.5\n3  3.5",
        "Hour Ending\tTotal Load\n1\t1.5\n2\t2.5\n3\t3.5\nTotal\t7.5",
    ],
)
def test_a_header_is_found_among_titles(text, tmp_path):
    assert values_by_time([read(tmp_path / "t.csv", [text])])[1] == [[1.5, 2.5, 3.5]]


def test_a_first_value_is_not_taken_for_a_title(tmp_path):
    with pytest.raises(InputError, match=r"its first line holds the number 1\.5"):
        read(tmp_path / "t.csv", ["1.5", "2.5", "3.5"])
