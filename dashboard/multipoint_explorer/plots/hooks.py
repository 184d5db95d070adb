"""The last touches to a rendered plot, for which HoloViews has no option: ticks, fonts and ink."""

from collections.abc import Callable
from functools import partial
from math import ceil, floor, log10
from typing import Any

from bokeh.models import FixedTicker, PrintfTickFormatter
from matplotlib.collections import QuadMesh
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from multipoint_explorer.plots import axes, style
from multipoint_explorer.plots.style import AxisSpec


def finish(backend: str, spec: AxisSpec, kind: str, dark: bool) -> Callable[[Any, Any], None]:
    return partial(_bokeh, spec, kind, dark) if backend == "bokeh" else partial(_matplotlib, spec, kind)


def _bokeh(spec: AxisSpec, kind: str, dark: bool, plot: Any, element: Any) -> None:
    figure = plot.state
    figure.update(
        output_backend="canvas", background_fill_alpha=0, border_fill_alpha=0, outline_line_color=None
    )
    figure.grid.grid_line_color = axes.GRID
    figure.title.update(text_font=axes.FONT, text_font_size="14px", text_color=style.ink(dark))
    axes.style_axis(figure.xaxis[0], spec.log_x, 3 if kind == "heatmap" else 5)
    axes.style_axis(figure.yaxis[0], spec.log_y, None if kind == "bars" else 3 if kind == "heatmap" else 5)
    if spec.log_x:
        _round_ticks(figure.xaxis[0], figure.xgrid[0], figure.x_range.start, figure.x_range.end)
    axes.label_axes(figure, spec.x_label, spec.y_label, dark)
    if spec.whole_x and not spec.log_x:
        figure.xaxis[0].ticker.update(min_interval=1, desired_num_ticks=8)


def _round_ticks(axis: Any, grid: Any, low: float, high: float) -> None:
    """On a short logarithmic axis Bokeh spaces its ticks linearly, and they crowd at the top."""
    decades = range(floor(log10(low)), ceil(log10(high)) + 1)
    ticks = [digit * 10.0**power for power in decades for digit in (1, 2, 5)]
    if 8 * low < high < 150 * low:
        axis.ticker = grid.ticker = FixedTicker(ticks=[tick for tick in ticks if low <= tick <= high])
        axis.formatter = PrintfTickFormatter(format="%g")


def hatch(plot: Any, element: Any) -> None:
    """For polygons in Bokeh."""
    plot.handles["glyph"].update(hatch_pattern="/", hatch_color="#888888", hatch_scale=9)


def seamless(plot: Any, element: Any) -> None:
    """For a mesh in Bokeh, where the paper would show between the pixels."""
    glyph = plot.handles["glyph"]
    glyph.update(line_color=glyph.fill_color, line_alpha=1, line_width=1)


def unfilled(plot: Any, element: Any) -> None:
    """For polygons in Matplotlib. While Bokeh is the current back end, its colour beats any `facecolor`."""
    plot.handles["artist"].set_facecolor("none")


def _matplotlib(spec: AxisSpec, kind: str, plot: Any, element: Any) -> None:
    cell = plot.handles["axis"]
    plain_ticks(cell.xaxis)
    plain_ticks(cell.yaxis)
    if spec.whole_x:
        cell.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if kind != "heatmap":
        cell.grid(color=style.HUES["d"][0], alpha=0.2, linewidth=0.5)
        cell.set_axisbelow(True)
        return
    for mesh in cell.findobj(QuadMesh):
        mesh.set_rasterized(True)  # or an SVG has a path for each pixel
    for axis in (cell.xaxis, cell.yaxis):
        if axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 4, 5, 10]))


def plain_ticks(axis: Any) -> None:
    """Matplotlib's own labels of a logarithmic axis are mathtext, which a file has switched off."""
    if axis.get_scale() != "log":
        return
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, position: style.power_of_ten(round(log10(value)))))
    axis.set_minor_locator(NullLocator())
    if high < 150 * low:  # too few powers of ten to read the axis by
        axis.set_major_locator(MaxNLocator(5) if high < 8 * low else LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
