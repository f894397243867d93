"""The colours and widths of a view. A few classes read better than a continuous scale, and each
is one path in the drawing, however large the network."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ...data.network import Floats, Ints
from ..style import BLUE, INK, VERMILION, WITHOUT

_CONGESTED, OVERLOADED = 99.99, 100.05  # percent
_FAINT, _SLATE = "#c3c9d0", "#8593a2"
_LOADINGS = (  # each from this percentage up
    (0, _SLATE, "under 50%"),
    (50, BLUE, "50–80%"),
    (80, "#e8b800", "over 80%"),
    (_CONGESTED, VERMILION, "at its rating"),
    (OVERLOADED, "#7a0019", "overloaded"),
)
WORK = "#b400c8"  # the work list: no class of loading or price is near it
_WIDTHS = np.array([1.3, 2.2, 3.4, 5.0])  # points, on a small network


class Stroke(NamedTuple):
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
    entries: list[
        tuple[str, str, str]
    ]  # "line", "dashed", "dot" or "halo"; its colour; what it means


Colours = tuple[list[Stroke], list[Dots], Key]


def is_congested(loading: Any) -> Any:
    return loading >= _CONGESTED


def flow_of(lines: Any, suffix: str) -> Floats:
    """MVA into the from end. A result of the first release has only the flows with devices."""
    suffix *= f"from_mw{suffix}" in lines
    return np.hypot(lines[f"from_mw{suffix}"], lines[f"from_mvar{suffix}"]).to_numpy(float)


def _strokes(
    lines: Any,
    suffix: str,
    chosen: Any,
    colour: str,
    *,
    is_dashed: bool = False,
    is_bold: bool = False,
) -> list[Stroke]:
    """Wider for more flow, on one scale with and without devices."""
    share = np.nan_to_num(flow_of(lines, suffix) / max(flow_of(lines, "").max(initial=0), 1e-9))
    level = np.maximum(np.digitize(share, (0.1, 0.25, 0.5)), 2 * is_bold)
    return [
        Stroke(colour, float(_WIDTHS[k]), is_dashed, is_bold, members)
        for k in range(len(_WIDTHS))
        if len(members := np.flatnonzero(chosen & (level == k)))
    ]


def by_loading(lines: Any, buses: int, suffix: str) -> Colours:
    loading = lines[f"loading_percent{suffix}"].to_numpy(float)
    unrated = np.isnan(loading)
    dots = [Dots("white", np.arange(buses))]
    is_rare = bool(unrated.mean() < 0.5) if len(lines) else False
    colour = _SLATE if is_rare or unrated.all() else _FAINT
    strokes = _strokes(lines, suffix, unrated, colour, is_dashed=is_rare)
    entries = [("dashed" if is_rare else "line", colour, "no rating")] * bool(strokes)
    classes = np.where(unrated, -1, np.digitize(loading, [low for low, _, _ in _LOADINGS]) - 1)
    for k, (low, colour, words) in enumerate(_LOADINGS):
        strokes += (own := _strokes(lines, suffix, classes == k, colour, is_bold=is_congested(low)))
        entries += [("line", colour, words)] * bool(own)
    return strokes, dots, Key("Loading", entries)


def with_work_list(
    strokes: list[Stroke], key: Key, overloaded: Ints, has_buses: bool
) -> tuple[list[Stroke], Key]:
    """Gives the branches of a work list a colour of their own, and adds its marks to the key."""
    others = (own._replace(branches=np.setdiff1d(own.branches, overloaded)) for own in strokes)
    strokes = [own for own in others if len(own.branches)]
    colours = {own.colour for own in strokes}
    entries = [(look, colour, words) for look, colour, words in key.entries if colour in colours]
    if len(overloaded):
        strokes.append(Stroke(WORK, float(_WIDTHS[-2]), False, True, overloaded))
        entries.append(("line", WORK, "overloaded in some state"))
    if has_buses:
        entries.append(("halo", WORK, "voltage out of range"))
    return strokes, key._replace(entries=entries)


def by_price(buses: Any, lines: Any, suffix: str, unit: str) -> Colours:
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
    entries += [("line", INK, "at its rating")] * bool(congested.any())
    dots += [Dots("white", np.flatnonzero(classes < 0))]
    return strokes, dots, Key(f"Nodal price, {unit}".strip(", "), entries)


def _edges(prices: Floats) -> list[float]:
    """Round numbers near some quantiles, so that a few extreme prices do not flatten the rest."""
    span = np.ptp(prices) if len(prices) else 0
    if span <= 1e-4 * max(np.abs(prices).max(initial=0), 1e-3):
        return []
    quantiles = np.quantile(prices, (0.05, 0.2, 0.4, 0.6, 0.8, 0.95))
    decimals = 1 - int(np.floor(np.log10(max(np.ptp(quantiles) / 2, span / 100))))
    edges = {round(float(quantile), decimals) + 0.0 for quantile in quantiles}
    inner = sorted(edge for edge in edges if prices.min() < edge < prices.max())
    return inner or [round(float(prices.min() + span / 2), decimals)]
