"""The figures of one state of the grid, with and without the devices."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from pandas import DataFrame

from ...data.network import Floats
from ...studies.results.records.check import CheckSummary
from ...studies.results.records.solve import SolveSummary
from ...studies.results.result import TypedResult
from ..network.colouring import flow_of, is_congested, suffixes_of
from ..network.diagram import OneState, in_service
from ..network.drawing import network_figures
from ..style import BLUE, GREY, PALE, VERMILION, WITHOUT, Drawing, Plot, canvas, label, legend_above
from ..text.shared.objective import measure_of
from ..text.shared.words import fixed, spaced
from .ranked import LOADING, Scale, ranked_figure, widened

L_INDEX = "l-index"  # the name of its figure

_FEW = 60  # items; among more, the two marks of one item cannot be paired by eye
_MANY = 300
_NAMED = 8  # branches that are named for their loading
_MOVED = 5  # and for how much the devices change it
_SANE_VOLTAGE = (0.7, 1.3)  # a limit beyond stands for none, and would flatten the rest
_FAR_LIMIT = 5  # times the largest L-index; a limit beyond would flatten the rest too
_BOTH_OPTIMAL = "Both are optimal operating points."


def state_figures(result: TypedResult[OneState], words: str, note: str = "") -> Iterator[Drawing]:
    """Draws the state that a result's tables hold, if it has them.

    `words` names the state in a legend, and `note` ends every caption.
    """
    if result.has_table("buses"):
        for drawing in _drawings(result, words):
            yield drawing._replace(caption=spaced(drawing.caption, note))


def _drawings(result: TypedResult[OneState], words: str) -> Iterator[Drawing]:
    buses, lines, units = in_service(result)
    if len(lines):
        yield _loading(lines)
    if "price_mw" in buses and isinstance(result.summary, SolveSummary):
        yield _prices(buses.sort_index(), measure_of(result.summary).price_unit)
    yield _voltages(buses.sort_index(), words)
    if has_l_index(result) and _is_l_index_studied(result):
        yield l_index_figure(result)
    yield _dispatch(units, words)
    yield from network_figures(result)  # last, since it takes longest


def _dots(axes: Axes, values: Floats, size: float, marker: str, **style: Any) -> None:
    x = np.arange(len(values))
    if len(values) <= _MANY:
        axes.plot(x, values, marker, ms=size, **style)
        return
    # Short strokes in one path take a third of the bytes that markers do.
    axes.plot([], [], "o", ms=size, **style)
    spots = np.repeat(x, 3) + np.tile([0, len(x) / 2e3, np.nan], len(x))
    axes.plot(spots, np.repeat(values, 3), color=style["color"], lw=size, solid_capstyle="round")


def _profile(
    table: DataFrame, column: str, axis: str, unit: str, words: str, few: int = _FEW
) -> tuple[Plot, Axes]:
    """Draws a mark for each row. Above `few` rows, a second panel has what the devices change."""
    values = table[column].to_numpy(float)
    before = table.get(column + WITHOUT)
    has_change = before is not None and len(table) > few
    figure, panels = canvas(4.7, rows=2, sharex=True) if has_change else canvas(3.4)
    axes = np.ravel(panels)[0]
    size = float(np.clip(30 / np.sqrt(len(table)), 1.8, 6))
    if before is not None:
        _dots(axes, before.to_numpy(float), size, "x", color=VERMILION, label="no devices")
    _dots(axes, values, size, "o", color=BLUE, label=words if before is None else "with devices")
    axes.set_ylabel(label(axis, unit))
    if has_change:
        axes.get_gridspec().set_height_ratios([2.2, 1])
        change = np.nan_to_num(values - before.to_numpy(float))
        edges = np.arange(len(table) + 1) - 0.5
        panels[1].stairs(change, edges, fill=True, color=BLUE, ec=BLUE, lw=0.6)
        panels[1].set(ylabel="Change")
        panels[1].set_ylim(widened(panels[1].get_ylim(), 1e-3 * np.nanmax(np.abs(values))))
    return figure, axes


def _band(axes: Axes, low: Floats, high: Floats, words: str) -> None:
    edges = np.arange(len(low) + 1) - 0.5
    axes.stairs(high, edges, baseline=low, fill=True, color=PALE, label=words, zorder=0)


def name_items(figure: Plot, axis: str, names: Sequence[int]) -> None:
    """Labels a profile's items, which stand side by side whatever their numbers."""
    lowest = figure.axes[-1]
    lowest.set_xlim(-0.6 - len(names) / 200, 1.005 * len(names) - 0.4)
    longest = max(len(str(name)) for name in names)
    lowest.set_xlabel(axis)
    lowest.xaxis.set_major_locator(MaxNLocator(36 // (longest + 1), integer=True, min_n_ticks=1))
    lowest.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: str(names[int(x)]) if 0 <= x < len(names) else "")
    )


def _add_names_and_legend(figure: Plot, axis: str, names: Sequence[int]) -> None:
    name_items(figure, axis, names)
    legend_above(figure, scale=6 / figure.axes[0].lines[0].get_markersize())


def _comparison(table: DataFrame, column: str, few: int = _FEW) -> str:
    """What a profile's caption must add if the table has that column without devices too."""
    if column + WITHOUT not in table:
        return ""
    return spaced(_BOTH_OPTIMAL, "Below, what the devices change." if len(table) > few else "")


def voltage_band(axes: Axes, limits: Floats, voltages: Floats, reach: tuple[float, float]) -> str:
    """Draws each bus's two limits as a band. Returns a remark if some are off the axis.

    The axis spans the voltages, and the limits that lie within `reach`.
    """
    is_near = (limits >= reach[0]) & (limits <= reach[1])
    shown = np.r_[limits[is_near], voltages[np.isfinite(voltages)]]
    margin = max(0.06 * np.ptp(shown), 0.005)
    window = shown.min() - margin, shown.max() + margin
    low, high = np.clip(limits, *window).T
    _band(axes, low, high, "limits")
    axes.set_ylim(window)
    if (limits.min() < window[0]) or (limits.max() > window[1]):
        return "Where it meets the edge, the limit lies beyond."
    return ""


def _voltages(buses: DataFrame, words: str) -> Drawing:
    figure, axes = _profile(buses, "vm", "Voltage", "p.u.", words)
    voltages = buses.filter(regex=f"^vm({WITHOUT})?$").to_numpy(float)
    edge = voltage_band(axes, buses[["vmin", "vmax"]].to_numpy(float), voltages, _SANE_VOLTAGE)
    caption = spaced("The band is what each bus may have.", edge)
    if outside := int(((buses.vm < buses.vmin - 1e-4) | (buses.vm > buses.vmax + 1e-4)).sum()):
        caption += f" {outside:,} of {len(buses):,} are outside it."
    _add_names_and_legend(figure, "Bus", buses.index)
    return Drawing("voltages", "Voltage profile", spaced(caption, _comparison(buses, "vm")), figure)


def has_l_index(result: TypedResult[Any]) -> bool:
    """Whether the result has a state with a load bus, and so an L-index to draw."""
    column = result.table("buses").get("l_index") if result.has_table("buses") else None
    return column is not None and bool(column.notna().any())


def _is_l_index_studied(result: TypedResult[OneState]) -> bool:
    summary = result.summary
    is_weighed = isinstance(summary, SolveSummary | CheckSummary) and "l_index" in summary.weights
    return is_weighed or "l_index_limit" in result.table("buses")


def l_index_figure(result: TypedResult[Any]) -> Drawing:
    """Draws the L-index of each load bus, and the study's limit on it."""
    buses = result.table("buses").dropna(subset="l_index").sort_index()
    words = "solution" if isinstance(result.summary, SolveSummary) else "power flow"
    # On an axis from 0 to the limit, a bus's two marks are too close to compare even among few.
    figure, axes = _profile(buses, "l_index", "L-index", "", words, few=0)
    caption = f"It is 0 with no load, and nears 1 at voltage collapse. {_largest_l_index(buses)}"
    top = max(buses.filter(regex=f"^l_index({WITHOUT})?$").max().max(), 1e-3)
    if "l_index_limit" in buses:
        limit = buses.l_index_limit.max()
        if limit <= _FAR_LIMIT * top:
            axes.axhline(limit, color=GREY, ls="--", linewidth=1, label="limit", zorder=1)
            top = max(top, limit)
        caption += f" The limit is {limit:g}."
    axes.set_ylim(0, 1.06 * top)
    _add_names_and_legend(figure, "Load bus", buses.index)
    caption = spaced(caption, _comparison(buses, "l_index", few=0))
    return Drawing(L_INDEX, "L-index", caption, figure)


def _largest_l_index(buses: DataFrame) -> str:
    def peak(column: str) -> str:
        return f"{fixed(buses[column].max(), 4)} at bus {buses[column].idxmax()}"

    if f"l_index{WITHOUT}" not in buses:
        return f"The largest is {peak('l_index')}."
    return f"The largest is {peak('l_index')}, against {peak(f'l_index{WITHOUT}')} without devices."


def _prices(buses: DataFrame, unit: str) -> Drawing:
    figure, axes = _profile(buses, "price_mw", "Price", unit, "solution")
    axes.set_ylim(widened(axes.get_ylim(), max(1e-2 * buses.price_mw.abs().max(), 1e-6)))
    _add_names_and_legend(figure, "Bus", buses.index)
    caption = "What one more MW of load at a bus adds to the objective."
    caption = spaced(caption, _comparison(buses, "price_mw"))
    return Drawing("prices", "Nodal prices", caption, figure)


def _dispatch(units: DataFrame, words: str) -> Drawing:
    is_active = (units.min_mw != 0) | (units.max_mw != 0) | (units.mw.abs() > 1e-3)
    caption = "Each unit's output within its range."
    if is_active.any() and not is_active.all():
        units = units[is_active]
        caption = f"{caption} Those with no MW to give are left out."
    axis = "Generator, by its bus"
    names = units.bus.to_numpy()
    if len(units) > _FEW:
        units = units.sort_values("max_mw", ascending=False, kind="stable")
        axis = "Generators, the largest first"
        names = np.arange(1, len(units) + 1)
    figure, axes = _profile(units, "mw", "Output", "MW", words)
    reach = 2 * max(units.mw.abs().max(), 1)
    low, high = np.clip([units.min_mw, units.max_mw], -reach, reach)
    if len(units) > _FEW:
        _band(axes, low, high, "range")
    else:
        axes.bar(range(len(units)), high - low, 0.7, low, color=PALE, label="range", zorder=0)
    axes.use_sticky_edges = False
    if (high < units.max_mw).any():
        axes.set_ylim(top=reach)
        caption += " A range that meets the edge goes on beyond it."
    _add_names_and_legend(figure, axis, names)
    caption = spaced(caption, _comparison(units, "mw"))
    return Drawing("dispatch", "Dispatch and ranges", caption, figure)


def _loading(lines: DataFrame) -> Drawing:
    """Draws the branches' loadings, or their flows where too few have a rating."""
    if is_rated := lines.loading_percent.notna().mean() > 0.25:
        values = lines[[f"loading_percent{k}" for k in suffixes_of(lines, "loading_percent")]]
        values = values.dropna()
    else:
        flows = {f"mva{k}": flow_of(lines, k) for k in suffixes_of(lines, "from_mw")}
        values = DataFrame(flows, lines.index)
    chosen, caption = _branches_to_name(lines, values)
    ends = [f"{lines.from_bus[row]}-{lines.to_bus[row]}" for row in chosen]
    names = [
        f"{name} (row {row})" if ends.count(name) > 1 else name
        for name, row in zip(ends, chosen, strict=True)
    ]
    scale = LOADING if is_rated else Scale("Flow", "MVA", 2.0)
    curve = values if len(values) > 2 * len(chosen) else None
    which = "rated branches" if len(values) < len(lines) else "branches"
    what = f"{which}, the most loaded first"
    figure, above = ranked_figure(scale, names, values.loc[chosen], curve, what)
    if is_rated and above.get_xlim()[1] > 85:
        above.axvline(100, color=GREY, ls="--", linewidth=1, zorder=1)
        above.set_xlim(right=max(above.get_xlim()[1], 102))
    if (full := is_congested(lines.loading_percent).sum()) > 1:
        caption += f" In all, {full:,} are at or over their ratings."
    if len(values.columns) > 1:
        caption += f" {_BOTH_OPTIMAL}"
    return Drawing("loading", "Branch loading" if is_rated else "Branch flows", caption, figure)


def _branches_to_name(lines: DataFrame, values: DataFrame) -> tuple[list[int], str]:
    """Picks the rows of the branches that matter most, and says how they were picked."""
    # Many may be at 100%. Of those, the ones whose rating costs most come first.
    worth = (lines.rating_mva * lines.get("rating_multiplier", 0))[values.index].fillna(0)
    rows = values.index[np.lexsort((-worth, -values.max(axis=1).round(2)))].tolist()
    if len(values.columns) == 1 or len(rows) <= _NAMED:
        rows = rows[: _NAMED + _MOVED]
        return rows, f"The {len(rows)} most loaded branches."
    moves = values.diff(axis=1).iloc[:, 1].abs().drop(rows[:_NAMED]).nlargest(_MOVED)
    others = f"then the {len(moves)} others that the devices change most"
    return [*rows[:_NAMED], *moves.index], f"The {_NAMED} most loaded branches, {others}."
