"""The studies and the lessons in a real browser."""

from playwright.sync_api import expect

from multipoint_explorer.lessons import lesson as lessons
from multipoint_explorer.studies import STUDIES


def test_every_study_opens_and_is_live(visit):
    v = visit("?tab=studies")
    for study in STUDIES:
        v.choose("Study", study.title)
        expect(v.page.get_by_role("heading", name=study.title).first).to_be_visible()
        v.settle()
        findings = v.page.locator(".goal")
        before = findings.text_content()
        assert any(character.isdigit() for character in before)
        menus = {control.key: control.label for control in study.controls}
        v.choose(menus.get("base") or study.controls[0].label, "Double well")
        expect(findings).not_to_have_text(before)
        expect(findings).not_to_have_text("Computing…")
        expect(v.settle().alert()).to_have_count(0)
    v.click("Back to the paper's values")
    expect(findings).to_have_text(before)


def test_every_lesson_sets_the_controls_beside_the_plots(visit):
    v = visit("?tab=learn")
    for k, lesson in enumerate(lessons.load_all()[0]):
        if k:
            v.click("Next lesson")
        expect(v.page.get_by_role("heading", name=lesson.title)).to_be_visible()
        expect(v.page.locator(".formula svg").first).to_be_visible()
        v.click("Set the controls")
        expect(v.number("Order")).to_have_value(str(lesson.scenario.order))
        expect(v.number("Weight α₁")).to_have_value(str(lesson.scenario.alpha1))
        expect(v.settle().card("Which wins")).to_be_in_viewport()
        answer = v.page.locator(".prose details p").first
        expect(answer).to_be_hidden()
        v.page.get_by_text("Answer", exact=True).click()
        expect(answer).to_be_visible()
        expect(v.page.locator(".aside")).not_to_contain_text("{{")
    assert k == 5
