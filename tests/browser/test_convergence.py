"""The view Convergence in a real browser."""

import re

import pytest
from playwright.sync_api import expect

PLANE, OBSERVABLE, ERRORS = "Where each series converges", "The mean ⟨V⟩", "Errors"
POINT = 0.5918565 + 0.4017519j  # of the paper's family


def pin(v, name, title=PLANE):
    return v.card(title).get_by_role("slider", name=name)


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def settings(v):
    return [float(v.number(label).input_value()) for label in ("Target t", "spacing")]


def test_dragging_keys_play_and_presets(visit):
    v = visit("?tab=regimes", size=(1366, 768))
    v.page.get_by_text("Convergence", exact=True).click()
    expect(v.verdict).to_contain_text(
        re.compile(r"all three series converge.* 0\.14 from G₁.* 0\.16 for multi")
    )
    v.settle()
    assert v.page.locator(".main").evaluate("main => main.scrollHeight - main.clientHeight") <= 1

    # The axis stands still under a drag, so the pins' own distance is a measure of z: it is 0.1.
    (x, y), (target, _) = centre(pin(v, "Second reference")), centre(pin(v, "Target"))
    with v.changing(PLANE, OBSERVABLE, ERRORS):
        v.drag((x, y), (x + 8 * (x - target), y))
    t, spacing = settings(v)
    assert (t, spacing) == pytest.approx((0.5, 1.0), abs=0.04)
    ratio = spacing / 2 / abs(POINT * (POINT - spacing)) ** 0.5
    expect(v.verdict).to_contain_text(f"{ratio:.2g} for multipoint")

    pin(v, "Target", "The energy levels").press("Shift+ArrowLeft")
    expect(v.number("Target t")).to_have_value("0.4")
    expect(v.verdict).to_contain_text(f"{0.4 * spacing / abs(POINT):.2g} from G₁")
    expect(pin(v, "Target")).to_have_attribute("aria-valuenow", "0.4")
    pin(v, "Second reference").press("ArrowRight")
    expect(v.number("spacing")).to_have_value(f"{1.05 * spacing:.3g}")

    expect(v.card(OBSERVABLE)).to_contain_text("multipoint: the cubic")
    v.click("Play: raise the order")
    v.passes_through(v.card(OBSERVABLE).locator(".legend").text_content, "multipoint: degree [579]")
    v.choose("Preset", "Only multipoint converges")
    expect(v.verdict).to_contain_text("Here both standard series diverge. Multipoint converges")
    expect(v.card(ERRORS)).to_contain_text("multipoint: ×0.68, measured ×0.68")


def test_off_the_line_and_a_degenerate_level_on_a_phone(visit):
    v = visit("?tab=convergence&alpha1=0.3&alpha2=0.9", size=(390, 844))
    expect(v.page.get_by_text("Your G is off the line")).to_be_visible()
    v.click("Put it on the line")
    expect(v.verdict).to_contain_text(re.compile(r"^Here all three .* 0\.21 from G₁"))
    expect(v.page.get_by_text("Your G is off the line")).to_have_count(0)
    assert settings(v) == [0.75, 0.2]

    v.page.goto(v.page.url.partition("?")[0] + "?tab=convergence&base=formula:0&level=1")
    expect(v.verdict).to_contain_text("There is no answer here.")
    expect(v.alert().first).to_contain_text("degenerate")
