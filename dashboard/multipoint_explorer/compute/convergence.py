"""What the exceptional points predict for a scenario's series, and the plots that show it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from math import ceil, floor, log, log2
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpcore import ConvergenceError
from mpcore.convergence import ExceptionalPoints, exceptional_points
from mpcore.progress import Progress, quiet
from mpcore.solvers import Array
from mpcore.theory import NOISE
from multipoint_explorer.cache import cached
from multipoint_explorer.compute import line, problem
from multipoint_explorer.plots import convergence as plots
from multipoint_explorer.plots.convergence import SERIES, LineGeometry
from multipoint_explorer.scenario.problems.record import ProblemRecord
from multipoint_explorer.scenario.settings import Scenario

Interval = tuple[float, float]

NUMBERS = (
    *(f"{quantity}_{series}" for quantity in ("ratio", "miss") for series in SERIES),
    *("radius_first", "radius_second", "branch_real", "branch_imag"),
)
SHORTEST_SPAN = 0.25
LARGEST_DOUBLED = 125  # beyond this dimension, twice the basis would take a search of its own


@dataclass(frozen=True, eq=False)
class Forecast:
    geometry: LineGeometry
    ratios: dict[str, float]  # by series, the factor on the error at each order; NaN if there is no forecast
    crossed: dict[str, list[float]]  # by series, any true crossings among its references and the target
    is_estimate: bool = False
    on_a_crossing: bool = False  # the level is degenerate at the target
    failure: str = ""  # why the search found nothing


def _rounded_up(length: float) -> float:
    """To a power of 4, so that one search serves a long drag."""
    return max(4.0 ** ceil(log(length, 4) - 1e-12), SHORTEST_SPAN) if length > 0 else 0.0


def larger_basis(scenario: Scenario) -> ProblemRecord | None:
    """The problem that tells which points belong to the basis. Without one, their states must tell."""
    is_small = problem.problem(scenario).H0.shape[0] <= LARGEST_DOUBLED
    return scenario.record.larger_basis() if is_small else None


def _search(scenario: Scenario, span: Interval, progress: Progress) -> ExceptionalPoints | str:
    def compute() -> ExceptionalPoints | str:
        one, options = problem.problem(scenario), problem.options(scenario)
        options.pop("mu")
        options["solver"] = problem.origin(scenario, progress).solver.kind
        options |= {"warn": False, "progress": progress}
        if record := larger_basis(scenario):
            larger = record.build()
            options["larger"] = larger.H0, larger.base, larger.directions[0], larger.overlap
        try:
            found = exceptional_points(one.H0, one.base, one.directions[0], span, **options)
        except ConvergenceError as error:
            return str(error)
        return found if record else replace(found, basis_points=found.points[found.at_cutoff])

    return cached(("exceptional points", line.key(scenario), span), compute)


def predict(found: ExceptionalPoints | str, references: Interval, target: float) -> Forecast:
    """From the result of a search, or the reason why it failed."""
    ratios, limits, crossed = dict.fromkeys(SERIES, np.nan), {}, {}
    if isinstance(found, str):
        none = np.zeros(0)
        return Forecast(LineGeometry(references, target, {}, none, none, none), ratios, {}, failure=found)

    def crossing_among(*places: float) -> list[float]:
        return [z for z in found.crossings.tolist() if min(places) <= z <= max(places)]

    for series, own in zip(SERIES, (references[:1], references[1:], references), strict=True):
        if crossings := crossing_among(*own) or crossing_among(*own, target):
            crossed[series] = crossings
        if not crossing_among(*own):
            ratios[series] = found.ratio(target, *own)
            if (limit := found.limiting(*own)) is not None:
                limits[series] = limit
    marks = found.points, found.poles, found.crossings, found.basis_points
    geometry = LineGeometry(references, target, limits, *marks)
    return Forecast(geometry, ratios, crossed, found.is_estimate)


def forecast(scenario: Scenario, progress: Progress) -> Forecast:
    spacing = scenario.spacing
    target = line.fraction(scenario) * spacing
    line.both_ends(scenario, progress)  # refuses a reference at which the level is degenerate
    searched = _search(scenario, (-_rounded_up(-target), _rounded_up(max(spacing, target))), progress)
    if (found := predict(searched, (0.0, spacing), target)).failure:
        return found
    return replace(found, on_a_crossing=not line.target_state(scenario, progress).isolated)


def _window(places: Array, margin: float) -> Interval:
    """Around the places, with ends that change in steps, so that the exact curves are seldom solved anew."""
    width = float(np.ptp(places))
    step = 2.0 ** floor(log2(width / 8))
    low, high = places.min() - margin * width, places.max() + margin * width
    return step * floor(low / step), step * ceil(high / step)


class AxisRanges(NamedTuple):
    along: Interval  # of z, in the plots along the line
    real: Interval  # in the complex plane
    imaginary: float  # up to this size


def axis_ranges(scenario: Scenario, geometry: LineGeometry) -> AxisRanges:
    close = _window(np.array([0, geometry.spacing, geometry.target]), 0.2)
    regions = geometry.all_outlines()
    wide, real = (_window(regions.real, margin) if geometry.limits else close for margin in (0.12, 0.02))
    imaginary = max(1.08 * float(regions.imag.max()), 0.15 * (real[1] - real[0]))
    return AxisRanges(close if scenario.extent == "references" else wide, real, imaginary)


def sample_places(geometry: LineGeometry, window: Interval, *, large: bool) -> Array:
    """Where the exact curves are solved: on a grid of a power of 2, and closely about each narrow feature."""
    low, high = window
    step = 2.0 ** floor(log2((high - low) / (20 if large else 100)))
    grid = step * np.arange(floor(low / step), ceil(high / step) + 1)
    around = np.sinh(np.linspace(-3, 3, 7 if large else 25))
    narrow = [point.real + point.imag * around for point in geometry.points if point.imag < 3 * step]
    beside = [crossing + 1e-4 * step * np.array([-1, 1]) for crossing in geometry.crossings]
    places = np.unique(np.concatenate([grid[~np.isin(grid, geometry.crossings)], *narrow, *beside]))
    return places[(low <= places) & (places <= high)]


def polynomials(coefficients: Array, found: Forecast, z: Array, order: int) -> dict[str, Array]:
    """Each series' value at z, from the Taylor coefficients as (end, power)."""
    radius, (first, second) = found.geometry.radius("first"), found.geometry.references
    one_function = np.isfinite(found.ratios["multipoint"]) and np.isfinite(radius)
    reach = radius / found.geometry.spacing if one_function else 0.0
    return line.polynomials(coefficients, (z - first) / (second - first), order, reach)


def _polynomials(scenario: Scenario, found: Forecast, z: Array, progress: Progress) -> dict[str, Array]:
    return polynomials(line.both_ends(scenario, progress).coefficients, found, z, scenario.order)


def _misses(scenario: Scenario, found: Forecast, progress: Progress) -> dict[str, float]:
    """Each series' error in the observable, at the target."""
    exact = line.target_state(scenario, progress).mean
    predicted = _polynomials(scenario, found, np.array([found.geometry.target]), progress)
    return {series: abs(float(values[0]) - exact) for series, values in predicted.items()}


def _observable(
    scenario: Scenario, found: Forecast, exact: line.ExactCurves, progress: Progress
) -> hv.Overlay:
    z = np.linspace(exact.z[0], exact.z[-1], 201)
    curves = {series: (z, y) for series, y in _polynomials(scenario, found, z, progress).items()}
    curves["exact"] = exact.z, exact.mean
    first, second = line.both_ends(scenario, progress).coefficients
    values = np.array([first[0], second[0], line.target_state(scenario, progress).mean])
    slopes = np.array([first[1], -second[1]]) / scenario.spacing
    # Close up the curves soon coincide, and only numbers tell them apart.
    misses = _misses(scenario, found, progress) if scenario.extent == "references" else {}
    noise = NOISE * abs(exact.mean).max()
    told = {
        series: miss for series, miss in misses.items() if noise < miss < np.inf and not found.on_a_crossing
    }
    return plots.observable(found.geometry, curves, scenario.order, values, slopes, told)


def pictures(
    scenario: Scenario,
    found: Forecast,
    ranges: AxisRanges,
    parts: Collection[str],
    progress: Progress,
) -> dict[str, hv.Overlay]:
    """Those of "levels", "observable", "plane" and "errors" that are among the `parts`."""
    geometry, drawn = found.geometry, {}
    if "levels" in parts or "observable" in parts:
        places = sample_places(geometry, ranges.along, large=problem.problem(scenario).large)
        exact = line.exact_curves(scenario, places, progress)
    if "levels" in parts:
        drawn["levels"] = plots.levels(geometry, exact.z, exact.values, exact.selected)
    if "observable" in parts:
        drawn["observable"] = _observable(scenario, found, exact, progress)
    if "plane" in parts:
        drawn["plane"] = plots.plane(geometry, ranges.real, ranges.imaginary)
    if "errors" in parts:
        # Past a true crossing a series converges to another level, so its error levels off.
        predicted = {
            series: np.nan if series in found.crossed and ratio < 1 else ratio
            for series, ratio in found.ratios.items()
        }
        drawn["errors"] = plots.errors(line.errors_by_order(scenario, progress), predicted, scenario.order)
    return drawn


def numbers(scenario: Scenario) -> dict[str, float]:
    """What a lesson may quote: the keys are NUMBERS. A miss is the observable's error at the target."""
    found = forecast(scenario, quiet)
    geometry = found.geometry
    branch = geometry.limits.get("multipoint", complex(np.nan, np.nan))
    return {
        **{f"ratio_{series}": found.ratios[series] for series in SERIES},
        **{f"miss_{series}": miss for series, miss in _misses(scenario, found, quiet).items()},
        **{f"radius_{series}": geometry.radius(series) for series in SERIES[:2]},
        "branch_real": branch.real,
        "branch_imag": branch.imag,
    }
