"""The Many references tab in a real browser."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from multipoint_explorer.words import figure
from tests import contour
from tests.mpcore.placement.test_placement import at, square, weights
from tests.problems import paper

MAP, RACE = "True error", "as references are added"


def handles(v):
    return v.page.get_by_role("button", name=re.compile(r"^Reference \d+ at"))


def nodes(v):
    labels = handles(v).evaluate_all("(all) => all.map((one) => one.ariaLabel)")
    return [tuple(map(float, re.findall(r"= ([\d.]+)", label))) for label in labels]


def linked(v):
    (text,) = parse_qs(urlsplit(v.page.url).query)["nodes"]
    return [tuple(map(float, pair.split(":"))) for pair in text.split(",")]


def solved(v, count):
    expect(handles(v)).to_have_count(count)
    expect(v.verdict).to_contain_text(f"From {'one' if count == 1 else count} solved")


def worst_plain(places):
    """Of D₀ on the page's grid, by dense solves."""
    H0, V1, V2, V3, _ = paper()
    operators, places = (H0, V1, 0.2 * V2, 0.2 * V3), np.array(places)
    states = [contour.projector(H0 + at(operators, place)) for place in places]
    errors = []
    for theta in square(16) + 1e-7:  # `weights` divides by the distance to a reference
        blend = np.tensordot(weights(places, theta, 1), states, 1)
        errors.append(contour.distance(H0, contour.projector(H0 + at(operators, theta)), blend))
    return max(errors)


def test_dragging_a_reference_moves_the_error_and_undo_brings_it_back(visit):
    v = visit("?tab=many&method=plain&order=0")
    solved(v, 6)
    before = nodes(v)
    with v.changing(MAP, RACE):
        v.drag(v.on_map(*before[4], MAP), v.on_map(0.6, 0.9, MAP))
    assert nodes(v)[4] == pytest.approx((0.6, 0.9), abs=0.011)
    expect(v.verdict).to_contain_text(f"error of {figure(worst_plain(nodes(v)))} at worst")
    assert linked(v) == nodes(v)

    v.page.mouse.click(*v.on_map(0.8, 0.4, MAP))
    solved(v, 7)
    assert nodes(v)[6] == pytest.approx((0.8, 0.4), abs=0.011)
    handles(v).last.hover()
    v.click("Remove reference 7")
    solved(v, 6)
    v.click("Undo")
    solved(v, 7)


def test_the_keyboard_adds_moves_and_removes(visit):
    v = visit("?tab=many&nodes=0:0,1:0,0:1")
    expect(v.alert()).to_contain_text("needs 6 different references, but there are only 3")
    v.page.get_by_role("button", name="Add one to move").press("Enter")
    solved(v, 4)
    expect(handles(v).last).to_be_focused()
    for key in ("Shift+ArrowLeft", "ArrowDown", "ArrowDown"):
        v.page.keyboard.press(key)
    expect(v.page).to_have_url(re.compile(r"0\.9:0\.98"))
    for count, advice in ((3, "needs 6"), (2, "on one line"), (1, "With one reference")):
        v.page.keyboard.press("Delete")
        solved(v, count)
        expect(v.alert()).to_contain_text(advice)
    v.page.keyboard.press("Delete")
    expect(v.alert().first).to_contain_text("at least one reference")
    assert nodes(v) == [(0, 0)]


def test_the_greedy_choice_reopens_from_a_link_and_from_a_file(visit):
    v = visit("?tab=many")
    v.click("Proved bound")
    v.click("Start over")
    solved(v, 1)
    for _ in range(2):  # the second press comes before the answer to the first
        v.click("Place the next one")
    solved(v, 3)
    v.click("Play: place")
    expect(handles(v).nth(6)).to_be_visible()
    v.click("Pause")
    expect(v.page.get_by_role("button", name="Play: place")).to_be_visible()
    placed = nodes(v.settle())
    solved(v, len(placed))
    assert {(0, 0), (1, 0), (0, 1), (1, 1)} <= set(placed)
    expect(v.verdict).to_contain_text(re.compile(r"proved error under \S+e−[5-9] "))
    sentence = v.verdict.text_content()

    again = visit(v.page.url)
    expect(again.verdict).to_have_text(sentence)
    assert nodes(again) == placed

    v.tab("Your problem")
    v.click("Pass it on")
    saved = v.download(lambda: v.click("Save the scenario"))
    other = visit("?tab=own")
    other.click("Pass it on")
    other.upload("Open a scenario", saved)
    expect(other.page).to_have_url(re.compile("measure=bound"))
    other.tab("Many references")
    expect(other.verdict).to_have_text(sentence)
    assert nodes(other) == placed


def test_a_large_problem_and_a_degenerate_level(visit):
    v = visit("?tab=many&problem=grid&measure=bound&nodes=0:0,1:0,0:1,1:1")
    expect(v.verdict).to_contain_text("proved error under")
    v = visit("?tab=many&base=flat&level=1")
    v.click("Take levels 1 to 2 as a group")
    solved(v, 6)
    expect(handles(v).first).to_be_visible()
