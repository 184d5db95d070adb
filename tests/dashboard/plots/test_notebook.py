"""mx.plots: HoloViews objects that compose, hold the library's numbers, and leave the process alone."""

import subprocess
import sys

import holoviews as hv
import numpy as np
import pytest
from scipy import sparse

import mpcore
from mpcore import InputError, References
from multipoint_explorer import plots
from multipoint_explorer.plots.styling import renderer
from tests.problems import paper, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")

ALPHA1, ALPHA2 = np.linspace(-0.2, 1.2, 8), np.linspace(0.1, 0.9, 5)


def dense(level=0, n=2):
    H0, G, _ = random_problem(3, n=n)
    return References(H0, G, level)


def on_a_grid():
    H0, base, direction, _ = mpcore.example_2d(15)
    refs = References(H0, [base, base + 0.2 * direction])
    assert sparse.issparse(H0) and refs.is_sparse
    return refs


each_kind = pytest.mark.parametrize(
    "make", [dense, on_a_grid, lambda: dense(range(1, 3))], ids=["dense", "sparse", "group"]
)


def of_type(plot, kind):
    return plot.traverse(specs=[kind])


def errors_at(refs, alpha, order=2):
    G = sum(a * G_j for a, G_j in zip(alpha, refs.G, strict=True))
    exact = refs.exact(G)
    standard = min(refs.distance(exact, refs.standard(G, order, about=j)) for j in range(len(alpha)))
    return standard, refs.distance(exact, refs.multipoint(alpha, order))


@each_kind
def test_the_images_hold_the_errors(make):
    refs = make()
    layout = plots.error_maps(refs, ALPHA1, ALPHA2, order=2)
    standard, multipoint, ratio = images = of_type(layout, hv.Image)
    expected = mpcore.error_maps(refs, ALPHA1, ALPHA2, 2)
    assert isinstance(layout, hv.Layout)
    assert np.array_equal(multipoint.dimension_values(2, flat=False), expected["D2"].T, equal_nan=True)
    assert np.array_equal(standard.dimension_values(2, flat=False), expected["P2"].T)
    assert ratio.dimension_values(0, expanded=False) == pytest.approx(ALPHA1)
    theirs, ours = errors_at(refs, (ALPHA1[5], ALPHA2[1]))
    found = [image[ALPHA1[5], ALPHA2[1]] for image in images]
    assert found == pytest.approx([theirs, ours, theirs / ours], rel=3e-3)


def test_weights_may_come_in_any_order_and_spacing():
    refs = dense(n=3)
    layout = plots.error_maps(refs, [0.9, 0.1, 0.2], [0.7, 0.3], axes=(2, 0), fixed=[9, 0.25, 9])
    values = of_type(layout, hv.QuadMesh)[1].dimension_values(2, flat=False)
    assert values[0, 2] == pytest.approx(errors_at(refs, (0.3, 0.25, 0.9))[1], rel=2e-3)
    assert of_type(layout, hv.Curve)[0].array().sum(axis=1) == pytest.approx([0.75, 0.75])


@each_kind
def test_the_curves_hold_the_errors(make):
    refs, alpha = make(), [0.3, 0.7]
    first, second = refs.G
    halved = References(refs.H0, [first, (first + second) / 2], refs.levels)
    cases = [
        ({"x": [0.5, 1]}, [errors_at(halved, alpha), errors_at(refs, alpha)]),
        ({"against": "offset", "x": [0.2]}, [errors_at(refs, [0.4, 0.8])]),
        ({"against": "order"}, [errors_at(refs, alpha, order) for order in range(3)]),
    ]
    for options, expected in cases:
        curves = of_type(plots.error_curves(refs, alpha, **options), hv.Curve)
        assert np.transpose([curve["y"] for curve in curves]) == pytest.approx(np.array(expected), rel=1e-4)


def test_the_state_is_the_eigenvector():
    H0, V1, V2, *_ = paper()
    x = np.linspace(-np.pi, np.pi, 2500)
    basis = mpcore.PlaneWaves(30).functions(x)
    refs = References(H0, [V1, V1 + 0.2 * V2])
    shapes, differences = plots.state_plots(refs, [0.5, 0.5], x=x, basis=basis, continuation=True)
    exact, *approximate = (curve["y"] for curve in of_type(shapes, hv.Curve))
    assert exact == pytest.approx(abs(basis @ np.linalg.eigh(H0 + V1 + 0.1 * V2)[1][:, 0]))
    assert approximate[1] == pytest.approx(abs(basis @ refs.multipoint([0.5, 0.5]).state()))
    assert of_type(differences, hv.Curve)[2]["y"] == pytest.approx(approximate[2] - exact)


def test_a_group_is_shown_by_its_density():
    refs = dense(range(1, 3))
    vectors = np.linalg.eigh(refs.H0 + (refs.G[0] + refs.G[1]) / 2)[1][:, 1:3]
    exact = of_type(plots.state_plots(refs, [0.5, 0.5]), hv.Curve)[0]
    assert exact["y"] == pytest.approx((abs(vectors) ** 2).sum(axis=1))


@pytest.mark.parametrize("backend", ["bokeh", "matplotlib"])
def test_they_compose_and_keep_their_axes(backend, caplog):
    refs = dense()
    maps = plots.error_maps(refs, ALPHA1, ALPHA2) * hv.Points([(0.5, 0.5)])
    curves = plots.error_curves(refs, [0.5, 0.5]) * hv.Curve([(1e-4, 1e-3), (1, 1)])
    assert len(renderer(backend).get_plot(maps + curves + plots.state_plots(refs, [0.5, 0.5])).subplots) >= 6
    figure = hv.render(curves, backend=backend)
    if backend == "bokeh":
        assert (type(figure.x_scale).__name__, figure.x_range.start) == ("LogScale", pytest.approx(1e-4))
    else:
        assert (figure.axes[0].get_yscale(), figure.axes[0].get_xlim()[0]) == ("log", pytest.approx(1e-4))
    assert not caplog.records


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (plots.error_curves, {"alpha": [1]}, "alpha must have 2 entries"),
        (plots.error_curves, {"order": -1}, "order must be a whole number"),
        (plots.error_curves, {"against": "time"}, "against must be"),
        (plots.error_curves, {"against": "eta"}, "needs an operator W"),
        (plots.error_curves, {"x": [0, 1]}, "x must be positive"),
        (plots.state_plots, {"x": [0, 1]}, "x must have 7 entries"),
        (plots.state_plots, {"basis": np.eye(3)}, "basis must have 7 columns"),
    ],
)
def test_bad_input_is_named(function, options, cause):
    with pytest.raises(InputError, match=cause):
        function(dense(), **{"alpha": [0.5, 0.5]} | options)


@pytest.mark.parametrize("choice", ["", "hv.extension('bokeh')"])
def test_the_process_stays_as_it_was(choice):
    code = f"""
import os, sys, holoviews as hv, matplotlib, numpy as np, panel as pn, scipy.linalg, threadpoolctl
{choice}
matplotlib.use("svg")
matplotlib.interactive(True)
threadpoolctl.threadpool_limits(2)

def settings():
    threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    plotting = matplotlib.get_backend(), dict(matplotlib.rcParams), hv.Store.current_backend
    return threads, plotting, repr(pn.config.param.values()), dict(os.environ), sys.getswitchinterval()

before = settings()
import mpcore, multipoint_explorer.plots, multipoint_explorer as mx
refs = mpcore.References(np.diag([0.0, 3.0]), [np.eye(2)[::-1], 1.1 * np.eye(2)[::-1]])
mx.plots.error_maps(refs, [0.4, 0.6], [0.4, 0.6])
mx.plots.error_curves(refs, [0.5, 0.5])
mx.plots.state_plots(refs, [0.5, 0.5])
for old, new in zip(before, settings()):
    assert old == new, (old, new)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
