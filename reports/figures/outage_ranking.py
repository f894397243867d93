"""The worst that each outage does in any scenario, with and without the devices."""

from typing import Any, NamedTuple

import numpy as np

from ..style import GREY, WITHOUT, Drawing, legend_above
from ..text.planning_words import scenario_noun
from ..text.words import Summary, counted
from .ranked import draw_all, draw_named, named_canvas

_ALL_NAMED = 16  # outages; of more, the worst are named and all are drawn as a curve
_NAMED = 12


class _Quantity(NamedTuple):
    name: str
    column: str
    title: str
    axis: str
    what: str
    sign: int  # 1 if more is worse
    least_span: float  # or rounding errors would fill the axis


_LOADING = _Quantity(
    "outage-loading", "max_loading_percent", "Worst loading by outage", "Loading, % of rating",
    "The most loaded branch, against the rating that applies in that state", 1, 2.0,
)  # fmt: skip
_VOLTAGE = _Quantity(
    "outage-voltage", "min_voltage", "Lowest voltage by outage", "Voltage, p.u.",
    "The lowest voltage of any bus", -1, 0.01,
)  # fmt: skip
_SHEDDING = _Quantity(
    "outage-shedding", "shed_mw", "Load shed by outage", "Load shed, MW",
    "The load that must be shed", 1, 0.01,
)  # fmt: skip


def outage_figures(summary: Summary, states: Any) -> list[Drawing]:
    """A network with no ratings has no loading to draw."""
    groups = states.groupby("outage", sort=False)
    figures = []
    for quantity in (_LOADING, _VOLTAGE, _SHEDDING):
        columns = [name for name in (quantity.column, quantity.column + WITHOUT) if name in states]
        if not columns:  # `outages` sheds nothing
            continue
        worst = groups[columns].agg("max" if quantity.sign > 0 else "min").dropna(how="all")
        if quantity is _SHEDDING:
            worst = worst[worst.max(axis=1) >= 5e-4]
        if (worst.index != "").any():
            figures.append(_by_outage(summary, quantity, worst))
    return figures


def _by_outage(summary: Summary, quantity: _Quantity, worst: Any) -> Drawing:
    """`worst` has a row an outage, and a second column if there is a study without devices."""
    intact = worst[worst.index == ""]
    outages = worst[worst.index != ""]
    binding = set(summary["security"].get("binding", ()))
    # Many outages end at the very same limit. Of those, the ones that bind go first.
    badness = (quantity.sign * outages).max(axis=1).round(4).to_numpy()
    outages = outages.iloc[np.lexsort((~outages.index.isin(binding), -badness))]
    many = len(outages) > _ALL_NAMED
    named = worst.loc[[*outages.index[: _NAMED if many else None], *intact.index]]
    figure, above, below = named_canvas(len(named), many)
    _draw_named(above, quantity, named, binding)
    if many:
        ordered = -quantity.sign * np.sort(-quantity.sign * outages.to_numpy(float).T)
        which = "outages that shed load" if quantity is _SHEDDING else "outages"
        draw_all(below, ordered, f"{which}, the worst first", quantity.axis, quantity.least_span)
    if len(worst.columns) > 1:
        legend_above(figure)
    return Drawing(quantity.name, quantity.title, _caption(summary, quantity, many), figure)


def _draw_named(axes: Any, quantity: _Quantity, named: Any, binding: set[str]) -> None:
    names = [name or "nothing lost" for name in named.index]
    draw_named(axes, names, named.to_numpy(float).T, quantity.axis, quantity.least_span)
    for tick, name in zip(axes.get_yticklabels(), named.index, strict=True):
        tick.set(weight="bold" if name in binding else "normal", color="black" if name else GREY)
    if quantity is _LOADING:
        axes.axvline(100, color=GREY, ls="--", linewidth=1, zorder=1)
    if quantity is _SHEDDING:
        axes.axvline(0, color=GREY, linewidth=1, zorder=1)


def _caption(summary: Summary, quantity: _Quantity, many: bool) -> str:
    security = summary["security"]
    sentences = [f"{quantity.what}{_scenario_words(summary)}."]
    if many:
        sentences.append(f"The worst {_NAMED} are named.")
    if security.get("binding"):
        sentences.append("Outages in bold bind or shed load.")
    if count := security.get("outages_with", {}).get("no_flow"):
        sentences.append(f"What has no power flow is not drawn: {counted(count, 'outage')}.")
    if summary["command"] == "solve" and summary["devices"]:
        if not summary["baseline"]:
            sentences.append("With devices only: no feasible point was found without them.")
        elif quantity is not _SHEDDING:
            sentences.append("Without devices the grid is optimised afresh, under the same rules.")
    return " ".join(sentences)


def _scenario_words(summary: Summary) -> str:
    if summary["command"] == "outages":
        count = summary["totals"]["scenarios"]
        noun = "scenario"
    else:
        count = summary["planning"]["scenarios"]
        noun = scenario_noun(summary)
    return f", in each outage's worst {noun}" if count > 1 else ""
