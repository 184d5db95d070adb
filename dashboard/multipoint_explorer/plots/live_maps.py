"""Heatmaps in Bokeh. The figure is built once; drawing a new plot only changes its data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.core.properties import value
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    HoverTool,
    Image,
    LinearColorMapper,
    LogColorMapper,
    MultiLine,
    MultiPolygons,
    Quad,
    Range1d,
    Scatter,
    Text,
    WheelZoomTool,
)

from multipoint_explorer.plots import geometry, read, style
from multipoint_explorer.plots.axes import FONT, Layer, change, fill, label_axes, layer, new_plot
from multipoint_explorer.resources import asset

ZOOM_SPEED = 1 / 1000  # a notch of a wheel is 100 to 120, and so about a tenth of the window


class MapLink:
    """The window and the marker that several maps share. Gestures go to `on_gesture(kind, values)`.

    Unless it `pans`, every drag moves the marker. `limits` bound the intervals of both ranges.
    """

    def __init__(
        self,
        on_gesture: Callable[[str, list[float]], None] | None = None,
        *,
        pans: bool = True,
        **limits: float,
    ) -> None:
        self.pans = pans
        self.x_range, self.y_range = Range1d(0.1, 1, **limits), Range1d(0.1, 1, **limits)
        self.marker = ColumnDataSource({"x": [], "y": []})
        self.request: Any = None
        if on_gesture:
            self.request = Range1d()  # any small model will do: its tags carry the gesture
            self.request.on_change("tags", lambda attr, old, new: on_gesture(new[0], new[1]))

    def look_at(self, window: tuple[float, ...]) -> None:
        change(self.x_range, start=float(window[0]), end=float(window[1]))
        change(self.y_range, start=float(window[2]), end=float(window[3]))

    def mark(self, point: tuple[float, float], digits: int | None = None) -> None:
        """With `digits`, the browser moves the marker itself, to places with that many decimals."""
        change(self.marker, data={"x": [point[0]], "y": [point[1]]}, tags=[] if digits is None else [digits])


class LiveMap:
    """Pixels must be evenly spaced on the screen. Layers that few maps have are added on first use."""

    def __init__(self, like: hv.Overlay, link: MapLink | None) -> None:
        self._own, self._link = link is None, link or MapLink()
        spec, ranges = read.axis_spec(like), {"x_range": self._link.x_range, "y_range": self._link.y_range}
        self.figure = plot = new_plot(is_map=True, log_x=spec.log_x, log_y=spec.log_y, **ranges)
        mapper = LogColorMapper if read.pixels(like).scale.log else LinearColorMapper
        self._mapper = mapper(palette=["#000"], nan_color=style.UNDEFINED)
        self._image = layer(
            plot, Image(color_mapper=self._mapper), "image", "x", "y", "dw", "dh", level="image"
        )
        hatch = {"hatch_pattern": "/", "hatch_color": "#888888", "hatch_scale": 9}
        self._hatch = Layer(
            plot,
            partial(MultiPolygons, fill_color=None, line_color="#888888", **hatch),
            "xs",
            "ys",
            level="underlay",
        )
        guides = MultiLine(line_color=style.GUIDE, line_alpha=0.75)
        self._guides = layer(plot, guides, "xs", "ys", "line_dash", "line_width")
        self._points = layer(plot, Scatter(), "x", "y", "marker", "size", "fill_color", "line_color")
        grey = partial(Quad, fill_color=style.GREYED, line_color=style.GREYED)
        self._greyed = Layer(plot, grey, "left", "bottom", "right", "top", level="image")
        self._words = Layer(plot, _lettering, "x", "y", "text", "angle", "text_font_size")
        # On the overlay, a moving marker does not repaint the image.
        self._ring = Scatter(x="x", y="y", size=14, fill_color="#fff", line_color="#111", line_width=3)
        plot.add_glyph(self._link.marker, self._ring, level="overlay")
        formats = {"$x": "printf", "$y": "printf", "@image": "printf"}
        self._hover = HoverTool(renderers=[self._image], tooltips=[], formatters=formats)
        plot.add_tools(self._hover)
        if self._link.request:
            self._listen()

    def _listen(self) -> None:
        plot, link = self.figure, self._link
        if link.pans:
            plot.add_tools(wheel := WheelZoomTool(zoom_on_axis=False, speed=ZOOM_SPEED, modifiers="ctrl"))
            plot.toolbar.active_scroll = wheel
        shared = {"plot": plot, "marker": link.marker, "request": link.request, "pans": link.pans}
        # Bokeh may load the script anew for each early event, so it cannot hold the drag in a variable.
        shared["memory"] = {"drag": None}
        callback = CustomJS(args=shared, code=asset("widgets/gestures.js"))
        for event in ("tap", "doubletap", "panstart", "pan", *["rangesupdate"] * link.pans):
            plot.js_on_event(event, callback)

    def draw(self, plot: hv.Overlay, dark: bool, zoom: float = 1.0) -> None:
        spec, pixels = read.axis_spec(plot), read.pixels(plot)
        scale, across, up = pixels.scale, pixels.across.tolist(), pixels.up.tolist()
        label_axes(self.figure, spec.x_label, spec.y_label, dark)
        colours = list(style.palette(scale.kind, scale.baseline))
        change(self._mapper, palette=colours, low=scale.low, high=scale.high)
        quantity = "ratio of the errors" if scale.kind == "ratio" else scale.label
        tips = [(spec.x_label, "$x{%.7g}"), (spec.y_label, "$y{%.7g}"), (quantity, "@image{%.3g}")]
        change(self._hover, tooltips=tips)
        image = np.ascontiguousarray(pixels.drawn, np.float32)
        fill(self._image, [(image, across[0], up[0], across[-1] - across[0], up[-1] - up[0])])
        self._hatch.fill(_hatched(pixels))
        fill(self._guides, [_guide(line, zoom) for line in read.lines(plot)])
        fill(self._points, _points(plot, pixels, zoom))
        change(self._ring, size=round(14 * zoom), line_width=round(3 * zoom))
        self._greyed.fill(_greyed(pixels))
        self._words.fill([_words(text, zoom) for text in read.layers(plot, hv.Text)])
        if self._own:
            self._link.look_at((pixels.x[0], pixels.x[-1], pixels.y[0], pixels.y[-1]))


def _greyed(pixels: read.Pixels) -> list[tuple[Any, ...]]:
    if not pixels.marked("greyed"):
        return []
    sides = geometry.boxes(pixels.masks["greyed"], pixels.across, pixels.up)
    return list(zip(*(side.tolist() for side in sides), strict=True))


def _lettering() -> Text:
    look = {"text_font": value(FONT), "text_color": style.GUIDE}
    plate = {"background_fill_color": "#ffffffc8", "padding": 2, "border_radius": 4}
    return Text(text_align="center", text_baseline="middle", **look, **plate)


def _words(text: hv.Text, zoom: float) -> tuple[Any, ...]:
    return text.x, text.y, text.text, float(np.radians(text.rotation)), f"{15 * zoom:.0f}px"


def _guide(line: hv.Curve, zoom: float) -> tuple[Any, ...]:
    x, y = read.drawn(line, log_y=False)
    stroke = read.look(line)
    sparse = [round(2 * zoom), round(7 * zoom)]  # dots that hide less of the map
    return x, y, sparse if stroke.dash == "dotted" else style.PATTERNS[stroke.dash], zoom * stroke.width


def _points(plot: hv.Overlay, pixels: read.Pixels, zoom: float) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = []
    if pixels.marked("crossing"):
        for i, j in np.argwhere(pixels.masks["crossing"]):
            rows.append((float(pixels.x[i]), float(pixels.y[j]), "square", 3, style.CROSSING, style.CROSSING))
    for points in read.layers(plot, hv.Points):
        symbol, places = style.SYMBOLS[read.look(points)], np.column_stack(read.xy(points)).tolist()
        rows += [(x, y, symbol.marker, zoom * symbol.size, symbol.fill, symbol.rim) for x, y in places]
    return rows


def _hatched(pixels: read.Pixels) -> list[tuple[Any, Any]]:
    """Where the gap assumption fails, as one row of polygons with holes."""
    if not pixels.marked("gap_fails"):
        return []
    polygons = geometry.outline(pixels.masks["gap_fails"], pixels.across, pixels.up)
    xs, ys = ([[np.ascontiguousarray(ring[:, k]) for ring in rings] for rings in polygons] for k in (0, 1))
    return [(xs, ys)]
