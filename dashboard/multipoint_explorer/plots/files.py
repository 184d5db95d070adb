"""Plots as picture files. HoloViews' Matplotlib back end draws each; this lays them out on one figure.

The figure is not pyplot's, so nothing here needs a display or outlives its call.
"""

import io
import textwrap
from collections.abc import Sequence
from math import ceil
from typing import Any, Literal

import holoviews as hv
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from mpcore import InputError
from multipoint_explorer.plots import hooks, read, style
from multipoint_explorer.plots.sheet import Sheet, SheetTable, as_sheet
from multipoint_explorer.plots.style import Scale
from multipoint_explorer.plots.styling import HATCH, OPTIONS_LOCK, renderer, styled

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
MASK_KEYS: dict[str, dict[str, Any]] = {
    "greyed": {"label": "no winner, or not trusted", "color": style.GREYED},
    "gap_fails": {"label": "gap assumption fails", "fc": "white", "ec": style.UNDEFINED, "hatch": HATCH},
    "crossing": {"label": "levels cross", "color": style.CROSSING},
}
# In inches.
CURVES_WIDTH, CURVES_HEIGHT, MAP_SIDE, TEXT_LINE, LETTER = 5.2, 3.9, 2.6, 0.2, 0.075


def render(item: hv.Overlay | Sheet, format: Format) -> bytes:
    """The picture of a plot, or of a sheet with its tables and findings."""
    if format not in METADATA:
        raise InputError(f"A picture can be svg, png or pdf, not {format!r}.")
    file = io.BytesIO()
    with style.MATPLOTLIB, matplotlib.style.context(["default", SETTINGS]):
        draw(item).savefig(file, format=format, metadata=METADATA[format])
    return file.getvalue()


def draw(item: hv.Overlay | Sheet) -> Figure:
    """The figure that `render` saves."""
    sheet = as_sheet(item)
    columns = max(1, min(sheet.columns, len(sheet.plots)))
    width, height = _grid_size(sheet.plots, columns)
    width = max(width, CURVES_WIDTH, *(LETTER * sum(_column_widths(table)) for table in sheet.tables))
    caption = "\n".join(_wrap(text, width - 0.4) for text in (sheet.takeaway, sheet.findings) if text)
    heights = [height, *(1.3 * TEXT_LINE * (len(table.rows) + 2.5) for table in sheet.tables)]
    heights.append(TEXT_LINE * (caption.count("\n") + 1.5) if caption else 0.01)
    figure = Figure((width, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    top, *middle, bottom = (figure.add_subfigure(grid[row]) for row in range(len(heights)))
    _draw_grid(figure, top, sheet.plots, columns)
    for part, table in zip(middle, sheet.tables, strict=True):
        _draw_table(part, table)
    bottom.text(0.2 / width, 0.5, caption, va="center", fontsize=9.5, linespacing=1.4)
    return figure


def _wrap(text: str, inches: float = 100) -> str:
    return textwrap.fill(style.printable(text), int(inches / LETTER))


def _grid_size(plots: Sequence[hv.Overlay], columns: int) -> tuple[float, float]:
    rows = ceil(len(plots) / columns)
    charts = [plot for plot in plots if read.kind(plot) != "heatmap"]
    if charts:
        legend = max(ceil(len({layer.label for layer in plot}) / 2) for plot in charts)
        return columns * CURVES_WIDTH, rows * (CURVES_HEIGHT + TEXT_LINE * legend)
    side = MAP_SIDE * (1.7 if len(plots) == 1 else 1.25 if columns < 4 else 1)
    scales = {read.pixels(plot).scale for plot in plots}
    return columns * side + 1.1 * len(scales), rows * side + (0.7 if plots else 0.01)


def _draw_grid(figure: Figure, part: SubFigure, plots: Sequence[hv.Overlay], columns: int) -> None:
    """Curves get a legend each. Maps share one key, and one colour bar for each scale."""
    rows, width = ceil(len(plots) / columns), part.bbox.width / part.dpi
    key: dict[str, Any] = {}
    by_scale: dict[Scale, list[Axes]] = {}
    for index, plot in enumerate(plots):
        cell, spec = part.add_subplot(rows, columns, index + 1), read.axis_spec(plot)
        entries = _draw_plot(figure, cell, plot)
        cell.set_title(_wrap(plot.label, 0.8 * width / columns))
        cell.set(xlabel=_wrap(spec.x_label, 4), ylabel=_wrap(spec.y_label, 3))
        if read.kind(plot) == "heatmap":
            pixels = read.pixels(plot)
            cell.set_box_aspect(1)
            by_scale.setdefault(pixels.scale, []).append(cell)
            key |= _mask_key(pixels) | entries
        elif entries:
            _draw_legend(cell, entries)
    for scale, cells in by_scale.items():
        _draw_colour_bar(part, cells, scale, ceil(len(cells) / columns))
    if key:
        part.legend(key.values(), map(_wrap, key), loc="outside lower center", ncols=max(2, int(width / 2.4)))


def _draw_plot(figure: Figure, cell: Axes, plot: hv.Overlay) -> dict[str, Any]:
    """Returns the artist of each labelled line, band and mark."""
    with OPTIONS_LOCK:
        shown = styled(plot, backends=["matplotlib"], bare=True)
        drawn = renderer("matplotlib").get_plot(shown, fig=figure, axis=cell)
    entries: dict[str, Any] = {}
    for part in drawn.subplots.values():
        layer = part.hmap.last
        if layer.label and not isinstance(layer, hv.Image | hv.QuadMesh):
            artists = part.handles.get("annotations") or [part.handles["artist"]]
            entries.setdefault(layer.label, artists[0])
    return entries


def _mask_key(pixels: read.Pixels) -> dict[str, Any]:
    patches = [Patch(**look) for name, look in MASK_KEYS.items() if pixels.marked(name)]
    if np.isnan(pixels.values).any():
        patches.insert(0, Patch(label="undefined", color=style.UNDEFINED))
    return {str(patch.get_label()): patch for patch in patches}


def _draw_legend(cell: Axes, entries: dict[str, Any]) -> None:
    below = cell.transAxes + ScaledTranslation(0, -0.48, cell.figure.dpi_scale_trans)
    labels = [_wrap(label, 2.3) for label in entries]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    cell.legend(entries.values(), labels, ncols=2, columnspacing=1.2, handlelength=2.4, **place)


def _draw_colour_bar(figure: SubFigure, cells: list[Axes], scale: Scale, rows: int) -> None:
    image = (cells[0].images or cells[0].collections)[0]
    bar = figure.colorbar(image, ax=cells, shrink=0.75 if rows < 3 else 0.4, aspect=22, pad=0.02)
    bar.set_label(_wrap(scale.label, 2.6))
    hooks.plain_ticks(bar.ax.yaxis)
    for name, height, side in zip(scale.ends, (-0.03, 1.03), ("top", "bottom"), strict=True):
        bar.ax.text(0, height, _wrap(name, 0.9), va=side, fontsize=9, transform=bar.ax.transAxes)


def _column_widths(table: SheetTable) -> list[int]:
    return [max(map(len, column)) + 4 for column in zip(table.header, *table.rows, strict=True)]


def _draw_table(figure: SubFigure, table: SheetTable) -> None:
    widths, step = _column_widths(table), 1 / (len(table.rows) + 2.5)
    starts = 0.02 + 0.96 * np.cumsum([0, *widths[:-1]]) / sum(widths)
    figure.text(starts[0], 1 - step, _wrap(table.title), weight="bold")
    for index, row in enumerate((table.header, *table.rows), start=2):
        for start, cell in zip(starts, row, strict=True):
            figure.text(start, 1 - index * step, _wrap(cell), fontsize=9)
    for height in (1 - 1.3 * step, 1 - 2.3 * step, 0.2 * step):
        rule = Line2D([0.02, 0.98], [height] * 2, color=INK, linewidth=0.6, transform=figure.transSubfigure)
        figure.add_artist(rule)
