"""The built wheel, from another folder: the page with its assets, and the figures."""

import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

from multipoint_explorer.studies import STUDIES
from tests.browser.harness import ROOT, Server


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel's files, to stand ahead of the checkout on the path."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT], check=True
    )
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    assert (
        "multipoint = multipoint_explorer.cli.main:main"
        in next(folder.glob("site/*/entry_points.txt")).read_text()
    )
    env = {"PYTHONPATH": str(folder / "site")}
    where = "from multipoint_explorer.resources import ASSETS; print(ASSETS)"
    assert str(folder) in subprocess.check_output(
        [sys.executable, "-c", where], cwd=folder, env=env, text=True
    )
    return env


def test_serve(site, visit, tmp_path):
    with Server(sys.executable, "-m", "multipoint_explorer.cli", "serve", cwd=tmp_path, env=site) as server:
        v = visit(f"{server.url}?tab=learn")
        expect(v.verdict).to_contain_text("5.6×")
        expect(v.page.locator(".formula svg").first).to_be_visible()
        assert not server.errors
        v.page.goto("about:blank")


def test_figures(site, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "multipoint_explorer.cli", "figures", "--out", "out"],
        cwd=tmp_path,
        env=site,
        check=True,
    )
    names = {f"{study.key}.{suffix}" for study in STUDIES for suffix in ("svg", "pdf", "csv")}
    assert {path.name for path in (tmp_path / "out").iterdir() if path.stat().st_size > 200} == names
