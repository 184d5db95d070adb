import csv
import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from mpcore import InputError
from multipoint_explorer.plots import style
from multipoint_explorer.plots.data import to_csv, to_npz
from multipoint_explorer.plots.spec import Band, Curves, Heatmap, Line, Scale, Sheet, Table
from multipoint_explorer.plots.static import draw, render

X, Y = np.linspace(-1, 2, 4), np.linspace(0, 2, 3)
VALUES = np.random.default_rng(0).uniform(1e-5, 1e-2, (4, 3))
MAP = Heatmap("map", "a", "b", X, Y, VALUES, style.ERROR_SCALE)
RATIO = Scale("ratio", 0.01, 100, "ratio", ("they win", "we win"))
EPSILON = np.geomspace(1e-3, 1, 5)
LINES = Line("first", EPSILON, EPSILON / 3, "standard"), Line("second", EPSILON, EPSILON**2, "multipoint")
CURVES = Curves("curves", "spacing", "error", LINES, log_x=True, log_y=True)
ONE_PIXEL = np.arange(12).reshape(4, 3) == 9  # at the right end of x and the bottom of y


def where(plot, colour):
    """The rows and columns of the picture that have this colour."""
    picture = imread(io.BytesIO(render(plot, "png")))[..., :3]
    rows, columns = np.nonzero(abs(picture - to_rgb(colour)).max(axis=2) < 0.003)
    return rows / picture.shape[0], columns / picture.shape[1]


def table(item):
    header, *rows = csv.reader(io.StringIO(to_csv(item).decode()))
    assert len(set(header)) == len(header)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize(("format", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_formats_are_reproducible_in_threads_and_leave_the_settings(format, start):
    with matplotlib.rc_context({"text.usetex": True}), ThreadPoolExecutor(2) as pool:
        before = repr(matplotlib.rcParams)
        first, second = pool.map(render, [CURVES] * 2, [format] * 2)
        assert repr(matplotlib.rcParams) == before
    assert first == second
    assert first.startswith(start)


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="svg, png or pdf"):
        render(CURVES, "pgf")


def test_pyplot_is_not_loaded():
    code = "import sys, multipoint_explorer.plots.static; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_text_is_never_parsed():
    text = "$\\bad{$ <b>--&\x00"
    curves = Curves(text, text, text, (replace(LINES[0], label="_" + text),), bands=(Band("x", 0, 1, text),))
    heatmap = replace(MAP, title=text, scale=replace(RATIO, label=text, ends=(text, text)))
    sheet = Sheet((curves, heatmap), 2, text, (Table(text, (text,), ((text,),)),))
    assert ElementTree.fromstring(render(sheet, "svg")).tag.endswith("svg")
    assert len(draw(curves).axes[0].get_legend().texts) == 2


@pytest.mark.parametrize(
    ("change", "colour"),
    [
        ({"values": np.where(ONE_PIXEL, np.nan, VALUES)}, style.UNDEFINED),
        ({"crossing": ONE_PIXEL}, style.CROSSING),
    ],
)
def test_a_marked_pixel_is_at_the_bottom_right(change, colour):
    rows, columns = where(replace(MAP, **change), colour)
    assert len(rows) > 10_000
    assert np.median(rows) > 0.55
    assert np.median(columns) > 0.55


def test_an_error_of_zero_is_not_undefined():
    assert len(where(replace(MAP, values=np.where(ONE_PIXEL, 0, VALUES)), style.UNDEFINED)[0]) < 100


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"gap_fails": ONE_PIXEL}, ["gap assumption fails"]),
        ({"marker": (0.5, 0.5)}, ["chosen point"]),
        ({"affine_sum": 1}, ["affine line", "(0, 0), (1, 0) and (0, 1)"]),
    ],
)
def test_each_mark_is_drawn_and_named(change, key):
    figure = draw(replace(MAP, **change))
    assert [text.get_text() for text in figure.subfigs[0].legends[0].texts] == key
    assert figure.axes[0].lines or figure.axes[0].collections
    assert figure.axes[0].get_xlim() == (-1.5, 2.5)


def test_square_maps_share_a_colour_bar_and_a_ratio_names_its_ends():
    figure = draw(Sheet((MAP, MAP, replace(MAP, scale=RATIO)), 3))
    figure.draw_without_rendering()
    *maps, errors, ratio = figure.axes
    assert [axes.bbox.width / axes.bbox.height for axes in maps] == pytest.approx([1, 1, 1])
    assert errors.get_ylim() == pytest.approx((style.ERROR_SCALE.low, style.ERROR_SCALE.high))
    assert tuple(text.get_text() for text in ratio.texts) == RATIO.ends


def test_curves_keep_their_view_and_merge_legend_entries():
    bands = Band("x", 0.5, np.inf, "lost"), Band("y", 1e9, 1e9)
    lines = (*LINES, LINES[0], replace(LINES[1], label=""))
    (axes,) = draw(replace(CURVES, lines=lines, bands=bands, y_range=(1e-4, 1))).axes
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((1e-3, 1, 1e-4, 1))
    assert [text.get_text() for text in axes.get_legend().texts] == ["first", "second", "lost"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "item",
    [
        Sheet(()),
        replace(CURVES, lines=()),
        replace(CURVES, lines=(Line("", EPSILON, np.array([0, -1, np.nan, np.inf, 0]), "a"),)),
        replace(CURVES, lines=(Line("one", np.ones(1), np.ones(1), "a", width=0),), whole_x=True),
        replace(MAP, x=X[:1], values=np.full((1, 3), np.nan), gap_fails=np.ones((1, 3), bool)),
    ],
)
def test_nothing_to_draw_still_gives_files(item):
    assert render(item, "svg")
    assert to_csv(item)


def test_csv_keeps_every_digit():
    short = Line("first", np.array([1.0]), np.array([np.nan]), "a")
    columns = table(replace(CURVES, lines=(*LINES, short)))
    assert list(columns) == ["spacing", "first", "second", "spacing (2)", "first (2)"]
    assert np.array_equal(np.array(columns["first"], float), EPSILON / 3)
    assert columns["first (2)"] == ("nan", "", "", "", "")


def test_csv_of_maps_has_a_row_a_pixel():
    columns = table(Sheet((replace(MAP, crossing=ONE_PIXEL), replace(MAP, title="other"))))
    x, y, values, crossing, other = (np.array(cells, float) for cells in columns.values())
    assert (x[crossing == 1].item(), y[crossing == 1].item()) == (2, 0)
    assert np.array_equal(values, VALUES.ravel())
    assert np.array_equal(other, values)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1", "\r=1"])
def test_csv_text_starts_no_formula(text):
    plot = Curves(text, text, text, (Line(text, -EPSILON, EPSILON, "a"),))
    columns = table(Sheet((plot,), tables=(Table(text, ("name",), ((text,),)),)))
    assert all(name.startswith("'") for name in columns)
    assert columns[f"'{text}: name"][0] == "'" + text
    assert float(columns["'" + text][-1]) == -1


def test_npz_round_trips_without_pickle():
    heatmap = np.load(io.BytesIO(to_npz(replace(MAP, gap_fails=ONE_PIXEL))))
    assert np.array_equal(heatmap["values"], VALUES)
    assert np.array_equal(heatmap["gap_fails"], ONE_PIXEL)
    curves = dict(np.load(io.BytesIO(to_npz(CURVES))))
    assert curves["labels"].tolist() == ["first", "second"]
    assert np.array_equal(curves["y1"], EPSILON**2)
