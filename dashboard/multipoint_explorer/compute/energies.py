"""The series of a quantity at a scenario's target, their errors, and what the exceptional points predict."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mpcore import References
from mpcore.comparison import MeasuredError
from mpcore.progress import Progress, quiet
from mpcore.solvers import Array, Matrix, norm_bound, reporting_to
from mpcore.theory import NOISE, Energies, hermite_sums, taylor_sums
from multipoint_explorer.cache import cached
from multipoint_explorer.compute import admission, convergence, line, path
from multipoint_explorer.compute.convergence import Forecast
from multipoint_explorer.compute.quantity import Quantity, sensitivity
from multipoint_explorer.plots.convergence import SERIES, LineGeometry
from multipoint_explorer.scenario.settings import Scenario

DEEPEST = 24  # the highest order whose error is measured
MARGIN = 30  # an error is resolved if it is this many times its rounding error
NAMES = {"first": "taylor", "multipoint": "two_point"}
NUMBERS = tuple(f"{name}_{what}" for name in NAMES.values() for what in ("error", "best", "least", "radius"))


@dataclass(frozen=True, eq=False)
class PartialSums:
    """One series at the target, by order."""

    values: Array
    errors: MeasuredError  # absolute
    solves: Array  # linear ones

    @cached_property
    def resolved(self) -> Array:
        """Where the error is the series' own, and not rounding."""
        return np.isfinite(self.errors.value) & ~self.errors.unresolved & ~self.errors.dominated

    @cached_property
    def exact_from(self) -> int | None:
        """The order at which it is exact to rounding, if no higher one is measurably worse."""
        after = np.flatnonzero(self.resolved).max(initial=-1) + 1
        exact = np.flatnonzero((self.errors.unresolved & ~self.errors.dominated)[after:])
        return int(after + exact[0]) if len(exact) else None

    @cached_property
    def best(self) -> int:
        """The first order with the least error. Rounding does not tell two equal sums apart."""
        errors = np.where(self.errors.dominated | np.isnan(self.errors.value), np.inf, self.errors.value)
        return int(np.argmax(errors <= errors.min() + self.errors.floor))


@dataclass(frozen=True, eq=False)
class Outcome:
    quantity: Quantity
    refs: References  # of the chosen levels
    terms: Energies  # as (end, power), in powers of t and of 1 − t
    forecast: Forecast
    solution: path.Solution  # of the chosen levels, on the path
    on_path: float  # the exact value at the target
    on_chord: float | None  # the same for the chord, if that is not the path. The errors are from this.
    size: float  # against which an error is large: a gap, or the observable's norm
    sums: dict[str, PartialSums]  # by series

    def relative_error(self, series: str, order: int) -> MeasuredError:
        value, floor, dominated = self.sums[series].errors
        return MeasuredError(value[order] / self.size, floor / self.size, dominated[order])


def depth(scenario: Scenario) -> int:
    return min(DEEPEST, line.depth(scenario))


def _tightest(forecasts: list[Forecast], singular_at: float | None) -> Forecast:
    """Each series is limited by the nearest singularity of any level, or of the untruncated problem."""
    if failed := next((found for found in forecasts if found.failure), None):
        return failed
    geometries = [found.geometry for found in forecasts]
    marks = {
        name: np.unique(np.concatenate([getattr(geometry, name) for geometry in geometries]))
        for name in ("points", "poles", "crossings", "basis_points")
    }
    geometry, limits, ratios = (
        LineGeometry(geometries[0].references, geometries[0].target, {}, **marks),
        {},
        {},
    )
    for series in SERIES:
        if np.isnan([found.ratios[series] for found in forecasts]).any():
            ratios[series] = np.nan
            continue
        candidates = [] if singular_at is None else [complex(singular_at)]
        candidates += [each.limits[series] for each in geometries if series in each.limits]
        if candidates:
            limits[series] = min(candidates, key=partial(geometry.distance, series))
        radius = geometry.distance(series, limits[series]) if candidates else np.inf
        distance = geometry.distance(series, geometry.target)
        ratios[series] = distance / radius if radius else np.inf if distance else 0.0
    crossed = {series: places for found in forecasts for series, places in found.crossed.items()}
    return Forecast(replace(geometry, limits=limits), ratios, crossed, any(f.is_estimate for f in forecasts))


class Exact(NamedTuple):
    value: float  # NaN for an observable in a degenerate level
    rounding: float
    solutions: list[path.Solution]  # of each of the quantity's parts


def exact_value(
    scenario: Scenario, quantity: Quantity, place: float, progress: Progress, *, chord: bool
) -> Exact:
    def operator(function: Callable[[float], Matrix]) -> Matrix:
        return path.on_chord(scenario, function, place) if chord else function(place)

    H = path.hamiltonian(scenario)
    solved = [path.solved_references(scenario, levels, progress) for levels in quantity.parts]
    with reporting_to(progress):
        solutions = [path.solution(refs, operator(H)) for refs in solved]
    if not quantity.observable:
        value = sum(sign * one.energy for sign, one in zip(quantity.parts.values(), solutions, strict=True))
        return Exact(value, sum(one.rounding for one in solutions), solutions)
    A, (one,) = solved[0].operator(operator(partial(quantity.operator, H))), solutions
    if not one.isolated:
        return Exact(np.nan, 0.0, solutions)
    return Exact(path.mean(A, one.states), one.rounding * sensitivity(A, one.gap), solutions)


def _partial_sums(
    terms: Energies, t: float, exact: float, floor: float, levels: int
) -> dict[str, PartialSums]:
    orders = np.arange(terms.values.shape[1])
    sums = {}
    with np.errstate(over="ignore", invalid="ignore"):
        for end, series in enumerate(SERIES):
            if series == "multipoint":
                found, solves = hermite_sums(terms, np.array([t]), orders[-1]), 2 * (orders // 2)
            else:
                own = Energies(*(field[end] for field in terms))
                found, solves = taylor_sums(own, np.array([1 - t if end else t]), orders[-1]), orders
            values, noise = found.values[0], MARGIN * found.rounding[0]
            errors, least = abs(values - exact), floor + 10 * noise[0]
            dominated = ~(noise <= np.maximum(errors, least))
            sums[series] = PartialSums(values, MeasuredError(errors, least, dominated), levels * solves)
    return sums


def outcome(scenario: Scenario, progress: Progress) -> Outcome:
    """Only one exact solve depends on the target, so that a drag of it is cheap."""
    H, ends, quantity = path.hamiltonian(scenario), path.references(scenario), Quantity.of(scenario)
    if quantity.partner is not None:
        admission.admit_transition(scenario, quantity.partner)
    record, target = scenario.record, scenario.lambda_target
    solved = [path.solved_references(scenario, levels, progress) for levels in quantity.parts]
    where = path.key(scenario), quantity, ends
    terms = cached(("terms", where), partial(quantity.terms, H, solved, ends, depth(scenario), progress))
    searches = [path.search(scenario, levels, progress) for levels in quantity.parts]
    forecast = _tightest([convergence.predict(each, ends, target) for each in searches], record.singular_at)
    varies = quantity.observable and not hasattr(H.observables[quantity.observable], "shape")
    on_path = seen = exact_value(scenario, quantity, target, progress, chord=False)
    if varies or not record.is_linear:
        seen = exact_value(scenario, quantity, target, progress, chord=True)
    if quantity.observable:
        size = norm_bound(solved[0].operator(quantity.operator(H, target)))
    else:
        gaps = [np.diff(each.endpoints)[::2].min() for each in solved[0].expansion.resolvents]
        size = max(gaps) if np.isfinite(gaps[0]) else float(np.ptp(solved[0].eigenvalues))
    floor = MARGIN * seen.rounding + NOISE * abs(terms.values[:, 0]).max()
    t = (target - ends[0]) / (ends[1] - ends[0])
    sums = _partial_sums(terms, t, seen.value, floor, sum(map(len, quantity.parts)))
    forecast = replace(forecast, on_a_crossing=not all(one.isolated for one in seen.solutions))
    on_chord = None if seen is on_path else seen.value
    return Outcome(
        quantity, solved[0], terms, forecast, on_path.solutions[0], on_path.value, on_chord, size or 1.0, sums
    )


def numbers(scenario: Scenario) -> dict[str, float]:
    """What a lesson may quote: the keys are NUMBERS. "least" is the error at the "best" order."""
    found, quoted = outcome(scenario, quiet), dict[str, float]()
    for series, name in NAMES.items():
        sums = found.sums[series]
        quoted |= {
            f"{name}_error": sums.errors.value[scenario.order],
            f"{name}_best": sums.best,
            f"{name}_least": sums.errors.value[sums.best],
            f"{name}_radius": found.forecast.geometry.radius(series),
        }
    return quoted
