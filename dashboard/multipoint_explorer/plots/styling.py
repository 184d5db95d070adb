"""The one style, as HoloViews options for both back ends."""

import importlib
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import holoviews as hv
import numpy as np

from multipoint_explorer.plots import geometry, hooks, read, style
from multipoint_explorer.plots.style import AxisSpec, printable

Backend: TypeAlias = Literal["bokeh", "matplotlib"]
Options: TypeAlias = dict[str, Any]

OPTIONS_LOCK = threading.RLock()  # HoloViews keeps the options of all objects in one place, unguarded
GREY = "#888888"
POINTS_PER_PIXEL = 0.7
HATCH = "////"
MAP_SIDE = 210  # pixels. Three maps in a row fit a notebook's cell, with their colour bars below them.


@dataclass(frozen=True)
class StyledLayer:
    """An element as it is drawn, with its options for both back ends and for each."""

    element: hv.Element
    both: Options = field(default_factory=dict)
    bokeh: Options = field(default_factory=dict)
    matplotlib: Options = field(default_factory=dict)


def renderer(backend: Backend) -> Any:
    """HoloViews' renderer. The current back end stays, and is loaded too, since options need it."""
    with OPTIONS_LOCK:
        current = hv.Store.current_backend
        for module in ("bokeh", "mpl"):
            importlib.import_module(f"holoviews.plotting.{module}")
        if hv.Store.current_backend != current:
            hv.Store.set_current_backend(current)
        return hv.Store.renderers[backend]


def styled(
    plot: hv.Overlay,
    dark: bool = False,
    *,
    backends: Sequence[Backend] = ("bokeh", "matplotlib"),
    bare: bool = False,
) -> hv.Overlay:
    """A copy of a plot from `build` that HoloViews can render, with named axes and with options.

    A `bare` one has no title, legend or colour bar, since the card or the figure around it has them.
    """
    spec, kind = read.axis_spec(plot), read.kind(plot)
    if kind == "curves":
        layers = list(_curves(plot, dark, bare, rounded="bokeh" in backends))
    else:
        layers = list(_heatmap(plot, bare) if kind == "heatmap" else _bars(plot, dark))
    # On the first layer, from which an overlay takes them, so that they outlive a `*`.
    axes = _axes(plot, dark, bare)
    legend = {"show_legend": not bare and kind == "curves"}
    with OPTIONS_LOCK:
        for backend in backends:
            renderer(backend)
            for layer in layers:
                options = legend | layer.both | getattr(layer, backend)
                if layer is layers[0]:
                    options = axes.both | getattr(axes, backend) | options
                layer.element.opts(**options, backend=backend)
        overlay = hv.Overlay([layer.element for layer in layers], label=printable(plot.label))
        for backend in backends:
            finish = hooks.finish(backend, spec, kind, dark)
            overlay.opts(hooks=[finish], **legend, backend=backend)
        if "bokeh" in backends:
            overlay.opts(**_legend(dark), backend="bokeh")
    return overlay


def layout(plots: Sequence[hv.Overlay]) -> hv.Layout:
    """Styled plots in a row."""
    with OPTIONS_LOCK:
        row = hv.Layout([styled(plot) for plot in plots])
        return row.opts(sublabel_format="", hspace=0.6, backend="matplotlib")


def _axes(plot: hv.Overlay, dark: bool, bare: bool) -> StyledLayer:
    spec, kind = read.axis_spec(plot), read.kind(plot)
    both = {
        "title": "" if bare else plot.label.replace("{", "{{").replace("}", "}}"),  # it is a format string
        "logx": spec.log_x,
        "logy": spec.log_y,
        "show_grid": kind != "heatmap",
        "show_frame": True,
        "padding": 0,
    }
    size: Options = (
        {"frame_width": MAP_SIDE, "frame_height": MAP_SIDE}
        if kind == "heatmap"
        else {"frame_width": 320, "frame_height": 240}
    )
    bokeh: Options = (
        {"responsive": True, "toolbar": None, "default_tools": [], "active_tools": []} if bare else size
    )
    aspect = "auto" if bare else "square" if kind == "heatmap" else 1.35
    if spec.same_scale:
        bokeh, aspect = bokeh | {"data_aspect": 1, "frame_height": None}, "equal"
    return StyledLayer(plot, both, bokeh, {"aspect": aspect, "fontsize": {"legend": 8}})


def _legend(dark: bool) -> Options:
    """Bokeh's, under the plot. An overlay takes these options from dots, but not from a line."""
    look = {"border_line_color": None, "background_fill_alpha": 0, "label_text_color": style.ink(dark)}
    return {
        "legend_position": "bottom",
        "legend_cols": 1,
        "legend_opts": look | {"location": "top_left", "padding": 0, "margin": 0},
    }


def _dimension(name: str, label: str, fixed: Any, fitted: Any = None) -> hv.Dimension:
    """A fitted range is soft, so that it grows with whatever is laid over the plot."""
    ranges = {"range": tuple(fixed)} if fixed else {"soft_range": tuple(fitted)}
    return hv.Dimension(name, label=printable(label) or name, **ranges)


def _dimensions(spec: AxisSpec, x_view: Any = None, y_view: Any = None) -> list[hv.Dimension]:
    # HoloViews tells dimensions apart by their labels.
    y_label = spec.y_label + " " * (spec.y_label == spec.x_label)
    x = _dimension("x", spec.x_label or " ", spec.x_range, x_view)
    return [x, _dimension("y", y_label or "  ", spec.y_range, y_view)]


def _stroke(line: hv.Curve, colour: str) -> dict[str, Options]:
    stroke = read.look(line)
    dots = {"marker": "o", "ms": 4} if stroke.dots else {}
    return {
        "both": {"color": colour},
        "bokeh": {"line_width": stroke.width, "line_dash": style.PATTERNS[stroke.dash], "line_join": "round"},
        "matplotlib": {"linewidth": POINTS_PER_PIXEL * stroke.width, "linestyle": stroke.dash} | dots,
    }


def _curves(plot: hv.Overlay, dark: bool, bare: bool, *, rounded: bool) -> Iterator[StyledLayer]:
    spec, lines = read.axis_spec(plot), read.lines(plot)
    drawn = [read.drawn(line, spec.log_y, whole=not bare) for line in lines]
    margin = 0.025 if any(read.look(line).dots or not read.look(line).width for line in lines) else 0
    x_view = spec.x_range or geometry.limits([x for x, _ in drawn], spec.log_x, rounded=False, margin=margin)
    y_view = spec.y_range or geometry.limits([y for _, y in drawn], spec.log_y, rounded=rounded, margin=0.05)
    x, y = _dimensions(replace(spec, x_range=x_view, y_range=y_view) if bare else spec, x_view, y_view)
    if not lines:
        yield StyledLayer(hv.Curve((x_view, y_view), x, y), {"alpha": 0})  # holds the axes open
    for line, data in zip(lines, drawn, strict=True):
        stroke = read.look(line)
        colour, size = stroke.colour(dark), max(6, stroke.dot_size)
        if stroke.fill:
            inside = {"color": colour, "alpha": stroke.fill, "apply_ranges": False}
            shape = hv.Polygons([np.column_stack(data)], [x, y])
            yield StyledLayer(shape, inside, {"line_width": 0}, {"linewidth": 0, "facecolor": colour})
        if stroke.width:
            yield StyledLayer(hv.Curve(data, x, y, label=printable(line.label)), **_stroke(line, colour))
        if stroke.dots or not stroke.width:
            dots = hv.Scatter(data, x, y, label="" if stroke.width else printable(line.label))
            bokeh = {
                "size": size,
                "marker": stroke.marker,
                "line_width": 2.5 if stroke.marker == "x" else 1,
                "hover_tooltips": [(spec.x_label, "@x{%.4g}"), (spec.y_label, "@y{%.4g}")],
            }
            bokeh["hover_formatters"] = {"@x": "printf", "@y": "printf"}
            # Matplotlib's lines bring their own dots.
            matplotlib = {
                "s": (POINTS_PER_PIXEL * size) ** 2,
                "linewidth": 0,
                "visible": not stroke.width,
                "marker": {"circle": "o", "diamond": "d", "x": "X"}[stroke.marker],
            }
            yield StyledLayer(dots, {"color": colour}, bokeh | _legend(dark), matplotlib)
    for band in read.bands(plot):
        yield _band(band, x_view if band.axis == "x" else y_view, [x, y])


def _band(band: read.Band, view: tuple[float, float], dimensions: list[hv.Dimension]) -> StyledLayer:
    upright, names = band.axis == "x", {"kdims": dimensions, "label": printable(band.label)}
    if band.start == band.end:
        rule = (hv.VLine if upright else hv.HLine)(band.start, **names)
        both = {"color": GREY, "apply_ranges": False}
        return StyledLayer(
            rule, both, {"line_width": 1.5, "alpha": 0.7}, {"linewidth": 1, "linestyle": "dashdot"}
        )
    span = (hv.VSpan if upright else hv.HSpan)(*np.clip([band.start, band.end], *view).tolist(), **names)
    colour = style.band_colour(band.axis)
    both, bokeh = (
        {"alpha": 0.2, "apply_ranges": False},
        {"color": colour, "line_width": 0, "level": "underlay"},
    )
    return StyledLayer(span, both, bokeh, {"linewidth": 0, "color": colour, "facecolor": None})


def _bars(plot: hv.Overlay, dark: bool) -> Iterator[StyledLayer]:
    """As rectangles, since a bar starts at zero, which a logarithmic axis does not have."""
    spec, bars = read.axis_spec(plot), plot.get(0)
    values, names = read.xy(bars)
    left, right = spec.x_range or geometry.limits([values, np.zeros(1)], spec.log_x, rounded=True)
    rows = np.arange(len(names))[::-1]
    colours = [style.HUES[role][dark] for role in read.look(bars)]
    corners = np.full(len(rows), left if spec.log_x else 0.0), rows - 0.3, np.fmax(values, left), rows + 0.3
    x, y = _dimension("x", spec.x_label, (left, right)), _dimension("y", " ", (-0.6, len(rows) - 0.4))
    element = hv.Rectangles((*corners, colours), [x, y, "right", "top"], "colour")
    both = {"yticks": list(zip(rows.tolist(), names.tolist(), strict=True))}
    yield StyledLayer(
        element, both, {"color": "colour", "line_width": 0}, {"facecolor": "colour", "linewidth": 0}
    )


def _heatmap(plot: hv.Overlay, bare: bool) -> Iterator[StyledLayer]:
    pixels, dimensions = read.pixels(plot), _dimensions(read.axis_spec(plot))
    yield _image(plot, pixels, dimensions, bare)
    yield from _masks(pixels, dimensions)
    for line in read.lines(plot):
        data = read.xy(line)
        halo = {"color": "white", "alpha": 0.4}  # shows the line on dark colours
        yield StyledLayer(hv.Curve(data, *dimensions), halo, {"line_width": 1.3}, {"linewidth": 0.9})
        yield StyledLayer(
            hv.Curve(data, *dimensions, label=printable(line.label)), **_stroke(line, style.GUIDE)
        )
    for points in read.layers(plot, hv.Points):
        symbol = style.SYMBOLS[read.look(points)]
        bokeh = {"marker": symbol.marker, "size": symbol.size, "line_color": symbol.rim}
        matplotlib = {"marker": "D" if symbol.marker == "diamond" else "o", "edgecolors": symbol.rim}
        yield StyledLayer(
            hv.Points(read.xy(points), dimensions, label=printable(points.label)),
            {"color": symbol.fill},
            bokeh | {"line_width": symbol.rim_width},
            matplotlib
            | {"s": (0.4 * symbol.size + 0.5 * symbol.rim_width) ** 2, "linewidth": 0.6 * symbol.rim_width},
        )
    for text in read.layers(plot, hv.Text):
        words = hv.Text(text.x, text.y, text.text, fontsize=9, rotation=text.rotation, kdims=dimensions)
        yield StyledLayer(words, {"color": style.GUIDE})


def _image(plot: hv.Overlay, pixels: read.Pixels, dimensions: list[hv.Dimension], bare: bool) -> StyledLayer:
    scale, image = pixels.scale, plot.get(0)
    value = hv.Dimension("value", label=printable(scale.label))
    both = {
        "cmap": list(style.palette(scale.kind, scale.baseline)),
        "clim": (scale.low, scale.high),
        "cnorm": "log" if scale.log else "linear",
        "clipping_colors": {"NaN": style.UNDEFINED},
        "colorbar": not bare,
        "clabel": scale.label,
    }
    bar = {"height": 10, "title_text_font_style": "normal", "background_fill_alpha": 0, "padding": 4}
    bokeh: Options = {} if bare else {"colorbar_opts": bar, "colorbar_position": "bottom"}
    matplotlib: Options = {"cbar_extend": "neither"}
    if isinstance(image, hv.Image):
        data = pixels.x, pixels.y, pixels.drawn
        element = hv.Image(
            data, dimensions, value, bounds=image.bounds, rtol=image.rtol, label=printable(plot.label)
        )
        matplotlib["interpolation"] = "none"
        field = "@image"
    else:
        element = hv.QuadMesh(
            (pixels.across, pixels.up, pixels.drawn), dimensions, value, label=printable(plot.label)
        )
        bokeh["hooks"] = [hooks.seamless]
        field = "@value"
    tips = [
        (dimensions[0].label, "$x{%.7g}"),
        (dimensions[1].label, "$y{%.7g}"),
        (scale.label, field + "{%.3g}"),
    ]
    bokeh |= {"hover_tooltips": tips, "hover_formatters": dict.fromkeys(("$x", "$y", field), "printf")}
    return StyledLayer(element, both, bokeh, matplotlib)


def _masks(pixels: read.Pixels, dimensions: list[hv.Dimension]) -> Iterator[StyledLayer]:
    def filled(name: str, colour: str) -> StyledLayer:
        corners = geometry.boxes(pixels.masks[name], pixels.across, pixels.up)
        element = hv.Rectangles(corners, [*dimensions, "right", "top"])
        matplotlib = {"linewidth": 0.2, "facecolor": colour, "edgecolor": colour}
        return StyledLayer(element, {}, {"color": colour, "line_color": colour}, matplotlib)

    if pixels.marked("greyed"):
        yield filled("greyed", style.GREYED)
    if pixels.marked("gap_fails"):
        shapes = geometry.outline(pixels.masks["gap_fails"], pixels.across, pixels.up)
        polygons = [{"x": outer[:, 0], "y": outer[:, 1], "holes": [holes]} for outer, *holes in shapes]
        bokeh = {"fill_alpha": 0, "line_color": GREY, "hooks": [hooks.hatch]}
        # A grey that shows on both ends of every scale.
        matplotlib = {"linewidth": 0, "hatch": HATCH, "color": style.UNDEFINED, "hooks": [hooks.unfilled]}
        yield StyledLayer(hv.Polygons(polygons, dimensions), {}, bokeh, matplotlib)
    if pixels.marked("crossing"):
        yield filled("crossing", style.CROSSING)
