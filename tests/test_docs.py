"""The manual's examples run, its links lead somewhere, and mpcore stands alone."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


EXAMPLES = {f"{page.stem}-{k}": code for page in PAGES for k, code in enumerate(blocks(page, "python"))}
# Programs written against the first release keep working. Never edit these.
EXAMPLES |= {
    f"released-{k}": code for k, code in enumerate(blocks(ROOT / "tests/released-examples.md", "python"))
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("example.py").write_text(EXAMPLES[name], encoding="utf-8")
    runpy.run_path("example.py")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_mpcore_loads_neither_the_page_nor_a_plotting_library():
    code = "import sys, mpcore; print({name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT)
    assert "'scipy'" in loaded and not re.search(
        "'(multipoint_explorer|holoviews|bokeh|panel|matplotlib)'", loaded
    )
