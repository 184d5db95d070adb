"""Plain sentences on who wins at the current point, and on the map around it."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isnan

import numpy as np

from mpcore.comparison import Report
from mpcore.maps import ABSOLUTE
from mpcore.solvers import Array
from mpcore.theory import NOISE, dominated_by_rounding, equal_rate
from multipoint_explorer.compute import results
from multipoint_explorer.plots.outcomes import Outcomes
from multipoint_explorer.plots.read import Pixels
from multipoint_explorer.plots.style import ROLES, Role, name, symbol
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import USELESS, beats, figure, percent

ORDINALS = ("zeroth", "first", "second", "third", "fourth")
WORTH_NAMING = 0.05  # the least share of ties, or of grey pixels, that the sentence on the map gives


@dataclass(frozen=True)
class PointComparison:
    """Multipoint against one baseline, at one point."""

    errors: Mapping[str, float]  # as in a Report
    baseline: str
    its_order: int
    order: int
    on_line: bool = False  # Σα = 1 and W = 0: only there does multipoint have its higher rate
    references: int = 2

    @classmethod
    def of(cls, scenario: Scenario, report: Report) -> "PointComparison":
        orders = results.orders(scenario)[scenario.opponent], scenario.order
        on_line = results.is_on_line(scenario, report)
        return cls(report.errors, scenario.opponent, *orders, on_line, scenario.references)

    @property
    def theirs(self) -> float:
        return self.errors[f"{self.baseline}{self.its_order}"]

    @property
    def ours(self) -> float:
        return self.errors[f"D{self.order}"]

    def _is_lost(self, method: str, order: int) -> bool:
        return bool(dominated_by_rounding(self.errors, f"{method}{order}"))

    def verdict(self) -> tuple[str, Role | None]:
        """The sentence, and the winner if there is one."""
        if isnan(self.ours):
            return "Here the weights add up to zero, so multipoint is undefined.", None
        sides = [(self.theirs, self.baseline, self.its_order), (self.ours, "D", self.order)]
        for _, method, order in sides:
            if self._is_lost(method, order):
                return f"Here rounding dominates {name(method, order)}, so there is no winner to name.", None
        (least, method, order), (most, *other) = sorted(sides, key=lambda side: side[0])
        first, second = name(method, order), name(*other)  # type: ignore[arg-type]
        if most < NOISE:
            return f"Here {first} and {second} are both exact to rounding.", None
        if least > USELESS:
            return f"Here neither {first} nor {second} is usable.", None
        if not beats(least, most):
            return f"Here {first} and {second} are about equally accurate.", None
        if least < NOISE / 100:
            return f"Here {first} is exact to rounding, and {second} is not.", ROLES[method]
        return f"Here {first} is {figure(most / least)}× more accurate than {second}.", ROLES[method]

    def better_method(self) -> str:
        """On a further method that beats both.

        Continuation of order ⌊ℓ/2⌋ starts from the same solves as D_ℓ, and on the line of two references
        has the same rate. A higher order of standard theory is a fair baseline only on the line.
        """
        if not self.ours > NOISE or self._is_lost("D", self.order):
            return ""
        baselines = [("EC", self.order // 2)] if self.baseline != "EC" else []
        baselines += [("P", equal_rate(self.order))] if self.on_line else []
        known = {key: self.errors.get(f"{key[0]}{key[1]}", np.nan) for key in baselines}
        known = {key: error for key, error in known.items() if not (isnan(error) or self._is_lost(*key))}
        if not known:
            return ""
        (method, order), error = min(known.items(), key=lambda item: item[1])
        margin = 1 if self.ours > ABSOLUTE else 10  # down there, a stiff problem's rounding can give less
        if not beats(margin * error, min(self.ours, self.theirs)):
            return ""
        who = f"[standard theory](standard) at order {order}"
        if method == "EC":
            who = f"a third method, {ORDINALS[order]}-order [continuation](continuation),"
        same_rate = self.on_line and (method == "P" or self.references == 2)
        start = f"But at the same [rate](rate) of convergence, {who}" if same_rate else f"Here {who}"
        if error < NOISE / 100:
            return f"{start} is exact to rounding."
        return f"{start} beats {symbol('D', self.order)} by {figure(self.ours / error)}×."

    def on_the_map(self, ratio: Pixels, point: tuple[float, float], line_sum: float = 1.0) -> str:
        """What "Which wins" shows, or why it cannot show the verdict. On the line, x + y = `line_sum`."""
        winner = self.verdict()[1]
        least, most = sorted((self.ours, self.theirs))
        if winner and least < ABSOLUTE and most < 10 * ABSOLUTE:
            floor = figure(ABSOLUTE, 1)
            return f"The maps cannot show this: the winner's error is under their floor of {floor}."
        found = Outcomes.of(ratio.values, ratio.masks.get("greyed"))
        its_colour = ratio.values > 1 if winner == "multipoint" else ratio.values < 1
        if winner and _is_thin(ratio, its_colour | found.undecided, point):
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
