"""A user's model as one HTML file. It is recorded and played as a course of one lesson is."""

from collections.abc import Callable, Sequence
from html import escape

import numpy as np

from mpcore import InputError
from mpcore.progress import Progress
from multipoint_explorer.compute import model
from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.snapshot.course import html_file, record_stage
from multipoint_explorer.snapshot.packing import Pack
from multipoint_explorer.snapshot.screens import ScreenRecorder
from multipoint_explorer.views.model_words import description

SUBTITLE = "Levels, and the errors of three methods"
ORDERS = 0, 2, 4
RESOLUTION = 17
TARGETS, VALUES = np.arange(1, 10, 2) / 10, np.arange(5) / 4  # as fractions of a parameter's range


def model_file(
    scenario: Scenario,
    orders: Sequence[int],
    *,
    most_bytes: float,
    dark: bool,
    bar: Callable[[str], Progress],
) -> bytes:
    """It holds plots, names and messages, and none of the model's code."""
    own, pack = model.record(scenario), Pack()
    stops = {
        f"theta.{k}": tuple(own.between(k, fraction) for fraction in (TARGETS if k == own.axis else VALUES))
        for k in own.model.varying
    }
    stops["order"] = tuple(orders)
    title, screens = description(scenario), ScreenRecorder(pack)
    stage = Stage(Scene(scenario), "model", (), tuple(stops), stops)
    recorded = record_stage(stage, {}, screens, pack, bar("Recording"), has_more=False)
    lesson = {
        "menu": "",
        "question": f"<h2>{escape(title)}</h2>",
        "outcomes": [],
        "nextSteps": "",
        "before": recorded,
        "after": recorded,
        "figures": screens.figures(),
    }
    page = html_file({"model": pack.text(lesson)}, title=title, subtitle=SUBTITLE, dark=dark)
    if len(page) > most_bytes:
        raise InputError(
            f"The page takes {len(page) / 1e6:.1f} MB, and so does not fit in {most_bytes / 1e6:g} MB. "
            "Raise --max-mb, or give fewer --orders."
        )
    return page
