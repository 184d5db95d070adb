"""Heatmaps in Bokeh. The figure is built once; drawing a new description only changes its data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    HoverTool,
    Image,
    Line,
    LinearColorMapper,
    LogColorMapper,
    MultiPolygons,
    Range1d,
    Scatter,
    WheelZoomTool,
)
from contourpy import contour_generator

from multipoint_explorer.plots import style
from multipoint_explorer.plots.axes import change, fill, label_axes, layer, new_plot
from multipoint_explorer.plots.spec import Heatmap
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario.kinds import Window


class MapLink:
    """The window and the marker that several maps share. Gestures go to `on_gesture(kind, values)`."""

    def __init__(self, on_gesture: Callable[[str, list[float]], None] | None = None) -> None:
        limits = {"min_interval": 2 * Window.NARROWEST, "max_interval": 2000}
        self.x_range, self.y_range = Range1d(0, 1, **limits), Range1d(0, 1, **limits)
        self.marker = ColumnDataSource({"x": [], "y": []})
        self.request: Any = None
        if on_gesture:
            self.request = Range1d()  # any small model will do: its tags carry the gesture
            self.request.on_change("tags", lambda attr, old, new: on_gesture(new[0], new[1]))

    def look_at(self, window: tuple[float, ...]) -> None:
        change(self.x_range, start=float(window[0]), end=float(window[1]))
        change(self.y_range, start=float(window[2]), end=float(window[3]))

    def mark(self, point: tuple[float, float] | None) -> None:
        change(self.marker, data={"x": [point[0]], "y": [point[1]]} if point else {"x": [], "y": []})


class LiveMap:
    def __init__(self, like: Heatmap, link: MapLink | None) -> None:
        self._own, self._link = link is None, link or MapLink()
        self.figure = plot = new_plot(is_map=True, x_range=self._link.x_range, y_range=self._link.y_range)
        mapper = LogColorMapper if like.scale.kind in ("error", "ratio") else LinearColorMapper
        self._mapper = mapper(palette=["#000"], nan_color=style.UNDEFINED)
        self._image = layer(plot, Image(color_mapper=self._mapper), "image", "x", "y", "dw", "dh")
        hatch = {"hatch_pattern": "/", "hatch_color": "#888888", "hatch_scale": 9}
        self._hatch = layer(plot, MultiPolygons(fill_color=None, line_color="#888888", **hatch), "xs", "ys")
        self._guide = layer(plot, Line(line_color="#111111c0", line_dash=[2, 7], line_width=1.3), "x", "y")
        self._points = layer(plot, Scatter(), "x", "y", "marker", "size", "fill_color", "line_color")
        # On the overlay, a moving marker does not repaint the image.
        ring = Scatter(x="x", y="y", size=14, fill_color="#fff", line_color="#111", line_width=3)
        plot.add_glyph(self._link.marker, ring, level="overlay")
        formats = {"$x": "printf", "$y": "printf", "@image": "printf"}
        self._hover = HoverTool(renderers=[self._image], tooltips=[], formatters=formats)
        plot.add_tools(self._hover)
        if self._link.request:
            self._listen()

    def _listen(self) -> None:
        plot = self.figure
        plot.add_tools(zoom := WheelZoomTool(zoom_on_axis=False, speed=1 / 300))
        plot.toolbar.active_scroll = zoom
        shared = {"plot": plot, "marker": self._link.marker, "request": self._link.request}
        callback = CustomJS(args=shared, code=asset("widgets/gestures.js"))
        for event in ("tap", "panstart", "pan", "rangesupdate"):
            plot.js_on_event(event, callback)

    def draw(self, plot: Heatmap, dark: bool) -> None:
        label_axes(self.figure, plot.x_label, plot.y_label, dark)
        scale, (dx, dy) = plot.scale, (float(axis[1] - axis[0]) for axis in (plot.x, plot.y))
        change(
            self._mapper,
            palette=list(style.palette(scale.kind, scale.opponent)),
            low=scale.low,
            high=scale.high,
        )
        tips = [(plot.x_label, "$x{%.7g}"), (plot.y_label, "$y{%.7g}"), (_value_name(plot), "@image{%.3g}")]
        change(self._hover, tooltips=tips)
        values = np.ascontiguousarray(plot.values.T, np.float32)
        if scale.kind == "error":
            values = np.maximum(values, 1e-16)  # a zero has no logarithm
        corner = float(plot.x[0]) - dx / 2, float(plot.y[0]) - dy / 2
        fill(self._image, [(values, *corner, dx * len(plot.x), dy * len(plot.y))])
        fill(self._hatch, _outline(plot, dx, dy))
        ends = () if plot.affine_sum is None else (float(plot.x[0]), float(plot.x[-1]))
        fill(self._guide, [(x, (plot.affine_sum or 0) - x) for x in ends])
        fill(self._points, _points(plot))
        if self._own:
            self._link.look_at((plot.x[0], plot.x[-1], plot.y[0], plot.y[-1]))
            self._link.mark(plot.marker)


def _value_name(plot: Heatmap) -> str:
    return "ratio of the errors" if plot.scale.kind == "ratio" else plot.scale.label


def _points(plot: Heatmap) -> list[tuple[Any, ...]]:
    crossed: Any = np.argwhere(plot.crossing) if plot.crossing is not None else []
    rows = [
        (float(plot.x[i]), float(plot.y[j]), "square", 3, style.CROSSING, style.CROSSING) for i, j in crossed
    ]
    corners = () if plot.affine_sum is None else ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))
    return rows + [(x, y, "diamond", 13, "#111", "#fff") for x, y in corners]


def _outline(plot: Heatmap, dx: float, dy: float) -> list[tuple[Any, Any]]:
    """Where the gap assumption fails, as one row of polygons with holes."""
    if plot.gap_fails is None or not plot.gap_fails.any():
        return [([], [])]
    x, y = (np.r_[axis[0] - step, axis, axis[-1] + step] for axis, step in ((plot.x, dx), (plot.y, dy)))
    filled: Any = contour_generator(x, y, np.pad(plot.gap_fails.T, 1), fill_type="OuterOffset").filled(0.5, 2)
    polygons = [np.split(points, offsets[1:-1]) for points, offsets in zip(filled[0], filled[1], strict=True)]
    xs, ys = ([[np.ascontiguousarray(ring[:, k]) for ring in rings] for rings in polygons] for k in (0, 1))
    return [(xs, ys)]
