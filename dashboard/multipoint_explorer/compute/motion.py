"""The numbers of the tab "In motion": one predicted step, the errors along the path, and against the step."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

import mpcore
from mpcore import InputError
from mpcore.comparison import Budget, EqualCost, MeasuredError
from mpcore.formula import Formula
from mpcore.models import knots
from mpcore.motion import AvoidedCrossing, PredictionErrors, Trajectory, avoided_crossings
from mpcore.progress import Progress, quiet
from mpcore.solvers import Array
from mpcore.theory import fit_slope
from multipoint_explorer.cache import cached, peek
from multipoint_explorer.scenario.motions import END, TICK, moving_potential
from multipoint_explorer.scenario.settings import Scenario

WAVES = mpcore.PlaneWaves(30)
X = knots(200)  # cell centres. Like the solves they avoid x = 0, so that sin(x)/x can be drawn
TIMES = np.linspace(0, END, round(END / TICK) + 1)
PREVIEW = 6  # the first picture of a path has every sixth time
# 0.003 to 0.6. Their multiples often coincide, with each other and with TIMES, so they share solves.
STEPS = np.outer(2.0 ** np.arange(-5, 3), [0.1, 0.15]).ravel()
STRONGEST = 1e9  # of a potential. Beyond it the kinetic energy, of size 1, drowns in rounding
DEEPEST = 16  # the highest order of standard theory that is tried at equal cost
# What a lesson may quote: the errors of five methods, the slopes and the linear solves of two, and Σ|α|.
METHODS = ("last", "blend", "path_standard", "path_multipoint", "path_continuation")
NUMBERS = (
    *METHODS,
    "last_slope",
    "blend_slope",
    "solves_multipoint",
    "solves_continuation",
    "weights",
    "equal_cost_order",  # of standard theory, in the verdict at equal cost
)


def method_keys(order: int) -> tuple[str, ...]:
    """The key of each of METHODS in the errors."""
    return "P0", "D0", f"P{order}", f"D{order}", f"EC{order}"


@lru_cache(maxsize=8)  # each keeps a few megabytes of solved steps
def trajectory(motion: str) -> Trajectory:
    V = moving_potential(motion)

    def G(time: float) -> Array:
        try:
            return WAVES.potential(partial(_potential, V, time))
        except InputError as error:
            before = " The kept steps reach back before t = 0." if time < 0 else ""
            raise InputError(f"At t = {time:g}: {error}{before}") from error

    return Trajectory(mpcore.References(WAVES.kinetic, [0 * WAVES.kinetic]), G)


def _potential(V: Formula, time: float, x: Array) -> Array:
    values = V(x, {"t": time})
    if (size := abs(values).max()) > STRONGEST:
        raise InputError(f"the potential reaches {size:.2g} in size, and the limit is {STRONGEST:g}.")
    return values


def _sampled(motion: str, times: Any) -> Array:
    """The potential on X, one row a time. It is NaN where it is undefined."""
    V, rows = moving_potential(motion), np.full((len(times), len(X)), np.nan)
    for row, time in zip(rows, times, strict=True):
        with suppress(InputError):
            row[:] = _potential(V, time, X)
    return rows


@dataclass(frozen=True, eq=False)
class Overview:
    """What holds for a whole motion."""

    crossings: list[AvoidedCrossing]
    lowest: float  # of the potential
    highest: float
    unresolved: float  # the largest share of the potential that is too fine for the basis


def _unresolved(motion: str) -> float:
    V, shares = moving_potential(motion), [0.0]
    for time in TIMES[:: 3 * PREVIEW]:
        with suppress(InputError):
            shares.append(WAVES.unresolved(partial(_potential, V, time)))
    return max(shares)


def overview(motion: str, progress: Progress) -> Overview:
    def compute() -> Overview:
        values = _sampled(motion, TIMES)
        values = np.append(values[np.isfinite(values)], 0)
        crossings = avoided_crossings(trajectory(motion), TIMES, progress)
        return Overview(crossings, float(values.min()), float(values.max()), _unresolved(motion))

    return cached(("motion overview", motion), compute)


@dataclass(frozen=True, eq=False)
class Instant:
    """One predicted step. The dictionaries are keyed "P0", "D0", "P2" and so on."""

    errors: dict[str, float]
    rounding: dict[str, float]
    solves: dict[str, int]
    weights: Array
    potentials: Array  # on X: now, then at each kept step
    states: Array  # likewise
    blend: Array  # the state of D₀
    energies: Array  # of the two lowest levels
    against_step: PredictionErrors  # at STEPS
    standard: dict[str, float]  # as `Trajectory.standard_errors`

    def measured(self, key: str) -> MeasuredError:
        error, floor = self.errors[key], self.rounding[key]
        return MeasuredError(error, floor, error == floor)  # a dominated error is given as its own floor

    def equal_cost(self, order: int) -> EqualCost:
        """D_order against standard theory."""
        budget, floor = Budget(order, len(self.weights), self.solves[f"D{order}"]), self.rounding["P0"]
        keys = (key for key in self.standard if key.startswith("P"))
        theirs = (MeasuredError.of(self.standard, key, floor) for key in keys)
        return budget.against(self.measured(f"D{order}"), theirs)

    def is_rounding(self, key: str) -> bool:
        return bool(self.measured(key).unresolved)

    @property
    def slopes(self) -> dict[str, float]:
        curves = self.against_step
        return {key: fit_slope(STEPS, errors, curves.rounding[key]) for key, errors in curves.errors.items()}


def instant_key(scenario: Scenario) -> tuple[Any, ...]:
    return "motion instant", *scenario.key("motion", "time", "step", "kept", "order")


def instant(scenario: Scenario) -> Instant:
    def compute() -> Instant:
        path, time, n, order = trajectory(scenario.motion), scenario.time, scenario.kept, scenario.order
        found = path.predict(time, scenario.step, n, order)
        vectors = np.array([found.exact.state(), *found.past[:, :, 0]])
        vectors *= np.where(vectors[:, :1] < 0, -1, 1)  # a ground state has no node, so its mean has a sign
        functions = WAVES.functions(X).T
        ladder = "motion steps", *scenario.key("motion", "time", "kept", "order")
        return Instant(
            errors=found.errors,
            rounding=found.rounding,
            solves=found.solves,
            weights=found.weights,
            potentials=_sampled(scenario.motion, time - scenario.step * np.arange(n + 1)),
            states=vectors @ functions,
            blend=found.blend.state(like=vectors[0]) @ functions,
            energies=found.endpoints[2:],
            against_step=cached(ladder, lambda: _errors(scenario, time, STEPS)),
            standard=path.standard_errors(time, scenario.step, min(found.solves[f"D{order}"], DEEPEST)),
        )

    return cached(instant_key(scenario), compute)


def _errors(scenario: Scenario, times: Any, steps: Any, progress: Progress = quiet) -> PredictionErrors:
    path = trajectory(scenario.motion)
    try:
        return path.errors(times, steps, scenario.kept, scenario.order, progress=progress)
    except InputError:  # the formula is undefined at all of these, though not at the step on screen
        holes = dict.fromkeys(method_keys(scenario.order), np.full(np.broadcast(times, steps).size, np.nan))
        return PredictionErrors(holes, holes)


def _path_key(scenario: Scenario, stride: int) -> tuple[Any, ...]:
    return "motion path", stride, *scenario.key("motion", "step", "kept", "order")


def path_is_ready(scenario: Scenario) -> bool:
    return peek(_path_key(scenario, 1)) is not None


def along_path(scenario: Scenario, stride: int, progress: Progress) -> PredictionErrors:
    """The errors at TIMES[::stride]."""
    return cached(
        _path_key(scenario, stride), lambda: _errors(scenario, TIMES[::stride], scenario.step, progress)
    )


def numbers(scenario: Scenario) -> dict[str, float]:
    """The values of NUMBERS."""
    now = instant(scenario)
    keys = method_keys(scenario.order)
    errors, solves = [now.errors[key] for key in keys], [now.solves[key] for key in keys[-2:]]
    values = *errors, now.slopes["P0"], now.slopes["D0"], *solves, float(abs(now.weights).sum())
    return dict(zip(NUMBERS, (*values, now.equal_cost(scenario.order).its_order), strict=True))
