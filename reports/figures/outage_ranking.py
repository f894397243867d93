"""The worst that each outage does in any scenario, with and without the devices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from ...studies.results.records.outages import OutagesSummary
from ...studies.results.records.security import Security
from ...studies.results.records.solve import SolveSummary
from ..style import GREY, WITHOUT, Drawing, Plot
from ..text.shared.states import has_scenarios, scenario_noun, security_of
from ..text.shared.words import counted
from .ranked import LOADING, Scale, ranked_figure

_ALL_NAMED = 16  # outages; of more, the worst are named and all are drawn as a curve
_NAMED = 12


class _Quantity(NamedTuple):
    name: str
    column: str
    title: str
    what: str
    scale: Scale


_LOADING = _Quantity(
    "outage-loading", "max_loading_percent", "Worst loading by outage",
    "The most loaded branch, against the rating that applies in that state", LOADING,
)  # fmt: skip
_VOLTAGE = _Quantity(
    "outage-voltage", "min_voltage", "Lowest voltage by outage",
    "The lowest voltage of any bus", Scale("Voltage", "p.u.", 0.01, sign=-1),
)  # fmt: skip
_SHEDDING = _Quantity(
    "outage-shedding", "shed_mw", "Load shed by outage",
    "The load that must be shed", Scale("Load shed", "MW", 0.01),
)  # fmt: skip


def outage_figures(summary: SolveSummary | OutagesSummary, states: DataFrame) -> Iterator[Drawing]:
    """Draws loading, voltage and load shed by outage: each of them that the states have."""
    security = security_of(summary) if isinstance(summary, SolveSummary) else summary.security
    by_outage = states.groupby("outage", sort=False)
    for quantity in (_LOADING, _VOLTAGE, _SHEDDING):
        columns = [name for name in (quantity.column, quantity.column + WITHOUT) if name in states]
        if not columns:  # `outages` sheds nothing
            continue
        extreme = "max" if quantity.scale.sign > 0 else "min"
        worst = by_outage[columns].agg(extreme).dropna(how="all")
        if quantity is _SHEDDING:
            worst = worst[worst.max(axis=1) >= 5e-4]
        if count := (worst.index != "").sum():
            caption = _caption(summary, security, quantity, count)
            figure = _draw(quantity, worst, security.binding)
            yield Drawing(quantity.name, quantity.title, caption, figure)


def _draw(quantity: _Quantity, worst: DataFrame, binding: list[str]) -> Plot:
    """Draws `worst`, which has a row an outage and may have a second column without devices."""
    intact = worst[worst.index == ""]
    outages = worst[worst.index != ""]
    # Many outages end at the very same limit. Of those, the ones that bind go first.
    badness = (quantity.scale.sign * outages).max(axis=1).round(4).to_numpy()
    outages = outages.iloc[np.lexsort((~outages.index.isin(binding), -badness))]
    has_curve = len(outages) > _ALL_NAMED
    named = worst.loc[[*outages.index[: _NAMED if has_curve else None], *intact.index]]
    names = [name or "nothing lost" for name in named.index]
    which = "outages that shed load" if quantity is _SHEDDING else "outages"
    curve = outages if has_curve else None
    figure, axes = ranked_figure(quantity.scale, names, named, curve, f"{which}, the worst first")
    for tick, name in zip(axes.get_yticklabels(), named.index, strict=True):
        tick.set(weight="bold" if name in binding else "normal", color="black" if name else GREY)
    if quantity is _LOADING:
        axes.axvline(100, color=GREY, ls="--", linewidth=1, zorder=1)
    if quantity is _SHEDDING:
        axes.axvline(0, color=GREY, linewidth=1, zorder=1)
    return figure


def _caption(
    summary: SolveSummary | OutagesSummary, security: Security, quantity: _Quantity, drawn: int
) -> str:
    text = f"{quantity.what}."
    if isinstance(summary, SolveSummary) and has_scenarios(summary):
        text = f"{quantity.what}, in each outage's worst {scenario_noun(summary)}."
    elif isinstance(summary, OutagesSummary) and summary.totals.scenarios > 1:
        text = f"{quantity.what}, in each outage's worst scenario."
    if drawn > _ALL_NAMED:
        text += f" The worst {_NAMED} are named."
    if security.binding:
        text += " Outages in bold bind or shed load."
    if security.outages_with and (count := security.outages_with.no_flow):
        text += f" What has no power flow is not drawn: {counted(count, 'outage')}."
    if isinstance(summary, SolveSummary) and summary.devices:
        if not summary.baseline:
            text += " With devices only: no feasible point was found without them."
        elif quantity is not _SHEDDING:
            text += " Without devices the grid is optimised afresh, under the same rules."
    return text
