"""The yardstick: a Bokeh page that swaps ready-made images when a slider moves. ?images=N says how many."""

import numpy as np
from bokeh.io import curdoc
from bokeh.layouts import column, grid
from bokeh.models import ColumnDataSource, LogColorMapper, Slider
from bokeh.plotting import figure

count = int(curdoc().session_context.request.arguments["images"][0])
images = 10 ** np.random.default_rng(0).uniform(-7, 0, (17, 151, 151)).astype(np.float32)
sources = [ColumnDataSource({"image": [images[k]]}) for k in range(count)]
plots = [
    figure(width=350, height=350, x_range=(0, 1), y_range=(0, 1), toolbar_location=None) for _ in sources
]
for plot, source in zip(plots, sources, strict=True):
    plot.image(
        x=0, y=0, dw=1, dh=1, source=source, color_mapper=LogColorMapper("Viridis256", low=1e-7, high=1)
    )


def swap(attr, old, new):
    for k, source in enumerate(sources):
        source.data = {"image": [images[(new + k) % len(images)]]}


slider = Slider(start=0, end=1000, value=0, name="slider")
slider.on_change("value", swap)
curdoc().add_root(column(slider, grid(plots, ncols=4)))
