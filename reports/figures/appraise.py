"""The figures of an `appraise` result."""

from collections.abc import Iterator

from ...studies.results.files import VOLTAGES
from ...studies.results.records.appraise import AppraiseSummary
from ...studies.results.result import TypedResult
from ..network.drawing import network_figures
from ..style import BLUE, GREEN, INK, VERMILION, Drawing, canvas, label, name_rows, short_label
from ..text.appraise.money import economics_of, feasible_options, money_unit, yearly_total
from ..text.shared.words import figure as in_digits
from .voltage_profiles import voltage_profiles


def appraise_figures(result: TypedResult[AppraiseSummary]) -> Iterator[Drawing]:
    """Draws the ranking, the options' voltages, and where they are on the network."""
    summary = result.summary
    if feasible_options(summary):
        yield _ranking(summary)
    if result.has_table(VOLTAGES):
        voltages = result.table(VOLTAGES)
        nothing = summary.without_devices.name
        caption = "The first scenario with nothing lost, run at its best with each option."
        yield voltage_profiles(voltages, caption, nothing if nothing in voltages else None)
    if result.has_table("buses"):
        yield from network_figures(result)


def _ranking(summary: AppraiseSummary) -> Drawing:
    options = feasible_options(summary)
    scale, unit = money_unit(summary)
    if summary.ranked_by == "cost":
        totals = [yearly_total(summary, option) for option in options]
        values = [(total - totals[0]) / scale for total in totals]
        axis = "yearly total above the cheapest"
        caption = "The grid needs one of these. The cheapest to build and run is at the top."
    else:
        values = [(economics_of(option).net_present_value or 0.0) / scale for option in options]
        axis = "net present value"
        caption = "Green is the best choice. An option to the left of 0 does not pay."
    colours = [
        GREEN if option.name == summary.best.name else BLUE if value >= 0 else VERMILION
        for option, value in zip(options, values, strict=True)
    ]
    figure, axes = canvas(0.9 + 0.42 * len(options), grid="x")
    bars = axes.barh(range(len(options)), values, color=colours, height=0.62)
    axes.bar_label(
        bars, [in_digits(value, 3).replace("-", "−") for value in values], padding=3, size=10
    )
    axes.axvline(0, color=INK, linewidth=0.8)
    name_rows(axes, [short_label(option.name) for option in options], label(axis, unit))
    low = min(*values, 0.0)
    high = max(*values, 0.0)
    room = 0.2 * (high - low) or 1.0  # for the numbers beside the bars
    axes.set_xlim(low - room if low < 0 else 0, high + room)
    return Drawing("options", axis.capitalize(), caption, figure)
