"""The tab Energies in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.test_convergence import centre

LEVELS, PLANE, ERRORS = "The energy of level", "Where each series converges", "Error at the target"
# What the view says at each problem's opening.
PROBLEMS = {
    "Two levels": "λ = ±1i",
    "Anharmonic oscillator": "diverges for every other λ",
    "Box in a field": "λ = ±3.2i",
    "Rotor in a field": "λ = ±1.9i",
    "Bloch's bands": "on the chord",
    "Hubbard dimer": "U = ±4i",
}


def pin(v, name, title=LEVELS):
    return v.card(title).get_by_role("slider", name=name)


def test_a_lecture_on_the_six_problems(visit):
    v = visit(size=(1366, 768))
    v.tab("Energies")
    expect(v.verdict).to_contain_text("both series converge")
    for label, said in PROBLEMS.items():
        v.click(label)
        expect(v.page.locator("div.verdict[style*=hue]:visible")).to_contain_text(said)
        v.settle()
        assert v.page.locator(".main").evaluate("main => main.scrollHeight - main.clientHeight") <= 1

    v.click("Two levels")
    expect(v.verdict).to_contain_text("At λ = 0.75, both series converge: Taylor’s by a factor of 0.75")
    v.settle()
    (first, _), (x, y) = centre(pin(v, "First reference")), centre(pin(v, "Target"))
    with v.changing(LEVELS, ERRORS):
        v.drag((x, y), (x + 0.6 * (x - first), y))
    assert float(v.number("Target λ").input_value()) == pytest.approx(1.2, abs=0.02)
    expect(v.verdict).to_contain_text(re.compile("Taylor’s series diverges.* two-point one converges"))
    pin(v, "First reference", PLANE).press("Shift+ArrowRight")
    expect(v.number("Reference λ₁")).to_have_value("0.2")
    v.set("Reference λ₂", 0.24)
    expect(pin(v, "Second reference")).to_have_attribute("aria-valuenow", "0.24")
    pin(v, "First reference").press("ArrowRight")  # over the other one
    expect(v.number("Reference λ₁")).to_have_value("0.28")
    v.click("Play: raise the order")
    v.passes_through(v.card(LEVELS).get_by_role("heading").text_content, "at order [3-8]")

    v.click("Anharmonic oscillator")
    expect(v.verdict).to_contain_text("Taylor’s is best at order 2")
    v.click("Wave function")
    v.shows("The wave function", "ψ, about its energy")
    v.click("By solves")
    v.shows(ERRORS, "against linear solves")
    assert b"two-point" in v.download(lambda: download(v, "CSV")).read_bytes()
    v.click("Terms")
    expect(v.page.get_by_role("cell", name="−21/8")).to_be_visible()
    v.click("Transition")
    expect(v.page.get_by_role("cell", name="1791/8")).to_be_visible()
    v.click("Observable")
    v.choose("Observable", "x²")
    expect(v.page.get_by_role("cell", name="105/8")).to_be_visible()
    v.click("Copy as Python")
    expect(v.page.locator("pre.script")).to_contain_text("name = 'x²'")
    expect(v.page).to_have_url(re.compile("observable=x%C2%B2"))
    again = visit(v.page.url, size=(390, 844))
    expect(again.page.get_by_role("cell", name="105/8")).to_be_visible()
    assert again.page.locator(".main").evaluate("main => main.scrollWidth - main.clientWidth") <= 1


def download(v, kind):
    v.card(LEVELS).get_by_title("Download").click()
    v.card(LEVELS).get_by_role("button", name=kind).click()
