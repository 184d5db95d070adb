"""A model's file: what is found in it, and what is said of its faults."""

import sys

import numpy as np
import pytest

from mpcore import InputError
from multipoint_explorer.cli.main import main
from multipoint_explorer.compute import model
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.scenario.model import load_model
from tests.browser.harness import free_port

GOOD = """import mpcore
def f(bias, hop):  # Δ
    return [[bias, hop], [hop, -bias]]
H = mpcore.Hamiltonian(f, {"bias": (-1, 1), "hop": (0.5, 1)})
"""
SECOND = 'K = mpcore.Hamiltonian(lambda t: [[t, 1], [1, 0]], {"t": (0, 1)})\n'
TRACE = "__import__('os').mkdir(__file__ + '.ran')\n"  # a second run fails


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])

    def write(text, encoding="utf-8"):
        (tmp_path / "mine.py").write_bytes(text.encode(encoding))
        return str(tmp_path / "mine.py")

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_however_it_was_saved(written, encoding):
    assert load_model(written(GOOD.replace("\n", "\r\n"), encoding)).H.names == ("bias", "hop")


def test_it_runs_once_as_an_import_beside_its_neighbours(written, tmp_path):
    (tmp_path / "beside_the_model.py").write_text("")
    script = "import argparse, beside_the_model\nargparse.ArgumentParser().parse_args()\n"
    file = written(script + TRACE + GOOD + "alias = H\nif __name__ == '__main__':\n    1 / 0\n")
    assert load_model(file) is load_model(file)


def test_one_of_several_is_named(written):
    file = written(GOOD + SECOND)
    with pytest.raises(InputError, match=r"defines H, K\. Name one, as in mine\.py:H"):
        load_model(file)
    assert load_model(f"{file}:K").H.names == ("t",)
    for name, said in (("f", "f is a function"), ("G", "G is not defined")):
        with pytest.raises(InputError, match=said):
            load_model(f"{file}:{name}")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (GOOD + "x = (1,\n", r"mine\.py, line 5: “x = \(1,”\. SyntaxError"),
        ("\nimport absent_package\n", r"mine\.py, line 2: .*ModuleNotFoundError"),
        (GOOD.replace("-bias]", "1 / bias]"), r"mine\.py, line 3: .*θ = \(bias = 0, hop = 0\.75\)"),
        (GOOD.replace("(-1, 1)", "(1, -1)"), r"line 4: .*range of bias"),
        ("raise SystemExit(3)", "line 1: .*SystemExit"),
        ("x = 1", "defines no Hamiltonian"),
        (GOOD.replace("(-1, 1)", "(1, 1)").replace("0.5", "1"), "more than one point"),
    ],
)
@pytest.mark.parametrize("command", ["serve", "export"])
def test_a_fault_is_shown_with_its_line(written, text, said, command, tmp_path, capsys):
    options = ["--out", str(tmp_path / "page.html")] if command == "export" else ["--port", str(free_port())]
    with pytest.raises(InputError, match=said) as caught:
        load_model(file := written(text))
    assert main([command, file, *options]) == 1
    assert str(caught.value) in capsys.readouterr().err


def test_no_link_or_scenario_file_names_code(written, tmp_path, capsys):
    file = written(TRACE + GOOD)
    scenario, problems = links.from_settings({"model": file, "problem": "model"})
    assert scenario.model is None and len(problems) == 2
    assert main(["export", f"?model={file}", "--out", str(tmp_path / "a.html")]) == 1
    assert "no setting “model”" in capsys.readouterr().err
    assert not list(tmp_path.glob("mine.py.*"))

    shown = model.opening(load_model(file))
    assert "mine" not in links.to_query(shown)
    saved = scenario_file.save(moved := shown.changed(theta=(0, 1)))
    elsewhere, problems = scenario_file.load(saved, "saved")
    assert elsewhere.model is None and problems == [links.NO_MODEL]
    assert scenario_file.load(saved, "saved", start=shown) == (moved, [])


def test_the_script_gives_the_hamiltonian_on_screen(written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record = model.opening(load_model(written(GOOD))).changed(along=1, theta=(0.25, 0)).record
    names = {}
    exec("\n".join(["import mpcore", *record.hamiltonian_script(record.build())]), names)
    assert np.array_equal(names["H"](2), [[0.25, 2], [2, -0.25]])
