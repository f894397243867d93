"""A profile's rows in time: duration curves, a map by day and hour, and one week's dispatch."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from pandas import DataFrame

from ...data.errors import InputError
from ...data.network import Floats
from ...studies.results.records.solve import SolveSummary
from ...studies.results.records.year import Year
from ..style import (
    COLOURS,
    GREY,
    INK,
    PALE,
    WITHOUT,
    Drawing,
    Plain,
    canvas,
    label,
    legend_above,
    round_ticks,
    short_label,
)
from ..text.shared.objective import measure_of
from ..text.shared.words import capitalised
from .year import draw_sorted

_FEWEST_ROWS = 17  # fewer get a bar each, in the figure `year`
_LONGEST_ROW = 6  # hours; longer rows are weights, and no times of day
_WEEK = 168  # hours
_MOST_FUELS = 9
_FUEL_COLOURS = (*COLOURS[:-1], "#f0e442", "#8c6d31", "#555555", "#bbbbbb")
_OF_TABLES = {"curtailable", "scheduled", "dispatched"}  # where the case gives no fuel
_NO_MW = 1e-3


class _Quantity(NamedTuple):
    """One figure of each row, with its axis. It may be known without devices too."""

    axis: str
    values: Floats
    without_devices: Floats | None


def calendar_figures(
    summary: SolveSummary, scenarios: DataFrame, dispatch: DataFrame, week: int | None
) -> Iterator[Drawing]:
    """Draws those that suit the profile. `week` counts from 1, and by default is a telling one."""
    year = summary.year
    hours = scenarios.hours.to_numpy(float)
    if year is None or len(hours) < _FEWEST_ROWS:
        return
    quantities = _quantities(summary, scenarios)
    has_times = hours.max() <= _LONGEST_ROW
    if has_times and hours.sum() > 48:
        yield _map(year, hours, quantities)
    load = _Quantity("Load, MW", scenarios.load_mw.to_numpy(), None)
    yield _durations(hours, [load, *quantities])
    if has_times:
        yield _week(year, scenarios, dispatch, week)


def _quantities(summary: SolveSummary, scenarios: DataFrame) -> list[_Quantity]:
    """The objective, and the MW that are curtailed and unserved if there are any."""
    measure = measure_of(summary)
    name = "cost" if measure.is_money else measure.name
    axes = {
        "objective": label(capitalised(name), measure.unit),
        "curtailed_mw": "Curtailed, MW",
        "unserved": "Unserved, MW",
    }
    quantities = []
    for column, axis in axes.items():
        scale = measure.scale if column == "objective" else 1.0
        both = [
            scale * scenarios[key].to_numpy(float)
            for key in (column, column + WITHOUT)
            if key in scenarios
        ]
        if column == "objective" or np.nanmax(both) > _NO_MW:
            quantities.append(_Quantity(axis, both[0], both[1] if len(both) > 1 else None))
    return quantities


def _durations(hours: Floats, quantities: list[_Quantity]) -> Drawing:
    figure, panels = canvas(0.7 + 1.45 * len(quantities), rows=len(quantities), sharex=True)
    for axes, (axis, values, without_devices) in zip(panels, quantities, strict=True):
        is_solved = ~np.isnan(values)
        solved = hours[is_solved]
        is_named = axes is panels[1] and without_devices is not None
        if without_devices is not None:
            name = "without devices" if is_named else None
            draw_sorted(axes, solved, without_devices[is_solved], color=GREY, ls="--", label=name)
        draw_sorted(axes, solved, values[is_solved], label="with devices" if is_named else None)
        axes.set_ylabel(axis, size="small")
        axes.label_outer()
    if quantities[1].without_devices is not None:
        legend_above(figure)
    caption = "For how many hours each is at least that high. Each curve is sorted by itself."
    return Drawing("year-duration", "Duration curves", caption, figure)


def _start_of(year: Year) -> tuple[datetime | None, float]:
    """The first midnight if the rows have dates, and the hours from there to the first row."""
    if not year.start:
        return None, 0.0
    start = datetime.fromisoformat(year.start)
    midnight = start.replace(hour=0, minute=0, second=0)
    return midnight, (start - midnight) / timedelta(hours=1)


def _map(year: Year, hours: Floats, quantities: list[_Quantity]) -> Drawing:
    midnight, offset = _start_of(year)
    edges = offset + np.r_[0, hours.cumsum()]
    days = math.ceil(edges[-1] / 24 - 1e-9)
    per_hour = int(np.clip(round(1 / hours.min()), 1, 4))
    middles = (np.arange(days * 24 * per_hour) + 0.5) / per_hour
    row = np.searchsorted(edges, middles)  # counted from 1; 0 and the last are outside the profile
    figure, _ = canvas(0.6 + 1.6 * len(quantities), rows=len(quantities), sharex=True)
    for axes, (axis, values, _) in zip(list(figure.axes), quantities, strict=True):
        cells = np.r_[np.nan, values, np.nan][row].reshape(days, -1).T
        # A few hours of unserved load would leave all the others one colour.
        top = np.nanquantile(values, 0.995)
        is_clipped = np.nanmax(values) > 2 * top > 2 * _NO_MW
        image = axes.imshow(
            cells,
            colormaps["viridis"].with_extremes(bad=PALE),
            aspect="auto",
            interpolation="none",
            origin="lower",
            extent=(0, days, 0, 24),
            vmax=top if is_clipped else None,
        )
        bar = figure.colorbar(
            image, ax=axes, format=Plain(), extend="max" if is_clipped else "neither", pad=0.02
        )
        bar.set_label(axis, size="small")
        axes.grid(False)
        axes.set(ylabel="Hour", yticks=[0, 6, 12, 18, 24])
        _name_days(axes, midnight, 0, days)
        axes.label_outer()
    caption = "A column is a day. The clock stays that of the first row."
    if year.unsolved:
        caption += " Grey rows have no solution."
    return Drawing("year-map", "By day and hour", caption, figure)


def _name_days(axes: Axes, midnight: datetime | None, first: float, last: float) -> None:
    """Names an axis that counts days from the first midnight: by months, dates or numbers."""
    if midnight is None:
        axes.set_xlabel("Days from the start")
        axes.xaxis.set_major_locator(round_ticks())
        return
    dates = {
        day: midnight + timedelta(days=day) for day in range(math.ceil(first), math.ceil(last))
    }
    form = "{0.day} {0:%b}"
    if len(dates) > 100:
        dates = {day: date for day, date in dates.items() if date.day == 1}
        form = "{0:%b}" if len(dates) <= 13 else "{0:%b %Y}"
    days = list(dates)[:: math.ceil(len(dates) / (12 if form == "{0:%b}" else 7)) or 1]
    axes.set_xticks(days, [form.format(dates[day]) for day in days], size="small")


def _week(year: Year, scenarios: DataFrame, dispatch: DataFrame, week: int | None) -> Drawing:
    midnight, offset = _start_of(year)
    hours = scenarios.hours.to_numpy(float)
    edges = np.r_[0, hours.cumsum()]
    weeks = ((edges[:-1] + 1e-6) // _WEEK).astype(int) + 1
    curtailed = scenarios.curtailed_mw.fillna(0).to_numpy(float)
    why = ""
    if week is None:
        has_any = curtailed.max() > _NO_MW
        mwh = hours * (curtailed if has_any else scenarios.load_mw)
        week = int(np.bincount(weeks, mwh).argmax())
        why = f", which has the most {'curtailment' if has_any else 'load'}"
    elif not 1 <= week <= weeks[-1]:
        raise InputError(f"week: the profile has weeks 1 to {weeks[-1]}, not {week}")
    rows = np.flatnonzero(weeks == week)
    days = (offset + edges[rows[0] : rows[-1] + 2]) / 24
    figure, axes = canvas(4.2)
    above = np.zeros(len(rows))
    below = np.zeros(len(rows))
    # Grouped over the whole profile, so that each fuel has the same colour in every week.
    fuels = _by_fuel(year, dispatch)
    for (name, in_all), colour in zip(fuels.items(), _FUEL_COLOURS, strict=False):
        mw = in_all[rows]
        base = np.where(mw < 0, below, above)
        shown = short_label(name, 14)
        axes.stairs(base + mw, days, baseline=base, fill=True, color=colour, label=shown)
        above = above + np.maximum(mw, 0)
        below = below + np.minimum(mw, 0)
    if curtailed[rows].max() > _NO_MW:
        hatched = {"facecolor": "none", "edgecolor": GREY, "hatch": "////", "linewidth": 0}
        available = above + curtailed[rows]
        axes.stairs(available, days, baseline=above, fill=True, label="curtailed", **hatched)
    axes.stairs(scenarios.load_mw.to_numpy()[rows], days, baseline=None, color=INK, label="load")
    axes.set(ylabel="MW", xlim=(days[0], days[-1]))
    _name_days(axes, midnight, days[0], days[-1])
    legend_above(figure, columns=4)
    caption = "What the units make. Above the load, that goes into losses."
    if weeks[-1] > 1:
        caption += f" This is week {week} of {weeks[-1]}{why}."
        caption += " For another, run: factsopf report DIR --week N."
    title = "A week's dispatch" if edges[-1] >= _WEEK else "Dispatch"
    return Drawing("year-week", title, caption, figure)


def _by_fuel(year: Year, dispatch: DataFrame) -> dict[str, Floats]:
    """The MW by fuel, the steadiest first. A few units without fuels are each shown alone."""
    groups = year.fuels
    if groups.keys() <= _OF_TABLES and len(dispatch.columns) <= _MOST_FUELS:
        groups = {f"unit {title}" if title[0].isdigit() else title: [title] for title in dispatch}
    sums = {
        name: dispatch.filter(titles).sum(axis=1).to_numpy(float) for name, titles in groups.items()
    }
    means = {name: np.abs(mw).mean() for name, mw in sums.items() if np.abs(mw).max() > _NO_MW}
    names = sorted(means, key=lambda name: -means[name])
    steadiest = sorted(names[:_MOST_FUELS], key=lambda name: sums[name].std() / means[name])
    shown = {name: sums[name] for name in steadiest}
    if rest := names[_MOST_FUELS:]:
        shown[f"{len(rest)} others"] = np.sum([sums[name] for name in rest], axis=0)
    return shown
