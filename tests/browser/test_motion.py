"""The tab "In motion" in a real browser."""

import csv
import re

import pytest
from playwright.sync_api import expect

WELLS, WEIGHTS, ALONG, STEPS = "The wells now", "The weights", "along the path", "against the step"
TYPED = "2cos(x - t) + sin t * cos 2x"


def box(v):
    return v.page.get_by_role("textbox", name="Potential V(x, t)")


def type_in(v, text):
    v.enter(box(v), text)


def test_a_visitor_plays_the_motion_types_another_and_reopens_it_from_a_link(visit):
    v = visit("?tab=motion")
    expect(v.verdict).to_have_text(re.compile(r"From the last 4 solved steps, a free blend is \d+× better"))
    v.shows(STEPS, r"D₀: slope 4\.0.*P₂: slope 3\.0.*D₂: slope 8\.0")
    with v.changing(WELLS, WEIGHTS, STEPS):
        v.click("Play: let the time run")
        expect(v.number("Time t")).to_have_value(re.compile(r"^(0\.[6-9]|[1-6])"))
        v.click("Pause")

    type_in(v, "2cos(x - t")
    expect(v.alert()).to_contain_text("never closed")
    expect(box(v)).to_have_value("2cos(x - t")
    with v.changing(WELLS, ALONG):
        type_in(v, TYPED)
    expect(v.alert()).to_have_count(0)
    v.set("Solved steps kept", 3)
    expect(v.verdict).to_contain_text("last 3 solved")
    expect(v.page).to_have_url(re.compile("kept=3"))

    again = visit(v.page.url)
    expect(box(again)).to_have_value(TYPED)
    expect(again.verdict).to_have_text(v.verdict.text_content())
    again.click("Copy as Python")
    expect(again.page.locator("pre:visible")).to_contain_text(f"parse_potential('{TYPED}', time=True)")
    again.card(WEIGHTS).locator("summary").click()
    saved = again.download(again.card(WEIGHTS).get_by_role("button", name="CSV").click)
    weights = [float(row[1]) for row in list(csv.reader(saved.read_text("utf-8").splitlines()))[1:]]
    assert len(weights) == 3 and sum(weights) == pytest.approx(1)

    # A look at a preset does not lose the formula.
    again.choose("Motion", "A well deepens")
    again.set("Time t", 3.2)
    expect(again.verdict).to_contain_text("worse than the last state alone")
    expect(again.page.locator(".verdict:visible").last).to_contain_text("nearly cross at t = 3,")
    again.choose("Motion", "Your formula")
    expect(box(again)).to_have_value(TYPED)


def test_on_a_phone_the_wells_the_sentence_and_play_share_the_screen(visit):
    v = visit("?tab=motion", size=(390, 844))
    for part in (v.card(WELLS), v.verdict, v.page.get_by_role("button", name="Play: let the time run")):
        expect(part).to_be_in_viewport(ratio=0.99)
    type_in(v, "sqrt(t)*cos x")
    expect(v.alert()).to_contain_text("At t = -0.1")
    expect(v.verdict).to_have_text("There is no answer at this time.")
    v.set("Time t", 2)
    expect(v.verdict).to_contain_text("better than")
