"""An empty Bokeh plot with the page's look, and cheap ways to change one.

Plots are put together from Bokeh's plain models: `figure()` makes three glyphs where one is needed, and
every model is paid for again by each visitor.
"""

import re
from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import (
    CDSView,
    ColumnDataSource,
    CustomJSTickFormatter,
    Grid,
    LinearAxis,
    LinearScale,
    LogAxis,
    LogScale,
    Plot,
    Range1d,
)

from multipoint_explorer.plots import read, style

FONT = '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", "Liberation Sans", Arial, sans-serif'
GRID = "#88888830"
# Bokeh's 1.000e-4 would not fit in the border.
SHORT_TICKS = """
if (range && tick < range.start + 0.05 * (range.end - range.start)) return ""  // it would touch the x axis's
const round = Number(tick.toPrecision(10))
const extreme = Math.max(...ticks.map(Math.abs)) < 0.01 || Math.abs(round) >= 1e5
return (round && extreme ? round.toExponential() : String(round)).replaceAll("-", "−").replace("+", "")
"""


LOOK = {
    "major_label_text_font": FONT,
    "major_label_text_font_size": "13px",
    "major_label_standoff": 3,
    "axis_label_text_font": FONT,
    "axis_label_text_font_size": "14px",
    "axis_label_text_font_style": "normal",
    "axis_label_standoff": 3,
    "major_tick_in": 0,
    "major_tick_out": 3,
    "axis_line_color": "#88888888",
    "major_tick_line_color": "#88888888",
}


def style_axis(axis: Any, log: bool, ticks: int | None) -> Any:
    """Give an axis the page's look, and about this many ticks unless it has its own."""
    axis.update(**LOOK)
    if ticks:
        axis.ticker.update(desired_num_ticks=ticks, num_minor_ticks=0)
    if ticks and not log:
        axis.formatter = _short_ticks()
    return axis


def _short_ticks() -> CustomJSTickFormatter:
    return CustomJSTickFormatter(code=SHORT_TICKS, args={"range": None})


def _new_axis(log: bool, ticks: int, **parts: Any) -> Any:
    """As `style_axis` would leave it, but without the default models that this replaces."""
    parts |= {} if log else {"formatter": _short_ticks()}
    axis = (LogAxis if log else LinearAxis)(**LOOK, **parts)
    axis.ticker.update(desired_num_ticks=ticks, num_minor_ticks=0)
    return axis


def in_card(is_map: bool) -> dict[str, Any]:
    """The properties of a plot that stands in a card of the page."""
    return {
        "title": None,
        "toolbar_location": None,
        "sizing_mode": "stretch_width",
        "css_classes": ["plot"],
        "html_attributes": {"tabindex": "-1"},  # it has no use for keys, and would be a nameless stop for Tab
        "background_fill_alpha": 0,
        "border_fill_alpha": 0,
        "outline_line_color": None,
        "min_border_left": 42 if is_map else 62,
        "min_border_right": 8,
        "min_border_top": 8,
        "min_border_bottom": 42,
    }


def new_plot(*, log_x: bool = False, log_y: bool = False, is_map: bool = False, **options: Any) -> Any:
    x_axis = _new_axis(log_x, 3 if is_map else 4)
    y_axis = _new_axis(log_y, 3 if is_map else 4, major_label_policy=x_axis.major_label_policy)
    if is_map and not log_y:
        y_axis.major_label_orientation = "vertical"
        y_axis.formatter.args = {"range": options["y_range"]}
    grids = [
        Grid(dimension=k, ticker=axis.ticker, grid_line_color=GRID)
        for k, axis in enumerate(() if is_map else (x_axis, y_axis))
    ]
    defaults = {name: Range1d(0.1, 1) for name in ("x_range", "y_range") if name not in options}
    return Plot(
        x_scale=LogScale() if log_x else LinearScale(),
        y_scale=LogScale() if log_y else LinearScale(),
        below=[x_axis],
        left=[y_axis],
        center=grids,
        **in_card(is_map) | defaults | options,
    )


def change(model: Any, **values: Any) -> None:
    """Set only what differs: Bokeh validates a value before it compares it."""
    for name, value in values.items():
        if getattr(model, name) != value:
            setattr(model, name, value)


def magnify(figure: Any, plot: hv.Overlay, zoom: float, longest_label: int | None = None) -> None:
    """Size the type of the axes, and the borders that hold it.

    The borders are fixed, so that the frame stays put as tick labels change, and a map's frame is square.
    A y label of more than `longest_label` characters gets smaller type, so that it takes no more room.
    """
    spec, kind = read.axis_spec(plot), read.kind(plot)
    left = (
        40 if kind == "heatmap" and not spec.log_y else 84 if kind == "bars" else 58 if spec.y_label else 26
    )
    borders = {"left": left, "bottom": 40, "right": 8, "top": 8}
    change(figure, **{f"min_border_{side}": round(width * zoom) for side, width in borders.items()})
    fit = min(1, longest_label / len(spec.y_label)) if longest_label and spec.y_label else 1
    for side, label_zoom in ((figure.below, zoom), (figure.left, fit * zoom)):
        for axis in side[:1]:
            ticks, label = f"{13 * zoom:.0f}px", f"{13 * label_zoom:.0f}px"
            change(axis, major_label_text_font_size=ticks, axis_label_text_font_size=label)


def _without_tex(label: str) -> str:
    r"""Bokeh typesets what follows $$, \( or \[. A space of no width keeps a user's name as it is."""
    return re.sub(r"\$(?=\$)|\\(?=[(\[])", "\\g<0>\u200b", label)


def label_axes(plot: Any, x_label: str, y_label: str, dark: bool) -> None:
    ink = style.ink(dark)
    for axis, label in ((plot.below[0], x_label), (plot.left[0], y_label)):
        change(axis, axis_label=_without_tex(label), axis_label_text_color=ink, major_label_text_color=ink)


def layer(plot: Any, glyph: Any, *columns: str, **options: Any) -> Any:
    """Add a glyph whose named properties come from the columns of a new source."""
    glyph.update(**{column: {"field": column} for column in columns})
    shared = {}
    if plot.renderers:  # models without a state, which Bokeh would make anew for each layer
        first = plot.renderers[0]
        shared["selection_policy"] = first.data_source.selection_policy
        options["view"] = CDSView(filter=first.view.filter)
    return plot.add_glyph(ColumnDataSource({column: [] for column in columns}, **shared), glyph, **options)


class Layer:
    """A `layer` that is added once it has rows, since each costs five models. `glyph` makes the glyph."""

    def __init__(self, plot: Any, glyph: Callable[[], Any], *columns: str, **options: Any) -> None:
        self._add = lambda: layer(plot, glyph(), *columns, **options)
        self.renderer: Any = None

    def fill(self, rows: list[tuple[Any, ...]]) -> None:
        if rows and self.renderer is None:
            self.renderer = self._add()
        if self.renderer is not None:
            fill(self.renderer, rows)


def fill(renderer: Any, rows: list[tuple[Any, ...]]) -> None:
    """Give a layer its rows, in the order of its columns. Only columns that changed are sent."""
    data = renderer.data_source.data
    columns = {key: [row[k] for row in rows] for k, key in enumerate(data)}
    if changed := {key: column for key, column in columns.items() if not _same(column, data[key])}:
        data.update(changed)


def _same(new: Any, old: Any) -> bool:
    if isinstance(new, list):
        return isinstance(old, list) and len(new) == len(old) and all(map(_same, new, old))
    return np.array_equal(new, old, equal_nan=True) if isinstance(new, np.ndarray) else bool(new == old)
