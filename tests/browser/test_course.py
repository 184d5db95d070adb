"""The exported course, opened from disk with the network off, beside the live page."""

import os
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from multipoint_explorer.lessons.course import load_course
from tests.browser.harness import ROOT, Visit

OWN = """+++
title = "<i>Mine</i> </script>"
goal = ""
[after]
plots = ["verdict", "orders"]
controls = ["order", "rival", "base"]
stops = {order = [1]}
+++
## Try it
It errs by {{D2}}.
## Answer
Folded away.
"""
STUDY = (
    OWN.partition("[after]")[0] + 'view = "studies"\n[settings]\nstudy = "gap"\n+++\n## Try it\n## Answer\n'
)
# Of each plot on screen, by its card: its ticks, and the sum of the magnitudes in each column of data.
DRAWN = r"""() => {
  const total = (x) => typeof x === "number" ? Math.abs(x) || 0
    : typeof x === "string" ? 0 : [...x ?? []].reduce((sum, item) => sum + total(item), 0)
  const found = {}
  for (const {el, frame, model} of Bokeh.index.all_views()) {
    if (!frame || !model.renderers || !el.checkVisibility()) continue
    const add = (name, values) => {
      const key = `${el.getRootNode().host.className.match(/card (\w+)/)[1]}: ${name}`
      if (total(values)) found[key] = (found[key] ?? 0) + total(values)
    }
    add("ticks", model.left[0].ticker.ticks?.map((tick) => tick > 0 ? Math.log10(tick) : 0))
    for (const {glyph, data_source} of model.renderers) {
      for (const [name, values] of Object.entries(data_source.data)) add(`${glyph.type} ${name}`, values)
    }
  }
  return found
}"""
TYPE_SIZES = """() => Bokeh.index.roots.filter((view) => view.frame && view.el.isConnected)
    .map((view) => view.model.left[0].major_label_text_font_size)"""
INK = """() => Bokeh.index.roots.filter((view) => view.frame && view.el.isConnected)
    .map((view) => view.model.left[0].axis_label_text_color)"""


@pytest.fixture(scope="module")
def course_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    (folder / "mine.md").write_text(OWN, encoding="utf-8")
    (folder / "study.md").write_text(STUDY, encoding="utf-8")
    command = [sys.executable, "-m", "multipoint_explorer.cli", "export", "--course", "--out"]
    environment = os.environ | {"MULTIPOINT_LESSONS": str(folder)}
    subprocess.run([*command, folder / "course.html"], check=True, cwd=ROOT, env=environment)
    return folder / "course.html"


def settled(one):
    expect(one.page.locator(".card:visible").first).to_be_visible()
    expect(one.page.locator("[aria-busy]")).to_have_count(0)
    return one


def story(one):
    return one.page.locator(".lesson")


def assert_the_same(exported, live):
    """The words with their numbers, the descriptions of the plots, and what the plots draw."""
    settled(exported)
    for selector in (".lesson", ".verdict h1:visible", ".verdict p:visible", ".legend:visible"):
        expect(live.page.locator(selector)).to_have_text(exported.page.locator(selector).all_text_contents())
    ours, theirs = (one.page.locator(".card:visible").get_by_role("img") for one in (exported, live))
    expect(theirs).to_have_count(ours.count())
    for k, plot in enumerate(ours.all()):
        expect(theirs.nth(k)).to_have_attribute("aria-label", plot.get_attribute("aria-label"))
    drawn = exported.page.evaluate(DRAWN)
    assert len(drawn) >= 2 * ours.count()
    assert live.settle().page.evaluate(DRAWN) == pytest.approx(drawn, rel=1e-3)


def finish_beside(exported, live, lesson):
    """Predict, press the last button of the answer, and move the last slider."""
    expect(story(exported).get_by_role("heading").first).to_have_text(lesson.title)
    assert_the_same(exported, live)
    for one in (exported, live):
        story(one).locator(".choice").first.click()
        expect(story(one).locator(".feedback")).to_contain_text(
            "Right" if lesson.choices[0].right else "You chose"
        )
    assert_the_same(exported, live)
    for one in (exported, live):
        story(one).locator(".move:visible").last.click()
        expect(story(one).locator(".move:visible").last).to_have_attribute("aria-pressed", "true")
    if lesson.after.controls:
        move_a_slider(exported, live)
    assert_the_same(exported, live)


def move_a_slider(exported, live):
    slider = exported.page.get_by_role("slider").last
    before = slider.get_attribute("aria-valuetext")
    slider.press("ArrowRight" if slider.input_value() == "0" else "ArrowLeft")
    expect(slider).not_to_have_attribute("aria-valuetext", before)
    live.set(slider.get_attribute("aria-label"), slider.get_attribute("aria-valuetext").replace("−", "-"))


def go_through_the_lecturers_lessons(exported):
    page = exported.page
    expect(story(exported).get_by_role("heading").first).to_have_text("<i>Mine</i> </script>")
    expect(page.locator(".recorded")).to_contain_text("not recorded: Base potential")
    expect(settled(exported).verdict).to_contain_text("D₂ is 5.6× more accurate")
    page.get_by_role("slider").press("Home")
    expect(exported.verdict).to_contain_text("D₁")
    with exported.changing("Error against order"):
        page.get_by_role("switch").click()
    exported.click("Next lesson")
    expect(page.locator(".main h2.muted")).to_contain_text(re.compile("gap", re.I))
    assert settled(exported).page.locator(".card canvas").count()


def come_back_by_address(exported, course_file, done):
    page = exported.page
    page.go_back()
    expect(page).to_have_url(re.compile("#lesson=own-mine$"))
    page.goto(f"{course_file.as_uri()}#lesson=7")
    page.reload()
    expect(story(exported)).to_contain_text(re.compile("When it breaks.*Predict first", re.S))
    expect(page.get_by_role("option", name="✓")).to_have_count(done)
    page.goto(f"{course_file.as_uri()}#lesson=constructor")
    expect(exported.alert()).to_contain_text("names no lesson")


def enlarge_a_plot(exported):
    page = exported.page
    settled(exported).click("Enlarge: Solved: G₁")
    expect(page.locator(".card")).to_have_count(1)
    expect(page.locator(".card.enlarged")).to_be_in_viewport(ratio=0.99)
    page.wait_for_function(f"({TYPE_SIZES})().includes('23px')")
    exported.click("Both are about")
    expect(exported.verdict).to_be_in_viewport()
    page.keyboard.press("Escape")
    exported.click("Enlarge: To predict")
    expect(page.locator(".presenter")).to_contain_text("Weight α₂ =")
    before = exported.described("To predict").get_attribute("aria-label")
    page.keyboard.press("ArrowRight")
    expect(exported.described("To predict")).not_to_have_attribute("aria-label", before)
    exported.click("Back to all plots")
    expect(page.locator(".card.enlarged")).to_have_count(0)
    exported.click("Ask me again")
    page.wait_for_function(f"({TYPE_SIZES})().every((size) => size === '13px')")


def start_over_on_a_dark_phone(exported, last):
    page = exported.page
    page.set_viewport_size({"width": 390, "height": 844})
    exported.click("Toggle theme")
    exported.click("Both are about")
    expect(page.locator(".app.dark")).to_be_visible()
    expect(story(exported).locator(".feedback")).to_be_in_viewport(ratio=0.99)
    expect(exported.card("To predict")).to_be_in_viewport(ratio=0.9)
    assert set(settled(exported).page.evaluate(INK)) == {"#d5d9e0"}

    exported.choose("Lesson", f"{last}. ")
    exported.click("Start the course over")
    expect(story(exported)).to_contain_text("Which guess comes closer")
    expect(page.get_by_role("option", name="✓")).to_have_count(0)


def test_a_student_finishes_the_course_offline_with_the_numbers_of_the_live_page(browser, visit, course_file):
    """One test, so that the course is exported once, however the tests are shared among processes."""
    assert course_file.stat().st_size < 25e6
    exported, live = Visit(browser, course_file.as_uri(), (1366, 768)), visit("?tab=learn", size=(1366, 768))
    page, lessons = exported.page, load_course().lessons
    exported.context.set_offline(True)
    page.reload()
    for k, (address, lesson) in enumerate(lessons.items()):
        if k:
            live.click("Next lesson")
            expect(page).to_have_url(re.compile(f"#lesson={address}$"))
        finish_beside(exported, live, lesson)
        exported.click("Next lesson")
    go_through_the_lecturers_lessons(exported)
    come_back_by_address(exported, course_file, done=len(lessons) + 1)
    enlarge_a_plot(exported)
    start_over_on_a_dark_phone(exported, last=len(lessons) + 2)
    exported.context.close()
    assert not exported.faults
