"""The plots of errors: maps over two weights, and curves against a small parameter or the order."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import holoviews as hv
import numpy as np

from mpcore.maps import ABSOLUTE
from mpcore.solvers import Array
from mpcore.theory import fit_slope, predicted_slopes
from multipoint_explorer.plots import build, geometry
from multipoint_explorer.plots.style import ROLES, Scale, name, symbol

ERROR = "relative error"
# The word in the title, and the label of the axis.
VARIABLES = {
    "spacing": ("spacing ε", "reference spacing ε"),
    "offset": ("offset", "offset from the line, Σα − 1"),
    "eta": ("η", "off-plane amplitude η"),
}


@dataclass(frozen=True, eq=False)
class WeightMaps:
    """Makes the maps of one window."""

    x: Array
    y: Array
    values: Mapping[str, Array]  # as mpcore.error_maps gives them, with or without its marks
    axes: tuple[int, int] = (0, 1)  # which weights x and y are
    line_sum: float = 1.0  # what they add up to on the affine line
    decades: int = 7

    def error(self, method: str, order: int) -> hv.Overlay:
        title, scale = f"Error of {name(method, order)}", Scale("error", 10.0**-self.decades, 1.0, ERROR)
        return self._map(title, self.values[f"{method}{order}"], scale)

    def which_wins(self, opponent: str, its_order: int, order: int) -> hv.Overlay:
        theirs, ours = self.values[f"{opponent}{its_order}"], self.values[f"D{order}"]
        # Below the maps' accuracy, no one wins.
        ratio = np.maximum(theirs, ABSOLUTE) / np.maximum(ours, ABSOLUTE)
        label = f"error of {symbol(opponent, its_order)} over error of {symbol('D', order)}"
        ends = f"{ROLES[opponent]} wins", "multipoint wins"
        scale = Scale("ratio", 0.01, 100, label, ends, ROLES[opponent])
        return self._map("Which wins", ratio, scale, greyed=np.maximum(theirs, ours) < ABSOLUTE)

    def duel(self, opponent: str, its_order: int, order: int) -> tuple[hv.Overlay, ...]:
        """The opponent's error, multipoint's, and which of them wins."""
        errors = self.error(opponent, its_order), self.error("D", order)
        return *errors, self.which_wins(opponent, its_order, order)

    @cached_property
    def _marks(self) -> list[hv.Element]:
        ends = geometry.edges(self.x, log=False)[[0, -1]]
        line = build.guide("weights add up to 1", ends, self.line_sum - ends)
        # With further weights, the references lie outside this plane.
        return [line, build.points("solved", [1, 0], [0, 1])] if self.line_sum == 1 else [line]

    def _map(self, title: str, values: Array, scale: Scale, **more: Array) -> hv.Overlay:
        x_label, y_label = (f"weight {symbol('α', axis + 1)}" for axis in self.axes)
        masks = {key: self.values[key] for key in build.MASKS if key in self.values} | more
        return build.heatmap(title, x_label, y_label, self.x, self.y, values, scale, self._marks, masks=masks)


def error_curve(
    variable: str,
    x: Array,
    errors: Mapping[str, Array],
    orders: Mapping[str, int],
    *,
    here: float,
    on_line: bool,
    note: str = "",
) -> hv.Overlay:
    """Each method's error against one of VARIABLES, with its fitted and its predicted slope.

    `errors` and `orders` go by method. `here` gets a rule. `on_line` says that G is in the affine space.
    """
    # Against the offset or η the spacing stays, so every error levels off at what that leaves.
    vanishing = variable == "spacing" and on_line
    layers = []
    for method, order in orders.items():
        slope = fit_slope(x, errors[method])
        fitted = "too small to fit" if np.isnan(slope) else f"slope {round(slope, 1) + 0.0:.1f}"
        bound = "≥ " if method == "EC" and vanishing else ""
        expected = bound + ", then ".join(map(str, predicted_slopes(method, order, variable, vanishing)))
        label = f"{symbol(method, order)}: {fitted}, theory {expected}".replace("-", "−")
        layers.append(build.line(label, x, errors[method], ROLES[method], dots=True))
    if x[0] <= here <= x[-1]:
        layers.append(build.rule("x", here))
    word, x_label = VARIABLES[variable]
    return build.curves(f"Error against {word}{note}", x_label, ERROR, layers, log_x=True, log_y=True)


def pending_curve() -> hv.Overlay:
    return build.curves("Computing the error curve…", "", ERROR, (), log_x=True, log_y=True)


def order_curve(errors: Mapping[str, Array], here: int) -> hv.Overlay:
    """Each method's errors from order 0 on, with a rule at the order `here`."""
    lines = [
        build.line(ROLES[method], np.arange(len(values)), values, ROLES[method], dots=True)
        for method, values in errors.items()
    ]
    layers = [*lines, build.rule("x", here)]
    return build.curves("Error against order ℓ", "order ℓ", ERROR, layers, log_y=True, whole_x=True)
