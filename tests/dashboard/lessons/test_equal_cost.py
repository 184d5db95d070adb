"""What the lessons and the README say of equal cost."""

from pathlib import Path

import pytest

from mpcore.comparison.cost import linear_solves
from mpcore.progress import quiet
from multipoint_explorer.compute import motion, results
from multipoint_explorer.lessons.lesson import read
from multipoint_explorer.lessons.numbers import number
from multipoint_explorer.resources import ASSETS
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views.verdict import PointComparison


def lesson(name):
    return read(ASSETS / "lessons" / f"{name}.md")


def at_equal_cost(scenario):
    return PointComparison(scenario, results.report(scenario, quiet)).equal_cost()


@pytest.mark.parametrize("move", ["", "spacing=0.001", "spacing=0.01&offset=1e-6", "spacing=0.01&offset=0.1"])
def test_any_offset_ends_the_lead_in_the_three_regimes(move):
    regimes = lesson("5-regimes")
    assert "from 2 [linear solves](term:solves) to 16" in regimes.answer
    assert (linear_solves(2, 2, straight=True)["D2"], linear_solves(2, 2)["D2"]) == (2, 16)
    assert number("D2 / P4", regimes.scene) > 2
    assert at_equal_cost(regimes.scene.after(move).scenario).endswith("against 16.")


def test_first_order_continuation_costs_as_much_as_the_cubic():
    assert linear_solves(2, 1)["EC1"] == linear_solves(2, 2, straight=True)["D2"] == 2


def test_in_motion_standard_theory_wins_with_five_solves():
    scene = lesson("9-in-motion").scene
    assert number("equal_cost_order", scene) == 5
    assert motion.instant(scene.scenario).equal_cost(2).ranking.loses


def test_the_readme_quotes_both_verdicts():
    text = " ".join((Path(__file__).parents[3] / "README.md").read_text(encoding="utf-8").split())
    now = motion.instant(Scenario())
    assert "is 3,400 times more accurate than standard theory's" in text
    assert "takes 64 linear solves a step, and with 5, standard theory is twice as accurate" in text
    assert now.errors["P2"] / now.errors["D2"] == pytest.approx(3400, rel=0.02) and now.solves["D2"] == 64
    assert now.errors["D2"] / now.standard["P5"] == pytest.approx(2, rel=0.05)
    assert "for the same two linear solves and one more eigensolve" in text
    assert "2 linear solves each, D₂ beats P₂ by 5.6×, but takes one more" in at_equal_cost(Scenario())
