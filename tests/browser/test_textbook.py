"""The textbook's problems and the typed matrix, on the tab Energies."""

import re

from playwright.sync_api import expect

# For each problem: a setting of its own with a new value, and then the exact energy at the target.
PROBLEMS = {
    "Two levels": ("Half gap Δ", 0.4, "−0.85"),
    "Anharmonic oscillator": ("Power n", 2, "0.5477"),
    "Box in a field": ("Width L", 0.5, "39.478"),
    "Rotor in a field": ("Projection", 20, "419.9987"),
    "Bloch's bands": ("Lattice depth", 0, "0.08"),  # of the chord of k² between 0 and 0.4
    "Hubbard dimer": ("Hopping t", 0.3125, "−0.125"),
}
RAGGED, ASYMMETRIC, GOOD = "0 1\n1", "\n0,  1/2\n1/3, 0 ", "0\t-i\ni\t0"


def test_the_six_problems_and_a_typed_matrix(visit):
    v = visit("?tab=energies&beside=terms")
    exact = v.page.locator("tfoot td").first
    for label, (setting, value, energy) in PROBLEMS.items():
        v.choose("Problem", label)
        v.settle().set(setting, value)
        expect(exact).to_contain_text(energy)
        expect(v.settle().page.locator(".note.fault:visible")).to_have_count(0)

    v.choose("Problem", "Type a matrix")
    H0, V = (v.page.get_by_role("textbox", name=name) for name in ("H₀", "Perturbation V"))
    v.settle()
    H0.fill("1 0\n0 1")
    V.fill(RAGGED)
    v.rest(0.5)
    expect(V).to_have_value(RAGGED)
    for _ in range(2):
        v.click("Apply Perturbation V")
        expect(v.alert()).to_contain_text("V is ragged: row 2, column 2 is missing")
        expect(V).to_have_value(RAGGED)

    V.fill(ASYMMETRIC)
    v.tab("Explore")  # with the cursor still in the box
    v.settle()  # each tab has boxes of its own
    expect(v.alert()).to_contain_text("row 1, column 2 holds 0.5, but row 2, column 1 holds 0.33333333")
    expect(V).to_have_value(ASYMMETRIC)
    V.fill("0 " * 2500)
    v.tab("Energies")
    v.settle()
    expect(v.alert().filter(has_text="5,000 characters, and the limit is 4,000")).to_be_visible()
    expect(V).to_have_value("0 " * 2500)

    V.fill(GOOD)
    V.press("Control+Enter")
    v.click("Take levels 0 to 1 as a group")
    expect(v.settle().page.locator(".note.fault:visible")).to_have_count(0)
    H0.fill("[[-2/5, 0], [0, 0.4]]")
    v.click("More")
    v.settle()
    v.set("Levels in the group", 1)
    expect(exact).to_contain_text("−0.5")
    expect(v.page).to_have_url(re.compile(r"typed_h0=%5B.*&group=1&"))

    again = visit(v.page.url)
    expect(again.verdict).to_have_text(v.settle().verdict.inner_text())
    expect(again.page.get_by_role("textbox", name="H₀")).to_have_value("[[-2/5, 0], [0, 0.4]]")
    expect(again.page.get_by_role("textbox", name="Perturbation V")).to_have_value(GOOD)
