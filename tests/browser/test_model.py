"""A user's model on the page, under each way of starting it. test_installed.py has the installed command."""

import re
import sys

from playwright.sync_api import expect

from tests.browser.harness import ROOT, Server, multipoint_serve, panel_serve

MODEL = """import numpy as np
import mpcore

with open(__file__ + ".runs", "a") as runs:
    runs.write("x")


def f(angle, tilt):
    if 1.45 < angle < 1.55:
        raise ValueError("<b>undefined</b>")
    c, s = np.cos(angle + tilt), np.sin(angle + tilt)
    return np.array([[-c, -s], [-s, c]])


H = mpcore.Hamiltonian(f, {"<i>angle</i>": (0, 2), "$$tilt$$": (-0.5, 0.5)})
"""


def written(folder, text=MODEL):
    (folder / "mine.py").write_text(text, encoding="utf-8")
    return folder / "mine.py"


def with_arguments(file):
    """Panel takes all that follows --args, so the harness's --address and --port must come before it."""
    run = f"import sys; from panel.command import main; sys.argv += ['--args', {str(file)!r}]; main()"
    return Server(sys.executable, "-c", run, "serve", ROOT / "dashboard/app.py")


def test_a_failing_function_links_and_names_under_panel_serve(visit, tmp_path):
    with with_arguments(written(tmp_path)) as server:
        v = visit(server.url + "?resolution=11&order=0&lambda_target=1.2")
        expect(v.page.get_by_role("tab")).to_have_text(["Your model", "Energies"])
        # √2 sin(0.2), since the state turns by half the angle from the reference at 0.8.
        expect(v.verdict.first).to_contain_text("At <i>angle</i> = 1.2 and order 0")
        expect(v.verdict.first).to_contain_text("0.28 with standard")
        expect(v.alert()).to_contain_text("<b>undefined</b> (mine.py, line 10")

        v.set("Reference <i>angle</i>₂", 1.5)
        expect(v.alert().first).to_contain_text("θ = (<i>angle</i> = 1.5, $$tilt$$ = 0)")
        v.click("Undo")
        expect(v.verdict.first).to_contain_text("0.28 with standard")

        v.choose("Levels along", "$$tilt$$")
        expect(v.verdict.first).to_contain_text("At $$tilt$$ = 0 and")
        expect(v.page).to_have_url(re.compile("along=1"))
        v.page.reload()
        expect(v.settle().number("<i>angle</i>")).to_have_value("1.2")
        v.tab("Energies")
        expect(v.settle().verdict.first).to_contain_text("$$tilt$$")

        v.page.goto(f"{server.url}?tab=learn&resolution=11&model=other.py")
        expect(v.settle().alert().first).to_contain_text("There is no setting “model”")
        assert (tmp_path / "mine.py.runs").read_text() == "x" and not server.errors
        v.page.goto("about:blank")


def test_an_error_in_the_file_is_on_the_page(visit, tmp_path):
    with with_arguments(written(tmp_path, MODEL + "H.nothing\n")) as server:
        v = visit(server.url + "?resolution=11")
        expect(v.alert()).to_contain_text("mine.py, line 16: “H.nothing”. AttributeError")
        v.page.goto("about:blank")


def test_several_processes_share_one_run_of_the_file(visit, tmp_path):
    with multipoint_serve(f"{written(tmp_path)}:H", "--num-procs", 2) as server:
        for _ in range(3):
            v = visit(server.url + "?across=-1")
            expect(v.verdict.first).to_contain_text("At <i>angle</i> = 0.6")
            expect(v.page.locator(".card:visible")).to_have_count(2)
            v.page.goto("about:blank")
        assert (tmp_path / "mine.py.runs").read_text() == "x" and not server.errors


def test_explore_takes_a_hamiltonian(visit, tmp_path):
    script = written(
        tmp_path, MODEL + "import multipoint_explorer as mx\nmx.explore(H, order=0).servable()\n"
    )
    with panel_serve(script) as server:
        v = visit(server.url)
        expect(v.verdict.first).to_contain_text("0.14 with standard")  # √2 sin(0.1)
        v.page.close()
