"""What a newcomer meets: the words, the layout, play and undo; and that nothing misleads."""

import csv
import io
import itertools
import re

import numpy as np
import pytest
from playwright.sync_api import expect


def test_it_says_what_is_predicted_and_explains_its_terms(visit):
    v = visit()
    expect(v.page.get_by_role("heading", name="Predict the ground state")).to_be_in_viewport()
    expect(v.card("To predict")).to_be_in_viewport(ratio=1)
    expect(v.card("To predict").locator(".legend")).to_contain_text("solved G₁, G₂potential")
    tip, terms = v.page.get_by_role("tooltip"), v.page.locator(".term:visible")
    terms.filter(has_text="Reference spacing ε").hover()
    expect(tip).to_contain_text("How different the solved problems are")
    terms.filter(has_text="weights α").focus()
    expect(tip).to_contain_text("How much of each solved problem")
    v.page.keyboard.press("Escape")
    expect(tip).to_have_count(0)
    terms.filter(has_text="Standard perturbation").dispatch_event("click")  # a tap, with no hover before it
    expect(tip).to_contain_text("start from one solved problem")


def test_the_other_states_are_one_click_away_and_old_links_show_all(visit):
    maps, curves = ["Error of standard P₂", "Error of multipoint D₂", "Which wins"], ["spacing ε", "order ℓ"]
    states = ["Solved: G₁", "To predict", "Solved: G₂", "Prediction minus exact"]

    def shows(one, titles):
        expect(one.page.locator(".card:visible h2")).to_have_text([re.compile(title) for title in titles])

    v = visit()
    shows(v, ["To predict", *curves, *maps])
    expect(v.page.locator(".card")).to_have_count(6)  # the others are not even built
    new_link = v.page.url
    v.click("All states")
    shows(v, states + maps)
    v.set("Order", 4)
    expect(v.page).to_have_url(re.compile("order=4&.*plots=states"))
    link = v.page.url
    v.click("All states")
    expect(v.card("Error against spacing")).to_contain_text("D₄")  # though it was hidden meanwhile
    v.page.goto(link.replace("order=4", "order=2"))
    shows(v, states + maps)
    v.page.goto(new_link.replace("&plots=overview", ""))  # as it was written before there was a choice
    shows(v, states + curves + maps)
    v.click("Fewer plots")
    shows(v, ["To predict", *curves, *maps])


def test_exact_means_in_this_basis_and_a_better_rival_is_named(visit):
    v = visit()
    expect(v.card("To predict")).to_contain_text("exact in this basis")
    # 1.94e-4 over 7.1e-6
    expect(v.page.locator(".verdict p").last).to_contain_text("first-order continuation, beats D₂ by 27×")
    expect(v.page.get_by_text("0.80185147002")).to_have_count(0)
    v.click("Numbers")
    expect(v.page.get_by_role("row", name="exact in this basis")).to_contain_text("−0.80185147002")
    expect(v.page.locator(".popover")).to_contain_text(
        re.compile(r"M = 100 .* −0\.80186[67].* about 1\.[56]e−5")
    )


@pytest.mark.parametrize(
    ("spacing", "words"), [(0.001, "under their floor of 1e−10"), (0.01, "too thin for the pixels")]
)
def test_the_sentence_and_the_map_agree(visit, spacing, words):
    v = visit(f"?spacing={spacing}")
    expect(v.verdict).to_contain_text("multipoint D₂ is")
    expect(v.page.locator(".on-map")).to_contain_text(words)
    v.click("See the regimes")
    expect(v.verdict).to_contain_text("You are on the line")


def test_the_exported_state_is_normalised(visit):
    v = visit()
    card = v.card("To predict")
    card.locator("summary").click()
    text = v.download(lambda: card.get_by_role("button", name="CSV").click()).read_text(encoding="utf-8")
    rows = list(csv.DictReader(io.StringIO(text)))
    x, state = (
        np.array([float(row[name]) for row in rows]) for name in ("position x", "exact in this basis")
    )
    assert np.trapezoid(state**2, x) == pytest.approx(1, rel=1e-9)


def test_play_moves_along_the_line_with_no_backlog_and_is_one_step_back(visit):
    v = visit()
    v.click("Play: move α along the line")
    v.passes_through(v.number("Weight α₁").input_value, r"^0\.[6-9]")
    v.click("Pause")
    expect(v.page.get_by_role("button", name="Pause")).to_have_count(0)
    first, second = (float(v.number(f"Weight α{index}").input_value()) for index in "₁₂")
    assert first + second == pytest.approx(1)
    assert float(v.settle().number("Weight α₁").input_value()) == first
    v.click("Undo")
    expect(v.number("Weight α₁")).to_have_value("0.5")

    v.click("Play: raise the order")
    v.passes_through(v.verdict.text_content, "D₄")
    v.click("Play: bring the references closer")
    v.passes_through(v.number("spacing").input_value, r"^0\.0")
    v.set("Weight α₁", 0.4)  # any input stops it
    expect(v.page.get_by_role("button", name="Pause")).to_have_count(0)


def test_undo_and_redo_cover_presets_and_reset(visit):
    v = visit("?spacing=0.07")
    expect(v.page.get_by_role("button", name="Undo")).to_be_disabled()
    v.choose("Preset", "Extrapolation")
    expect(v.number("Weight α₂")).to_have_value("3")
    v.click("Reset")
    expect(v.number("Weight α₂")).to_have_value("0.5")
    v.click("Undo")
    expect(v.number("Weight α₂")).to_have_value("3")
    v.page.keyboard.press("Control+z")
    expect(v.number("spacing")).to_have_value("0.07")
    expect(v.page).to_have_url(re.compile("spacing=0.07"))
    v.click("Redo")
    expect(v.number("Weight α₂")).to_have_value("3")
    v.shows("Which wins", "α₁ from -2.4 ")


def type_size(v):
    return v.verdict.evaluate("el => parseFloat(getComputedStyle(el).fontSize)")


@pytest.mark.parametrize(
    ("size", "theme"),
    [((1366, 768), "light"), ((1024, 768), "dark"), ((768, 1024), "light"), ((1920, 1080), "dark")],
)
def test_the_layout_fits(visit, size, theme):
    v = visit(f"?theme={theme}", size=size)
    boxes = [card.bounding_box() for card in v.page.locator(".card").all()]
    assert len(boxes) == 6
    scrolls = "(el) => el.scrollHeight > el.clientHeight"
    assert size[0] < 1366 or not any(
        v.page.locator(part).first.evaluate(scrolls) for part in (".main", ".side")
    )
    for a in boxes:
        assert a["x"] + a["width"] <= size[0] and a["width"] > 200
        assert size[0] < 1366 or a["y"] + a["height"] <= size[1]
    for a, b in itertools.combinations(boxes, 2):
        apart = (
            abs(2 * (a[p] - b[p]) + a[s] - b[s]) >= a[s] + b[s] for p, s in (("x", "width"), ("y", "height"))
        )
        assert any(apart)
    for title in ("Error of standard", "Error of multipoint", "Which wins"):
        (left, bottom), (right, top) = v.on_map(0, 0, title), v.on_map(1, 1, title)
        assert (right - left) / (bottom - top) == pytest.approx(1, abs=0.02)
    assert type_size(v) >= size[1] / 40 or size[0] < 1366  # so it grows with the screen
    v.page.get_by_label("Toggle theme").click()
    hue = "#ff9440" if theme == "light" else "#d55e00"
    expect(v.card("Error against order").locator(f"path[stroke='{hue}']")).to_have_count(1)
    # The header is dark in both themes.
    expect(v.page.get_by_role("tab", selected=True)).to_have_css("color", "rgb(255, 255, 255)")


def test_a_phone_opens_on_the_plots_with_a_slider_and_every_tab(visit):
    v = visit(size=(390, 844))
    tabs = v.page.get_by_role("tab").all()
    for part in (*tabs, v.card("To predict"), v.verdict, v.page.get_by_role("slider", name="Weight α₁")):
        expect(part).to_be_in_viewport(ratio=0.99)
    v.card("Which wins").scroll_into_view_if_needed()
    expect(v.page.get_by_role("slider", name="Weight α₁")).to_be_in_viewport(ratio=0.99)


def test_no_script_is_loaded_that_the_page_does_not_use(visit):
    scripts = visit().page.evaluate("[...document.scripts].map((script) => script.src).filter(Boolean)")
    assert len(scripts) <= 5 and not re.search("tabulator|mathjax|-gl|material", " ".join(scripts))
