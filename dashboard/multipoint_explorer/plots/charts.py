"""The plots of errors: maps over two weights, and curves against a small parameter or the order."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import holoviews as hv
import numpy as np

from mpcore.comparison import MeasuredError, rank
from mpcore.maps import ABSOLUTE
from mpcore.solvers import Array
from mpcore.theory import dominated_by_rounding
from multipoint_explorer.plots import build, geometry, slopes
from multipoint_explorer.plots.style import ERROR, ROLES, Scale, name, symbol

# The word in the title, and the label of the axis.
VARIABLES = {
    "spacing": ("spacing ε", "reference spacing ε"),
    "offset": ("offset", "offset from the line, Σα − 1"),
    "eta": ("η", "off-plane amplitude η"),
}


@dataclass(frozen=True, eq=False)
class ErrorMapCharts:
    """Makes the maps of one window."""

    x: Array
    y: Array
    values: Mapping[str, Array]  # as mpcore.error_maps gives them, with or without its marks
    axes: tuple[int, int] = (0, 1)  # which weights x and y are
    line_sum: float = 1.0  # what they add up to on the affine line
    decades: int = 7

    def _measured(self, method: str, order: int) -> MeasuredError:
        return MeasuredError.of(self.values, f"{method}{order}", ABSOLUTE)

    def error(self, method: str, order: int) -> hv.Overlay:
        title, scale = f"Error of {name(method, order)}", Scale("error", 10.0**-self.decades, 1.0, ERROR)
        errors, _, dominated = self._measured(method, order)
        return self._map(title, errors, scale, **({"greyed": dominated} if dominated.any() else {}))

    def which_wins(self, baseline: str, its_order: int, order: int) -> hv.Overlay:
        ranking = rank(self._measured("D", order), self._measured(baseline, its_order))
        label = f"error of {symbol(baseline, its_order)} over error of {symbol('D', order)}"
        ends = f"{ROLES[baseline]} wins", "multipoint wins"
        scale = Scale("ratio", 0.01, 100, label, ends, ROLES[baseline])
        return self._map("Which wins", ranking.gain, scale, greyed=ranking.undecided)

    def comparison(self, baseline: str, its_order: int, order: int) -> tuple[hv.Overlay, ...]:
        """The baseline's error, multipoint's, and which of them wins."""
        errors = self.error(baseline, its_order), self.error("D", order)
        return *errors, self.which_wins(baseline, its_order, order)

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
    lost: Mapping[str, Array] | None = None,
    note: str = "",
) -> hv.Overlay:
    """Each method's error against one of VARIABLES, with its fitted and its predicted slope.

    `errors`, `orders` and the masks of what is `lost` in rounding go by method. `here` gets a rule.
    `on_line` says that G is in the affine space.
    """
    # Against the offset or η the spacing stays, so every error levels off at what that leaves.
    vanishes = variable == "spacing" and on_line
    layers = []
    for method, order in orders.items():
        kept, dots = build.without_rounding(x, errors[method], (lost or {}).get(method))
        label = f"{symbol(method, order)}: {slopes.in_words(x, kept, method, order, vanishes=vanishes)}"
        layers += [build.line(label, x, kept, ROLES[method], dots=True), *dots]
    if x[0] <= here <= x[-1]:
        layers.append(build.rule("x", here))
    word, x_label = VARIABLES[variable]
    return build.log_log(f"Error against {word}{note}", x_label, ERROR, layers)


def pending_curve() -> hv.Overlay:
    return build.log_log("Computing the error curve…", "", ERROR, ())


def order_curve(errors: Mapping[str, Any], methods: Iterable[str], here: int, stop: int) -> hv.Overlay:
    """One point's `errors`, keyed like "D2", at the orders below `stop`. `here` gets a rule."""
    lines = []
    for method in methods:
        keys = [key for order in range(stop) if (key := f"{method}{order}") in errors]
        orders, values = np.arange(len(keys)), np.ravel([errors[key] for key in keys])
        lost = np.ravel([dominated_by_rounding(errors, key) for key in keys])
        kept, dots = build.without_rounding(orders, values, lost)
        lines += [build.line(ROLES[method], orders, kept, ROLES[method], dots=True), *dots]
    layers = [*lines, build.rule("x", here)]
    return build.against_count("Error against order ℓ", "order ℓ", ERROR, layers)
