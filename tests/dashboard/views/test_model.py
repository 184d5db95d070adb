"""A user's H(θ) on the page: its numbers against closed forms, its sentences, faulty and slow functions."""

import asyncio
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from html import unescape

import numpy as np
import pytest
from scipy import sparse

from mpcore import Hamiltonian, InputError
from multipoint_explorer.compute import model
from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.live import jobs
from multipoint_explorer.plots.files import render
from multipoint_explorer.scenario.model import Model
from multipoint_explorer.shell.notebook import scenario_of
from multipoint_explorer.snapshot.headless import HeadlessView

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
BOX = {"angle": (0, 2), "tilt": (-0.5, 0.5)}


def turning(angle, tilt):
    """The ground state turns by half of angle + tilt."""
    c, s = np.cos(angle + tilt), np.sin(angle + tilt)
    return np.array([[-c, -s], [-s, c]])


def opened(f, box=BOX, **options):
    return scenario_of(Hamiltonian(f, box, **options)).changed(resolution=11)


def last(pictures):
    return list(pictures)[-1]


def quiet(fraction):
    assert 0 <= fraction <= 1


def shown(scenario):
    with HeadlessView(Stage(Scene(scenario), "model", ())) as page:
        page.show(Scene(scenario))
    return page._view, [str(error) for error in page.state.failures.values()]


def plain(text):
    return unescape(re.sub("<[^>]*>", " ", text.html))


@pytest.mark.parametrize("unit", [1e-24, 1, 1e9])
def test_order_zero_against_its_closed_form(unit):
    """Projectors whose states are φ apart have the relative distance √2 sin φ."""
    box = {"angle": (0, 2 * unit), "tilt": (-0.5, 0.5)}
    scenario = opened(lambda angle, tilt: unit * turning(angle / unit, tilt), box).changed(order=0)
    found = last(model.errors(scenario, (0, 1), quiet))
    angle, tilt = np.meshgrid(found.axes[0] / unit, found.axes[1], indexing="ij")
    nearest = np.minimum(abs(angle + tilt - 0.4), abs(angle + tilt - 0.8))
    assert found.of("P").value == pytest.approx(2**0.5 * np.sin(nearest / 2), abs=1e-12)
    assert found.of("EC").value.max() < 1e-12  # two states span the plane

    def projector(angle):
        return (np.eye(2) - turning(angle, 0)) / 2

    t = (angle[6, 2] - 0.4) / 0.4
    blend, exact = (1 - t) * projector(0.4) + t * projector(0.8), projector(angle[6, 2] + tilt[6, 2])
    distance = 2 * np.linalg.norm(blend - exact) / (np.linalg.norm(blend) + 1)
    assert found.of("D").value[6, 2] == pytest.approx(distance)


@pytest.mark.parametrize("power", [1, 2], ids=["on the chord", "off it"])
def test_sparse_against_dense(power):
    x = np.linspace(-1, 1, 240)
    kinetic = 100 * sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(240, 240))

    def f(a):
        return kinetic + sparse.diags_array(a * x**2 + a**power * x / 9)

    scenario = opened(f, {"a": (0, 1)}).changed(lambda_target=0.5)
    dense, factorised = (model.at_target(scenario.changed(solver=s), quiet) for s in ("dense", "factorised"))
    assert dense.values[:2].min() > 1e-7
    assert factorised.values == pytest.approx(dense.values, rel=1e-3, abs=1e-9)


def test_levels_cross_and_a_moving_overlap_is_removed():
    scenario = opened(
        lambda b: np.diag([3 + b, 3 - b]) * (2 + b), {"b": (-1, 1)}, overlap=lambda b: (2 + b) * np.eye(2)
    )
    found = last(model.levels(scenario, quiet))
    assert found.energies == pytest.approx(3 + np.column_stack([found.x, -found.x]))
    view, failures = shown(scenario.changed(lambda_target=0))
    assert "no error to measure" in plain(view._verdict) and not failures


def test_the_sentences_say_what_the_curves_show():
    view, failures = shown(opened(turning).changed(lambda_target=1.0))
    curves = [layer.data for layer in view._curves.plot if layer.label.endswith("₂")]
    sizes = re.findall(r"(\S+) with", plain(view._verdict).replace("−", "-").replace(" %", ""))
    for curve, size, share in zip(curves, sizes[:3], sizes[3:], strict=True):
        assert float(size) == pytest.approx(max(curve["y"][curve["x"] == 1][0], 1e-10), rel=0.05)
        assert float(share) == pytest.approx(100 * np.mean(curve["y"] < 1e-3), rel=0.05)
    assert not failures and not view._notes.html


def test_a_function_that_fails_leaves_gaps_and_names_the_point():
    def f(angle, tilt):
        if 1.2 < angle < 1.5:
            raise ValueError("<b>no</b>")
        return turning(angle, tilt)

    scenario = opened(f)
    found = last(model.levels(scenario, quiet))
    assert (np.isnan(found.energies[:, 0]) == ((found.x > 1.2) & (found.x < 1.5))).all()
    view, failures = shown(scenario.changed(lambda_target=1.3))
    assert (
        plain(view._notes).strip().startswith("H fails at θ = (angle = 1.3, tilt = 0), with ValueError: <b>")
    )
    assert "there is no result" in plain(view._verdict) and not failures

    view, failures = shown(scenario.changed(lambda2=1.3))
    assert failures == ["H fails at θ = (angle = 1.3, tilt = 0), with ValueError: <b>no</b>."]
    assert view._levels.plot is not None  # so the reference can be dragged back


def test_names_are_text():
    names = '<img src=x>,a:b "[c](gap)"', "$$\\phi$$\n"
    view, failures = shown(opened(turning, dict(zip(names, BOX.values(), strict=True))))
    texts = view._verdict, view._controls.side, view._curves._caption
    assert not failures and not any("<img" in text.html for text in texts)
    assert names[0] in plain(view._verdict) and names[0] in plain(view._controls.side)
    label = view._maps[0].panel[-1].object.left[0].axis_label
    assert "$$" not in label and label.replace("\u200b", "") == "$$\\phi$$ "
    assert b"$$\\phi$$" in render(view._maps[0].plot, "svg")


def test_turning_the_axis_keeps_the_target():
    scenario = model.with_parameter(opened(turning), 1, 0.25)
    turned = model.along(scenario, 1)
    assert model.target(turned) == model.target(scenario) == (0.6, 0.25)
    assert (turned.lambda1, turned.lambda2, model.map_axes(turned)) == (-0.3, -0.1, (1, 0))
    assert model.map_axes(scenario.changed(along=9, across=9, theta=[1])) == (0, 1)  # another model's link


def test_linearity_is_measured_along_the_axis():
    scenario = opened(
        lambda a, b: np.array([[a * b, np.sin(8 * np.pi * b)], [np.sin(8 * np.pi * b), 3.0]]),
        {"a": (0, 1), "b": (0, 1)},
    )
    assert scenario.record.is_linear and not model.along(scenario, 1).record.is_linear


def test_a_function_with_a_state_is_never_called_twice_at_once():
    shared = {}

    def f(a):
        shared["a"] = a
        time.sleep(0.001)
        return np.diag([shared["a"], 9.0])

    H = Model(Hamiltonian(f, {"a": (0, 1)})).restricted([0], [0])
    with ThreadPoolExecutor(4) as pool:
        assert [A[0, 0] for A in pool.map(H, range(16))] == list(range(16))


def test_a_slow_model_has_a_rough_picture_and_can_be_stopped(monkeypatch):
    monkeypatch.setattr(model, "PATIENCE", -1)
    monkeypatch.setattr(jobs, "SLOW_AFTER", 0.01)
    gate, asked = threading.Event(), set()

    def f(angle):
        asked.add(angle)
        if angle == 0.25:  # the first new point of the grid of 9
            gate.wait(60)
        return turning(angle, 0)

    scenario = opened(f, {"angle": (0, 2)})
    with HeadlessView(Stage(Scene(scenario), "model", ())) as page:
        view = page._view

        async def rough():
            while view._curves.plot is None or 0.25 not in asked or "Stop" not in view._heading.html:
                await asyncio.sleep(0.01)

        view.refresh()
        page._connection.loop.run_until_complete(asyncio.wait_for(rough(), 60))
        view._act("stop")
        page._connection.loop.call_soon(gate.set)
        page._wait()
        assert "rough" in view._curves.plot.label and "Continue" in view._heading.html
        assert 2 / 64 not in asked
        view._act("continue")
        page._wait()
        assert "rough" not in view._curves.plot.label + view._levels.plot.label


def test_a_hamiltonian_takes_no_target():
    with pytest.raises(InputError, match="takes no target"):
        scenario_of(Hamiltonian(turning, BOX), np.eye(2))


def test_the_largest_group_is_drawn_with_its_neighbours():
    scenario = opened(lambda shift: np.diag(np.arange(67.0) + shift), {"shift": (0, 1)})
    view, failures = shown(scenario.changed(group=64, order=0))
    assert not failures and view._followed[1].energies.shape[1] == 66
