"""The figures of `compare` and `pareto` results."""

from itertools import combinations, cycle, product
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .figure import BLUE, COLOURS, GREY, PALE, Drawing, canvas, label, legend_above
from .words import capitalised, sites, term_name, term_unit

_SMALLEST_GAP = 1e-5  # per cent; a log scale cannot show 0


def compare_figures(result: Any) -> list[Drawing]:
    entries = sorted(result.algorithms, key=lambda entry: entry["mean_rank"])
    bests = [entry["best"] for entry in entries if entry["best"] is not None]
    optimum = min(bests) if result.optimum is None else result.optimum
    target = "the best run" if result.optimum is None else "the optimum"

    def gap(values: Any) -> Any:
        return np.maximum(100 * (values - optimum) / (abs(optimum) or 1), _SMALLEST_GAP)

    axis = f"Gap to {target}, %"
    return [_convergence(result, entries, gap, axis), _boxes(result, entries, gap, axis)]


def _convergence(result: Any, entries: list[Any], gap: Any, axis: str) -> Drawing:
    figure, axes = canvas(3.6 + 0.22 * -(-len(entries) // 4))
    styles = cycle(product(("-", "--", ":"), COLOURS))
    for entry, (dashes, colour) in zip(entries, styles, strict=False):
        runs = result.histories.loc[[entry["name"]]]
        median = runs.best_feasible.fillna(np.inf).groupby(runs.evaluations).median()
        values = gap(median.replace(np.inf, np.nan))
        axes.plot(median.index, values, dashes, color=colour, label=label(entry["name"]))
    axes.set(xlabel="Evaluations", ylabel=axis, xlim=(0, result.options["evaluations"]))
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_yscale("log")
    axes.grid()
    legend_above(figure, 4 if max(len(entry["name"]) for entry in entries) < 9 else 2)
    caption = (
        "The median over the runs of the best feasible objective so far. A curve starts once most "
        "runs have a feasible point. The legend is in order of rank."
    )
    return Drawing("convergence", "Convergence", caption, figure)


def _boxes(result: Any, entries: list[Any], gap: Any, axis: str) -> Drawing:
    figure, axes = canvas(1.2 + 0.24 * len(entries))
    tables = [result.runs.loc[[entry["name"]]] for entry in entries]
    names = [label(f"{e['name']} ({e['feasible_runs']})") for e in entries]
    axes.boxplot(
        [gap(runs.objective[runs.feasible].to_numpy(float)) for runs in tables],
        orientation="horizontal",
        tick_labels=names,
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": PALE},
        medianprops={"color": BLUE, "linewidth": 2.5},
        flierprops={"markersize": 3},
    )
    axes.set(xlabel=axis, xscale="log")
    axes.invert_yaxis()
    axes.grid(axis="x")
    caption = "The feasible runs, with their count in brackets. A box holds the middle half."
    return Drawing("spread", "Spread of the runs", caption, figure)


def pareto_figures(result: Any) -> list[Drawing]:
    return [_front(result, *pair) for pair in combinations(result.objectives, 2)]


def _front(result: Any, across: str, up: str) -> Drawing:
    points = result.points
    x, y = (np.array([point["terms"][term] for point in points]) for term in (across, up))
    every = [device for point in points for device in point["devices"]]
    bare = "no devices" if every else "verified point"
    names = np.array([sites(point["devices"], every) or bare for point in points])
    if len(set(names)) > len(COLOURS) or max(map(len, names)) > 26:  # the table has them
        names = np.full(len(points), "verified point")
    figure, axes = canvas(4.0)
    if len(result.objectives) == 2:
        axes.plot(x, y, color=GREY, linewidth=0.8)
    for name, colour, marker in zip(dict.fromkeys(names), COLOURS, "os^Dv<>", strict=False):
        axes.plot(x[names == name], y[names == name], marker, color=colour, label=label(name))
    ring = {"ms": 15, "mfc": "none", "mec": "black", "label": "best compromise"}
    axes.plot(x[result.compromise], y[result.compromise], "o", **ring)
    xlabel, ylabel = (label(capitalised(term_name(term)), term_unit(term)) for term in (across, up))
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.grid()
    legend_above(figure, 3 if max(map(len, names)) < 15 else 2)
    title = f"{capitalised(term_name(up))} against {term_name(across)}"
    caption = "No point is beaten by another in every term."
    return Drawing(f"front-{across}-{up}", title, caption, figure)
