"""The figures of one state of the grid, with and without the devices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...data.network import Floats
from ..network.colouring import flow_of, is_congested
from ..network.drawing import network_figures
from ..style import BLUE, GREY, PALE, VERMILION, WITHOUT, Drawing, canvas, label, legend_above
from ..text.planning_words import price_unit
from .ranked import draw_all, draw_named, named_canvas, widened

_FEW = 60  # items; among more, the two marks of one item cannot be paired by eye
_MANY = 300
_NAMED, _MOVED = 8, 5  # branches
_SANE_VOLTAGE = (0.7, 1.3)  # a limit beyond stands for none, and would flatten the rest
_BOTH_OPTIMAL = "Both are optimal operating points."


def state_figures(result: Any, words: str = "solution") -> Iterator[Drawing]:
    """The network is last, since it takes longest. `words` names the state in a legend."""
    if result.branches.in_service.any():
        yield _loading(result)
    if "price_mw" in result.buses:
        yield _prices(result)
    yield _voltages(result, words)
    yield _dispatch(result, words)
    yield from network_figures(result)


def _dots(axes: Any, values: Floats, size: float, marker: str, **style: Any) -> None:
    x = np.arange(len(values))
    if len(values) <= _MANY:
        axes.plot(x, values, marker, ms=size, **style)
        return
    # Short strokes in one path take a third of the bytes that markers do.
    axes.plot([], [], "o", ms=size, **style)
    spots = np.repeat(x, 3) + np.tile([0, len(x) / 2e3, np.nan], len(x))
    axes.plot(spots, np.repeat(values, 3), color=style["color"], lw=size, solid_capstyle="round")


def _profile(table: Any, column: str, axis: str, unit: str, words: str) -> tuple[Any, Any]:
    """A mark for each row. Of many, a second panel has what the devices change."""
    values = table[column].to_numpy(float)
    before = table.get(column + WITHOUT)
    has_change = before is not None and len(table) > _FEW
    figure, panels = canvas(3.4 + 1.3 * has_change, 1 + has_change, shared=True)
    axes = np.ravel(panels)[0]
    size = float(np.clip(30 / np.sqrt(len(table)), 1.8, 6))
    if before is not None:
        _dots(axes, before.to_numpy(float), size, "x", color=VERMILION, label="no devices")
    _dots(axes, values, size, "o", color=BLUE, label=words if before is None else "with devices")
    axes.set(ylabel=label(axis, unit), xlim=(-0.6 - len(table) / 200, 1.005 * len(table) - 0.4))
    if has_change:
        axes.get_gridspec().set_height_ratios([2.2, 1])
        change = np.nan_to_num(values - before.to_numpy(float))
        panels[1].stairs(
            change, np.arange(len(table) + 1) - 0.5, fill=True, color=BLUE, ec=BLUE, lw=0.6
        )
        panels[1].set(ylabel="Change")
        panels[1].set_ylim(widened(panels[1].get_ylim(), 1e-3 * np.nanmax(np.abs(values))))
    for own in figure.axes:
        own.grid(axis="y")
    return figure, axes


def _band(axes: Any, low: Floats, high: Floats, words: str) -> None:
    edges = np.arange(len(low) + 1) - 0.5
    axes.stairs(high, edges, baseline=low, fill=True, color=PALE, label=words, zorder=0)


def _finish(figure: Any, axis: str, names: Any) -> str:
    """Items stand side by side, whatever their numbers. Returns what the caption must add."""
    lowest = figure.axes[-1]
    longest = max(len(str(name)) for name in names)
    lowest.set_xlabel(axis)
    lowest.xaxis.set_major_locator(MaxNLocator(36 // (longest + 1), integer=True, min_n_ticks=1))
    lowest.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: str(names[int(x)]) if 0 <= x < len(names) else "")
    )
    legend_above(figure, scale=6 / figure.axes[0].lines[0].get_markersize())
    if "no devices" in figure.axes[0].get_legend_handles_labels()[1]:
        return f" {_BOTH_OPTIMAL}" + " Below, what the devices change." * (len(figure.axes) > 1)
    return ""


def _voltages(result: Any, words: str) -> Drawing:
    buses = result.buses[result.buses.in_service].sort_index()
    figure, axes = _profile(buses, "vm", "Voltage", "p.u.", words)
    limits = buses[["vmin", "vmax"]].to_numpy(float)
    is_sane = (limits >= _SANE_VOLTAGE[0]) & (limits <= _SANE_VOLTAGE[1])
    shown = np.r_[limits[is_sane], buses.filter(regex=f"^vm({WITHOUT})?$").to_numpy(float).ravel()]
    room = max(0.06 * np.ptp(shown), 0.005)
    window = shown.min() - room, shown.max() + room
    low, high = np.clip(limits, *window).T
    _band(axes, low, high, "limits")
    axes.set_ylim(window)
    caption = "The band is what each bus may have."
    if (limits.min() < window[0]) or (limits.max() > window[1]):
        caption += " Where it meets the edge, the limit lies beyond."
    if outside := int(((buses.vm < buses.vmin - 1e-4) | (buses.vm > buses.vmax + 1e-4)).sum()):
        caption += f" {outside:,} of {len(buses):,} are outside it."
    return Drawing(
        "voltages", "Voltage profile", caption + _finish(figure, "Bus", buses.index), figure
    )


def _prices(result: Any) -> Drawing:
    buses = result.buses[result.buses.in_service].sort_index()
    figure, axes = _profile(buses, "price_mw", "Price", price_unit(result.to_dict()), "solution")
    axes.set_ylim(widened(axes.get_ylim(), max(1e-2 * buses.price_mw.abs().max(), 1e-6)))
    caption = "What one more MW of load at a bus adds to the objective."
    return Drawing("prices", "Nodal prices", caption + _finish(figure, "Bus", buses.index), figure)


def _dispatch(result: Any, words: str) -> Drawing:
    units = result.generators[result.generators.in_service]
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
    return Drawing(
        "dispatch", "Dispatch and ranges", caption + _finish(figure, axis, names), figure
    )


def _loading(result: Any) -> Drawing:
    """By flow, where the case has too few ratings for loadings to show much."""
    lines = result.branches[result.branches.in_service]
    suffixes = [own for own in ("", WITHOUT) if f"loading_percent{own}" in lines]
    if is_rated := lines.loading_percent.notna().mean() > 0.25:
        values = lines[[f"loading_percent{own}" for own in suffixes]].dropna()
    else:
        flows = {own: flow_of(lines, own) for own in suffixes if f"from_mw{own}" in lines}
        values = lines[[]].assign(**{f"mva{own}": flow for own, flow in flows.items()})
    # Many may be at 100%. Of those, the ones whose rating costs most come first.
    worth = (lines.rating_mva * lines.get("rating_multiplier", 0))[values.index].fillna(0)
    rows = values.index[np.lexsort((-worth, -values.max(axis=1).round(2)))]
    is_compared = len(values.columns) > 1
    chosen = rows[: _NAMED + _MOVED * (not is_compared)]
    caption = f"The {len(chosen)} most loaded branches"
    if is_compared and len(rows) > _NAMED:
        moves = values.diff(axis=1).iloc[:, 1].abs().drop(chosen).nlargest(_MOVED)
        chosen = chosen.append(moves.index)
        caption += f", then the {len(moves)} others that the devices change most"
    figure, named, rest = named_canvas(len(chosen), len(values) > 2 * len(chosen))
    names = [f"{lines.from_bus[k]}-{lines.to_bus[k]}" for k in chosen]
    names = [
        f"{n} (row {k})" if names.count(n) > 1 else n for n, k in zip(names, chosen, strict=True)
    ]
    axis = "Loading, % of rating" if is_rated else "Flow, MVA"
    draw_named(named, names, values.loc[chosen].to_numpy(float).T, axis, 2.0)
    if is_rated and named.get_xlim()[1] > 85:
        named.axvline(100, color=GREY, ls="--", linewidth=1, zorder=1)
        named.set_xlim(right=max(named.get_xlim()[1], 102))
    if rest:
        which = "rated branches" if len(values) < len(lines) else "branches"
        draw_all(
            rest, -np.sort(-values.to_numpy(float).T), f"{which}, the most loaded first", axis, 2.0
        )
    if is_compared:
        legend_above(figure)
    caption += "."
    if (full := is_congested(lines.loading_percent).sum()) > 1:
        caption += f" In all, {full:,} are at or over their ratings."
    caption += f" {_BOTH_OPTIMAL}" * is_compared
    return Drawing("loading", "Branch loading" if is_rated else "Branch flows", caption, figure)
