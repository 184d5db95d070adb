"""In a real browser, no sentence outlives the result that it speaks of."""

import re
from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import expect

# Each text that a verdict ever has, with that of the table of costs at the same moment.
RECORD = """() => {
  const all = (root, selector) => [...root.querySelectorAll("*")].flatMap(
    (el) => [...(el.matches(selector) ? [el] : []), ...(el.shadowRoot ? all(el.shadowRoot, selector) : [])])
  window.seen = new Set()
  const text = (selector) => all(document, selector).filter((el) => el.checkVisibility())
    .map((el) => el.textContent).join(" ")
  setInterval(() => seen.add(text(".verdict:has(h1), .on-map, table.costs")), 30)
}"""


def seen(v):
    return v.page.evaluate("[...seen]")


def test_the_share_of_the_map_and_a_caution_go_with_their_problem(visit):
    v = visit("?base=V4&spins=8&M=4&resolution=31")
    expect(v.alert().first).to_contain_text("M = 4 is too small")
    headline = v.verdict.text_content()
    share = re.search(r"wins on [\d.]+ %", v.page.locator(".on-map").text_content())[0]
    v.page.evaluate(RECORD)
    v.click("More")
    v.choose("Problem", "Ising")
    expect(v.alert()).to_have_count(0)
    expect(v.verdict).to_contain_text("8.3× more accurate")
    expect(v.settle().page.locator(".on-map")).to_contain_text(re.compile("wins? .* map"))
    assert all((headline in text) == (share in text) for text in seen(v))

    v.tab("Studies")
    expect(v.alert()).to_contain_text("do not use “Ising chain of spins”")
    v.tab("Regimes")
    v.click("More")
    v.choose("Problem", "Periodic")
    expect(v.alert().first).to_contain_text("M = 4 is too small")


def test_the_costs_go_with_their_verdict(visit):
    v = visit("?tab=many&spins=8")
    worst = re.search(r"error of (\S+)", v.verdict.text_content())[1]
    v.page.evaluate(RECORD)
    v.click("More")
    v.choose("Problem", "Ising")
    expect(v.verdict).not_to_contain_text(worst)
    expect(v.settle().verdict).to_contain_text("at worst")
    assert any(text.startswith("Solving…") for text in seen(v))
    assert all(text.count(worst) in (0, 2) for text in seen(v))


def test_a_plus_typed_in_the_address_is_a_plus_and_one_from_a_form_is_a_space(visit):
    v = visit("?resolution=11&direction=formula:cos(x)+sin(x)&base=formula%3A3+cos%28x%29&spacing=1e+0")
    expect(v.page).to_have_url(re.compile(r"\?v=1&"))
    written = dict(parse_qsl(urlsplit(v.page.url).query))
    assert (written["direction"], written["base"]) == ("formula:cos(x)+sin(x)", "formula:3 cos(x)")
    assert float(written["spacing"]) == 1
