"""`multipoint export`, without a browser."""

import os

import pytest

from multipoint_explorer.cli import exporting
from multipoint_explorer.cli.main import main
from multipoint_explorer.scenario import links
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.snapshot.stops import choose_stops

ONE_STOP = ["--spacings", "0.2", "--orders", "2", "--positions", "0.5"]


def export(out, *arguments):
    return main(["export", *arguments, "--out", str(out), *ONE_STOP, "--resolution", "11"])


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    (out := tmp_path / "lecture.html").write_text("mine")
    assert export(out) == 1
    assert "--force" in capsys.readouterr().err and out.read_text() == "mine"
    assert export(out, "--force") == 0
    assert "100%" in capsys.readouterr().err and out.read_bytes().startswith(b"<!doctype html>")
    assert os.listdir(tmp_path) == ["lecture.html"]


def test_an_interruption_keeps_the_old_file(tmp_path, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(exporting, "snapshot", interrupted)
    (out := tmp_path / "lecture.html").write_text("mine")
    assert export(out, "--force") == 130
    assert out.read_text() == "mine" and os.listdir(tmp_path) == ["lecture.html"]


@pytest.mark.parametrize("start", ["http://localhost:5006/app?", "?", ""])
def test_a_link_gives_its_scenario(start, tmp_path):
    query = links.to_query(Scenario(base="formula:3 cos(x) + 1", level=1))
    assert export(tmp_path / "a.html", f"{start}{query}&tab=explore") == 0
    said = "Level 1 of a particle in the periodic potential “3 cos(x) + 1”"
    assert said in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["?order=99"], "The link: Order"),
        (["?problem=matrices"], "Ask for the scenario file"),
        (["?base=flat&level=1"], "degenerate"),
        (["missing.multipoint"], "missing.multipoint"),
        (["--max-mb", "nan"], "at least 2"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(arguments, cause, tmp_path, capsys):
    assert export(tmp_path / "a.html", *arguments) == 1
    assert cause in capsys.readouterr().err
    assert not os.listdir(tmp_path)


def test_the_maps_get_coarser_until_the_file_fits(tmp_path, capsys):
    out, stops = tmp_path / "a.html", ["--spacings", "0.2", "--positions", "0.5"]
    assert main(["export", "--out", str(out), *stops, "--resolution", "351", "--max-mb", "2"]) == 0
    assert 1.6e6 < out.stat().st_size <= 2e6
    assert "Maps of 351" in capsys.readouterr().err
    assert "have 351 pixels" not in out.read_text(encoding="utf-8")


def test_the_stops_lie_on_the_line_in_the_window_and_hold_the_scenario():
    stops = choose_stops(Scenario(), large=False)
    assert [alpha2 for _, alpha2 in stops.alphas] == [k / 10 for k in range(11)]
    scenario = Scenario(spacing=0.3, order=8, alpha1=0.51, window=(0.48, 0.52, 0.48, 0.52))
    stops = choose_stops(scenario, large=True)
    own, *others = stops.alphas
    assert (own, stops.spacings, stops.orders[-2:]) == ((0.51, 0.5), (0.1, 0.2, 0.3, 0.5), (4, 8))
    assert len(others) >= 3
    assert all(0.48 < alpha1 < 0.52 and alpha1 + alpha2 == pytest.approx(1) for alpha1, alpha2 in others)
