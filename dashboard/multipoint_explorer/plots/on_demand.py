"""A plot for a card of the page, drawn by HoloViews' own Bokeh back end."""

import re
from typing import Any

import holoviews as hv

from multipoint_explorer.plots import axes, read
from multipoint_explorer.plots.styling import OPTIONS_LOCK, renderer, styled


def bokeh_figure(plot: hv.Overlay, dark: bool) -> Any:
    """A new figure that belongs to no page yet. It takes a few tenths of a second, so call it from a job."""
    with OPTIONS_LOCK:
        shown = styled(plot, dark, backends=["bokeh"], bare=True)
        bokeh = renderer("bokeh")
        # Not `get_plot`: that ties the plot to the current document for good, and replaces its theme.
        figure = bokeh.plotting_class(shown)(shown, renderer=bokeh).initialize_plot()
    is_map = read.kind(plot) == "heatmap"
    figure.update(**axes.in_card(is_map), height=300)
    if is_map:
        figure.yaxis.major_label_orientation = "vertical"
    return figure


def magnify_marks(figure: Any, factor: float) -> None:
    """Scale the lines, markers and labels of such a figure."""
    for glyph in (getattr(each, "glyph", each) for each in figure.renderers):  # a Span has none
        for name in {"line_width", "size", "text_font_size"} & set(glyph.properties()):
            size = getattr(glyph, name)
            if isinstance(size, int | float):
                setattr(glyph, name, factor * size)
            elif isinstance(size, str) and (match := re.fullmatch(r"([\d.]+)(px|pt)", size)):
                setattr(glyph, name, f"{factor * float(match[1]):.6f}{match[2]}")
