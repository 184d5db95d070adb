"""From moving a reference to the first picture of its map, beside a move of ε on Explore."""

from statistics import median

from playwright.sync_api import sync_playwright

from tests.benchmarks.page import SLIDE, quiet, watched
from tests.benchmarks.report import heading, row
from tests.browser.harness import launch, panel_serve

PRESS = "(el, key) => timed(() => el.dispatchEvent(new KeyboardEvent('keydown', {key})))"


def run():
    heading("Many references, from input to the first new map: medians")
    with sync_playwright() as playwright, panel_serve() as server:
        browser = launch(playwright)
        many, explore = watched(browser, f"{server.url}?tab=many"), watched(browser, server.url)
        reference = many.page.get_by_role("button", name="Reference 5 at")
        spacing = explore.page.get_by_role("slider", name="spacing")
        ours, theirs = [], []
        for k in range(15):
            quiet(server)
            ours.append(reference.evaluate(PRESS, "ArrowRight")["map"])
            quiet(server)
            theirs.append(spacing.evaluate(SLIDE, -1 + 0.02 * k)["map"])
        ours, theirs = median(ours), median(theirs)
        figure = f"{ours:.0f} ms: {ours / theirs:.1f}× {theirs:.0f} ms"
        row("a moved reference, against ε on Explore", figure, "2×", ours <= 2 * theirs)
        assert not many.faults + explore.faults
