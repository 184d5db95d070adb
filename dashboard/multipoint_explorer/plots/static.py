"""Plots as picture files, drawn by Matplotlib.

Figures are built without pyplot, so nothing here needs a display or outlives its call.
"""

import io
import textwrap
from collections.abc import Sequence
from math import ceil, log10
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from mpcore import InputError
from mpcore.solvers import Array
from multipoint_explorer.plots import style
from multipoint_explorer.plots.spec import Band, Curves, Heatmap, Plot, Scale, Sheet, Table, as_sheet

Format = Literal["svg", "png", "pdf"]

# Without dates, the same plot gives the same bytes.
METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}
SETTINGS = {
    "text.parse_math": False,  # titles may come from users
    "font.size": 10,
    "axes.titlesize": 10.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
    "savefig.bbox": "tight",  # the layout alone can clip the labels of square axes
    "savefig.dpi": 200,
    "svg.hashsalt": "multipoint",
}
INK = style.HUES["exact"][0]
BAND = style.HUES["d"][0]
AFFINE: dict[str, Any] = {"color": INK, "linestyle": "dotted", "linewidth": 0.9}
POINTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 4, "color": "white", "mec": INK}
MARKER: dict[str, Any] = {"linestyle": "", "marker": "X", "markersize": 9, "color": "white", "mec": INK}
HATCH = "////"
# In inches.
CURVES_WIDTH, CURVES_HEIGHT, MAP_SIDE, TEXT_LINE, LETTER = 5.2, 3.9, 2.6, 0.2, 0.075


def render(item: Plot | Sheet, format: Format) -> bytes:
    """The picture of a plot, or of a sheet with its tables and findings."""
    if format not in METADATA:
        raise InputError(f"A picture can be svg, png or pdf, not {format!r}.")
    file = io.BytesIO()
    with style.MATPLOTLIB, matplotlib.style.context(["default", SETTINGS]):
        draw(item).savefig(file, format=format, metadata=METADATA[format])
    return file.getvalue()


def draw(item: Plot | Sheet) -> Figure:
    """The figure that `render` saves."""
    sheet = as_sheet(item)
    columns = max(1, min(sheet.columns, len(sheet.plots)))
    width, height = _grid_size(sheet.plots, columns)
    width = max(width, CURVES_WIDTH, *(LETTER * sum(_column_widths(table)) for table in sheet.tables))
    caption = _wrap(sheet.findings, width - 0.4)
    heights = [height, *(1.3 * TEXT_LINE * (len(table.rows) + 2.5) for table in sheet.tables)]
    heights.append(TEXT_LINE * (caption.count("\n") + 1.5) if caption else 0.01)
    figure = Figure((width, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    top, *middle, bottom = (figure.add_subfigure(grid[row]) for row in range(len(heights)))
    _draw_grid(top, sheet.plots, columns)
    for part, table in zip(middle, sheet.tables, strict=True):
        _draw_table(part, table)
    bottom.text(0.2 / width, 0.5, caption, va="center", fontsize=9.5, linespacing=1.4)
    return figure


def _wrap(text: str, inches: float = 100) -> str:
    """Lines of at most this width, without the control characters that an SVG cannot hold."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, int(inches / LETTER))


def _grid_size(plots: Sequence[Plot], columns: int) -> tuple[float, float]:
    rows = ceil(len(plots) / columns)
    curves = [plot for plot in plots if isinstance(plot, Curves)]
    if curves:
        legend = max(ceil((len({line.label for line in c.lines}) + len(c.bands)) / 2) for c in curves)
        return columns * CURVES_WIDTH, rows * (CURVES_HEIGHT + TEXT_LINE * legend)
    side = MAP_SIDE * (1.7 if len(plots) == 1 else 1.25 if columns < 4 else 1)
    return columns * side + 1.1 * len(_by_scale(plots)), rows * side + (0.7 if plots else 0.01)


def _by_scale(plots: Sequence[Plot]) -> dict[Scale, list[int]]:
    groups: dict[Scale, list[int]] = {}
    for index, plot in enumerate(plots):
        if isinstance(plot, Heatmap):
            groups.setdefault(plot.scale, []).append(index)
    return groups


def _draw_grid(figure: SubFigure, plots: Sequence[Plot], columns: int) -> None:
    rows, width = ceil(len(plots) / columns), figure.bbox.width / figure.dpi
    cells = [figure.add_subplot(rows, columns, index + 1) for index in range(len(plots))]
    key: dict[str, Any] = {}
    for axes, plot in zip(cells, plots, strict=True):
        axes.set_title(_wrap(plot.title, 0.8 * width / columns))
        axes.set(xlabel=_wrap(plot.x_label, 4), ylabel=_wrap(plot.y_label, 3))
        if isinstance(plot, Curves):
            _draw_curves(axes, plot)
        else:
            key |= _draw_map(axes, plot)
    for scale, members in _by_scale(plots).items():
        _draw_colour_bar(figure, [cells[index] for index in members], scale, ceil(len(members) / columns))
    if key:
        figure.legend(key.values(), key, loc="outside lower center", ncols=max(2, int(width / 2.4)))


def _draw_curves(axes: Axes, plot: Curves) -> None:
    entries: dict[str, Any] = {}
    for line in plot.lines:
        (artist,) = axes.plot(
            _drawable(line.x, plot.log_x),
            _drawable(line.y, plot.log_y),
            color=style.colour(line),
            linestyle=style.dash(line) if line.width else "",
            linewidth=0.7 * line.width,
            marker="o" if line.dots or not line.width else "",
            markersize=4 if line.width else 6,
        )
        entries.setdefault(line.label, artist)
    axes.margins(x=0.03 if any(line.dots or not line.width for line in plot.lines) else 0)
    if not np.isfinite(axes.dataLim.bounds).all():
        axes.set(xlim=(0.1, 1), ylim=(0.1, 1))
    axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
    axes.set(xlim=axes.get_xlim(), ylim=plot.y_range or axes.get_ylim())  # bands must not widen the view
    _plain_ticks(axes.xaxis)
    _plain_ticks(axes.yaxis)
    if plot.whole_x:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(color=BAND, alpha=0.2, linewidth=0.5)
    for band in plot.bands:
        entries.setdefault(band.label, _draw_band(axes, band))
    entries.pop("", None)
    if entries:
        below = axes.transAxes + ScaledTranslation(0, -0.48, axes.figure.dpi_scale_trans)
        labels = [_wrap(label, 2.3) for label in entries]
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        axes.legend(entries.values(), labels, ncols=2, columnspacing=1.2, handlelength=2.4, **place)


def _drawable(values: Array, log: bool) -> Array:
    values = np.asarray(values, float)
    return np.where(np.isfinite(values) & ((values > 0) | (not log)), values, np.nan)


def _draw_band(axes: Axes, band: Band) -> Any:
    vertical = band.axis == "x"
    if band.start == band.end:
        rule = axes.axvline if vertical else axes.axhline
        return rule(band.start, color=BAND, linewidth=1, linestyle="dashdot")
    start, end = np.clip([band.start, band.end], *(axes.get_xlim() if vertical else axes.get_ylim()))
    shade = axes.axvspan if vertical else axes.axhspan
    # Two hues, since bands of both axes may meet.
    return shade(start, end, color=BAND if vertical else style.HUES["c"][1], alpha=0.2, linewidth=0)


def _plain_ticks(axis: Axis) -> None:
    """Matplotlib's own labels of a logarithmic axis are mathtext."""
    if axis.get_scale() != "log":
        return
    low, high = axis.get_view_interval()
    axis.set_major_formatter(FuncFormatter(_power_of_ten))
    axis.set_minor_locator(NullLocator())
    if high < 150 * low:  # too few powers of ten to read the axis by
        axis.set_major_locator(MaxNLocator(5) if high < 8 * low else LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")


def _power_of_ten(value: float, position: int | None = None) -> str:
    exponent = round(log10(value))
    if exponent in (0, 1):
        return str(10**exponent)
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _colours(scale: Scale) -> dict[str, Any]:
    norm = LogNorm if scale.kind in ("error", "ratio") else Normalize
    colours = ListedColormap(style.palette(scale.kind, scale.opponent)).with_extremes(bad=style.UNDEFINED)
    return {"norm": norm(scale.low, scale.high), "cmap": colours}


def _extent(centres: Array) -> tuple[float, float]:
    half = (centres[-1] - centres[0]) / (2 * len(centres) - 2) if len(centres) > 1 else 0.5
    return float(centres[0] - half), float(centres[-1] + half)


def _draw_map(axes: Axes, plot: Heatmap) -> dict[str, Any]:
    """Returns the key to the marks that it drew."""
    x, y = _extent(plot.x), _extent(plot.y)
    image: dict[str, Any] = {"extent": (*x, *y), "origin": "lower", "aspect": "auto", "interpolation": "none"}
    # Clipping keeps an error of zero on the scale, where its logarithm would count as undefined.
    axes.imshow(np.clip(plot.values.T, plot.scale.low, plot.scale.high), **image, **_colours(plot.scale))
    key: dict[str, Any] = {}
    if np.isnan(plot.values).any():
        key["undefined"] = Patch(color=style.UNDEFINED)
    if plot.gap_fails is not None and plot.gap_fails.any():
        _hatch(axes, plot.gap_fails, x, y)
        key["gap assumption fails"] = Patch(facecolor="white", edgecolor=style.UNDEFINED, hatch=HATCH)
    if plot.crossing is not None and plot.crossing.any():
        axes.imshow(np.where(plot.crossing.T, 1, np.nan), cmap=ListedColormap([style.CROSSING]), **image)
        key["levels cross"] = Patch(color=style.CROSSING)
    if plot.affine_sum is not None:
        ends = x, plot.affine_sum - np.array(x)
        axes.plot(*ends, color="white", alpha=0.4, linewidth=0.9)  # shows the dots on dark colours
        (key["affine line"],) = axes.plot(*ends, **AFFINE)
        (key["(0, 0), (1, 0) and (0, 1)"],) = axes.plot([0, 1, 0], [0, 0, 1], **POINTS)
    if plot.marker is not None:
        key["chosen point"] = axes.add_line(Line2D([plot.marker[0]], [plot.marker[1]], **MARKER))
    axes.set(xlim=x, ylim=y, box_aspect=1)
    axes.locator_params(nbins=3, steps=[1, 2, 4, 5, 10])
    return key


def _hatch(axes: Axes, mask: Array, x: tuple[float, float], y: tuple[float, float]) -> None:
    # One more pixel all round carries the hatching up to the frame.
    padded = np.pad(mask.T.astype(float), 1, mode="edge")
    grid = [
        low + (high - low) * (np.arange(size + 2) - 0.5) / size
        for (low, high), size in zip((x, y), mask.shape, strict=True)
    ]
    region = axes.contourf(*grid, padded, [0.5, 1.5], colors="none", hatches=[HATCH])
    region.set(edgecolor=style.UNDEFINED, linewidth=0)  # a grey that shows on both ends of every scale


def _draw_colour_bar(figure: SubFigure, cells: list[Axes], scale: Scale, rows: int) -> None:
    colours = ScalarMappable(**_colours(scale))
    bar = figure.colorbar(colours, ax=cells, shrink=0.75 if rows < 3 else 0.4, aspect=22, pad=0.02)
    bar.set_label(_wrap(scale.label, 2.6))
    _plain_ticks(bar.ax.yaxis)
    for name, height, side in zip(scale.ends, (-0.03, 1.03), ("top", "bottom"), strict=True):
        bar.ax.text(0, height, _wrap(name, 0.9), va=side, fontsize=9, transform=bar.ax.transAxes)


def _column_widths(table: Table) -> list[int]:
    return [max(map(len, column)) + 4 for column in zip(table.header, *table.rows, strict=True)]


def _draw_table(figure: SubFigure, table: Table) -> None:
    widths, step = _column_widths(table), 1 / (len(table.rows) + 2.5)
    starts = 0.02 + 0.96 * np.cumsum([0, *widths[:-1]]) / sum(widths)
    figure.text(starts[0], 1 - step, _wrap(table.title), weight="bold")
    for index, row in enumerate((table.header, *table.rows), start=2):
        for start, cell in zip(starts, row, strict=True):
            figure.text(start, 1 - index * step, _wrap(cell), fontsize=9)
    for height in (1 - 1.3 * step, 1 - 2.3 * step, 0.2 * step):
        rule = Line2D([0.02, 0.98], [height] * 2, color=INK, linewidth=0.6, transform=figure.transSubfigure)
        figure.add_artist(rule)
