"""From results to the descriptions of the Explore plots."""

import numpy as np

from mpcore.comparison import Report
from mpcore.maps import ABSOLUTE
from mpcore.solvers import Array
from mpcore.theory import fit_slope, predicted_slope
from multipoint_explorer.compute import results
from multipoint_explorer.compute.results import Curve, Maps
from multipoint_explorer.plots.spec import Band, Curves, Heatmap, Line, Scale
from multipoint_explorer.plots.style import ROLES, symbol
from multipoint_explorer.scenario.settings import CURVES, Scenario

AXES = {
    "spacing": "reference spacing ε",
    "offset": "offset from the line, Σα − 1",
    "eta": "off-plane amplitude η",
}
ERROR = "relative error"


def name(method: str, order: int) -> str:
    """("D", 2) → "multipoint D₂"."""
    return f"{ROLES[method]} {symbol(method, order)}"


def _heatmap(scenario: Scenario, maps: Maps, title: str, values: Array, scale: Scale) -> Heatmap:
    x_label, y_label = (f"weight {symbol('α', axis + 1)}" for axis in scenario.map_axes)
    marks = maps.values["gap_fails"], maps.values["crossing"]
    marker = scenario.alpha1, scenario.alpha2
    return Heatmap(title, x_label, y_label, maps.x, maps.y, values, scale, scenario.line_sum, *marks, marker)


def error_map(scenario: Scenario, maps: Maps, method: str, order: int) -> Heatmap:
    title = name(method, order)
    scale = Scale("error", 10.0**-scenario.decades, 1.0, ERROR)
    return _heatmap(scenario, maps, title[0].upper() + title[1:], maps.values[f"{method}{order}"], scale)


def explore_maps(scenario: Scenario, maps: Maps) -> tuple[Heatmap, Heatmap, Heatmap]:
    method, order = scenario.opponent, results.orders(scenario)[scenario.opponent]
    theirs, ours = error_map(scenario, maps, method, order), error_map(scenario, maps, "D", scenario.order)
    # Below the maps' accuracy, no one wins.
    ratio = np.maximum(theirs.values, ABSOLUTE) / np.maximum(ours.values, ABSOLUTE)
    label = f"error of {symbol(method, order)} over error of {symbol('D', scenario.order)}"
    scale = Scale("ratio", 0.01, 100, label, (f"{ROLES[method]} wins", "multipoint wins"), ROLES[method])
    return theirs, ours, _heatmap(scenario, maps, "Which wins", ratio, scale)


def all_orders(scenario: Scenario, maps: Maps) -> tuple[Heatmap, ...]:
    return tuple(error_map(scenario, maps, method, order) for method in "PD" for order in range(3))


def error_curve(scenario: Scenario, curve: Curve, report: Report) -> Curves:
    offset = sum(scenario.alpha) - 1
    straight, flat = abs(offset) < 1e-12, report.smallness.delta_W == 0
    # Against the offset or η the spacing stays, so every error levels off at what that leaves.
    vanishing = curve.variable == "spacing" and straight and flat
    lines = []
    for method, order in results.orders(scenario).items():
        slope, theory = (
            fit_slope(curve.x, curve.errors[method]),
            predicted_slope(method, order, on_line=vanishing),
        )
        fitted = "too small to fit" if np.isnan(slope) else f"slope {round(slope, 1) + 0.0:.1f}"
        expected = f"{'≥ ' if method == 'EC' and vanishing else ''}{theory}"
        if curve.variable != "spacing":
            expected = f"0, then {predicted_slope(method, order, curve.variable)}"
        label = f"{symbol(method, order)}: {fitted}, theory {expected}".replace("-", "−")
        lines.append(Line(label, curve.x, curve.errors[method], ROLES[method], dots=True))
    here = {"spacing": scenario.spacing, "offset": offset, "eta": scenario.eta}[curve.variable]
    bands = (Band("x", here, here),) if curve.x[0] <= here <= curve.x[-1] else ()
    title = f"Error against {CURVES[curve.variable]}" + " (no η without a target)" * (
        curve.variable != scenario.curve
    )
    return Curves(title, AXES[curve.variable], ERROR, tuple(lines), log_x=True, log_y=True, bands=bands)


PENDING_CURVE = Curves("Computing the error curve…", "", ERROR, (), log_x=True, log_y=True)


def order_curve(scenario: Scenario, report: Report) -> Curves:
    lines = []
    for method in results.orders(scenario):
        errors = [
            report.errors[key] for p in range(results.DEEPEST) if (key := f"{method}{p}") in report.errors
        ]
        lines.append(Line(ROLES[method], np.arange(len(errors)), np.array(errors), ROLES[method], dots=True))
    here = (Band("x", scenario.order, scenario.order),)
    return Curves(
        "Error against order ℓ", "order ℓ", ERROR, tuple(lines), log_y=True, bands=here, whole_x=True
    )
