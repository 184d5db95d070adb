"""The studies in a real browser."""

import re

from playwright.sync_api import expect

from multipoint_explorer.studies import STUDIES


def test_every_study_opens_and_is_live(visit):
    v = visit("?tab=studies")
    for study in STUDIES:
        v.choose("Study", study.title)
        expect(v.page.get_by_role("heading", name=study.title).first).to_be_visible()
        v.settle()
        findings = v.page.get_by_role("status").filter(has=v.page.locator(".takeaway"))
        expect(v.page.locator(".takeaway")).to_be_visible()
        expect(findings.locator("details p").last).to_be_hidden()
        before = findings.text_content()
        assert any(character.isdigit() for character in before)
        menus = {control.key: control.label for control in study.controls}
        v.choose(menus.get("base") or study.controls[0].label, "Double well")
        expect(findings).not_to_have_text(before)
        expect(v.settle().alert()).to_have_count(0)
    v.click("Back to the paper’s values")
    expect(findings).to_have_text(before)


def test_a_link_holds_the_study_and_its_controls(visit):
    v = visit("?tab=studies")
    v.choose("Study", "Approaching the affine line")
    v.set("Spacing", 0.05)
    expect(v.page).to_have_url(re.compile(r"tab=studies&study=affine-line&.*study\.spacing=0.05"))
    takeaway = v.settle().page.locator(".takeaway").text_content()
    v.set("Spacing", 50)
    expect(v.alert()).to_contain_text("is not between 0.001 and 10")
    expect(v.number("Spacing")).to_have_value("0.05")

    other = visit(v.page.url + "&study.order=99")
    expect(other.page.locator(".takeaway")).to_have_text(takeaway)
    expect(other.number("Spacing")).to_have_value("0.05")
    expect(other.alert()).to_contain_text("Order ℓ: “99”")
