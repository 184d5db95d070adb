"""A moved reference to its first picture, beside an ε move on Explore, in one real browser."""

from statistics import median

from playwright.sync_api import sync_playwright

from tests.benchmarks.page import SLIDE, watched
from tests.benchmarks.report import heading, row
from tests.browser.harness import launch, panel_serve

MOVES = 12
PRESS = "(el, key) => timed(() => el.dispatchEvent(new KeyboardEvent('keydown', {key})))"
SIXTEEN = ",".join(f"{x}:{y}" for x in (0, 0.3, 0.7, 1) for y in (0, 0.3, 0.7, 1))
CASES = {
    "6 references": "",
    "16 references": f"&nodes={SIXTEEN}",
    "6 references, the bound": "&measure=bound",
}


def run():
    heading("Many references, from a move to the repaint: medians, against an ε move on Explore")
    with sync_playwright() as playwright, panel_serve() as server:
        browser = launch(playwright)
        explore = watched(browser, server.url)
        spacings = (-1.6 + 0.02 * k for k in range(MOVES * len(CASES)))

        def at_rest(element, script, value):
            while server.process.cpu_percent(interval=0.7) > 5:
                pass
            return element.evaluate(script, value)

        for name, query in CASES.items():
            visit = watched(browser, f"{server.url}?tab=many{query}")
            handle = visit.page.get_by_role("button", name="Reference 6 at")
            slider = explore.page.get_by_role("slider", name="spacing")
            # In turns, so that a busy machine slows both. Every position is new to the cache.
            samples = [
                (at_rest(handle, PRESS, "ArrowRight"), at_rest(slider, SLIDE, next(spacings)))
                for _ in range(MOVES)
            ]
            ours, theirs = (median(sample[k]["first"] for sample in samples) for k in (0, 1))
            figure = f"{ours:.0f} ms: {ours / theirs:.1f}× {theirs:.0f} ms"
            row(f"{name}, first picture", figure, "2×", ours <= 2 * theirs)
            assert not visit.faults, visit.faults
            visit.context.close()
