"""The Learn tab, as a student meets it."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.harness import ROOT, panel_serve

FIXTURES = ROOT / "tests/dashboard/fixtures/lessons-1"


def story(one):
    return one.page.locator(".lesson")


def plots(one):
    return one.page.locator(".card:visible h2")


def sliders(one):
    return one.page.get_by_role("slider")


def link(one):
    return {name: values[0] for name, values in parse_qs(urlsplit(one.page.url).query).items()}


def test_a_student_finishes_the_first_lesson_and_passes_the_next_on(visit):
    one = visit("?spacing=0.05&order=4", size=(1366, 768))
    one.click("Start here")
    expect(story(one)).to_contain_text("Which guess comes closer")
    expect(plots(one)).to_have_text(["Solved: G₁", "Solved: G₂"])
    expect(one.verdict).to_have_count(0)
    expect(sliders(one)).to_have_count(0)
    assert "off by" not in story(one).text_content()  # not even folded away

    one.click("Copy the better")
    expect(story(one).locator(".feedback")).to_contain_text(
        re.compile("You chose.*throws away.*Average", re.S)
    )
    expect(sliders(one)).to_have_count(1)
    gain = re.search(r"([\d.]+) times less", story(one).inner_text())[1]
    expect(one.verdict).to_have_text(f"Here multipoint D₀ is {gain}× more accurate than standard P₀.")
    expect(one.page.locator(".verdict p:visible", has_text=re.compile("map|rival"))).to_have_count(0)
    one.settle()
    for part in (
        *one.page.locator(".card:visible").all(),
        one.page.get_by_role("button", name="Next lesson"),
    ):
        expect(part).to_be_in_viewport(ratio=0.99)

    with one.changing("Prediction minus exact"):
        one.click("towards the second")
    expect(one.number("Weight α₂")).to_have_value("0.8")
    expect(story(one).locator('[aria-pressed="true"]')).to_have_text("towards the second")

    one.click("Next lesson")
    expect(story(one)).to_contain_text("And the chord?")
    expect(one.verdict).to_have_count(0)
    expect(one.page).to_have_url(re.compile("tab=learn&lesson=closer"))
    other = visit(one.page.url)
    expect(story(other).get_by_role("heading").first).to_have_text("Closer neighbours")
    other.tab("Explore")
    expect(other.number("Reference spacing")).to_have_value("0.05")

    one.page.reload()
    expect(one.page.get_by_role("option", name="✓")).to_have_text(["1. A particle in a well ✓"])


def test_the_first_lessons_errors_are_those_of_its_scene(visit):
    """The same numbers as the full screen plots for the settings in the lesson's file."""
    one = visit("?tab=learn&lesson=1&spacing=0.01")
    one.click("Average the two")
    expect(story(one).locator(".feedback")).to_contain_text("Right")
    standard, multipoint = map(float, re.findall(r"off by ([\d.]+)", story(one).inner_text()))
    beside = one.settle().described("Prediction minus exact").get_attribute("aria-label")

    full = visit("?spacing=0.4&order=0&plots=states")
    expect(full.described("Prediction minus exact")).to_have_attribute("aria-label", beside)
    full.click("Numbers")
    rows = full.page.locator(".popover tr", has_text=re.compile("[PD]₀"))
    expect(rows).to_have_count(2)
    errors = [100 * float(row.locator("td").nth(1).inner_text()) for row in rows.all()]
    assert np.allclose(errors, [standard, multipoint], rtol=0.03)


def test_leaving_and_undo_give_the_users_scenario_back(visit):
    one = visit("?spacing=0.05&order=4")
    own = one.verdict.inner_text()

    def at_home():
        expect(one.number("Order ℓ")).to_have_value("4")
        expect(one.verdict).to_have_text(own)
        expect(plots(one)).to_have_count(6)

    one.tab("Learn")
    expect(plots(one)).to_have_count(2)
    one.click("Undo")
    at_home()
    one.click("Redo")
    one.click("Average the two")
    one.click("towards the first")
    expect(one.number("Weight α₂")).to_have_value("0.2")
    assert link(one)["order"] == "4"  # so a reload loses nothing either
    one.tab("Explore")
    at_home()
    one.click("Undo")
    expect(one.number("Weight α₂")).to_have_value("0.2")
    one.click("Undo")
    expect(one.number("Weight α₂")).to_have_value("0.5")
    one.choose("Lesson", "3. ")
    expect(story(one)).to_contain_text("deeper well")
    one.click("Undo")
    expect(story(one)).to_contain_text("A particle in a well")
    one.click("Undo")
    at_home()


def test_the_regimes_lesson_by_keyboard(visit):
    one = visit("?tab=learn&lesson=5")
    expect(one.verdict).to_contain_text("Here multipoint")
    expect(one.card("Where multipoint wins")).to_have_count(0)
    one.page.get_by_role("button", name="It grows").press("Enter")
    expect(story(one).locator(".feedback")).to_be_focused()
    loss = re.search(r"wins by ([\d.]+) times", story(one).inner_text())[1]
    expect(one.verdict).to_contain_text(f"standard wins by {loss}×")
    expect(plots(one)).to_have_text([re.compile("Where multipoint wins")])
    for _ in range(3):
        one.page.keyboard.press("Tab")
    one.page.keyboard.press("Enter")
    expect(one.verdict).to_contain_text("You are near the line")
    one.click("Ask me again")
    expect(plots(one)).to_have_text(["Solved: G₁", "Solved: G₂"])


@pytest.mark.parametrize("lesson", ["", "&lesson=99", "&lesson=<b>two"])
def test_a_link_without_a_good_number_opens_the_first_lesson(visit, lesson):
    one = visit(f"?tab=learn&order=3{lesson}")
    expect(story(one)).to_contain_text("A particle in a well")
    expect(one.alert()).to_contain_text([f"There is no lesson “{lesson[8:]}”"] if lesson else [])
    expect(one.alert()).to_have_count(bool(lesson) * 1)
    one.tab("Explore")
    expect(one.number("Order ℓ")).to_have_value("3")


def test_on_a_phone_the_feedback_and_a_plot_are_seen_together(visit):
    one = visit("?tab=learn", size=(390, 844))
    one.click("Both are about")
    expect(story(one).locator(".feedback")).to_be_in_viewport(ratio=0.99)
    expect(one.card("To predict")).to_be_in_viewport(ratio=0.9)


def test_a_lecturers_folder(visit, tmp_path):
    (tmp_path / "a.md").write_bytes((FIXTURES / "1-series.md").read_bytes())
    header = '+++\ntitle = "<i>Mine</i>"\ngoal = ""\n{}\n+++\n## Try it\n{}\n## Answer\n'
    (tmp_path / "b.md").write_text(header.format('view = "studies"\n[settings]\nstudy = "gap"', "Look."))
    (tmp_path / "c.md").write_text(header.format("", "{{Q2}}"))
    (tmp_path / "d.md").write_text("No header")
    with panel_serve(env={"MULTIPOINT_LESSONS": str(tmp_path)}) as server:
        one = visit(f"{server.url}?tab=learn&lesson=9&study=cost")  # as an earlier release numbered it
        expect(one.alert()).to_contain_text("d.md was left out")
        expect(one.number("Weight α₁")).to_have_value("0.8")
        expect(one.card("Error against order")).to_be_visible()
        expect(story(one).get_by_text("It divides")).to_be_hidden()
        story(one).get_by_text("Answer", exact=True).click()
        expect(story(one).get_by_text("It divides")).to_be_visible()
        one.click("More")
        expect(one.number("Level")).to_be_visible()

        one.click("Next lesson")
        expect(story(one).get_by_role("heading").first).to_have_text("<i>Mine</i>")
        expect(one.page.locator(".main h2.muted")).to_contain_text(re.compile("gap", re.I))
        one.click("Next lesson")
        expect(story(one)).to_contain_text("There is no number “Q2”")
        one.tab("Studies")
        expect(one.page).to_have_url(re.compile("study=cost"))
        assert not server.errors
        one.page.goto("about:blank")  # before its server stops
