"""The shell around the views: Back, scrolling, the keyboard and legibility."""

import re
from itertools import pairwise

from playwright.sync_api import expect

TABS = ["Explore", "Energies", "Regimes", "Many references", "In motion", "Studies", "Learn", "Your problem"]
PHONE, LAPTOP = (390, 844), (1366, 768)
# The text whose contrast, as WCAG 2 defines it, is under 4.5. A canvas lays the backgrounds over each other.
FAINT_TEXT = """() => {
  const pen = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true})
  const paint = (colour) => {
    pen.fillStyle = colour
    pen.fillRect(0, 0, 1, 1)
    const linear = (c) => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map((c) => linear(c / 255))
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05
  }
  const faint = []
  let checked = 0
  const look = (el, backgrounds) => {
    const style = getComputedStyle(el)
    if (style.display === "none") return
    backgrounds = [...backgrounds, style.backgroundColor]
    if ([...el.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim())) {
      const [behind, text] = [backgrounds.map(paint).at(-1), paint(style.color)]
      const contrast = Math.max(behind, text) / Math.min(behind, text)
      checked += 1
      if (contrast < 4.5) faint.push(`${el.textContent}: ${contrast}`)
    }
    for (const child of (el.shadowRoot ?? el).children) look(child, backgrounds)
  }
  look(document.body, ["#fff"])
  return {faint, checked}
}"""


def is_on(v, tab):
    expect(v.page.get_by_role("tab", selected=True)).to_have_text(tab)


def scrolled(v):
    return v.page.locator(".main:has(.board)").evaluate("el => el.scrollTop")


def window_of(v):
    label = v.described("Which wins").get_attribute("aria-label")
    return [float(end) for end in re.search(r"α₁ from (\S+) to (\S+) ", label).groups()]


def tabs_fit(v, width):
    """In their order, side by side, and none cut off. A phone has two rows."""
    tabs = v.page.get_by_role("tab")
    expect(tabs).to_have_text(TABS)
    boxes = [tab.bounding_box() for tab in tabs.all()]
    for row in (boxes[:4], boxes[4:]) if width <= 760 else [boxes]:
        edges = [x for box in row for x in (box["x"], box["x"] + box["width"])]
        assert all(left <= right + 0.1 for left, right in pairwise([0, *edges, width]))
    expect(v.page.get_by_label("Toggle theme")).to_be_in_viewport(ratio=1)


def test_the_tabs_fit_and_a_switch_under_regimes_leads_to_convergence(visit):
    v = visit("?tab=convergence", size=LAPTOP)
    is_on(v, "Regimes")
    switch = v.page.get_by_role("group", name="View")
    expect(switch.get_by_role("button", pressed=True)).to_have_text("Convergence")
    switch.get_by_role("button", name="Regimes").click()
    expect(v.verdict).to_contain_text("You are")
    for width in (1366, 1121, 761, 390):  # each is near a change of layout, or a common screen
        v.page.set_viewport_size({"width": width, "height": 768})
        tabs_fit(v, width)
    v.tab("Explore")
    expect(switch).to_have_count(0)


def test_back_and_forward_go_through_tabs_and_lessons(visit):
    v = visit()
    entries, lessons = v.page.evaluate("history.length"), v.page.get_by_role("combobox", name="Lesson")
    v.tab("Regimes")
    is_on(v, "Regimes")
    v.set("Order", 3)
    expect(v.page).to_have_url(re.compile("order=3"))
    v.tab("Learn")
    expect(lessons).to_be_visible()
    first, (second,) = lessons.input_value(), lessons.select_option(index=1)
    expect(lessons).to_have_accessible_name(re.compile("Lesson 2 "))
    assert v.page.evaluate("history.length") == entries + 3  # a setting is no entry

    v.page.go_back()
    expect(lessons).to_have_value(first)
    v.page.evaluate("history.back(); addEventListener('popstate', () => history.back(), {once: true})")
    is_on(v, "Explore")
    expect(v.number("Order")).to_have_value("3")  # the visitor's own setting, after the lessons' scenes
    expect(v.page).to_have_url(re.compile("order=3(?!.*tab=)"))
    v.page.go_forward()
    is_on(v, "Regimes")
    v.page.evaluate("history.go(2)")
    expect(lessons).to_have_value(second)
    assert v.page.evaluate("history.length") == entries + 3


def test_the_wheel_scrolls_and_zooms_gently_with_control(visit):
    v = visit(size=(1366, 560))
    left, right = window_of(v)
    v.page.mouse.move(*v.on_map(0.5, 0.8))
    v.page.mouse.wheel(0, 40)
    expect(v.page.get_by_text("scroll to zoom")).to_be_visible()
    assert scrolled(v.settle()) > 20 and window_of(v) == [left, right]

    v.page.mouse.move(*v.on_map(0.5, 0.8))
    v.page.keyboard.down("Control")
    with v.changing("Which wins"):
        for _ in range(5):
            v.page.mouse.wheel(0, -120)
    start, end = window_of(v)
    assert 1.1 < (right - left) / (end - start) < 2.5


def test_on_a_phone_a_swipe_scrolls_and_a_tap_or_a_pull_moves_the_marker(visit):
    v = visit(size=PHONE, phone=True)
    window = window_of(v)

    def at(across, up, title="Which wins"):
        v.card(title).evaluate("el => el.scrollIntoView({block: 'center'})")
        return v.on_map(across, up, title)

    def swipe_scrolls(x, y):
        before = scrolled(v)
        v.swipe((x, y), (x + 10, y - 120))
        assert scrolled(v.settle()) > before + 60

    swipe_scrolls(*at(0.2, 0.4))
    swipe_scrolls(*at(0.5, 0.5))  # from the marker too
    v.swipe(at(0.2, 0.2), at(0.6, 0.2))
    assert window_of(v.settle()) == window and v.number("Weight α₂").input_value() == "0.5"

    v.swipe(at(0.5, 0.5), at(0.75, 0.5))
    expect(v.number("Weight α₁")).to_have_value(re.compile(r"^0\.(79|8)"))
    v.page.touchscreen.tap(*at(0.25, 0.75))
    expect(v.number("Weight α₂")).to_have_value(re.compile(r"^0\.(79|8)"))

    v.tab("Regimes")
    expect(v.verdict).to_contain_text("You are")
    diagram = v.settle().page.locator(".card.diagram .plot").bounding_box()
    swipe_scrolls(diagram["x"] + 150, diagram["y"] + 180)
    expect(v.number("spacing")).to_have_value("0.2")


def test_a_tab_opens_at_its_top_and_a_setting_leaves_the_page_where_it_is(visit):
    v = visit("?tab=regimes", size=PHONE, phone=True)
    v.settle().tab("Explore")  # both views are built now, so the pane never shrinks in between
    for change_tab, name in ((lambda: v.tab("Regimes"), "Regimes"), (v.page.go_back, "Explore")):
        v.settle().page.locator(".main:has(.board)").evaluate("el => el.scrollTo(0, 100)")
        assert scrolled(v) == 100
        change_tab()
        is_on(v, name)
        assert scrolled(v.settle()) == 0
    v.page.locator(".main:has(.board)").evaluate("el => el.scrollTo(0, 100)")
    v.number("Weight α₁").fill("0.4")
    v.page.keyboard.press("Enter")
    expect(v.page).to_have_url(re.compile(r"0\.4"))
    assert scrolled(v.settle()) > 50


def test_the_skip_link_and_escape_on_the_numbers(visit):
    v = visit()
    v.page.keyboard.press("Tab")
    skip = v.page.get_by_role("link", name="Skip to the plots")
    expect(skip).to_be_focused()
    expect(skip).to_have_css("clip-path", "none")
    for key in ("Enter", "Tab"):
        v.page.keyboard.press(key)
    expect(v.page.locator(".intro .term").first).to_be_focused()
    v.page.get_by_role("button", name="Enlarge: To predict").press("Tab")  # the plot itself is no stop
    expect(v.card("Error against spacing").locator(".term")).to_be_focused()

    for focused in (v.page.get_by_role("button", name="Numbers"), v.number("Order")):
        v.click("Numbers")
        expect(v.page.locator(".popover table")).to_be_visible()
        focused.press("Escape")
        expect(v.page.locator(".popover")).to_have_count(0)
        expect(focused).to_be_focused()


def test_all_text_has_a_contrast_of_at_least_4_5_in_both_themes(visit):
    v = visit()
    v.click("Numbers")
    for tab in ("Explore", "Many references", "Learn"):
        v.tab(tab)
        is_on(v, tab)
        for scheme in ("light", "dark"):
            expect(v.settle().page.locator(".app")).to_have_css("color-scheme", scheme)
            found = v.page.evaluate(FAINT_TEXT)
            assert found["faint"] == [] and found["checked"] > 20, (tab, scheme)
            v.click("Toggle theme")


def test_the_progress_sign_hides_nothing_and_the_2d_problem_fits_a_laptop(visit):
    v = visit(size=LAPTOP)
    v.click("More")
    v.set("Order", 8)
    v.set("Resolution", 499)  # slow enough for the sign to stay
    v.choose("Baseline", "continuation")
    expect(v.page.locator(".working")).to_contain_text("Computing the maps")
    sign = v.page.locator(".working").bounding_box()
    assert sign["y"] + sign["height"] <= v.page.locator("header").bounding_box()["height"]
    assert sign["x"] + sign["width"] <= v.page.get_by_role("tab").first.bounding_box()["x"]
    v.click("Reset")
    v.choose("Preset", "2D")
    expect(v.card("Exact on this grid")).to_be_visible()
    assert (
        v.settle().page.locator(".main:has(.board)").evaluate("el => el.scrollHeight - el.clientHeight") == 0
    )
