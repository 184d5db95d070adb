"""From a scenario and its results to the plots of Explore. The page, the sweep and the export share it."""

import holoviews as hv

from mpcore.comparison import ErrorCurve, Report
from mpcore.solvers import Array
from multipoint_explorer.compute import problem, results
from multipoint_explorer.compute.results import Maps
from multipoint_explorer.plots import charts
from multipoint_explorer.plots.states import States
from multipoint_explorer.scenario.problems.record import Solved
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
    return charts.order_curve(report.errors, results.orders(scenario), scenario.order, results.DEEPEST)


def _columns(scenario: Scenario, report: Report) -> dict[str, Array]:
    first, second = (report.references[j] for j in scenario.map_axes)
    return report.states | {"first": first, "second": second}


def profiles(scenario: Scenario, report: Report, previous: Array | None = None) -> dict[str, Array]:
    return scenario.record.profiles(problem.problem(scenario), _columns(scenario, report), previous)


def scene(
    scenario: Scenario,
    report: Report,
    shapes: dict[str, Array],
    *,
    with_solved: bool = False,
    target_only: bool = False,
) -> list[hv.Overlay]:
    record, one, potentials = scenario.record, problem.problem(scenario), {}
    if one.potentials:
        first, direction, *off_plane = one.potentials
        second = first + scenario.spacing * direction
        target = scenario.alpha1 * first + scenario.alpha2 * second + scenario.eta * sum(off_plane)
        potentials = {"first": first, "exact": target, "second": second}
    found = States(
        shapes,
        results.orders(scenario),
        scenario.levels,
        record.exact_name,
        scenario.map_axes,
        with_solved,
        target_only,
    )
    return record.plots(Solved(one, found, _columns(scenario, report), potentials, scenario.opponent))
