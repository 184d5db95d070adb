"""Each patch of live/workarounds.py: that the fault is still there without it, and gone with it."""

import ast
import json
import re
import subprocess
import sys

import numpy as np
import panel as pn
from bokeh.document import Document
from bokeh.models import ImportedStyleSheet

import mpcore
import multipoint_explorer as mx
from multipoint_explorer.resources import ASSETS, asset
from tests.browser.harness import ROOT

IS_PANEL_1_9 = pn.__version__.startswith("1.9.")
PRIVATE = r"_(?!_|replace$|asdict$)\w*|__new__"  # those two of a named tuple are public

# Queues a second message just as the first is written, and counts those that arrive.
QUEUE = """
import asyncio
from types import SimpleNamespace
from bokeh.document.events import TitleChangedEvent
from bokeh.protocol import Protocol
from panel.io import document

class Socket:
    pass

class Connection:
    _socket, protocol = Socket(), Protocol()

async def delivered():
    writes, doc, connection = [], Document(), Connection()

    def write(connection, msg):
        writes.append(asyncio.Future())
        return writes[-1:]

    document.extra_socket_handlers[Socket] = write
    for title in "ab":
        document.schedule_write_events(doc, [connection], [TitleChangedEvent(doc, title)])
        await asyncio.sleep(0.05)
        if not writes[-1].done():
            writes[-1].set_result(None)
    return len(writes)

before, dispatch = asyncio.run(delivered()), document._dispatch_msgs
workarounds.resend_stranded_messages()
print(json.dumps([before, asyncio.run(delivered()), document._dispatch_msgs is not dispatch]))
"""
# Reads every property of a plot's models, and counts how often Bokeh validates a value or inspects a default.
DEFAULTS = """
from bokeh.core.property.bases import Property
from bokeh.themes import Theme
import multipoint_explorer as mx, mpcore, numpy as np
from multipoint_explorer.plots.axes import new_plot

calls = []

def count(name):
    method = getattr(Property, name)
    setattr(Property, name, lambda *args, **options: calls.append(name) or method(*args, **options))

for name in (NAMES := ("prepare_value", "_may_have_unstable_default")):
    count(name)

def read():
    plots = new_plot(), new_plot()
    Theme(json={"attrs": {"Plot": {"outline_line_width": 7}}}).apply_to_model(plots[1])
    plots[0].tags.append("its own")
    models = [model for plot in plots for model in (plot, *plot.below, *plot.center, plot.x_range)]
    calls.clear()
    values = [repr(model.properties_with_values()) for model in models]
    return [calls.count(name) for name in NAMES], [re.sub(r"id='\\w+'", "", text) for text in values]

read()
before = read()
mx.explore(mpcore.References(np.diag([0.0, 3]), [np.eye(2)[::-1], np.eye(2)])).get_root(Document())
in_a_notebook = read()
workarounds.cache_property_defaults()
read()
print(json.dumps([before, in_a_notebook, read()]))
"""
# Takes the hatching off a map and lays the page out, as one message may. Returns the error.
LAY_OUT_MID_MESSAGE = """(patched) => {
  const [root] = Bokeh.index.roots
  const hatched = ({model}) => model.glyph?.type === "MultiPolygons" && model.data_source.get_length()
  const hatching = [...Bokeh.index.all_views()].find(hatched)
  hatching.plot_view.request_repaint()
  hatching.model.data_source.setv({data: {xs: [], ys: []}}, {sync: false})
  try {
    (patched ? root : Object.getPrototypeOf(root)).invalidate_layout.call(root)
  } catch (error) {
    return String(error)
  }
}"""
# A plot without a layout stands for one that has just been added. Returns whether it gets one in time.
COMPUTE_BEFORE_THE_FRAME = """() => {
  const [added, other] = [...Bokeh.index.all_views()].filter(({model}) => model.type === "Plot")
  added.layout = undefined
  added.invalidate_layout()
  other.compute_layout()
  return added.layout !== undefined
}"""
# Narrows a plot, and has its box measure it before the plot hears of that. Returns by how much its drawing is
# too wide: after Bokeh's own answer to the resize, and some frames later.
RESIZE_UNNOTICED = """async () => {
  const plot = [...Bokeh.index.all_views()].find(({model, el}) => model.type === "Plot" && el.offsetWidth)
  const excess = () => plot.layout.bbox.width - plot.bbox.width
  plot.el.style.setProperty("max-width", `${plot.el.offsetWidth - 40}px`, "important")
  plot.parent.after_resize()
  plot.after_resize()
  const unpatched = excess()
  for (let k = 0; k < 4; k++) await new Promise(requestAnimationFrame)
  return [unpatched, excess()]
}"""
# How many changes a notebook's channel would send, of one from the kernel and one from the browser.
ECHOES = """() => {
  WORKAROUNDS
  return [false, true].map((patched) => {
    const channel = new Bokeh.Models["panel.models.comm_manager.CommManager"]({debounce: 1e8})
    Object.assign(channel, {process_events() {}, _event_buffer: []})
    if (patched) stopEchoes(channel)
    for (const sync of [false, true]) channel._document_listener({sync})
    return channel._event_buffer.length
  })
}"""


def in_a_new_process(script):
    """A patch holds for the whole process."""
    start = "import json, re\nfrom bokeh.document import Document\n"
    start += "from multipoint_explorer.live import workarounds\n"
    return json.loads(subprocess.check_output([sys.executable, "-c", start + script], cwd=ROOT))


def test_panel_1_9_alone_strands_a_message():
    before, after, is_patched = in_a_new_process(QUEUE)
    assert (before, after, is_patched) == ((1, 2, True) if IS_PANEL_1_9 else (2, 2, False))


def test_cached_defaults_are_the_same_save_work_and_stay_out_of_notebooks():
    before, in_a_notebook, after = in_a_new_process(DEFAULTS)
    assert in_a_notebook == before
    assert after[1] == before[1]
    assert all(now < then / 2 for now, then in zip(after[0], before[0], strict=True)), (after[0], before[0])


def test_panel_links_style_sheets_and_the_explorer_does_not():
    def linked(view):
        return list(view.get_root(Document()).select({"type": ImportedStyleSheet}))

    refs = mpcore.References(np.diag([0.0, 3]), [np.eye(2)[::-1], np.eye(2)])
    assert any(sheet.url.startswith("https://") for sheet in linked(pn.Column()))
    assert linked(mx.explore(refs)) == []


def test_the_faults_of_the_browser_libraries(visit):
    v = visit("?spacing=1&resolution=21")
    echoes = v.page.evaluate(ECHOES.replace("WORKAROUNDS", asset("widgets/workarounds.js")))
    assert echoes == [2 if IS_PANEL_1_9 else 1, 1]
    assert v.page.evaluate(COMPUTE_BEFORE_THE_FRAME)
    assert v.settle().page.evaluate(LAY_OUT_MID_MESSAGE, True) is None
    assert "TypeError" in str(v.settle().page.evaluate(LAY_OUT_MID_MESSAGE, False))


def test_bokeh_takes_a_rest_for_a_long_press_outside_the_explorer(visit):
    v = visit("?resolution=21")
    v.verdict.click()
    v.rest(0)
    assert v.page.evaluate("Bokeh.require('core/ui_gestures').UIGestures.press_threshold") == 300


def test_no_other_file_touches_a_private_member():
    found = []
    for path in (ROOT / "dashboard").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_private = isinstance(node, ast.Attribute) and re.fullmatch(PRIVATE, node.attr)
            if is_private and ast.unparse(node.value) not in ("self", "cls", "super()"):
                found.append((path.name, node.attr))
    for path in (*ASSETS.rglob("*.js"), *ASSETS.rglob("*.html")):
        text = path.read_text(encoding="utf-8")
        found += [(path.name, hit) for hit in re.findall(r"\._\w+|getPrototypeOf|register_plugin", text)]
    assert {name for name, _ in found} == {"workarounds.py", "workarounds.js"}, found


def test_a_plot_follows_a_resize_that_bokeh_misses(visit):
    unpatched, patched = visit("?resolution=21").page.evaluate(RESIZE_UNNOTICED)
    assert unpatched >= 39 and patched == 0
