"""Timing the methods on the page of a user's model. The winner depends on the clock, and is left open."""

from playwright.sync_api import expect

from tests.browser.harness import multipoint_serve

MODEL = """import mpcore

H0, base, direction, ripple = mpcore.example_2d(10)
H = mpcore.Hamiltonian(lambda depth, wave: H0 + base + depth * direction + wave * ripple,
                       {"depth": (0, 0.5), "wave": (0, 1)})
"""


def test_the_button_gives_a_sentence_plots_and_a_table_until_the_task_changes(visit, tmp_path):
    (tmp_path / "wells.py").write_text(MODEL, encoding="utf-8")
    with multipoint_serve(tmp_path / "wells.py") as server:
        v = visit(server.url + "?resolution=11").settle()
        answer = v.page.locator(".answer h2")
        expect(answer).to_contain_text("Which method")
        v.page.get_by_role("button", name="Measure").dblclick()
        expect(answer).to_contain_text("For 2,500 points within 1e−6")
        expect(v.page.get_by_role("row")).to_have_count(7)
        v.shows("Error against time", "direct, between")
        v.shows("Where each set-up pays", "continuation, between")

        v.choose("Placed", "over depth and wave")
        expect(answer).to_contain_text("Which method")
        expect(v.card("Error against time")).to_have_count(0)
        v.choose("Points", "100")
        v.click("Measure")
        expect(answer).to_contain_text("For 100 points")
        v.shows("Error against time, for 100 points", "direct, between")
        v.set("level", 1)
        expect(answer).to_contain_text("Which method")
        assert not server.errors
        v.page.goto("about:blank")
