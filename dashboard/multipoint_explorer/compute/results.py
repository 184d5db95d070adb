"""Plain results for a scenario, from mpcore and through the shared cache."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import mpcore
from mpcore import DegenerateLevelError
from mpcore.comparison import ErrorCurve, Family, Report, error_curve, inspect
from mpcore.progress import Progress
from mpcore.solvers import Array
from mpcore.theory import equal_rate
from multipoint_explorer import cache
from multipoint_explorer.compute import problem
from multipoint_explorer.scenario.settings import HIGHEST_ORDER, Scenario

DEEPEST = equal_rate(HIGHEST_ORDER)  # the highest order that the page computes
HIGHEST_QUICK_LEVEL = 16  # up to this level, a large problem's maps come from a reduced basis


def orders(scenario: Scenario) -> dict[str, int]:
    """The order at which each method on screen competes."""
    chosen = {"P": equal_rate(scenario.order) if scenario.compare == "rate" else scenario.order}
    if scenario.rival or scenario.opponent == "EC":
        chosen["EC"] = scenario.order
    return chosen | {"D": scenario.order}


def map_order(scenario: Scenario) -> int:
    return max(orders(scenario)[scenario.opponent], scenario.order)


def is_on_line(scenario: Scenario, report: Report) -> bool:
    """Whether G is an affine combination of the references: Σα = 1 and W = 0."""
    return abs(sum(scenario.alpha) - 1) < 1e-12 and report.smallness.delta_W == 0


def _depth(scenario: Scenario) -> int:
    """How far the error is followed in ℓ. Each order of a large problem costs many linear solves."""
    large = problem.problem(scenario).large or scenario.references * scenario.group > 16
    return max(4, *orders(scenario).values()) if large else DEEPEST


def _family(scenario: Scenario, progress: Progress, *, offset: bool) -> Family:
    return problem.family(scenario, _depth(scenario), lambda: progress(0), offset=offset)


def _point(scenario: Scenario, family: Family) -> Array:
    return np.array(scenario.alpha if family.W is None else (*scenario.alpha, scenario.eta))


def _family_key(scenario: Scenario) -> tuple[Any, ...]:
    return problem.solved_key(scenario), scenario.eta


def report(scenario: Scenario, progress: Progress) -> Report:
    chosen, depth = orders(scenario), _depth(scenario)

    def compute() -> Report:
        family = _family(scenario, progress, offset=scenario.eta != 0)
        return inspect(family, _point(scenario, family), depth, chosen, continuation="EC" in chosen)

    key = "report", _family_key(scenario), scenario.spacing, scenario.alpha, tuple(chosen.items())
    return cache.cached(key, compute)


def finer_energy(scenario: Scenario, progress: Progress) -> tuple[str, float] | None:
    """A much larger basis, and the exact energy in it."""
    if not (finer := scenario.record.finer):
        return None
    basis, changes = finer
    try:
        return basis, report(replace(scenario, **changes), progress).energies["exact"]
    except DegenerateLevelError:  # two levels may meet only in the larger basis
        return None


def curve(scenario: Scenario, progress: Progress) -> ErrorCurve:
    """The error as one small parameter varies, with all else as on screen."""
    chosen = orders(scenario)
    no_eta = scenario.curve == "eta" and problem.problem(scenario).offset is None
    variable = "spacing" if no_eta else scenario.curve
    offset = scenario.eta != 0 or variable == "eta"

    def family_at(spacing: float, tick: Callable[[], None]) -> Family:
        return problem.family(scenario, max(chosen.values()), tick, offset=offset, spacing=spacing)

    def compute() -> ErrorCurve:
        family = _family(scenario, progress, offset=offset)
        point, axes = _point(scenario, family), scenario.map_axes
        return error_curve(family, point, chosen, variable, axes=axes, family_at=family_at, progress=progress)

    spacing = None if variable == "spacing" else scenario.spacing
    key = "curve", _family_key(scenario), variable, spacing, scenario.alpha, scenario.map_axes
    return cache.cached((*key, tuple(chosen.items())), compute)


@dataclass(frozen=True, eq=False)
class Maps:
    x: Array
    y: Array
    values: dict[str, Array]  # as mpcore.error_maps, with its marks


def map_key(scenario: Scenario, resolution: int, continuation: bool) -> tuple[Any, ...]:
    others = tuple(a for j, a in enumerate(scenario.alpha) if j not in scenario.map_axes)
    where = scenario.window, scenario.map_axes, others, resolution
    return "maps", _family_key(scenario), scenario.spacing, where, continuation


def preview_size(scenario: Scenario) -> int:
    """Pixels a side of the coarse map that comes before a slow one."""
    one = problem.problem(scenario)
    # On a huge problem, or inside the spectrum, each pixel may take an eigensolve.
    few = one.H0.shape[0] > problem.MOST_CACHED or scenario.level > HIGHEST_QUICK_LEVEL
    return min(scenario.resolution, 13 if not one.large else 3 if few else 21)


def ready_maps(
    scenario: Scenario, order: int, *, continuation: bool, resolution: int | None = None
) -> Maps | None:
    """Maps in the cache that reach at least `order`."""
    key = map_key(scenario, resolution or scenario.resolution, continuation)
    return next(filter(None, (cache.peek((*key, p)) for p in range(order, DEEPEST + 1))), None)


def maps(
    scenario: Scenario,
    order: int,
    progress: Progress,
    *,
    continuation: bool,
    resolution: int | None = None,
    **options: Any,  # an executor and a checkpoint
) -> Maps:
    size = resolution or scenario.resolution

    def compute() -> Maps:
        offset = problem.problem(scenario).offset
        x, y = np.linspace(*scenario.window[:2], size), np.linspace(*scenario.window[2:], size)
        values = mpcore.error_maps(
            _family(scenario, progress, offset=scenario.eta != 0).refs,
            x,
            y,
            order,
            W=scenario.eta * offset if scenario.eta and offset is not None else None,
            axes=scenario.map_axes,
            fixed=scenario.alpha,
            rule=scenario.rule,
            kappa=scenario.kappa,
            continuation=continuation,
            marks=True,
            progress=progress,
            **options,
        )
        # Seven digits are far more than the maps promise, and halve what is stored and sent.
        return Maps(x, y, {k: v if v.dtype == bool else v.astype(np.float32) for k, v in values.items()})

    known = ready_maps(scenario, order, continuation=continuation, resolution=size)
    return known or cache.cached((*map_key(scenario, size, continuation), order), compute)
