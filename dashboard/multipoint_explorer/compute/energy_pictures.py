"""From the outcome of a scenario's series to the plots of the tab Energies."""

from dataclasses import replace

import holoviews as hv
import numpy as np

from mpcore.progress import Progress
from mpcore.solvers import Array
from multipoint_explorer.cache import cached
from multipoint_explorer.compute import convergence, path, problem
from multipoint_explorer.compute.convergence import AxisRanges
from multipoint_explorer.compute.energies import Outcome, exact_value
from multipoint_explorer.plots import convergence as regions
from multipoint_explorer.plots import energies as plots
from multipoint_explorer.plots.convergence import SERIES
from multipoint_explorer.scenario.settings import Scenario

FURTHER_LEVELS = 3  # drawn on each side of the chosen ones; of a large problem, one
CHORD_POINTS, FEWER_CHORD_POINTS = 61, 9


def _spectrum(scenario: Scenario, found: Outcome, progress: Progress) -> path.Spectrum:
    large, window, parts = problem.problem(scenario).large, path.window(scenario), found.quantity.parts
    geometry = found.forecast.geometry
    if found.on_chord is not None:  # the chord's features are not the path's, and move with the references
        geometry = replace(geometry, points=np.zeros(0), crossings=np.zeros(0))
    places = np.union1d(convergence.sample_places(geometry, window, large=large), window)
    more = 1 if large else FURTHER_LEVELS
    start, stop = min(part.start for part in parts) - more, max(part.stop for part in parts) + more
    levels = range(max(start, 0), min(stop, found.refs.dimension))
    return path.spectrum(scenario, found.refs, levels, places, found.quantity.observable, progress)


def _chord(scenario: Scenario, found: Outcome, progress: Progress) -> Array:
    window, count = (
        path.window(scenario),
        FEWER_CHORD_POINTS if problem.problem(scenario).large else CHORD_POINTS,
    )

    def compute() -> Array:
        places = np.linspace(*window, count).tolist()
        return np.array(
            [exact_value(scenario, found.quantity, z, progress, chord=True).value for z in places]
        )

    return cached(("chord", path.key(scenario), found.quantity, path.references(scenario), window), compute)


def levels(scenario: Scenario, found: Outcome, progress: Progress) -> hv.Overlay:
    quantity, spectrum, parameter = (
        found.quantity,
        _spectrum(scenario, found, progress),
        scenario.record.parameter,
    )
    z = np.linspace(*path.window(scenario), 201)
    polynomials = convergence.polynomials(found.terms.values, found.forecast, z, scenario.order)
    others, neighbours, chosen = None, [], quantity.levels
    if is_energy := not quantity.observable and quantity.partner is None:
        shown = [level for level in spectrum.levels if level not in chosen or len(chosen) > 1]
        others = spectrum.values[:, [level - spectrum.levels.start for level in shown]]
        neighbours = [k for k, level in enumerate(shown) if chosen.start - 1 <= level <= chosen.stop]
    return plots.levels(
        f"{quantity.title}, and its series at order {scenario.order}",
        (parameter, "energy" if is_energy else quantity.symbol),
        found.forecast.geometry,
        spectrum.places,
        quantity.along(spectrum),
        [*found.terms.values[:, 0], found.on_path],
        others=others,
        neighbours=neighbours,
        chord=None if found.on_chord is None else _chord(scenario, found, progress),
        polynomials={series: (z, y) for series, y in polynomials.items()},
    )


def axis_ranges(scenario: Scenario, found: Outcome) -> AxisRanges:
    """The plane shows the range of the parameter and the regions, wherever in that range the target is."""
    geometry, (low, high) = found.forecast.geometry, path.window(scenario)
    marks = np.concatenate([geometry.all_outlines(), [low, high]])
    real = regions.padded(marks.real.min(), marks.real.max(), 0.05, 0.05)
    return AxisRanges((low, high), real, max(1.12 * float(marks.imag.max()), 0.15 * (real[1] - real[0])))


def plane(scenario: Scenario, found: Outcome, ranges: AxisRanges) -> hv.Overlay:
    geometry, record = found.forecast.geometry, scenario.record
    if record.singular_at is not None:
        geometry = replace(geometry, points=np.append(geometry.points, record.singular_at))
    return regions.plane(geometry, ranges.real, ranges.imaginary, record.parameter, plots.REGIONS)


def errors(scenario: Scenario, found: Outcome) -> hv.Overlay:
    by_solves, curves, best = scenario.against == "solves", {}, {}
    for series in SERIES:
        sums, stride = found.sums[series], 2 if series == "multipoint" else 1  # its odd orders add nothing
        x = sums.solves if by_solves else np.arange(len(sums.values))
        y = np.where(sums.resolved, sums.errors.value, np.nan)
        curves[series] = x[::stride], y[::stride]
        if series != "second" and found.forecast.ratios[series] > 1 and sums.resolved[sums.best]:
            best[series] = x[sums.best], y[sums.best]
    x = curves["first"][0]
    x_label = "linear solves" if by_solves else "order ℓ"
    y_label = "error" if found.on_chord is None else "error from the chord"
    return plots.errors(scenario.record.parameter, curves, best, x_label, y_label, x[scenario.order], x[-1])


def has_wave(scenario: Scenario) -> bool:
    one = problem.problem(scenario)
    if one.x is None or scenario.record.potential(one, scenario.lambda1) is None:
        return False
    return one.functions is not None or len(one.x) == one.H0.shape[0]


def wave(scenario: Scenario, found: Outcome) -> hv.Overlay:
    """A complex state is drawn by its density, as a group is."""
    one, record, first = problem.problem(scenario), scenario.record, found.refs.expansion.resolvents[0]
    assert one.x is not None
    before = record.profiles(one, {"exact": first.states.T}, None)["exact"]
    now = record.profiles(one, {"exact": found.solution.states.T}, before)["exact"]
    what = "ψ" if scenario.group == 1 else "density"
    if any(abs(shape.imag).max() > 1e-6 * abs(shape).max() for shape in (now, before)):
        now, before, what = abs(now) ** 2, abs(before) ** 2, "|ψ|²"
    target, reference = (record.potential(one, value) for value in (scenario.lambda_target, scenario.lambda1))
    assert target is not None and reference is not None
    return plots.well(
        "The wave function at the target, in its potential",
        record.coordinate,
        one.x,
        (target, reference),
        (now.real, before.real),
        (found.solution.energy, float(first.values.mean())),
        float(np.diff(first.endpoints)[::2].min()),
        (what, f"{record.parameter}₁"),
    )
