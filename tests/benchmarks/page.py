"""From an input to the repaint, in a real browser, beside a bare Bokeh page."""

import statistics

from playwright.sync_api import sync_playwright

from tests.benchmarks.report import heading, row
from tests.browser.harness import Visit, launch, panel_serve

# Notes the end of each frame in which a canvas was painted, and whether an image was drawn in it.
WATCH = """() => {
  window.frames_ = []
  let frame = null
  for (const name of ["clearRect", "drawImage"]) {
    const original = CanvasRenderingContext2D.prototype[name]
    CanvasRenderingContext2D.prototype[name] = function (...rest) {
      if (!frame) {
        frame = {}
        setTimeout(() => { frames_.push({...frame, at: performance.now()}); frame = null })
      }
      frame.image ||= name === "drawImage"
      return original.apply(this, rest)
    }
  }
  window.timed = async (act) => {
    frames_.length = 0
    const start = performance.now()
    act()
    while (!frames_.length || performance.now() - frames_.at(-1).at < 700) {
      if (performance.now() - start > 20000) throw new Error("Nothing was repainted.")
      await new Promise((resolve) => setTimeout(resolve, 100))
    }
    return {first: (frames_.find((f) => f.image) ?? frames_.at(-1)).at - start, last: frames_.at(-1).at - start}
  }
}"""
SLIDE = "(el, value) => timed(() => { el.value = value; el.dispatchEvent(new Event('input')) })"
SWAP = "(value) => timed(() => { Bokeh.documents[0].get_model_by_name('slider').value = value })"
# The menu's own animation is left out: this sets what a click on an option sets.
PICK = """(value) => {
  const select = [...Bokeh.documents[0].all_models].find((model) => model.label === "Direction")
  return timed(() => { select.value = value })
}"""


def medians(samples):
    samples = list(samples)[1:]
    return {key: statistics.median(sample[key] for sample in samples) for key in ("first", "last")}


def bare(browser, server, images):
    page = Visit(browser, f"{server.url}?images={images}").page
    page.wait_for_selector("canvas")
    page.wait_for_timeout(1500)
    page.evaluate(WATCH)
    result = medians(page.evaluate(SWAP, k) for k in range(1, 14))["last"]
    page.close()
    return result


def run():
    heading("The page, from input to repaint (median)")
    with (
        sync_playwright() as playwright,
        panel_serve() as server,
        panel_serve("tests/benchmarks/bare.py") as plain,
    ):
        browser = launch(playwright)
        three, seven = bare(browser, plain, 3), bare(browser, plain, 7)
        row("bare page, 3 images (as many as our maps)", f"{three:.0f} ms")
        row("bare page, 7 images (as many as our plots)", f"{seven:.0f} ms")
        visit = Visit(browser, server.url).settle()
        visit.page.wait_for_timeout(3000)
        visit.page.evaluate(WATCH)

        def slide(label, values):
            slider = visit.page.get_by_role("slider", name=label)
            return medians(slider.evaluate(SLIDE, value) for value in values)

        def report(name, took, limit):
            row(
                name,
                f"{took:.0f} ms, {took / three:.2f}× and {took / seven:.2f}× bare",
                f"{limit}×",
                took <= limit * three,
            )

        report("α", slide("Weight α₁", [0.4 + 0.01 * k for k in range(11)])["last"], 1.5)
        report("ℓ", slide("Order", [3, 4, 5, 6, 7, 8, 0, 1, 2])["last"], 1.5)
        spacing = slide("spacing", [-1 + 0.04 * k for k in range(11)])
        report("ε, first maps", spacing["first"], 2)
        report("ε, everything", spacing["last"], 4)
        options = visit.page.evaluate(
            "[...Bokeh.documents[0].all_models].find((model) => model.label === 'Direction').options"
        )
        potentials = medians(visit.page.evaluate(PICK, option[0]) for option in options[2:] + options[:1])
        report("potential, first maps", potentials["first"], 2)
        report("potential, everything", potentials["last"], 4)
        assert not visit.faults, visit.faults
