import csv
import warnings
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from mpcore import GapWarning
from multipoint_explorer.cli import figures
from multipoint_explorer.studies import STUDIES


def test_each_study_becomes_two_pictures_and_its_data(tmp_path, monkeypatch, capsys):
    # The first loses the gap; the second, cut to one window, stands for the maps.
    closing, maps = STUDIES[1:3]
    one_window = replace(maps, controls=(replace(maps.controls[0], default="0.2"), *maps.controls[1:]))
    monkeypatch.setattr(figures, "STUDIES", (closing, one_window))
    with warnings.catch_warnings():
        warnings.simplefilter("error", GapWarning)
        paths = figures.write_figures(tmp_path / "new" / "folder")

    names = [f"{stem}.{suffix}" for stem in ("closing-in", "heatmaps") for suffix in ("svg", "pdf", "csv")]
    assert [path.name for path in paths] == names
    assert "2/2" in capsys.readouterr().err
    assert ElementTree.parse(paths[0]).getroot().tag.endswith("svg")
    assert paths[4].read_bytes().startswith(b"%PDF")
    with paths[5].open(encoding="utf-8", newline="") as file:
        pixels = list(csv.DictReader(file))
    assert len(pixels) == 151**2
    # By contour quadrature, at α = (½, ½).
    centre = float(pixels[len(pixels) // 2]["Multipoint D₂, ± 0.2: relative error"])
    assert centre == pytest.approx(1.940859e-4, rel=1e-3)
