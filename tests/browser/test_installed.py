"""The installed package, outside the checkout: the page with its assets, and the figures."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from multipoint_explorer.studies import STUDIES
from tests.browser.harness import ROOT, Server, Visit


def install(source, folder):
    """The `multipoint` command, and an environment in which the installed files come before the checkout."""
    site = folder / "site"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", site, source], check=True)
    assert {path.name for path in site.iterdir() if "-" not in path.name} == {
        "bin",
        "mpcore",
        "multipoint_explorer",
    }
    env = os.environ | {"PYTHONPATH": str(site)}
    where = "from multipoint_explorer.resources import APP, ASSETS; print(APP, ASSETS)"
    found = subprocess.check_output([sys.executable, "-c", where], cwd=folder, env=env, text=True)
    assert found.count(str(site)) == 2
    return site / "bin" / "multipoint", env


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT], check=True
    )
    return install(next(folder.glob("*.whl")), folder)


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    return install(f"git+{ROOT.as_uri()}", tmp_path_factory.mktemp("git"))


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_it_serves_from_a_folder_with_its_own_dashboard(source, request, visit, tmp_path):
    command, env = request.getfixturevalue(source)
    (tmp_path / "dashboard").mkdir()
    for name in ("__init__.py", "app.py"):
        (tmp_path / "dashboard" / name).write_text(
            "raise RuntimeError('This is the user’s own.')", encoding="utf-8"
        )
    with Server(command, "serve", cwd=tmp_path, env=env) as server:
        v = visit(server.url)
        expect(v.verdict).to_contain_text("5.6×")
        v.click("Start here")
        expect(v.page.locator("svg[role=math]").first).to_be_visible()
        assert not server.errors
        v.page.goto("about:blank")


def test_a_model_with_two_parameters_live_and_exported(wheel, visit, browser, tmp_path):
    command, env = wheel
    shutil.copy(ROOT / "examples/model.py", tmp_path)
    export = [command, "export", "model.py", "--out", "page.html", "--orders", "2", "--resolution", "11"]
    subprocess.run(export, cwd=tmp_path, env=env, check=True)
    assert b"cosm" not in (tmp_path / "page.html").read_bytes()
    exported = Visit(browser, (tmp_path / "page.html").as_uri())
    expect(exported.verdict).to_contain_text("At flux = 0.15 and order 2")
    before = exported.verdict.text_content()
    exported.page.get_by_role("slider", name="EJ").press("ArrowRight")
    expect(exported.verdict).not_to_have_text(before)
    exported.page.get_by_role("slider", name="flux").press("ArrowRight")
    expect(exported.verdict).to_contain_text("At flux = 0.25")

    with Server(command, "serve", "model.py", cwd=tmp_path, env=env) as server:
        v = visit(server.url + "?resolution=11")
        expect(v.verdict.first).to_have_text(before)
        v.set("EJ", 5)
        v.set("flux", 0.25)
        expect(v.verdict.first).to_have_text(exported.verdict.text_content())
        v.settle()
        for title in ("Levels", "Error of the state", "Standard P₂", "Multipoint D₂", "Continuation EC₂"):
            recorded = exported.described(title).get_attribute("aria-label")
            expect(v.described(title)).to_have_attribute("aria-label", recorded)

        pin = v.page.get_by_role("slider", name="Second reference, on the plot").bounding_box()
        x, y = pin["x"] + pin["width"] / 2, pin["y"] + pin["height"] / 2
        with v.changing("Error of the state", "Multipoint D₂"):
            v.drag((x, y), (x + 150, y))
        expect(v.number("Reference flux₂")).to_have_value(re.compile(r"^0\.3"))
        assert not server.errors and not exported.faults
        v.page.goto("about:blank")
    exported.context.close()


def test_figures(wheel, tmp_path):
    command, env = wheel
    subprocess.run([command, "figures", "--out", "out"], cwd=tmp_path, env=env, check=True)
    names = {f"{study.key}.{suffix}" for study in STUDIES for suffix in ("svg", "pdf", "csv")}
    assert {path.name for path in (tmp_path / "out").iterdir() if path.stat().st_size > 200} == names
