"""What all figures share: their size, their colours and how they are saved."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator

from .console import printable
from .text.shared.words import with_unit

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
SKY = "#56b4e9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, "#cc79a7", SKY, "#000000")
GREY = "#6b6b6b"
PALE = "#e4e7ea"
INK = "#1b1f23"

WITHOUT = "_without_devices"  # ends the name of a column of the answer without devices

_STYLE: Any = {
    "font.family": "sans-serif",
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "factsopf",  # the same result gives the same bytes
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": dict.fromkeys(("CreationDate",)),
}


@contextmanager
def styled() -> Iterator[None]:
    """Applies our style to the figures that are drawn and saved within it."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser has fonts that Matplotlib lacks
        yield


class Plain(Formatter):
    """Ticks such as 1,294,000 and 0.05, with no offset or power of ten to overlook."""

    _ticks: Any = ()

    def set_locs(self, locs: Any) -> None:
        self._ticks = locs

    def __call__(self, x: float, pos: int | None = None) -> str:
        gaps = np.diff(np.unique(self._ticks))
        step = gaps.min() if len(gaps) else abs(x) or 1
        decimals = next((k for k in range(12) if abs(round(step, k) - step) < 1e-6 * step), 12)
        text = f"{round(x, decimals) + 0.0:,.{decimals}f}"
        if len(gaps) and gaps.max() > 2 * step and "." in text:  # on a log scale
            text = text.rstrip("0").rstrip(".")
        return text.replace("-", "−")


class Plot(Figure):
    """A figure that a notebook shows, whether or not pyplot has been used there."""

    def png(self) -> bytes:
        buffer = io.BytesIO()
        with styled():
            self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()

    _repr_png_ = png


class Drawing(NamedTuple):
    """A figure, with the name of its files and the words that go with it."""

    name: str
    title: str
    caption: str
    figure: Plot
    diagram: Any = None  # of the network, if this is a view of it


def canvas(height: float, grid: Any = "y", rows: int = 1, sharex: bool = False) -> tuple[Plot, Any]:
    """A figure and its axes: a journal's column and a half wide, and legible on a phone.

    `grid` is the axis that gets grid lines: "x", "y" or "both".
    """
    figure = Plot(figsize=(5.4, height), layout="constrained")
    panels = figure.subplots(rows, sharex=sharex)
    for axes in figure.axes:
        axes.xaxis.set_major_formatter(Plain())
        axes.yaxis.set_major_formatter(Plain())
        axes.grid(axis=grid)
    return figure, panels


def name_rows(axes: Axes, names: Sequence[str], axis: str, **font: Any) -> None:
    """Names a chart's rows, from the top down, and the axis of their values."""
    axes.set_yticks(range(len(names)), names, **font)
    axes.set(xlabel=axis, ylim=(len(names) - 0.4, -0.6))
    axes.xaxis.set_major_locator(round_ticks())


def round_ticks() -> MaxNLocator:
    return MaxNLocator(5, steps=[1, 2, 5, 10])


def ink_on(colour: str) -> str:
    return "white" if sum(to_rgb(colour)) < 1.45 else "black"


def label(text: str, unit: str = "") -> str:
    """Escapes text for Matplotlib, which sets what lies between dollar signs as mathematics."""
    return printable(with_unit(text, unit)).replace("$", r"\$")


def shortened(text: str, most: int = 24) -> str:
    """Cuts out the middle of a long name, since names often differ only at their ends."""
    half = (most - 1) // 2
    return text if len(text) <= most else f"{text[:half]}…{text[-half:]}"


def short_label(text: str, most: int = 24) -> str:
    """A `label` that is cut short enough to leave room for the axes."""
    return label(shortened(text, most))


def legend_above(figure: Figure, columns: int = 3, scale: float = 1.0) -> None:
    spacing: Any = {"columnspacing": 1.2, "handletextpad": 0.5, "markerscale": scale}
    figure.legend(loc="outside upper center", ncols=columns, **spacing)


def rendered(drawing: Drawing, form: str) -> bytes:
    """The figure as an SVG or a PDF file."""
    _lay_out(drawing.figure)
    buffer = io.BytesIO()
    with _without_typesetting_tables():
        drawing.figure.savefig(buffer, format=form, metadata=_NO_DATES[form])
    return buffer.getvalue()


def _lay_out(figure: Figure) -> None:
    """Places the axes once and for all. Left to itself, `savefig` draws the figure twice."""
    if engine := figure.get_layout_engine():
        FigureCanvasSVG(figure)  # whose sizes of text are those that a browser shows
        engine.execute(figure)
        figure.set_layout_engine("none")
        figure.set_layout_engine(None)  # "none" leaves a placeholder, for which it draws twice too


@contextmanager
def _without_typesetting_tables() -> Iterator[None]:
    """Has fontTools leave out the tables of ligatures and kerning, as it embeds a font.

    A PDF gives each letter its place, and needs none. Cutting them to size took most of its time.
    """
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])  # Matplotlib has no setting for it
    count = len(dropped)
    dropped += ["GSUB", "GPOS", "GDEF", "MATH", "kern"]
    try:
        yield
    finally:
        del dropped[count:]
