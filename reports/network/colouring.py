"""The colours and widths of a view.

A few classes read better than a continuous scale, and each is one path in the drawing, however
large the network.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from pandas import DataFrame

from ...data.network import Bools, Floats, Ints
from ..style import BLUE, INK, VERMILION, WITHOUT

_CONGESTED = 99.99  # percent
OVERLOADED = 100.05
_FAINT = "#c3c9d0"
_SLATE = "#8593a2"
_LOADINGS = (  # each from this percentage up
    (0, _SLATE, "under 50%"),
    (50, BLUE, "50–80%"),
    (80, "#e8b800", "over 80%"),
    (_CONGESTED, VERMILION, "at its rating"),
    (OVERLOADED, "#7a0019", "overloaded"),
)
_CONGESTION = (  # each above this share of the hours
    (0.0, "#e8b800", "up to 5%"),
    (0.05, VERMILION, "5–25%"),
    (0.25, "#7a0019", "over 25%"),
)
WORK = "#b400c8"  # the work list: no class of loading or price is near it
_WIDTHS = np.array([1.3, 2.2, 3.4, 5.0])  # points, on a small network


class Stroke(NamedTuple):
    """Some branches that are drawn alike."""

    colour: str
    width: float
    is_dashed: bool
    is_bold: bool  # it keeps its width on a large network
    branches: Ints


class Dots(NamedTuple):
    colour: str
    buses: Ints


class Key(NamedTuple):
    title: str
    # Each is a look ("line", "dashed", "dot" or "halo"), its colour, and what it means.
    entries: list[tuple[str, str, str]]


Colours = tuple[list[Stroke], list[Dots], Key]


def is_congested(loading: Any) -> Any:
    return loading >= _CONGESTED


def suffixes_of(table: DataFrame, column: str) -> list[str]:
    """The endings that a column has in a table: none with devices, and `WITHOUT` without."""
    return [suffix for suffix in ("", WITHOUT) if column + suffix in table]


def flow_of(lines: DataFrame, suffix: str) -> Floats:
    """The MVA into each branch's from end."""
    return np.hypot(lines[f"from_mw{suffix}"], lines[f"from_mvar{suffix}"]).to_numpy(float)


def _strokes(
    lines: DataFrame,
    suffix: str,
    chosen: Bools,
    colour: str,
    *,
    is_dashed: bool = False,
    is_bold: bool = False,
) -> list[Stroke]:
    """Groups the chosen branches by width: wider for more flow, on one scale in every view."""
    if suffix not in suffixes_of(lines, "from_mw"):  # the flows with devices then set the widths
        suffix = ""
    share = np.nan_to_num(flow_of(lines, suffix) / max(flow_of(lines, "").max(initial=0), 1e-9))
    level = np.maximum(np.digitize(share, (0.1, 0.25, 0.5)), 2 if is_bold else 0)
    return [
        Stroke(colour, float(_WIDTHS[k]), is_dashed, is_bold, members)
        for k in range(len(_WIDTHS))
        if len(members := np.flatnonzero(chosen & (level == k)))
    ]


def by_loading(lines: DataFrame, buses: int, suffix: str) -> Colours:
    """Colours the branches by their loading, and leaves the buses white."""
    loading = lines[f"loading_percent{suffix}"].to_numpy(float)
    unrated = np.isnan(loading)
    dots = [Dots("white", np.arange(buses))]
    is_rare = bool(unrated.mean() < 0.5) if len(lines) else False
    colour = _SLATE if is_rare or unrated.all() else _FAINT
    strokes = _strokes(lines, suffix, unrated, colour, is_dashed=is_rare)
    entries = [("dashed" if is_rare else "line", colour, "no rating")] if strokes else []
    classes = np.where(unrated, -1, np.digitize(loading, [low for low, _, _ in _LOADINGS]) - 1)
    for k, (low, colour, words) in enumerate(_LOADINGS):
        if of_class := _strokes(lines, suffix, classes == k, colour, is_bold=is_congested(low)):
            strokes += of_class
            entries.append(("line", colour, words))
    return strokes, dots, Key("Loading", entries)


def by_congestion(lines: DataFrame, buses: int, suffix: str, studied: float) -> Colours:
    """Colours the branches by the share of the `studied` hours that they are at their ratings."""
    shares = lines[f"hours{suffix}"].to_numpy(float) / studied
    classes = np.digitize(shares, [low for low, _, _ in _CONGESTION], right=True) - 1
    strokes = _strokes(lines, suffix, classes < 0, _SLATE)
    entries = [("line", _SLATE, "never")]
    for k, (_, colour, words) in enumerate(_CONGESTION):
        if of_class := _strokes(lines, suffix, classes == k, colour, is_bold=True):
            strokes += of_class
            entries.append(("line", colour, words))
    return strokes, [Dots("white", np.arange(buses))], Key("Hours at the rating", entries)


def with_work_list(
    strokes: list[Stroke], key: Key, overloaded: Ints, has_buses: bool
) -> tuple[list[Stroke], Key]:
    """Gives the branches of a work list a colour of their own, and adds its marks to the key."""
    others = (s._replace(branches=np.setdiff1d(s.branches, overloaded)) for s in strokes)
    strokes = [stroke for stroke in others if len(stroke.branches)]
    colours = {stroke.colour for stroke in strokes}
    entries = [(look, colour, words) for look, colour, words in key.entries if colour in colours]
    if len(overloaded):
        strokes.append(Stroke(WORK, float(_WIDTHS[-2]), False, True, overloaded))
        entries.append(("line", WORK, "overloaded in some state"))
    if has_buses:
        entries.append(("halo", WORK, "voltage out of range"))
    return strokes, key._replace(entries=entries)


def by_price(buses: DataFrame, lines: DataFrame, suffix: str, unit: str) -> Colours:
    """Colours the buses by their prices, and makes the congested branches stand out."""
    both = buses.filter(regex=f"^price_mw({WITHOUT})?$").to_numpy(float)
    edges = _edges(both[np.isfinite(both)])
    prices = buses[f"price_mw{suffix}"].to_numpy(float)
    shades = np.linspace(0.04, 0.96, len(edges) + 1) if edges else [0.2]
    colours = [to_hex(colormaps["RdYlBu_r"](shade)) for shade in shades]
    classes = np.where(np.isfinite(prices), np.digitize(prices, edges or [np.inf]), -1)
    dots = [Dots(colour, np.flatnonzero(classes == k)) for k, colour in enumerate(colours)]
    words = [f"{np.nanmedian(prices):,.5g}"]
    if texts := [f"{edge:,.8g}".replace("-", "−") for edge in edges]:
        spans = (f"{low} to {high}" for low, high in pairwise(texts))
        words = [f"under {texts[0]}", *spans, f"over {texts[-1]}"]
    congested = is_congested(lines[f"loading_percent{suffix}"].to_numpy(float))
    strokes = _strokes(lines, suffix, ~congested, _FAINT)
    strokes += _strokes(lines, suffix, congested, INK, is_bold=True)
    entries = [("dot", colour, text) for colour, text in zip(colours, words, strict=True)]
    if congested.any():
        entries.append(("line", INK, "at its rating"))
    dots += [Dots("white", np.flatnonzero(classes < 0))]
    return strokes, dots, Key(f"Nodal price, {unit}", entries)


def _edges(prices: Floats) -> list[float]:
    """Parts the classes at round numbers near quantiles, so that extremes flatten nothing."""
    span = np.ptp(prices) if len(prices) else 0
    if span <= 1e-4 * max(np.abs(prices).max(initial=0), 1e-3):
        return []
    quantiles = np.quantile(prices, (0.05, 0.2, 0.4, 0.6, 0.8, 0.95))
    decimals = 1 - int(np.floor(np.log10(max(np.ptp(quantiles) / 2, span / 100))))
    edges = {round(float(quantile), decimals) + 0.0 for quantile in quantiles}
    inner = sorted(edge for edge in edges if prices.min() < edge < prices.max())
    return inner or [round(float(prices.min() + span / 2), decimals)]
