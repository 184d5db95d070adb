"""What Firefox and Safari do otherwise. A script gives the page Safari's behaviour."""

import pytest
from playwright.sync_api import expect

# A press on a button takes the focus from where it was, and gives it to no other element.
BUTTONS_TAKE_NO_FOCUS = """addEventListener("mousedown", (event) => {
  if (event.defaultPrevented || !event.composedPath().some((node) => node.matches?.("button"))) return
  event.preventDefault()
  document.activeElement.blur()
})"""
COPIES_ONLY_IN_A_CLICK = """if (navigator.clipboard) {
  let isClicking = false
  addEventListener("click", () => { isClicking = true }, true)
  addEventListener("click", () => { isClicking = false })
  for (const name of ["write", "writeText"]) {
    const allowed = navigator.clipboard[name].bind(navigator.clipboard)
    navigator.clipboard[name] = (data) => isClicking ? allowed(data) : Promise.reject(new Error("Not now"))
  }
  document.execCommand = () => false
}"""
PLAIN_HTTP = "delete Navigator.prototype.clipboard; delete window.ClipboardItem;"


def test_a_menu_outlasts_a_press_on_its_item_and_closes_on_one_elsewhere(visit):
    v = visit("?resolution=21", script=BUTTONS_TAKE_NO_FOCUS)
    card = v.card("Error against order")
    opener, item = card.locator("summary"), card.get_by_role("button", name="CSV")
    opener.click()
    item.hover()
    v.page.mouse.down()
    assert item.is_visible()
    assert "0.00019408589" in v.download(v.page.mouse.up).read_text(encoding="utf-8")
    expect(item).to_be_hidden()

    def tab_past_the_items():
        for _ in range(4):
            v.page.keyboard.press("Tab")
            assert item.is_visible()
        v.page.keyboard.press("Tab")

    for leave in (v.verdict.click, lambda: v.page.keyboard.press("Escape"), tab_past_the_items):
        opener.click()
        expect(v.settle().card("Error against order").get_by_role("button", name="CSV")).to_be_visible()
        leave()
        expect(item).to_be_hidden()


def test_the_button_beside_a_focused_reference_outlasts_a_press(visit):
    v = visit("?tab=many", script=BUTTONS_TAKE_NO_FOCUS)
    v.page.get_by_role("button", name="Reference 5 at").focus()
    cross = v.page.get_by_role("button", name="Remove reference 5")
    cross.dispatch_event("mousedown")  # of a finger, so nothing hovers
    assert cross.is_visible()


@pytest.mark.firefox_too
@pytest.mark.parametrize("script", [COPIES_ONLY_IN_A_CLICK, PLAIN_HTTP], ids=["strict", "http"])
def test_copying(visit, script):
    v = visit("?tab=motion", script=script)
    if not v.is_firefox:
        v.context.grant_permissions(["clipboard-write"])  # which only a headless one lacks
    v.set("Order", 1)
    v.settle().click("Copy the link")
    expect(v.page.get_by_text("The link is on the clipboard")).to_be_visible()
    assert v.paste() == v.page.url and "order=1" in v.page.url
    v.page.get_by_role("button", name="Copy as Python").dblclick()
    expect(v.settle().page.get_by_text("The script is on the clipboard")).to_be_visible()
    assert v.paste() == v.page.locator("pre:visible").text_content()


def test_a_browser_that_refuses_to_copy_shows_the_text(visit):
    v = visit("?tab=own&resolution=21", script=PLAIN_HTTP + "document.execCommand = () => false")
    v.click("Pass it on")
    v.click("Copy the link")
    expect(v.page.get_by_text("did not let the page copy the link")).to_be_visible()
    expect(v.page.get_by_text("is on the clipboard")).to_have_count(0)
    v.page.locator("pre:visible").click()
    v.page.keyboard.press("ControlOrMeta+c")
    assert v.paste().strip() == v.page.url
