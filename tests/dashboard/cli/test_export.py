"""`multipoint export`, without a browser."""

import os
import re

import pytest

from mpcore import InputError
from multipoint_explorer.cli import exporting
from multipoint_explorer.cli.main import main
from multipoint_explorer.lessons.course import load_course
from multipoint_explorer.scenario import links
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.snapshot.course import course_file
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
        (["--course"], "--course takes no --spacings"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(arguments, cause, tmp_path, capsys):
    assert export(tmp_path / "a.html", *arguments) == 1
    assert cause in capsys.readouterr().err
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("No header", "The lesson mine.md cannot be read: it must start with a header"),
        ('+++\ntitle = "Mine"\ngoal = ""\n+++\n## Try it\n{{Q2}}\n## Answer\n', "“Mine” cannot be shown.*Q2"),
    ],
)
def test_a_faulty_lesson_stops_the_course_before_anything_is_recorded(
    text, cause, tmp_path, monkeypatch, capsys
):
    (tmp_path / "mine.md").write_text(text, encoding="utf-8")
    monkeypatch.setenv("MULTIPOINT_LESSONS", str(tmp_path))
    assert main(["export", "--course", "--out", str(tmp_path / "course.html")]) == 1
    assert re.match(f"multipoint: .*{cause}", capsys.readouterr().err)
    assert os.listdir(tmp_path) == ["mine.md"]


def test_a_course_past_its_size_is_refused_at_the_lesson_that_passes_it():
    with pytest.raises(InputError, match="does not fit in 1 MB: up to the lesson “A particle in a well”"):
        course_file(load_course(), most_bytes=1e6, dark=False, bar=lambda title: lambda fraction: None)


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


def test_a_plus_typed_in_a_link_is_a_plus():
    scenario = exporting._scenario("?base=formula:cos(x)+1&spacing=1e+0")
    assert scenario == Scenario(base="formula:cos(x)+1", spacing=1)
