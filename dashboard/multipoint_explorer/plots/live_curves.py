"""Curves in Bokeh. The figure is built once; drawing a new description only changes its data."""

import numpy as np
from bokeh.models import HoverTool, MultiLine, Quad, Scatter

from mpcore.solvers import Array
from multipoint_explorer.plots import style
from multipoint_explorer.plots.axes import change, fill, label_axes, layer, new_plot
from multipoint_explorer.plots.spec import Curves

FLOOR = 1e-16  # of a logarithmic axis


def _limits(arrays: list[Array], log: bool, *, rounded: bool) -> tuple[float, float]:
    """Limits that fit the data. Rounded ones seldom change, so the axes do not jitter."""
    values = np.concatenate([np.zeros(0), *arrays])
    values = values[np.isfinite(values)]
    if log:
        values = np.log10(values[values > 0])
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    span = high - low or abs(high) or 1.0
    if rounded:
        step = 1.0 if log else 10 ** np.floor(np.log10(span)) / 2
        low, high = np.floor(low / step - 0.05) * step, np.ceil(high / step + 0.05) * step
        if log and high - low < 3:  # on a shorter stretch Bokeh spaces its ticks linearly
            low = high - 3
    else:
        low, high = low - 0.025 * span, high + 0.025 * span
    return (float(10**low), float(10**high)) if log else (float(low), float(high))


class LiveCurves:
    def __init__(self, like: Curves) -> None:
        self.figure = plot = new_plot(log_x=like.log_x, log_y=like.log_y)
        if like.whole_x and not like.log_x:
            plot.below[0].ticker.update(min_interval=1, desired_num_ticks=8)
        shade = Quad(fill_color="#88888830", line_color="#888888a0", line_width=1.5)
        self._bands = layer(plot, shade, "left", "right", "bottom", "top")
        self._lines = layer(
            plot, MultiLine(line_join="round"), "xs", "ys", "line_color", "line_dash", "line_width"
        )
        self._dots = layer(plot, Scatter(line_color=None), "x", "y", "fill_color", "size")
        tips, formats = "@x{%.4g}, @y{%.4g}", {"@x": "printf", "@y": "printf"}
        plot.add_tools(HoverTool(renderers=[self._dots], tooltips=tips, formatters=formats))

    def draw(self, plot: Curves, dark: bool) -> None:
        ys = [np.asarray(line.y, float).clip(FLOOR if plot.log_y else -np.inf) for line in plot.lines]
        left, right = _limits([line.x for line in plot.lines], plot.log_x, rounded=False)
        bottom, top = plot.y_range or _limits(ys, plot.log_y, rounded=True)
        change(self.figure.x_range, start=left, end=right)
        change(self.figure.y_range, start=bottom, end=top)
        label_axes(self.figure, plot.x_label, plot.y_label, dark)
        lines, dots = [], []
        for line, y in zip(plot.lines, ys, strict=True):
            x, colour = np.asarray(line.x, float), style.colour(line, dark)
            if line.width:
                lines.append((x, y, colour, style.PATTERNS[style.dash(line)], line.width))
            if line.dots or not line.width:
                points = np.column_stack([x, y])[np.isfinite(y)].tolist()
                dots += [(a, b, colour, 6 if line.width else 9) for a, b in points]
        fill(self._lines, lines)
        fill(self._dots, dots)
        across = {"x": lambda a, b: (a, b, bottom, top), "y": lambda a, b: (left, right, a, b)}
        fill(self._bands, [across[band.axis](float(band.start), float(band.end)) for band in plot.bands])
