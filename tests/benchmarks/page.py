"""From an input to the repaint, in a real browser, beside a bare Bokeh page."""

from functools import partial
from itertools import count
from statistics import median

from playwright.sync_api import sync_playwright

from mpcore.models.catalogue import POTENTIALS
from tests.benchmarks.report import heading, row
from tests.browser.harness import Visit, launch, panel_serve

# Notes the end of each frame in which a canvas was painted.
WATCH = """() => {
  window.frames_ = []
  let noted = false
  // Of the frames, those with a new map: the first one after a source has got an image.
  let fresh = false
  const watchImages = () => {
    for (const model of Bokeh.documents[0].all_models) {
      if (!model.data?.image || model.watched) continue
      model.watched = true
      model.properties.data.change.connect(() => { fresh = true })
    }
  }
  for (const name of ["clearRect", "drawImage"]) {
    const original = CanvasRenderingContext2D.prototype[name]
    CanvasRenderingContext2D.prototype[name] = function (...rest) {
      if (!noted) setTimeout(() => {
        frames_.push({at: performance.now(), fresh})
        noted = fresh = false
      })
      noted = true
      return original.apply(this, rest)
    }
  }
  window.timed = async (act) => {
    frames_.length = 0
    watchImages()
    const start = performance.now()
    act()
    while (!frames_.length || performance.now() - frames_.at(-1).at < 700) {
      if (performance.now() - start > 20000) throw new Error("Nothing was repainted.")
      await new Promise((resolve) => setTimeout(resolve, 100))
    }
    const map = frames_.find((frame) => frame.fresh)?.at - start
    return {first: frames_[0].at - start, map, last: frames_.at(-1).at - start}
  }
}"""
SLIDE = (
    "(el, value) => timed(() => { el.value = value; el.dispatchEvent(new Event('input', {bubbles: true})) })"
)
SWAP = "(value) => timed(() => { Bokeh.documents[0].get_model_by_name('slider').value = value })"
PICK = (
    "(el, value) => timed(() => { el.value = value; el.dispatchEvent(new Event('change', {bubbles: true})) })"
)


POTENTIAL_NAMES = [name for name in POTENTIALS if name not in ("V1", "V2", "flat")]
# The limits are ratios to the page with three images.
ROWS = [
    ("α", "α", "last", 1.5),
    ("ℓ", "ℓ", "last", 2.5),
    ("ε, first answer", "ε", "first", 2.1),
    ("ε, full resolution", "ε", "last", 4.5),
    ("potential, first answer", "potential", "first", 2.6),
    ("potential, full resolution", "potential", "last", 4.5),
]


def watched(browser, url):
    visit = Visit(browser, url)
    visit.page.wait_for_selector("canvas")
    visit.page.wait_for_timeout(5000)
    visit.page.evaluate(WATCH)
    return visit


def quiet(server):
    """After a new map, the server uses its idle time to prepare the next answers."""
    while server.process.cpu_percent(interval=1.5) > 5:
        pass


def run():
    heading("The page, from input to repaint: medians, and ratios to a bare page with 3 and with 7 images")
    with (
        sync_playwright() as playwright,
        panel_serve() as server,
        panel_serve("tests/benchmarks/bare.py") as plain,
    ):
        browser = launch(playwright)
        bare = [watched(browser, f"{plain.url}?images={images}").page for images in (3, 7)]
        visit, swaps = watched(browser, server.url), count(1)

        def slide(label, value):
            return visit.page.get_by_role("slider", name=label).evaluate(SLIDE, value)

        def pick(label, value):
            return visit.page.get_by_role("combobox", name=label).evaluate(PICK, value)

        def yardsticks():
            quiet(server)
            return [page.evaluate(SWAP, next(swaps)) for page in bare]

        def in_turns(act, values):
            """Each input beside a swap on both bare pages, so that a busy machine slows them all."""
            return [(act(value), *yardsticks()) for value in values]

        samples = {
            "α": in_turns(partial(slide, "Weight α₁"), [0.35 + 0.01 * k for k in range(15)]),
            "ℓ": in_turns(partial(slide, "Order"), [3, 4, 5, 6, 7, 8, 0, 1, 3, 2]),
            "ε": in_turns(partial(slide, "spacing"), [-1 + 0.02 * k for k in range(15)]),
            "potential": in_turns(partial(pick, "Direction"), POTENTIAL_NAMES),
        }
        visit.tab("Regimes")
        visit.settle()
        samples["regimes"] = in_turns(partial(pick, "Direction"), POTENTIAL_NAMES)
        for name, what, moment, limit in ROWS:
            ours = median(sample[0][moment] for sample in samples[what])
            three, seven = (median(sample[k]["last"] for sample in samples[what]) for k in (1, 2))
            figure = f"{ours:.0f} ms: {ours / three:.1f}× {three:.0f} ms, {ours / seven:.1f}× {seven:.0f} ms"
            row(name, figure, f"{limit}× with 3", ours <= limit * three)
        ours, theirs = (median(one[0]["map"] for one in samples[what]) for what in ("regimes", "potential"))
        figure = f"{ours:.0f} ms: {ours / theirs:.1f}× {theirs:.0f} ms"
        row("potential to Regimes' first map, against Explore's", figure, "1×", ours <= theirs)
        assert not visit.faults, visit.faults
