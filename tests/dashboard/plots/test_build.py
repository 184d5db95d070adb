"""The builders give real HoloViews objects, and leave nothing behind in HoloViews."""

import gc

import holoviews as hv
import numpy as np
import pytest
from holoviews.core import util
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from multipoint_explorer.plots import build, geometry, read, style
from multipoint_explorer.plots.on_demand import bokeh_figure


def test_elements_of_one_look_keep_their_own_numbers():
    first, second = (build.line("a", [0, 1], y, "a") for y in ([2, 3], [4, 5]))
    assert type(first) is hv.Curve
    assert (first.range("y"), second.range("y"), second[1]) == ((2, 3), (4, 5), 5)
    x, y, values = np.arange(3.0), np.array([10.0, 20.0]), np.arange(6.0).reshape(3, 2)
    images = [build.heatmap("", "", "", x, y, k * values, style.ERROR_SCALE).get(0) for k in (1, 2)]
    assert [(type(image), image[2, 10]) for image in images] == [(hv.Image, 4), (hv.Image, 8)]


def test_labels_and_options_do_not_pile_up():
    def plot(k):
        return build.curves(f"title {k}", "x", "y", [build.line(f"energy {k}", [0, 1], [0, k], "a")])

    def remembered():
        gc.collect()
        names = (util.sanitize_identifier, util.label_sanitizer)
        return [len(each._lookup_table) for each in names], len(hv.Store.custom_options(backend="bokeh"))

    bokeh_figure(plot(1), dark=False)
    before = remembered()
    for k in range(50):
        plot(k)
    for _ in range(3):
        bokeh_figure(plot(1), dark=False)
    assert remembered() == before


@pytest.mark.parametrize("log", [False, True])
def test_bokeh_draws_every_mask_and_mark(log):
    x, corner = np.array([1.0, 10, 100] if log else [1.0, 2, 3]), np.eye(3, k=2, dtype=bool)
    marks = build.guide("guide", x, x), build.points("points", x, x), build.text(2, 2, "words")
    masks = dict.fromkeys(build.MASKS, corner)
    plot = build.heatmap(
        "", "a", "b", x, x, np.ones((3, 3)), style.ERROR_SCALE, marks, log_x=log, masks=masks
    )
    figure = bokeh_figure(plot, dark=True)
    glyphs = [renderer.glyph for renderer in figure.renderers]
    assert sum(getattr(glyph, "hatch_pattern", None) == "/" for glyph in glyphs) == 1
    assert {style.GREYED, style.CROSSING} <= {str(getattr(glyph, "fill_color", "")) for glyph in glyphs}
    assert {"Line", "Scatter", "Text"} <= {type(glyph).__name__ for glyph in glyphs}
    assert (figure.x_range.start, figure.x_range.end) == pytest.approx(
        (10**-0.5, 10**2.5) if log else (0.5, 3.5)
    )


def test_a_short_logarithmic_axis_has_round_ticks():
    plot = build.curves("", "x", "y", [build.line("", [0.04, 3], [0, 1], "a")], log_x=True)
    assert bokeh_figure(plot, dark=False).xaxis[0].ticker.ticks == pytest.approx([0.05, 0.1, 0.2, 0.5, 1, 2])


def test_a_map_has_one_marker():
    x = np.arange(3.0)
    plot = build.heatmap("", "", "", x, x, np.ones((3, 3)), style.ERROR_SCALE)
    (marker,) = read.layers(build.with_marker(build.with_marker(plot, 0, 0), 1, 2), hv.Points)
    assert marker.array().tolist() == [[1, 2]]


@given(arrays(bool, st.tuples(st.integers(1, 6), st.integers(1, 6))))
def test_boxes_cover_the_masked_pixels_once(mask):
    covered = np.zeros(mask.shape, int)
    edges = (np.arange(size + 1) for size in mask.shape)
    for left, bottom, right, top in zip(*geometry.boxes(mask, *edges), strict=True):
        covered[left:right, bottom:top] += 1
    assert np.array_equal(covered, mask)


def test_pixels_on_a_logarithmic_axis_meet_at_geometric_means():
    assert geometry.edges(np.array([1, 100, 1e4]), log=True) == pytest.approx([0.1, 10, 1e3, 1e5])
