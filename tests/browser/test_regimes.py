"""The Regimes tab in a real browser."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests import contour
from tests.problems import paper

DIAGRAM = "Where multipoint wins"


def at(v, spacing, offset):
    return v.on_map(np.log(spacing / 1e-3) / np.log(2e3), 1 + np.log10(offset) / 9, DIAGRAM)


def gain(spacing, offset):
    """By contour quadrature."""
    H0, V1, V2, *_ = paper()
    Gs, alpha = [V1, V1 + spacing * V2], [(1 + offset) / 2] * 2
    G = alpha[0] * (Gs[0] + Gs[1])
    exact = contour.projector(H0 + G)
    standard = min(contour.distance(H0, exact, contour.multipoint(H0, [G_j], [1], G, 2)[2]) for G_j in Gs)
    return standard / contour.distance(H0, exact, contour.multipoint(H0, Gs, alpha, G, 2)[2])


def test_dragging_the_marker_moves_every_view(visit):
    v = visit("?tab=regimes")
    expect(v.verdict).to_contain_text(re.compile(r"You are on the line: .* 1/ε.* multipoint wins by 5\.6×"))
    expect(v.card("Both errors")).to_contain_text(re.compile(r"D₂: slope 3\.5\d, theory predicts 3\.5"))

    with v.changing("leaves out"):
        v.drag(at(v, 0.2, 1.5e-9), at(v, 0.02, 5e-4))
    expect(v.verdict).to_contain_text(re.compile("You are near the line: .* ε/δ"))
    spacing, offset = (float(v.number(label).input_value()) for label in ("spacing", "Offset δ"))
    assert (spacing, offset) == pytest.approx((0.02, 5e-4), rel=0.15)
    expect(v.verdict).to_contain_text(f"multipoint wins by {gain(spacing, offset):.2g}×")
    description = v.described("leaves out").get_attribute("aria-label")
    sizes = {name: float(size) for name, size in re.findall(r"(\w+ \S+), ([\d.e-]*\d)", description)}
    assert max(sizes, key=sizes.get) == "both δε²"

    v.tab("Explore")
    expect(v.verdict).to_contain_text(f"multipoint D₂ is {gain(spacing, offset):.2g}× more accurate")
    assert float(v.number("Weight α₁").input_value()) == pytest.approx((1 + offset) / 2)
    v.tab("Regimes")
    v.page.mouse.click(*at(v.settle(), 0.005, 0.1))
    expect(v.verdict).to_contain_text("You are off the line: theory expects no gain")
    v.page.mouse.click(*at(v, 0.1, 2e-9))
    expect(v.number("Offset δ")).to_have_value("0")
    v.set("power p", 1.25)
    expect(v.card("Both errors")).to_contain_text("theory predicts 3.25")


def test_off_the_plane_odd_orders_noise_and_a_failed_gap(visit):
    v = visit("?tab=regimes&leaving=plane&eta=0.01&spacing=0.05")
    expect(v.verdict).to_contain_text(re.compile("You are (near|off) the plane"))
    v.shows(DIAGRAM, "off-plane potential")
    v.choose("Kind of offset", "Off the line")
    v.click("Put it back on the plane")
    expect(v.page).to_have_url(re.compile("eta=0.0&"))
    v.set("Order", 3)
    expect(v.verdict).to_contain_text("theory expects no gain")
    v.set("Order", 8)
    v.set("spacing", 0.002)
    expect(v.verdict).to_contain_text("Measured: lost in rounding")
    expect(v.page.locator(".key").first).to_contain_text("lost in rounding")
    v.set("spacing", 1.5)
    expect(v.verdict).to_contain_text("the gap fails, so the theory expects nothing")


def test_a_large_problem_and_a_degenerate_level(visit):
    v = visit("?tab=regimes&problem=grid")
    expect(v.verdict).to_contain_text("Measured: multipoint wins")
    expect(v.card(DIAGRAM)).to_be_visible()
    v = visit("?tab=regimes&base=flat&level=1")
    v.click("Take levels 1 to 2 as a group")
    expect(v.verdict).to_contain_text("You are on the line")
