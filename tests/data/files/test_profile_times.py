"""How long a profile's rows last, which of them are periods, and the holes in their times.

Local times come from the time zone database, so each of their rows is known to last one step.
"""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from reading import save_workbook

from factsopf.data.files.profiles.reader import read_profile
from factsopf.studies import InputError

pytestmark = pytest.mark.filterwarnings("error")
HOUR = timedelta(hours=1)


@pytest.fixture
def read(tmp_path):
    def read(titles, labels, values=None):
        values = values or [0.8] * len(labels)
        rows = [f"{label},{value}" for label, value in zip(labels, values, strict=True)]
        (tmp_path / "p.csv").write_text("\n".join([f"{titles},load_scale", *rows]))
        return read_profile(tmp_path / "p.csv")

    return read


def hour_ending(start):
    return f"{start:%m/%d/%Y},{start.hour + 1:02}:00"


def since_midnight(start):
    return start.astimezone(UTC) - start.replace(hour=0, minute=0, fold=0).astimezone(UTC)


# The titles, and a row's cells from its start and its end.
HOURLY = {
    "iso": ("snapshots", lambda a, b: f"{a:%Y-%m-%d %H:%M:%S}"),
    "offset": ("timestamp", lambda a, b: a.isoformat()),
    "zone name": ("Time", lambda a, b: f"{a:%d.%m.%Y %H:%M %Z}"),
    "zone column": ("Time Stamp,Time Zone", lambda a, b: f"{a:%m/%d/%Y %H:%M:%S,%Z}"),
    "month name": ("Date/Time", lambda a, b: f'"{a:%a, %d %b %Y %I:%M %p}"'),
    "packed": ("datetime", lambda a, b: f"{a:%d%b%Y:%H:%M:%S}"),
    "ends": ("Interval End", lambda a, b: f"{b:%Y-%m-%d %H:%M}"),
    "interval": ("MTU (CET/CEST)", lambda a, b: f"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M}"),
    "interval, zones": ("MTU", lambda a, b: f"{a:%d/%m/%Y %H:%M (%Z)} - {b:%d/%m/%Y %H:%M (%Z)}"),
    "interval, iso": ("interval", lambda a, b: f"{a.isoformat()}/{b.isoformat()}"),
    "interval, short": ("time", lambda a, b: f"{a:%Y-%m-%d %H:%M}-{b:%H:%M}"),
    "to :59": ("date,time", lambda a, b: f"{a:%Y-%m-%d,%H:00 - %H:59}"),
    "start and end": ("Date,From,To", lambda a, b: f"{a:%d.%m.%y,%H:%M},{b:%H:%M}"),
    "two clocks": (
        "datetime_beginning_utc,datetime_beginning_ept",
        lambda a, b: f"{a.astimezone(UTC):%m/%d/%Y %I:%M:%S %p},{a:%m/%d/%Y %I:%M:%S %p}",
    ),
    "24:00 and DST": (
        "Hour Ending",
        lambda a, b: hour_ending(a).replace(",", " ") + " DST" * a.fold,
    ),
    "flag": ("OperDay,HourEnding,DSTFlag", lambda a, b: f"{hour_ending(a)},{'NY'[a.fold]}"),
    "02X": ("Date,Hr_End", lambda a, b: f"{a:%d-%b-%y},{a.hour + 1:02}{'X' * a.fold}"),
    "25 hours": ("Date,Hours", lambda a, b: f"{a:%Y%m%d},{since_midnight(a) // HOUR + 1}"),
    "four columns": (
        "Year,Month,Day,Period",
        lambda a, b: f"{a.year},{a.month},{a.day},{since_midnight(a) // HOUR + 1}",
    ),
    "unix": ("timestamp", lambda a, b: f"{a.timestamp():.0f}"),
    "milliseconds": ("time", lambda a, b: f"{a.timestamp():.0f}000"),
    "serial": (
        "date",
        lambda a, b: f"{(a.replace(tzinfo=None) - datetime(1899, 12, 30)) / (24 * HOUR):.5f}",
    ),
}
CHANGES = [
    ("Europe/Berlin", "2031-03-29"),
    ("Europe/Berlin", "2031-10-25"),
    ("America/Chicago", "2031-03-08"),
    ("America/Chicago", "2031-11-01"),
    ("Australia/Sydney", "2031-04-05"),
    ("Europe/London", "2031-10-25"),
    ("Europe/London", "2031-01-30"),
]


def local_rows(zone, day, form, step=HOUR):
    """Three days, of which the second may have a change of the clocks."""
    first = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    start, end = first.astimezone(UTC), (first + 72 * HOUR).astimezone(UTC)
    times = [(start + k * step).astimezone(first.tzinfo) for k in range((end - start) // step + 1)]
    return list(map(form, times, times[1:]))


@pytest.mark.parametrize("form", HOURLY)
def test_every_form_of_time_is_checked_across_a_change_of_the_clocks(read, form):
    titles, cells = HOURLY[form]
    for zone, day in CHANGES:
        rows = local_rows(zone, day, cells)
        assert read(titles, rows).periods.hours.tolist() == [1] * len(rows), (zone, day)
    rows = local_rows(*CHANGES[1], cells)
    with pytest.raises(InputError, match=r"line 62.*1 row is missing"):
        read(titles, rows[:60] + rows[61:])
    with pytest.raises(InputError, match=r"line 63.*a time is repeated"):
        read(titles, rows[:61] + rows[60:])


@pytest.mark.parametrize("form", ["iso", "offset", "ends", "interval", "start and end"])
def test_quarter_hours_across_a_change_of_the_clocks(read, form):
    titles, cells = HOURLY[form]
    for change in CHANGES[:2]:
        rows = local_rows(*change, cells, HOUR / 4)
        assert read(titles, rows).periods.hours.tolist() == [0.25] * len(rows)


@pytest.mark.parametrize("minutes", [5, 30])
def test_periods_of_a_day(read, minutes):
    step = timedelta(minutes=minutes)

    def cells(start, end):
        return f"{start.year},{start.month},{start.day},{since_midnight(start) // step + 1}"

    rows = local_rows("Europe/London", "2031-10-25", cells, step)
    profile = read("Year,Month,Day,Period", rows)
    assert profile.periods.hours == pytest.approx([minutes / 60] * len(rows))
    assert profile.names[1] == "2031-10-25 2"


def day(*clocks):
    return [f"2031-02-04 {clock}" for clock in clocks]


QUARTERS = ["09:00", "09:15", "09:30", "09:45"]
LENGTHS = [
    ("time", day("07:00", "08:00", *QUARTERS), [1, 1, *[0.25] * 4]),
    ("time", day("08:00", *QUARTERS, "10:00", "11:00"), [1, *[0.25] * 4, 1, 1]),
    ("time", [*QUARTERS[::-1], "08:00", "07:00"], [*[0.25] * 4, 1, 1]),
    ("time", ["07:00", "08:00", "09:00", "09:20", "10:00", "11:00"], [1, 1, 1 / 3, 2 / 3, 1, 1]),
    ("time", day("21:00", "22:00", "23:00", "23:30", "24:00"), [1, 1, 1, 0.5, 0.5]),
    ("time ending", day("07:00", "08:00", *QUARTERS), [1, 1, 1, *[0.25] * 3]),
    ("time", day("06:00:02", "06:59:59.997", "08:00:01"), [1, 1, 1]),
    ("time", ["22:00-06:00", "06:00-09:00", "09:00-22:00"], [8, 3, 13]),
    ("time", ["0000", "0030", "0100", "0130"], [0.5] * 4),
    ("time", ["6.30", "6.45", "7.00", "7.15"], [0.25] * 4),
    ("time", ["0", "0.0416667", "0.0833333"], [1] * 3),
    ("time", ["10 PM", "12 AM", "2 AM"], [2] * 3),
    ("time", ["12/31 23:00", "12/31 24:00", "01/01 01:00"], [1] * 3),
    ("Time (min)", [0, 15, 30], [0.25] * 3),
    ("hour", ["0-6", "6-8", "8-24"], [6, 2, 16]),
    ("hour", [0, 1, 2, 2.5, 3, 3.5], [1, 1, *[0.5] * 4]),
    ("hour", [23, 24, 1, 2], [1] * 4),
    ("hour", [3, 700, 2000, 8000], [1] * 4),
    ("hour", [1, 3, 2, 4], [1] * 4),
    ("hour,hours", ["1,1", "2,3", "5,1", "6,1"], [1, 3, 1, 1]),
    ("scenario", [1, 2, 3, 7], [1] * 4),
    ("date", [f"2030-0{month}-01" for month in range(1, 5)], [744, 672, 744, 720]),
    ("time", [2030010122, 2030010123, 2030010200, 2030010201], [1] * 4),
    ("time", ["22:00", "23:00", "00:00", "01:00"], [1] * 4),
    ("hour,minute", ["6,30", "6,45", "7,0"], [0.25] * 3),
    ("date,hour,interval", ["2031-02-04,24,3", "2031-02-04,24,4", "2031-02-05,1,1"], [0.25] * 3),
    ("date,period", ["2031-02-04,47", "2031-02-04,48", "2031-02-05,49"], [1] * 3),
    ("day,hour", ["Mon,23", "Tue,0", "Tue,1"], [1] * 3),
    ("id,time", ["1,06:00", "2,06:30"], [0.5] * 2),
    ("period", [1, 2, 3, 1, 2, 3], [1] * 6),
    ("period", ["night", "peak", "average"], [1] * 3),
    ("date", ["2032-02-27", "2032-02-28", "2032-03-01"], [24] * 3),
    ("time", ["2032-02-28 22:00", "2032-02-28 23:00", "2032-03-01 00:00"], [1] * 3),
    (
        "date",
        ["2031-03-29T00:00+01:00", "2031-03-30T00:00+01:00", "2031-03-31T00:00+02:00"],
        [24] * 3,
    ),
    ("date", ["2031-01-31", "2031-02-28", "2031-03-31"], [744, 672, 744]),
    ("period", ["01.01.2031 - 31.01.2031", "01.02.2031 - 28.02.2031"], [744, 672]),
    ("month", ["Dec", "Jan", "Feb"], [744, 744, 672]),
    ("month", [1, 2, 3], [744, 672, 744]),
    ("year,month", ["2032,1", "2032,2", "2032,3"], [744, 696, 744]),
    ("name", ["2031-01-15 18:00", "2031-04-02 03:00", "2031-07-20 15:00"], [1] * 3),
    ("Hours", range(1, 25), [1] * 24),
    ("Hours", [*range(1, 25), *range(1, 25)], [1] * 48),
    ("Hours", [5, 6, 4, 1, 3, 2], [1] * 6),
    ("period", ["2031Q1", "2031Q2", "2031Q3"], [2160, 2184, 2208]),
    ("week", ["2031-W52", "2032-W01", "2032-W02"], [168] * 3),
    ("time", ["6am-7am", "7am-9am"], [1, 2]),
    ("date", ["2031-01-15", "2031-07-15"], [1, 1]),
    ("Hours", range(0, 24, 4), [4] * 6),
    ("Hours", ["01:00", "02:00", "03:00"], [1] * 3),
    ("time,hours", [f"06:{k}0,{k + 1}" for k in range(6)], [1 / 6] * 6),
    ("hours", [1000, 2000, 3000], [1000, 2000, 3000]),
    ("name,hours", ["a,1", "b,2", "c,3"], [1, 2, 3]),
    ("weight", range(1, 9), range(1, 9)),
]


@pytest.mark.parametrize(("titles", "labels", "hours"), LENGTHS, ids=range(len(LENGTHS)))
def test_a_row_weighs_by_its_length(read, titles, labels, hours):
    assert read(titles, labels).periods.hours == pytest.approx(list(hours))


REFUSED = [
    (
        "time",
        day("06:00", "07:00", "08:00", "10:00", "12:00", "13:00", "14:00"),
        "1 row is missing",
    ),
    ("time", day("07:00", "08:00", *QUARTERS[:3], "10:00", "10:15"), "1 row is missing"),
    ("time", day("08:30", "08:45", "09:00", "10:00", "10:15", "10:30"), "3 rows are missing"),
    ("time", day("07:00", "08:00", *QUARTERS, "10:00"), "may last an hour or less"),
    ("time", ["06:00 - 07:00", "06:30 - 07:30"], "a time is repeated"),
    ("time", ["06:00 - 07:00", "07:20 - 08:00"], "0.3333 h is missing"),
    ("time", ["00:00", "06:00", "09:00", "17:00"], "too uneven"),
    # Clocks change a week later than this.
    ("time", [f"2031-03-23 0{hour}:00" for hour in (0, 1, 3, 4)], "1 row is missing"),
    ("time (UTC)", [f"2031-03-30 0{hour}:00" for hour in (0, 1, 3, 4)], "1 row is missing"),
    (
        "time",
        [f"2031-11-02 {t}" for t in ("0:00 EDT", "1:00 EDT", "2:00 EST", "3:00 EST")],
        "missing",
    ),
    ("time", [*day("06:00", "07:00"), "Yhteensä"], "line 4, column 'time': 'Yhteensä' is not read"),
    ("date", ["2031-02-27", "2031-02-28", "2031-02-29"], "line 4, column 'date'"),
    ("time", ["2031年2月4日 6:00", "2031年2月4日 7:00"], "not read as a time"),
    ("date", ["01/01/2031", "01/02/2031", "01/03/2031"], "either the day or the month"),
    ("date", ["2031-02-04"] * 3, "a time is repeated"),
    ("month", ["2031-01", "2031-02", "2031-03", "2031-05"], "1 row is missing"),
    ("snapshot", ["t01", "t02", "t03", "t05"], "1 row is missing"),
    ("month,hour", ["1,1", "1,2"], "do not make a time"),
    ("Hours", [*range(1, 12), *range(14, 25)], "2 rows are missing"),
    ("Hours", [1, 2, 3, 4], "times or their weights"),
    ("Hours", [6, 12, 18, 24], "times or their weights"),
    ("hours", [100, 3000, 8760], "times or their weights"),
]


@pytest.mark.parametrize(("titles", "labels", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_times_that_leave_the_lengths_open_are_refused(read, titles, labels, cause):
    with pytest.raises(InputError, match=cause):
        read(titles, labels)


def test_any_mix_of_resolutions_and_any_hole_in_it(read):
    random = np.random.default_rng(0)
    for _ in range(8):
        parts = [*random.choice([1, 2, 4, 12], 6), 1]
        hours = [1 / part for part in parts for _ in range(3 * part)]
        starts = np.cumsum([0, *hours[:-1]]) * 60
        labels = day(*(f"{round(start) // 60}:{round(start) % 60:02}" for start in starts))
        assert read("time", labels).periods.hours == pytest.approx(hours)
        with pytest.raises(InputError, match="missing"):
            read("time", labels[:-2] + labels[-1:])


@pytest.mark.parametrize("label", ["Average", "Grand Total", "MAX:", "Mittelwert", "Sum 2031"])
@pytest.mark.parametrize("titles", ["hour", "Hours", "", "year,month,day,hour"])
def test_a_summary_among_times_is_no_period(read, titles, label):
    date, blanks = ("2031,2,4,", ",,,") if "," in titles else ("", "")
    labels = [*(f"{date}{hour}" for hour in range(1, 7)), label + blanks]
    profile = read(titles, labels, [0.8] * 6 + [4.8])
    assert profile.periods.hours.tolist() == [1] * 6


@pytest.mark.parametrize(
    ("label", "value"), [("Average", 0.87), ("Max", 1.1), ("Min", 0.6), ("", 2.6), ("", 0.867)]
)
def test_a_summary_among_names_is_refused(read, label, value):
    with pytest.raises(InputError, match=r"line 5: .* sum up the other rows"):
        read("name", ["night", "day", "evening", label], [0.6, 0.9, 1.1, value])


def test_a_title_of_two_words_stays_whole_among_tabs(tmp_path):
    (tmp_path / "p.tsv").write_text("time ending\tload_scale\n06:00\t0.8\n06:30\t0.9")
    assert read_profile(tmp_path / "p.tsv").periods.hours.tolist() == [0.5, 0.5]


def test_scenarios_may_be_named_like_statistics(read):
    assert len(read("name", ["min", "average", "max"], [0.6, 0.9, 1.2]).names) == 3
    days = ["peak day", "min day", "Saturday", "Sunday"]
    assert read("day", days, [1.2, 0.5, 0.8, 0.7]).names == days
    labels = ["low,3000", "high,760", "average,5000"]
    assert read("name,hours", labels, [0.6, 1.2, 0.9]).periods.hours.tolist() == [3000, 760, 5000]


@pytest.mark.parametrize(
    ("titles", "times"),
    [
        (["time"], [[datetime(2031, 2, 4, 23) + k * HOUR / 2] for k in range(3)]),
        (["time"], [[timedelta(hours=hour)] for hour in (23, 23.5, 24)]),
        (
            ["Date", "Time"],
            [
                [date(2031, 2, 4), time(23)],
                [date(2031, 2, 4), time(23, 30)],
                [date(2031, 2, 5), time()],
            ],
        ),
        (["Year", "Month", "Day", "Period"], [[2031, 2, 4, 47], [2031, 2, 4, 48], [2031, 2, 5, 1]]),
    ],
)
def test_a_workbook(tmp_path, titles, times):
    rows = [[*when, value] for when, value in zip(times, (20.125, 1025, "19.5"), strict=True)]
    sheet = [["Our loads"], [], [*titles, "load_mw_7"], *rows, ["Total"]]
    profile = read_profile(save_workbook(tmp_path / "p.xlsx", notes=[["Metered"]], loads=sheet))
    assert (profile.lines, profile.periods.hours.tolist()) == ([4, 5, 6], [0.5] * 3)
    assert [values.tolist() for values in profile.values.values()] == [[20.125, 1025, 19.5]]


def test_a_workbook_with_two_profiles_is_refused(tmp_path):
    rows = [["load_scale"], [0.8]]
    with pytest.raises(InputError, match="'winter' and 'summer' each hold a profile"):
        read_profile(save_workbook(tmp_path / "p.xlsx", winter=rows, summer=rows))


@pytest.mark.parametrize("slip", ["203001010 2", "99999999999-1 02:00"])
def test_a_run_of_digits_in_place_of_a_date_is_refused(read, slip):
    with pytest.raises(InputError, match=r"line 4, .* is not read as a time"):
        read("time", ["2030-01-01 00:00", "2030-01-01 01:00", slip])
