"""An enlarged plot: with its sliders and headline, under the keyboard, and in links."""

import re

import pytest
from playwright.sync_api import expect

from multipoint_explorer.tabs import TABS

LAPTOP = 1366, 768
AXIS_TYPE = """(el) => parseFloat(
  [...Bokeh.index.all_views()].find((view) => view.el === el).model.below[0].major_label_text_font_size)"""
PLOTS = {"learn": "To predict"}  # where no slider moves the first one


def enlarged(v):
    return v.page.locator(".card.enlarged:visible")


def descriptions(v, cards=".card:visible"):
    found = v.page.locator(f"{cards} .description")
    return found.evaluate_all("(all) => all.map((el) => el.getAttribute('aria-label'))")


def is_presenting(v):
    expect(enlarged(v)).to_have_count(1)
    expect(v.settle().page).to_have_url(re.compile("enlarged="))
    expect(v.page.locator(".card:visible")).to_have_count(1)
    plot = enlarged(v).locator(".plot")
    for part in (plot, v.page.locator(".main h1:visible").first, v.page.locator("[type=range]:focus")):
        expect(part).to_be_in_viewport(ratio=0.99)
    assert plot.bounding_box()["height"] > 0.45 * LAPTOP[1]
    assert plot.evaluate(AXIS_TYPE) >= 22
    assert plot.locator("canvas").first.bounding_box() == pytest.approx(plot.bounding_box(), abs=2)
    expect(v.page.locator(".presenter")).to_contain_text(re.compile("= .*← →.*Esc", re.S))


def is_back(v):
    expect(enlarged(v)).to_have_count(0)
    expect(v.settle().page).not_to_have_url(re.compile("enlarged="))
    expect(v.page.locator(".presenter")).to_be_hidden()
    assert v.page.locator(".card:visible").count() > 1


def move_by_keys(v):
    """Slider after slider, until the picture changes."""
    plot = enlarged(v).locator(".plot")
    v.page.mouse.move(0, 0)  # or a tooltip could pass for a change
    before = plot.screenshot()
    for _ in range(v.page.locator("[type=range]:visible").count()):
        v.page.keyboard.press("ArrowRight")
        v.settle()
        if plot.screenshot() != before:
            return
        v.page.keyboard.press("ArrowDown")
    pytest.fail(f"No slider moves this plot: {descriptions(v)}")


def test_every_tab_enlarges_a_plot_and_keys_move_it(visit):
    v = visit(size=LAPTOP)
    for name, tab in TABS.items():
        if not tab.title or tab.for_model:
            continue
        if tab.within:
            v.tab(TABS[tab.within].title)
            v.click(tab.title, exact=True)
        else:
            v.tab(tab.title)  # while the last tab's plot is enlarged
        is_back(v)
        if name == "learn":
            v.click("Both are about")
        buttons = v.settle().page.get_by_role("button", name=f"Enlarge: {PLOTS.get(name, '')}")
        buttons.first.dblclick()
        is_presenting(v)
        move_by_keys(v)
        if name in ("many", "studies"):
            shown = descriptions(v)
            v.page.reload()
            is_presenting(v)
            assert descriptions(v) == shown
            v.page.keyboard.press("Escape")  # to plots that this visit has never drawn
            is_back(v)
            v.page.go_back()
            is_presenting(v)


@pytest.mark.firefox_too
def test_a_link_escape_and_the_history(visit):
    v = visit("?enlarged=wins", size=LAPTOP)
    keyboard, bar = v.page.keyboard, v.page.locator(".presenter")
    is_presenting(v)
    expect(v.page.locator(".plot")).to_have_count(1)  # the others are not even built
    for key in ("Shift+ArrowRight", "ArrowDown", "PageUp"):
        keyboard.press(key)
        v.settle()
    expect(v.page).to_have_url(re.compile(r"alpha1=0\.6&alpha2=0\.49&"))
    expect(bar).to_contain_text("Weight α₂ = 0.49")

    menu = enlarged(v).locator(".menu")
    menu.locator("summary").click()
    keyboard.press("Escape")
    expect(menu).not_to_have_attribute("open", "")
    v.click("Numbers")
    expect(v.page.locator(".popover table")).to_be_visible()
    keyboard.press("Escape")
    expect(v.settle().page.locator(".popover")).to_have_count(0)
    expect(enlarged(v)).to_have_count(1)
    keyboard.press("Escape")
    is_back(v)
    expect(v.page.get_by_role("button", name="Enlarge: Which wins")).to_be_focused()
    usual, size = descriptions(v), v.card("Which wins").bounding_box()

    v.page.go_back()
    is_presenting(v)
    behind = descriptions(v, ".card.orders")
    v.page.mouse.click(*v.on_map(0.25, 0.75))
    expect(v.page).to_have_url(re.compile(r"alpha2=0\.(79|8)"))
    assert descriptions(v.settle(), ".card.orders") == behind
    v.page.go_forward()
    is_back(v)
    assert descriptions(v, ".card.orders") != behind
    keyboard.press("Control+z")
    assert descriptions(v.settle()) == usual
    assert v.card("Which wins").bounding_box() == pytest.approx(size, abs=1)


@pytest.mark.parametrize(
    "query, offered",
    [("", "target, curve"), ("tab=studies&", "plot-1, plot-2"), ("tab=learn&", r"first, second\.")],
)
def test_a_link_to_no_plot_says_so(visit, query, offered):
    v = visit(f"?{query}enlarged=<b>difference")
    expect(v.alert()).to_contain_text(
        re.compile(f"no plot “<b>difference” to enlarge. Its plots are: {offered}")
    )
    is_back(v)
