"""`mx.explore` in a script of the user's, under `panel serve`."""

import numpy as np
from playwright.sync_api import expect
from scipy import linalg

from tests.browser.harness import panel_serve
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
        v.tab("Regimes")
        expect(v.verdict).to_contain_text("Measured")
        assert v.page.url == server.url and not server.errors
        v.page.close()
