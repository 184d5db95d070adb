"""`mx.explore` in a script of the user's under `panel serve`, and the maps of `mx.plots` in a browser."""

import holoviews as hv
import numpy as np
from bokeh.embed import file_html
from bokeh.resources import INLINE
from playwright.sync_api import expect
from scipy import linalg

import mpcore
import multipoint_explorer as mx
from tests.browser.harness import Visit, panel_serve
from tests.browser.test_your_problem import shows_energy

SCRIPT = """
import numpy as np
import mpcore
import multipoint_explorer as mx

H0, S, C = np.diag([0.0, 2, 5, 9]), np.eye(4) + 0.1, np.ones((4, 4))
refs = mpcore.References(H0, [0.1 * C, 0.2 * C, 0.1 * np.diag([1, 0, 1, 0])], level=1, overlap=S)
mx.explore(refs, 0.15 * C).servable()
"""


def test_the_explorer_is_served_on_references_in_memory(visit, tmp_path):
    (script := tmp_path / "mine.py").write_text(SCRIPT)
    H0, S, C = np.diag([0.0, 2, 5, 9]), np.eye(4) + 0.1, np.ones((4, 4))
    with panel_serve(script) as server:
        v = visit(server.url)
        expect(v.page.get_by_role("tab")).to_have_text(["Explore", "Regimes"])
        expect(v.page.get_by_role("combobox", name="Preset")).to_have_count(0)
        shows_energy(v, f"{linalg.eigvalsh(H0 + 0.15 * C, S)[1]:.9f}"[:-1])
        for label, weight in (("Weight α₁", 0.25), ("Weight α₂", 0.75)):
            v.set(label, weight)
        shows_energy(v, f"{linalg.eigvalsh(H0 + 0.175 * C, S)[1]:.9f}"[:-1])
        v.click("Reset")
        shows_energy(v, f"{linalg.eigvalsh(H0 + 0.15 * C, S)[1]:.9f}"[:-1])
        v.click("Enlarge: Error against order")
        expect(v.page.locator(".app:popover-open .card.enlarged")).to_be_in_viewport(ratio=0.99)
        with v.changing("Error against order"):
            v.page.keyboard.press("ArrowRight")
        v.page.keyboard.press("Escape")
        expect(v.page.locator(".app[popover], .card.enlarged")).to_have_count(0)
        v.tab("Regimes")
        expect(v.verdict).to_contain_text("Measured")
        assert v.page.url == server.url and not server.errors
        v.page.close()


def test_three_maps_fit_a_notebooks_cell(browser, tmp_path):
    flip, weights = np.eye(2)[::-1], np.linspace(0, 1, 11)
    maps = mx.plots.error_maps(mpcore.References(np.diag([0.0, 3]), [flip, 1.1 * flip]), weights, weights)
    (file := tmp_path / "maps.html").write_text(file_html(hv.render(maps, "bokeh"), INLINE), encoding="utf-8")
    v = Visit(browser, file.as_uri(), size=(880, 600))  # JupyterLab's cell on a screen of 1366 pixels has 930
    expect(v.page.locator(".bk-Figure")).to_have_count(3)
    for plot in v.page.locator(".bk-Figure").all():
        expect(plot).to_be_in_viewport(ratio=1)
    v.context.close()
