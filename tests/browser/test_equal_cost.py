"""Each tab that names a winner at equal order also gives the verdict at equal cost."""

from playwright.sync_api import expect


def test_the_verdict_at_equal_cost_follows_the_target_from_tab_to_tab(visit):
    v = visit()
    said = v.page.locator(".verdict:visible").last
    expect(said).to_contain_text("with 2 linear solves each, D₂ beats P₂ by 5.6×, but takes one more")
    v.set("Weight α₁", 0.5001)
    expect(said).to_contain_text("with 3 linear solves against 16")
    v.tab("Regimes")
    expect(v.verdict).to_contain_text("You are")
    expect(said).to_contain_text("with 3 linear solves against 16")
    v.tab("In motion")
    expect(said).to_contain_text("At equal cost, P₅ beats D₂ by 2×, with 5 linear solves against 64.")
