"""From a scenario and its results to the plots of Explore. The page, the sweep and the export share it."""

import holoviews as hv
import numpy as np

from mpcore.comparison import ErrorCurve, Report
from mpcore.models import axis, magnetisation
from mpcore.solvers import Array
from multipoint_explorer.compute import problem, results
from multipoint_explorer.compute.results import Maps
from multipoint_explorer.plots import charts, states
from multipoint_explorer.scenario.settings import Scenario


def weight_maps(scenario: Scenario, maps: Maps) -> charts.ErrorMapCharts:
    where = scenario.map_axes, scenario.line_sum
    return charts.ErrorMapCharts(maps.x, maps.y, maps.values, *where, scenario.decades)


def explore_maps(scenario: Scenario, maps: Maps) -> tuple[hv.Overlay, ...]:
    """Without the marker, which moves while they stay; `build.with_marker` adds it."""
    its_order = results.orders(scenario)[scenario.opponent]
    return weight_maps(scenario, maps).comparison(scenario.opponent, its_order, scenario.order)


def all_orders(scenario: Scenario, maps: Maps) -> tuple[hv.Overlay, ...]:
    window = weight_maps(scenario, maps)
    return tuple(window.error(method, order) for method in "PD" for order in range(3))


def error_curve(scenario: Scenario, curve: ErrorCurve, report: Report) -> hv.Overlay:
    offset = sum(scenario.alpha) - 1
    return charts.error_curve(
        curve.variable,
        curve.x,
        curve.errors,
        results.orders(scenario),
        here={"spacing": scenario.spacing, "offset": offset, "eta": scenario.eta}[curve.variable],
        on_line=results.is_on_line(scenario, report),
        lost=curve.lost_to_rounding,
        note="" if curve.variable == scenario.curve else " (no η without a target)",
    )


def order_curve(scenario: Scenario, report: Report) -> hv.Overlay:
    errors, lost = {}, {}
    for method in results.orders(scenario):
        keys = [key for order in range(results.DEEPEST) if (key := f"{method}{order}") in report.errors]
        errors[method] = np.array([report.errors[key] for key in keys])
        lost[method] = np.array([report.lost_to_rounding(key) for key in keys])
    return charts.order_curve(errors, scenario.order, lost)


def _columns(scenario: Scenario, report: Report) -> dict[str, Array]:
    first, second = (report.references[j] for j in scenario.map_axes)
    return report.states | {"first": first, "second": second}


def profiles(scenario: Scenario, report: Report, previous: Array | None = None) -> dict[str, Array]:
    """As `states.profiles`, with plane waves summed up to functions of x, and spins as ⟨σᶻ⟩ by site."""
    waves, columns = problem.problem(scenario).waves, _columns(scenario, report)
    if scenario.problem == "ising":
        return {name: magnetisation(state)[0] for name, state in columns.items()}
    return states.profiles(columns if waves is None else {k: waves @ v for k, v in columns.items()}, previous)


def exact_name(scenario: Scenario) -> str:
    return {"waves": "exact in this basis", "grid": "exact on this grid"}.get(scenario.problem, "exact")


def scene(scenario: Scenario, report: Report, shapes: dict[str, Array]) -> list[hv.Overlay]:
    """Four plots: a solved problem, the one to predict, the other solved one, and the predictions' errors."""
    found = states.States(
        shapes, results.orders(scenario), scenario.levels, exact_name(scenario), scenario.map_axes
    )
    if scenario.problem == "ising":
        columns = _columns(scenario, report)
        return found.chain({name: magnetisation(columns[name])[1] for name in states.PROBLEMS})
    potentials = problem.problem(scenario).potentials
    if not potentials:
        return found.side_by_side(np.arange(len(shapes["exact"])), "component")
    first, direction, off_plane = potentials.values()
    second = first + scenario.spacing * direction
    target = scenario.alpha1 * first + scenario.alpha2 * second + scenario.eta * off_plane
    if scenario.problem == "grid":
        return found.images(axis(problem.GRID_SIDE), target, scenario.opponent)
    return found.side_by_side(problem.X, "position x", {"first": first, "exact": target, "second": second})
