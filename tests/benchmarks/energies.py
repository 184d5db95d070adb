"""A step of a drag of the target on Energies, beside a move of α on Explore."""

from statistics import median

from playwright.sync_api import sync_playwright

from tests.benchmarks.page import SLIDE, watched
from tests.benchmarks.report import heading, row
from tests.browser.harness import launch, panel_serve

MOVE = """(el, [clientX, clientY]) =>
  timed(() => el.dispatchEvent(new PointerEvent("pointermove", {clientX, clientY, pointerId: 1})))"""


def run():
    heading("Energies, from input to the last repaint: medians")
    with sync_playwright() as playwright, panel_serve() as server:
        browser = launch(playwright)
        explore = watched(browser, server.url)
        energies = watched(browser, f"{server.url}?tab=energies&problem=oscillator")
        alpha = explore.page.get_by_role("slider", name="Weight α₁")
        pin = energies.page.get_by_role("slider", name="Target, on the plot").first
        pin.hover()
        energies.page.mouse.down()
        box, ours, theirs = pin.bounding_box(), [], []
        for k in range(1, 16):
            ours.append(pin.evaluate(MOVE, [box["x"] + box["width"] / 2 + 6 * k, box["y"]])["last"])
            theirs.append(alpha.evaluate(SLIDE, 0.3 + 0.01 * k)["last"])
        ours, theirs = median(ours), median(theirs)
        figure = f"{ours:.0f} ms: {ours / theirs:.1f}× {theirs:.0f} ms"
        row("a drag of the target, against α on Explore", figure, "1.2×", ours <= 1.2 * theirs)
        assert not energies.faults + explore.faults
