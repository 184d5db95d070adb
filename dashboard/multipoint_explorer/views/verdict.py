"""Plain sentences on who wins at the current point."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isnan

import numpy as np

from mpcore.maps import ABSOLUTE
from mpcore.theory import NOISE, equal_rate
from multipoint_explorer.plots.read import Pixels
from multipoint_explorer.plots.style import ROLES, Role, name, symbol
from multipoint_explorer.words import figure

USELESS = 0.5  # relative error
TIE = 1.05
ORDINALS = ("zeroth", "first", "second", "third", "fourth")


@dataclass(frozen=True)
class Duel:
    """Multipoint against one opponent, at one point."""

    errors: Mapping[str, float]  # as in a Report
    opponent: str
    its_order: int
    order: int

    @property
    def theirs(self) -> float:
        return self.errors[f"{self.opponent}{self.its_order}"]

    @property
    def ours(self) -> float:
        return self.errors[f"D{self.order}"]

    def verdict(self) -> tuple[str, Role | None]:
        """The sentence, and the winner if there is one."""
        sides = [(self.theirs, self.opponent, self.its_order), (self.ours, "D", self.order)]
        (least, method, order), (most, *other) = sorted(sides, key=lambda side: side[0])
        first, second = name(method, order), name(*other)  # type: ignore[arg-type]
        if isnan(self.ours):
            return "Here the weights add up to zero, so multipoint is undefined.", None
        if most < NOISE:
            return f"Here {first} and {second} are both exact to rounding.", None
        if least > USELESS:
            return f"Here neither {first} nor {second} is usable.", None
        if most < TIE * least:
            return f"Here {first} and {second} are equally accurate.", None
        if least < NOISE / 100:
            return f"Here {first} is exact to rounding, and {second} is not.", ROLES[method]
        return f"Here {first} is {figure(most / least)}× more accurate than {second}.", ROLES[method]

    def rival(self) -> str:
        """On the best method that converges as fast as multipoint does on the line, if it beats both."""
        steps, standard = self.order // 2, equal_rate(self.order)
        rivals = {
            f"EC{steps}": f"a third method, {ORDINALS[steps]}-order [continuation](continuation),",
            f"P{standard}": f"[standard theory](standard) at order {standard}",
        }
        best = min((key for key in rivals if key in self.errors), key=self.errors.__getitem__, default=None)
        lead = TIE if self.ours > ABSOLUTE else 10  # down there, a stiff problem's rounding can give less
        if best is None or not self.ours > NOISE or lead * self.errors[best] > min(self.ours, self.theirs):
            return ""
        start = f"But at the same [rate](rate) of convergence, {rivals[best]}"
        if self.errors[best] < NOISE / 100:
            return f"{start} is exact to rounding."
        return f"{start} beats {symbol('D', self.order)} by {figure(self.ours / self.errors[best])}×."

    def on_the_map(self, ratio: Pixels, point: tuple[float, float]) -> str:
        """What "Which wins" shows, and why it may not show the verdict."""
        winner = self.verdict()[1]
        if winner and max(self.ours, self.theirs) < 10 * ABSOLUTE:
            return (
                f"The maps cannot show this: the errors are at or under their floor of {figure(ABSOLUTE, 1)}."
            )
        if winner and not _shows(ratio, point, multipoint_wins=winner == "multipoint"):
            return "This win is thinner than a pixel of the maps."
        known = ratio.values[np.isfinite(ratio.values)]
        share = (known > 1).mean() if known.size else 0.0
        if not share:
            return "Multipoint wins nowhere on this map."
        where = ", best near the [line](line) where the weights add up to 1"
        along = (
            self.opponent == "P"
            and bool(share < 0.5)
            and self.order % 2 == 0
            and self.its_order == self.order
        )
        amount = "under 1" if share < 0.005 else f"{100 * share:.0f}"
        return f"Multipoint wins on {amount} % of the map (orange){where * along}."


def _shows(ratio: Pixels, point: tuple[float, float], *, multipoint_wins: bool) -> bool:
    """Whether the winner's colour is more than a line of pixels at the point. True off the map."""
    x, y = point
    if not (ratio.x[0] <= x <= ratio.x[-1] and ratio.y[0] <= y <= ratio.y[-1]):
        return True
    i, j = abs(ratio.x - x).argmin(), abs(ratio.y - y).argmin()
    around = ratio.values[max(i - 1, 0) : i + 2, max(j - 1, 0) : j + 2]
    return bool((around > 1 if multipoint_wins else around < 1).sum() > max(around.shape))
