"""The problem, the tab and the lesson of CONTRIBUTING.md, each added by its record alone."""

import os
import re
import runpy
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browser.harness import ROOT, Visit, panel_serve
from tests.browser.test_your_problem import shows_energy

GUIDE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
PROBLEM, TAB, LESSON = re.findall(r"^```\w+\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)
LISTED = "from multipoint_explorer.scenario.problems import PROBLEMS\nPROBLEMS['toy'] = Toy\n"
EXPORT = """
import pathlib, toy
from multipoint_explorer.lessons.course import Course
from multipoint_explorer.lessons.lesson import read
from multipoint_explorer.snapshot.course import course_file

course = Course({"toy": read(pathlib.Path("toy.md"))}, [])
file = course_file(course, most_bytes=1e8, dark=False, bar=lambda title: lambda fraction: None)
pathlib.Path("course.html").write_bytes(file)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    app = "import toy\n" + (ROOT / "dashboard/app.py").read_text(encoding="utf-8")
    for name, text in {"toy.py": PROBLEM + LISTED + TAB, "toy.md": LESSON, "app.py": app}.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_a_browser_uses_the_toy_problem_on_the_toy_tab(visit, folder, tmp_path):
    """[[0, c], [c, g]] has the levels g/2 ± √(g²/4 + c²). c is 2 at the first reference, and 2.1 midway."""
    with panel_serve(folder / "app.py", env={"MULTIPOINT_LESSONS": str(folder)}) as server:
        v = visit(server.url)
        v.tab("Toy")
        expect(v.number("Bare gap")).to_have_count(0)
        v.choose("Problem", "A toy with two levels")
        v.set("Bare gap", 3)
        expect(v.verdict).to_have_text("The first reference has the gap 5.")
        expect(v.page).to_have_url(re.compile("toy_gap=3.0&.*problem=toy&.*tab=toy"))
        v.page.reload()
        expect(v.verdict).to_have_text("The first reference has the gap 5.")

        v.tab("Regimes")
        expect(v.alert()).to_contain_text("“A toy with two levels” is not shown here")
        v.click("Explore")
        energy = 1.5 - (1.5**2 + 2.1**2) ** 0.5
        shows_energy(v, f"{energy:.9f}"[:-1])

        v.tab("Your problem")
        v.click("Pass it on")
        v.click("Copy as Python")
        (script := tmp_path / "copied.py").write_text(v.page.locator("pre").inner_text(), encoding="utf-8")
        assert runpy.run_path(script)["exact"].energy == pytest.approx(energy)

        v.tab("Regimes")
        v.choose("Problem", "Periodic potential")
        expect(v.verdict).to_contain_text("Measured")

        v.page.goto(server.url + "?tab=learn&lesson=own-toy")
        expect(v.page.locator(".lesson")).to_contain_text("bare gap is 3, and the coupling widens it to 5.")
        v.set("Bare gap", 0.9)
        expect(v.verdict).to_have_text("The first reference has the gap 4.1.")
        assert not server.errors
        v.page.close()


def test_the_exported_course_plays_the_toy_lesson(browser, folder):
    path = os.pathsep.join(map(str, (ROOT, ROOT / "dashboard")))
    subprocess.run(
        [sys.executable, "-c", EXPORT], cwd=folder, env=os.environ | {"PYTHONPATH": path}, check=True
    )
    v = Visit(browser, (folder / "course.html").as_uri())
    expect(v.verdict).to_have_text("The first reference has the gap 5.")
    v.page.get_by_role("slider", name="Bare gap").press("ArrowLeft")
    expect(v.verdict).to_have_text("The first reference has the gap 4.1.")
    assert not v.faults
    v.context.close()
