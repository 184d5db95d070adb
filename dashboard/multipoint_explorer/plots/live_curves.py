"""Curves and bars in Bokeh. The figure is built once; drawing a new plot only changes its data."""

from functools import partial
from math import ceil, floor, log10

import holoviews as hv
import numpy as np
from bokeh.models import DataRange1d, FixedTicker, HoverTool, MultiLine, Patches, Quad, Scatter

from multipoint_explorer.plots import read, style
from multipoint_explorer.plots.axes import Layer, change, fill, label_axes, layer, new_plot
from multipoint_explorer.plots.geometry import limits
from multipoint_explorer.plots.style import AxisSpec


def _decades(low: float, high: float) -> list[float]:
    """At most five powers of ten, evenly spaced."""
    first, last = ceil(log10(low) - 1e-9), floor(log10(high) + 1e-9)
    step = max(1, ceil((last - first) / 4))
    return [10.0**power for power in range(first, last + 1) if power % step == 0]


class LiveCurves:
    def __init__(self, like: AxisSpec) -> None:
        self.figure = plot = new_plot(log_x=like.log_x, log_y=like.log_y)
        if like.whole_x and not like.log_x:
            plot.below[0].ticker.update(min_interval=1, desired_num_ticks=8)
        if like.log_y:  # Bokeh's own ticks would overlap on a low plot
            plot.left[0].ticker = plot.center[1].ticker = FixedTicker()
        shade = partial(Quad, fill_alpha=0.19, line_color="#888888a0", line_width=1.5)
        self._bands = Layer(plot, shade, "left", "right", "bottom", "top", "fill_color", level="underlay")
        self._insides = Layer(
            plot, partial(Patches, line_color=None), "xs", "ys", "fill_color", "fill_alpha", level="underlay"
        )
        self._corners = None
        if like.same_scale:  # Bokeh keeps the aspect only of ranges that it fits to data
            self._corners = layer(plot, Scatter(size=0, line_color=None), "x", "y")
            x_range, y_range = (DataRange1d(renderers=[self._corners], range_padding=0) for _ in "xy")
            plot.update(x_range=x_range, y_range=y_range, match_aspect=True)
        self._lines = layer(
            plot, MultiLine(line_join="round"), "xs", "ys", "line_color", "line_dash", "line_width"
        )
        self._dots = Layer(
            plot, partial(Scatter, line_width=2.5), "x", "y", "fill_color", "line_color", "marker", "size"
        )

    def draw(self, plot: hv.Overlay, dark: bool, zoom: float = 1.0) -> None:
        spec, curves = read.axis_spec(plot), read.lines(plot)
        drawn = [read.drawn(curve, spec.log_y) for curve in curves]
        left, right = spec.x_range or limits([x for x, _ in drawn], spec.log_x, rounded=False)
        bottom, top = spec.y_range or limits([y for _, y in drawn], spec.log_y, rounded=True)
        if self._corners is None:
            change(self.figure.x_range, start=left, end=right)
            change(self.figure.y_range, start=bottom, end=top)
        else:
            fill(self._corners, [(left, bottom), (right, top)])
        if spec.log_y:
            change(self.figure.left[0].ticker, ticks=_decades(bottom, top))
        label_axes(self.figure, spec.x_label, spec.y_label, dark)
        lines, dots, insides = [], [], []
        for stroke, (x, y) in zip(map(read.look, curves), drawn, strict=True):
            colour = stroke.colour(dark)
            if stroke.width:
                lines.append((x, y, colour, style.PATTERNS[stroke.dash], zoom * stroke.width))
            if stroke.fill:
                insides.append((x, y, colour, stroke.fill))
            if stroke.dots or not stroke.width:
                points = np.column_stack([x, y])[np.isfinite(y)].tolist()
                rim = colour if stroke.marker == "x" else "#00000000"
                dots += [(a, b, colour, rim, stroke.marker, zoom * stroke.dot_size) for a, b in points]
        self._insides.fill(insides)
        fill(self._lines, lines)
        self._dots.fill(dots)
        if dots and not self.figure.tools:
            tips, formats = "@x{%.4g}, @y{%.4g}", {"@x": "printf", "@y": "printf"}
            self.figure.add_tools(
                HoverTool(renderers=[self._dots.renderer], tooltips=tips, formatters=formats)
            )
        across = {"x": lambda a, b: (a, b, bottom, top), "y": lambda a, b: (left, right, a, b)}
        bands = read.bands(plot)
        self._bands.fill([(*across[b.axis](b.start, b.end), style.band_colour(b.axis)) for b in bands])


class LiveBars:
    def __init__(self, like: AxisSpec) -> None:
        self.figure = plot = new_plot(log_x=like.log_x)
        plot.left[0].ticker, plot.center[1].visible = FixedTicker(), False
        self._bars = layer(plot, Quad(line_color=None), "left", "right", "bottom", "top", "fill_color")
        plot.add_tools(HoverTool(tooltips="@right{%.3g}", formatters={"@right": "printf"}))

    def draw(self, plot: hv.Overlay, dark: bool, zoom: float = 1.0) -> None:
        spec, bars = read.axis_spec(plot), plot.get(0)
        values, names = read.xy(bars)
        left, right = spec.x_range or limits([values, np.zeros(1)], spec.log_x, rounded=True)
        rows = list(range(len(names)))[::-1]
        change(self.figure.x_range, start=left, end=right)
        change(self.figure.y_range, start=-0.6, end=len(rows) - 0.4)
        change(self.figure.left[0].ticker, ticks=rows)
        change(self.figure.left[0], major_label_overrides=dict(zip(rows, names.tolist(), strict=True)))
        label_axes(self.figure, spec.x_label, "", dark)
        base = left if spec.log_x else 0.0
        lengths = zip(rows, np.fmax(values, left).tolist(), read.look(bars), strict=True)
        fill(self._bars, [(base, end, y - 0.3, y + 0.3, style.HUES[role][dark]) for y, end, role in lengths])
