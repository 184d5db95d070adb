"""What holds for every problem's record, and for one that is added."""

import subprocess
import sys

import pytest

from mpcore import InputError
from multipoint_explorer.lessons.stage import Scene, read_stage
from multipoint_explorer.scenario.problems import PROBLEMS
from multipoint_explorer.tabs import TABS

CLASH = """
from dataclasses import make_dataclass
from multipoint_explorer.scenario.kinds import Real, setting
from multipoint_explorer.scenario.problems import PROBLEMS

field = {name!r}, float, setting(1.0, "Mine", Real(0, 1))
PROBLEMS["mine"] = make_dataclass("Mine", [field], bases=(PROBLEMS["grid"],), frozen=True)
import multipoint_explorer.scenario.settings
"""


@pytest.mark.parametrize(
    ("name", "message"),
    [("spins", "different settings called spins"), ("alpha", "setting alpha, but Scenario")],
)
def test_a_setting_cannot_take_a_name_that_is_in_use(name, message):
    run = subprocess.run([sys.executable, "-c", CLASH.format(name=name)], capture_output=True, text=True)
    assert message in run.stderr


def test_a_lesson_cannot_show_a_problem_on_a_tab_that_it_does_not_serve(monkeypatch):
    monkeypatch.setattr(PROBLEMS["grid"], "tabs", ("explore",))
    scene = Scene().after("problem=grid")
    assert read_stage({}, scene, "motion").plots == TABS["motion"].parts  # which has its own problem
    with pytest.raises(InputError, match="“regimes” does not show the problem “Wells on a 2D grid”"):
        read_stage({}, scene, "regimes")
