"""Plain sentences on who wins at the current point, and on the map around it."""

from math import isnan

import numpy as np

from mpcore.comparison import Budget, MeasuredError, Ranking, Report, rank
from mpcore.maps import ABSOLUTE
from mpcore.solvers import Array
from mpcore.theory import equal_rate
from multipoint_explorer.compute import results
from multipoint_explorer.plots.read import Pixels
from multipoint_explorer.plots.style import ROLES, Role, name, symbol
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import against, at_equal_cost, compare, figure, percent

ORDINALS = ("zeroth", "first", "second", "third", "fourth")
WORTH_NAMING = 0.05  # the least share of ties, or of grey pixels, that the sentence on the map gives


def winner(ranking: Ranking, baseline: str = "P") -> Role | None:
    """Of multipoint's ranking against the baseline."""
    return "multipoint" if ranking.wins else ROLES[baseline] if ranking.loses else None


class PointComparison:
    """Multipoint against the scenario's baseline, at its point."""

    def __init__(self, scenario: Scenario, report: Report) -> None:
        self._scenario, self._report = scenario, report
        self._baseline = scenario.opponent, results.orders(scenario)[scenario.opponent]
        self.ours, self.theirs = self._measured("D", scenario.order), self._measured(*self._baseline)

    def _measured(self, method: str, order: int) -> MeasuredError:
        return MeasuredError.of(self._report.errors, f"{method}{order}", self._report.floor)

    def verdict(self) -> tuple[str, Role | None]:
        """The sentence, and the winner if there is one."""
        if isnan(self.ours.value):
            return "Here the weights add up to zero, so multipoint is undefined.", None
        clause = compare((name(*self._baseline), self.theirs), (name("D", self._scenario.order), self.ours))
        return f"Here {clause}.", winner(rank(self.ours, self.theirs), self._scenario.opponent)

    def equal_cost(self) -> str:
        """Who wins if the baseline may take as many linear solves as multipoint does."""
        scenario, report = self._scenario, self._report
        budget = Budget.at(scenario.alpha, scenario.order, off_plane=report.smallness.delta_W > 0)
        found = budget.verdict(report.errors, scenario.opponent, report.floor)
        return at_equal_cost(found, levels=scenario.group, eigensolves=scenario.references - 1)

    def better_method(self) -> str:
        """On a further method that beats both.

        Continuation of order ⌊ℓ/2⌋ starts from the same solves as D_ℓ, and on the line of two references
        has the same rate. A higher order of standard theory is a fair baseline only on the line.
        """
        scenario, on_line = self._scenario, results.is_on_line(self._scenario, self._report)
        others = [("EC", scenario.order // 2)] if scenario.opponent != "EC" else []
        others += [("P", equal_rate(scenario.order))] if on_line else []
        known = {key: self._measured(*key) for key in others if f"{key[0]}{key[1]}" in self._report.errors}
        better = [key for key in known if all(rank(known[key], one).wins for one in (self.ours, self.theirs))]
        if not better:
            return ""
        method, order = min(better, key=lambda key: known[key].value)
        who = f"[standard theory](standard) at order {order}"
        if method == "EC":
            who = f"a third method, {ORDINALS[order]}-order [continuation](continuation),"
        same_rate = on_line and (method == "P" or scenario.references == 2)
        start = f"But at the same [rate](rate) of convergence, {who}" if same_rate else f"Here {who}"
        ranking = rank(known[method, order], self.ours)
        claim = "is exact to rounding" if ranking.at_least else against(ranking, symbol("D", scenario.order))
        return f"{start} {claim}."

    def on_the_map(self, ratio: Pixels, point: tuple[float, float], line_sum: float = 1.0) -> str:
        """What "Which wins" shows, or why it cannot show the verdict. On the line, x + y = `line_sum`."""
        here, found = rank(self.ours, self.theirs), ratio.ranking
        if here.wins or here.loses:
            mapped = rank(self.ours._replace(floor=ABSOLUTE), self.theirs._replace(floor=ABSOLUTE))
            if mapped.at_least and 0.1 < mapped.gain < 10:  # a pale pixel, however large the true lead
                floor = figure(ABSOLUTE, 1)
                return f"The maps cannot show this lead: the winner's error is under their floor of {floor}."
            its_colour = ratio.values > 1 if here.wins else ratio.values < 1
            is_missed = here.wins & ~found.wins.any()
            if _is_thin(ratio, (its_colour | found.undecided) & ~is_missed, point):
                return "This win is too thin for the pixels of the maps."
        wins, ties, grey = (float(mask.mean()) for mask in (found.wins, found.ties, found.undecided))
        start = f"on {percent(wins)} of the map (orange)" if wins else "nowhere on this map"
        start = f"Multipoint [wins](wins) {start}"
        if wins < 0.5 < _share_on_line(ratio, found.wins, line_sum):
            return f"{start}, and on most of the [line](line) where the weights add up to 1."
        if ties >= WORTH_NAMING:
            start += f", and [ties](wins) on {percent(ties)}"
        return f"{start}. On {percent(grey)} no winner can be told." if grey >= WORTH_NAMING else f"{start}."


def _share_on_line(image: Pixels, mask: Array, line_sum: float) -> float:
    """Of `mask`, among the pixel in each column that is nearest to the line. 0 if the map has no line."""
    y = line_sum - image.x
    columns = np.flatnonzero((image.up[0] <= y) & (y <= image.up[-1]))
    rows = abs(image.y - y[columns, None]).argmin(axis=1)
    return float(mask[columns, rows].mean()) if len(columns) else 0.0


def _is_thin(image: Pixels, mask: Array, point: tuple[float, float]) -> bool:
    """Whether `mask` holds at most one line of the 5 × 5 pixels around the point. False off the map.

    The edge of a wide region would hold at least two.
    """
    x, y = point
    if not (image.x[0] <= x <= image.x[-1] and image.y[0] <= y <= image.y[-1]):
        return False
    i, j = abs(image.x - x).argmin(), abs(image.y - y).argmin()
    around = mask[max(i - 2, 0) : i + 3, max(j - 2, 0) : j + 3]
    return bool(around.sum() <= min(around.shape))
