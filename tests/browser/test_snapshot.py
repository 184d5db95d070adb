"""The exported file, opened from disk with the network off."""

import io

import numpy as np
import pytest
from playwright.sync_api import expect

import mpcore
from multipoint_explorer.cli.main import main
from multipoint_explorer.compute import problem
from multipoint_explorer.scenario import scenario_file
from multipoint_explorer.scenario.settings import Scenario, Upload
from tests.problems import paper

IMAGES = """() => [...Bokeh.documents[0].all_models]
    .filter((model) => model.data?.image).map((source) => [...source.data.image[0]])"""

LOG_AXES = """() => Bokeh.documents[0].roots().filter((plot) => plot.left?.[0].type === "LogAxis")
    .map((plot) => [plot.y_range.start, plot.y_range.end, plot.left[0].ticker.ticks])"""


def assert_the_error_curves_have_ticks(page):
    axes = page.evaluate(LOG_AXES)
    assert len(axes) == 2
    for bottom, top, ticks in axes:
        assert len(ticks) >= 2 and all(0.999 * bottom <= tick <= 1.001 * top for tick in ticks)
        assert np.log(ticks[-1] / ticks[0]) >= np.log(top / bottom) / 2


@pytest.fixture
def open_export(browser, tmp_path):
    context, faults = browser.new_context(offline=True, viewport={"width": 1366, "height": 768}), []

    def open_(*arguments):
        out = tmp_path / "lecture.html"
        assert main(["export", *arguments, "--out", str(out)]) == 0
        page, own = context.new_page(), (out.as_uri(), "data:", "blob:")
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(out.as_uri())
        expect(page.locator("body.ready")).to_be_visible()
        return page

    yield open_
    context.close()
    assert not faults


def test_the_maps_follow_the_sliders_from_the_keyboard(open_export):
    page = open_export("--spacings", "0.1", "--orders", "4", "--positions", "0.2", "--resolution", "25")
    expect(page.get_by_text("A snapshot.")).to_be_visible()
    expect(page.get_by_role("status")).to_contain_text("multipoint D₂ is 5.6× more accurate")
    assert page.evaluate("document.documentElement.scrollHeight") <= 768
    assert_the_error_curves_have_ticks(page)
    picture = page.locator(".maps .picture").nth(1)
    before = picture.screenshot()

    for label, key, value in (("Spacing ε", "ArrowLeft", "0.1"), ("Order ℓ", "ArrowRight", "4")):
        page.keyboard.press("Tab")
        page.keyboard.press(key)
        expect(page.get_by_role("slider", name=label)).to_have_attribute("aria-valuetext", value)
    expect(page.get_by_role("heading", name="Error of multipoint D₄")).to_be_visible()
    assert picture.screenshot() != before

    assert_the_error_curves_have_ticks(page)

    H0, V1, V2, *_ = paper()
    weights = np.linspace(-0.1, 1.1, 25)
    expected = mpcore.error_maps(mpcore.References(H0, [V1, V1 + 0.1 * V2]), weights, weights, 4)
    shown = page.evaluate(IMAGES)
    for key in ("P4", "D4"):
        pixels = expected[key].T.ravel()
        assert any(np.allclose(image, pixels, rtol=3e-3, atol=2e-10, equal_nan=True) for image in shown)

    verdict, before = page.get_by_role("status").text_content(), picture.screenshot()
    page.keyboard.press("Tab")
    page.keyboard.press("Home")
    expect(page.get_by_role("slider", name="Weights α")).to_have_attribute("aria-valuetext", "(0.8, 0.2)")
    expect(page.get_by_role("status")).not_to_have_text(verdict)
    assert picture.screenshot() != before  # the ring has moved

    titles = page.locator(".card:visible h2")
    expect(titles).to_have_count(6)
    page.get_by_role("button", name="All states").click()
    expect(titles).to_have_count(7)
    expect(page.locator(".card", has_text="Prediction minus exact")).to_contain_text("multipoint D₄")
    assert page.evaluate("document.documentElement.scrollHeight") <= 768


def test_uploads_keep_their_names_as_text_and_a_degenerate_stop_says_so(open_export, tmp_path):
    def stored(role, name, diagonal):
        np.save(file := io.BytesIO(), np.diag(diagonal))
        return Upload(role, name, file.getvalue())

    name = "<b>H0 & {{ 1 + 1 }} <!--.npy"
    uploads = stored("H0", name, [0.0, 2, 5]), stored("G", "a", [0.0, 0, 1]), stored("G", "b", [1.0, 0, 1])
    (path := tmp_path / "own.multipoint").write_bytes(
        scenario_file.save(problem.on_matrices(Scenario(uploads=uploads)))
    )
    page = open_export(
        str(path), "--spacings", "2", "--orders", "2", "--positions", "0.5", "--resolution", "11"
    )
    expect(page.get_by_role("banner")).to_contain_text(f"of the matrix {name}, with the references a, b")
    slider = page.get_by_role("slider", name="Spacing ε")
    slider.press("End")
    expect(page.get_by_role("status")).to_contain_text("degenerate")
    expect(page.locator(".card:not(.veiled)")).to_have_count(0)
    slider.press("Home")
    expect(page.locator(".card:not(.veiled):visible")).to_have_count(6)
