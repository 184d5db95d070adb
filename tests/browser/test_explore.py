"""The home screen in a real browser."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from multipoint_explorer.scenario.presets import PRESETS

MIDPOINT = "Here multipoint D₂ is 5.6× more accurate than standard P₂."


@pytest.mark.firefox_too
def test_the_main_controls(visit):
    v = visit()
    expect(v.verdict).to_have_text(MIDPOINT)
    expect(v.card("Error against spacing")).to_contain_text("D₂: slope 4.0, theory predicts 4")
    v.shows("Which wins", "Multipoint wins on 6.7 %")

    v.set("Weight α₁", 0.3)
    v.set("Weight α₂", 0.9)
    expect(v.verdict).to_have_text("Here standard P₂ is 3.6× more accurate than multipoint D₂.")
    v.set("Order", 4)
    expect(v.verdict).to_have_text("Here standard P₄ is 9× more accurate than multipoint D₄.")
    expect(v.card("Multipoint D₄")).to_be_visible()
    v.page.get_by_role("switch", name="Lock to the line").check()
    expect(v.number("Weight α₂")).to_have_value("0.7")
    v.set("Weight α₂", 0.25)
    expect(v.number("Weight α₁")).to_have_value("0.75")
    v.settle()

    with v.changing("Multipoint", "Error against order", "To predict"):
        v.page.get_by_role("slider", name="spacing").press("PageDown")
    for label, option in (("Base potential", "Mathieu"), ("Direction", "V₄")):
        with v.changing("Standard", "To predict"):
            v.choose(label, option)
    v.click("More")
    for option, title in (("offset", "Error against offset"), ("η", "Error against η")):
        v.choose("Error curve against", option)
        expect(v.card(title)).to_be_visible()
    v.click("Reset")
    expect(v.verdict).to_have_text(MIDPOINT)
    expect(v.number("Order")).to_have_value("2")


def test_the_controls_under_more(visit):
    v = visit()
    v.click("More")
    v.page.get_by_role("switch", name="Kinetic").check()
    expect(v.verdict).to_contain_text("17× more accurate")
    v.page.get_by_role("switch", name="Kinetic").uncheck()
    expect(v.verdict).to_have_text(MIDPOINT)
    v.choose("Compare at", "Equal rate")
    expect(v.verdict).to_have_text("Here standard P₃ is 1.5× more accurate than multipoint D₂.")
    v.settle()
    for label, value in (("amplitude η", 0.2), ("Plane waves", 8), ("κ", 0), ("Levels in the group", 3)):
        with v.changing("Multipoint", "Error against order"):
            v.set(label, value)
    with v.changing("Multipoint", "Error against order"):
        v.choose("Off-plane potential", "V₄")
    v.click("Reset")
    v.set("Weight α₁", 0.05)
    v.set("Weight α₂", 0.75)
    v.settle()
    with v.changing("Which wins"):
        v.choose("starts from", "nearest")
    with v.changing("Which wins"):
        v.set("Resolution", 21)
    with v.changing("Multipoint", "To predict"):
        v.set("Level,", 1)
    v.set("Decades", 3)
    expect(v.card("Multipoint").locator(".ticks")).to_have_text("110⁻¹10⁻²10⁻³")
    v.page.get_by_role("switch", name="Continuation").check()
    expect(v.card("Error against order")).to_contain_text("continuation")
    v.choose("Baseline", "continuation")
    expect(v.card("Which wins")).to_contain_text("continuation wins")


def test_gestures_on_the_maps(visit):
    v = visit()
    v.page.mouse.click(*v.on_map(0.25, 0.75))
    expect(v.number("Weight α₁")).to_have_value(re.compile(r"^0\.(19|2)"))
    expect(v.number("Weight α₂")).to_have_value(re.compile(r"^0\.(79|8)"))
    v.settle().drag(v.on_map(0.25, 0.75, "Standard"), v.on_map(0.75, 0.5, "Standard"))
    expect(v.number("Weight α₁")).to_have_value(re.compile(r"^0\.(79|8)"))
    v.page.mouse.move(*v.on_map(0.3, 0.3, "Multipoint"))
    expect(v.page.locator(".bk-tooltip-content")).to_contain_text("relative error")

    v.drag(v.on_map(0.2, 0.2), v.on_map(0.7, 0.2))
    v.shows("Standard", r"α₁ from -0\.[67]\d* to 0\.[45]")
    for name, start in (
        ("±50", "-49.5"),
        ("±4", "-3.5"),
        ("(−2, 3)", "-2.4"),
        ("±0.6", "-0.1"),
        ("±0.2", "0.3"),
    ):
        v.click(name)
        v.shows("Which wins", f"α₁ from {start} ")
    for _ in range(8):
        v.click("Zoom in")
    v.shows("Which wins", r"α₁ from 0\.4999\d+ to 0\.5000\d+ .* wins on 100 %")


def test_every_preset_gives_a_verdict(visit):
    v = visit()
    for name in sorted(list(PRESETS)[1:], key=lambda name: PRESETS[name].problem == "grid"):
        with v.changing("Error against order"):
            v.choose("Preset", name)
        expect(v.verdict).to_contain_text("Here ")
        expect(v.alert()).to_have_count(0)
    expect(v.card("Exact on this grid")).to_be_visible()  # the last one draws its states as images


def test_settings_without_an_answer_say_why(visit):
    v = visit()
    v.set("Order", 12)
    expect(v.alert()).to_contain_text("Order ℓ: “12” is not between 0 and 8")
    expect(v.number("Order")).to_have_value("2")
    v.set("Weight α₁", -0.5)
    expect(v.verdict).to_contain_text("multipoint is undefined")
    v.set("Weight α₂", 6)
    expect(v.page.get_by_text("The gap fails: beyond the theory")).to_be_visible()

    v.click("Reset")
    v.choose("Base potential", "Flat")
    v.click("More")
    v.set("Level,", 1)
    expect(v.alert()).to_contain_text("Level 1 of H0 + G1 is 2-fold degenerate")
    expect(v.page.locator(".card.veiled")).to_have_count(6)
    v.click("Take levels 1 to 2 as a group")
    v.shows("To predict", "density")
    expect(v.page.locator(".card.veiled")).to_have_count(0)


def test_slow_work_shows_progress_and_gives_way(visit):
    slow, other = visit(), visit("?alpha1=0.3&alpha2=0.9")
    slow.click("More")
    slow.set("Resolution", 501)
    slow.set("Order", 8)
    slow.choose("Baseline", "continuation")
    expect(slow.page.locator(".working")).to_contain_text("Computing the maps")
    other.set("Weight α₂", 0.7)
    expect(other.verdict).to_contain_text("multipoint D₂ is")
    expect(slow.page.locator(".working")).to_be_visible()
    expect(slow.number("Weight α₂")).to_have_value("0.5")
    slow.click("Reset")
    expect(slow.verdict).to_have_text(MIDPOINT)
    slow.shows("Which wins", "Multipoint wins on 6.7 %")


def test_a_dragged_slider_acts_and_its_last_value_wins(visit):
    v = visit()
    box = v.page.get_by_role("slider", name="spacing").bounding_box()
    v.page.mouse.move(box["x"] + 0.57 * box["width"], box["y"] + 12)
    v.page.mouse.down()
    with v.changing("Multipoint"):
        v.page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 12, steps=30)
    v.page.mouse.move(box["x"] - 5, box["y"] + 12, steps=30)
    v.page.mouse.up()
    v.click("Numbers")
    expect(v.page.locator(".facts")).to_contain_text("δG 8.9e−4")  # 0.177 at ε = 0.2, so this at 0.001
    expected = visit("?spacing=0.001").described("Multipoint").get_attribute("aria-label")
    expect(v.described("Multipoint")).to_have_attribute("aria-label", expected)


def test_downloads(visit):
    v = visit()

    def fetch(title, kind):
        v.card(title).locator("summary").click()
        return v.download(lambda: v.card(title).get_by_role("button", name=kind).click()).read_bytes()

    assert ElementTree.fromstring(fetch("Which wins", "SVG")).tag.endswith("svg")
    assert fetch("To predict", "PNG").startswith(b"\x89PNG")
    assert "0.00019408589" in fetch("Error against order", "CSV").decode()
    arrays = np.load(io.BytesIO(fetch("Multipoint", "NPZ")))
    assert arrays["values"][75, 75] == pytest.approx(1.940859e-4, rel=1e-3)


def test_the_keyboard_alone(visit):
    v = visit()

    def tab_to(role, name):
        target = v.page.get_by_role(role, name=name).first
        for _ in range(120):
            v.page.keyboard.press("Tab")
            if target.evaluate("el => el.getRootNode().activeElement === el"):
                return
        pytest.fail(f"Tab never reaches {name}")

    tab_to("slider", "Order")
    v.page.keyboard.press("ArrowRight")
    expect(v.verdict).to_contain_text("D₃")
    tab_to("button", "±0.2")
    v.page.keyboard.press("Enter")
    v.shows("Which wins", "α₁ from 0.3 ")
    tab_to("tab", "Explore")
    for key in ("ArrowRight", "ArrowRight", "Enter"):  # past Energies, to Regimes
        v.page.keyboard.press(key)
    expect(v.verdict).to_contain_text("You are on the line")


def test_old_links_to_all_orders_still_open(visit):
    v = visit("?v=1&tab=orders")
    expect(v.card("Multipoint D₁")).to_be_visible()
    expect(v.page.locator(".card:visible")).to_have_count(6)
    v.click("Back to one order")
    expect(v.verdict).to_have_text(MIDPOINT)
    v.settle().click("All orders")
    expect(v.page).to_have_url(re.compile("tab=orders"))


def test_what_is_being_typed_survives_other_controls_coming_and_going(visit):
    v = visit()
    v.number("Order").fill("1")
    for preset, potentials in (("Ising", 0), ("midpoint", 1)):
        v.choose("Preset", preset)
        expect(v.page.get_by_role("combobox", name="Base potential")).to_have_count(potentials)
    v.page.keyboard.press("Enter")
    expect(v.verdict).to_contain_text("D₁")
