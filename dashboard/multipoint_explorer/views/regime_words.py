"""What the Regimes tab says: the sentence on the marker, and the footnote to the diagram."""

from math import isinf, isnan

from mpcore.comparison import TIE, Ranking
from multipoint_explorer.compute import results
from multipoint_explorer.compute.regimes import Point
from multipoint_explorer.plots.read import Pixels
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views.verdict import winner
from multipoint_explorer.words import at_equal_cost, figure, lead

STRIP = "The log axes magnify the thin orange strip on the map of weights."


def _measured(ranking: Ranking) -> str:
    if ranking.undecided:
        return "neither is usable" if ranking.unusable else "lost in rounding"
    return "a tie" if ranking.ties else f"{winner(ranking)} wins by {lead(ranking)}"


def _expected(point: Point) -> str:
    regime = point.regime
    if point.gap_fails:
        return "the gap fails, so the theory expects nothing"
    if not regime.small:
        large = "spacing" if regime.spacing >= 1 else "offset"
        return f"the {large} is not small, so the theory expects nothing"
    if regime.law == "1" or not regime.gain > TIE:
        return "theory expects no gain"
    size = "" if isinf(regime.gain) else f" of roughly {figure(regime.gain)}×"
    return f"theory expects a gain{size}, scaling like {regime.law}"


def sentence(point: Point, leaving: str) -> str:
    """Which regime this is, what the theory expects, and what was measured."""
    if isnan(point.multipoint):
        cause = "the level is degenerate" if isnan(point.standard) else "the weights add up to zero"
        return f"There is no gain to measure here: {cause}."
    place = f"You are {point.regime.name} the {leaving}"
    return f"{place}: {_expected(point)}. Measured: {_measured(point.ranking)}."


def equal_cost(scenario: Scenario, point: Point) -> str:
    if point.equal_cost is None:
        return ""
    return at_equal_cost(point.equal_cost, levels=scenario.group, eigensolves=scenario.references - 1)


def strip(scenario: Scenario, diagram: Pixels) -> str:
    """STRIP, if Explore compares the same two methods on the same problems, and the diagram shows a strip.

    It does if, at the scenario's spacing, multipoint wins at the least offset, and not at all the others.
    """
    same_methods = scenario.opponent == "P" and results.orders(scenario)["P"] == scenario.order
    if scenario.leaving != "line" or scenario.eta or scenario.order % 2 or not same_methods:
        return ""
    column = abs(diagram.x / scenario.spacing - 1).argmin()
    wins = diagram.ranking.wins[column]
    return STRIP if wins[0] and not wins.all() else ""
