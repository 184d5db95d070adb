"""Everything that can be dragged, by a hand that rests between pressing and moving."""

import pytest

REST = 1  # seconds
DRAWN_POINT = """() => {
  const plot = [...Bokeh.index.all_views()].find((view) => view.model.name === "drawing")
  plot.el.scrollIntoView({block: "center"})
  const {left, top} = plot.el.getBoundingClientRect()
  const {x_scale, y_scale} = plot.frame
  return [0, 1.5].map((y) => [left + x_scale.compute(Math.PI / 12), top + y_scale.compute(y)])
}"""


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def number(v, label):
    return float(v.settle().number(label).input_value())


def drag_everything(v, drag):
    drag(v.on_map(0.5, 0.5), v.on_map(0.75, 0.5), REST)
    assert number(v, "Weight α₁") == pytest.approx(0.8, abs=0.02)

    v.tab("Your problem")
    drag(*v.settle().page.evaluate(DRAWN_POINT), REST)
    heights = v.settle().page.get_by_role("textbox", name="Heights").input_value()
    assert float(heights.split(",")[6]) == pytest.approx(1.5, abs=0.2)
    v.click("Reset")

    v.tab("Regimes")
    diagram = "Where multipoint wins"
    drag(v.settle().on_map(0.697, 0.02, diagram), v.on_map(0.394, 0.02, diagram), REST)
    assert number(v, "spacing") == pytest.approx(0.02, rel=0.15)
    v.set("spacing", 0.2)

    v.settle().click("Convergence")
    pins = v.settle().card("Where each series converges").get_by_role("slider")
    (target, _), (x, y) = centre(pins.first), centre(pins.last)  # at 0.1 and 0.2
    drag((x, y), (x + 4 * (x - target), y), REST)
    assert number(v, "spacing") == pytest.approx(0.6, abs=0.06)

    v.tab("Many references")
    drag(v.settle().on_map(0.5, 0.15, "True error"), v.on_map(0.7, 0.6, "True error"), REST)
    label = v.settle().page.get_by_role("button", name="Reference 5 at").get_attribute("aria-label")
    assert [float(part.split("=")[1]) for part in label.split(",")] == pytest.approx([0.7, 0.6], abs=0.011)


@pytest.mark.firefox_too
def test_with_a_mouse(visit):
    v = visit("?resolution=21")
    drag_everything(v, v.drag)


def test_with_a_finger(visit):
    v = visit("?resolution=21", phone=True)
    drag_everything(v, v.swipe)


def test_a_slow_click_moves_the_marker_and_a_late_drag_pans(visit):
    v = visit("?resolution=21")
    v.drag(v.on_map(0.25, 0.75), v.on_map(0.25, 0.75), REST)
    assert number(v, "Weight α₂") == pytest.approx(0.8, abs=0.02)
    v.drag(v.on_map(0.2, 0.2), v.on_map(0.7, 0.2), REST)
    v.shows("Standard", r"α₁ from -0\.[67]\d* to 0\.[45]")


def test_a_resting_finger_opens_no_context_menu_but_a_mouse_does(visit):
    v = visit("?tab=many", phone=True)
    knob = v.page.get_by_role("button", name="Reference 5 at")
    opens = "(el) => el.dispatchEvent(new Event('contextmenu', {cancelable: true, composed: true}))"
    knob.tap()
    assert not knob.evaluate(opens)
    knob.click()
    assert knob.evaluate(opens)


def test_the_marker_follows_the_hand_without_the_server(visit, server):
    marker = (
        "[...Bokeh.documents[0].all_models].find((model) => model.data?.x && model.tags.length).data.x[0]"
    )
    v = visit()
    server.process.suspend()
    try:
        v.drag(v.on_map(0.5, 0.5), v.on_map(0.75, 0.5))
        moved = v.page.evaluate(marker)
    finally:
        server.process.resume()
    assert moved == pytest.approx(0.8, abs=0.02)
    assert number(v, "Weight α₁") == moved == v.page.evaluate(marker)
    v.click("Undo")
    assert number(v, "Weight α₁") == v.page.evaluate(marker) != moved
