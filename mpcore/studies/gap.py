"""The gap assumption (§2.2): one interval holds the chosen level of every operator, and no other level."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from mpcore.solvers.levels import Gap, as_levels, gap_endpoints, merge
from mpcore.solvers.matrices import Array
from mpcore.studies.model import Model

Stretches = tuple[tuple[float, float], ...]


def common_gap(model: Model, operators: Array) -> Gap:
    levels = as_levels(model.level, model.basis.dimension)
    endpoints = gap_endpoints(model.spectra(operators), levels)
    return Gap(*reduce(merge, endpoints).tolist())


def not_positive(function: Callable[[float], float], x: Array) -> Stretches:
    """Where a continuous function is not positive: found on the grid x, with the ends refined."""
    inside = np.array([function(value) <= 0 for value in x])
    changes = np.flatnonzero(inside[1:] != inside[:-1])
    ends = [*x[:1][inside[:1]], *(brentq(function, x[k], x[k + 1], rtol=1e-6) for k in changes)]
    ends += list(x[-1:][inside[-1:]])
    return tuple((float(start), float(end)) for start, end in zip(ends[::2], ends[1::2], strict=True))


def lost_along(model: Model, references: Array, target: Callable[[float], Array], x: Array) -> Stretches:
    """Where fixed references and G = target(x) have no common gap."""
    return not_positive(lambda value: common_gap(model, np.array([*references, target(value)])).margin, x)


def _between(model: Model, t: Array) -> Array:
    return np.tensordot(np.column_stack([1 - t, t]), model.operators(), 1)


@dataclass(frozen=True, eq=False)
class LineSpectrum:
    """The spectrum of H0 + (1 − t) G_1 + t G_2."""

    t: Array
    levels: dict[int, Array]  # the chosen level and its neighbours
    gap: Gap
    intrusions: Stretches  # of t: another level is within the range of the chosen one
    narrowest: float  # the least distance to a neighbour at any one t


def path(model: Model, points: int = 61) -> LineSpectrum:
    t = np.linspace(0, 1, points)
    operators, k = _between(model, t), model.level
    gap, spectra = common_gap(model, operators), model.spectra(operators)

    def margin(value: float) -> float:
        here = common_gap(model, _between(model, np.array([value])))
        return replace(gap, below=here.below, above=here.above).margin

    def distance(value: float) -> float:
        return common_gap(model, _between(model, np.array([value]))).margin

    levels = {j: spectra[:, j] for j in range(max(0, k - 2), min(k + 3, spectra.shape[1]))}
    narrowest = _least(distance, t, abs(np.delete(spectra, k, axis=1) - spectra[:, [k]]).min(axis=1))
    return LineSpectrum(t, levels, gap, not_positive(margin, t), narrowest)


def _least(function: Callable[[float], float], x: Array, values: Array) -> float:
    """From the values on the grid x. An avoided crossing can be far narrower than its steps."""
    padded, ends = np.pad(values, 1, constant_values=np.inf), np.pad(x, 1, mode="edge")
    dips = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
    found = (minimize_scalar(function, bounds=ends[[k, k + 2]], options={"xatol": 1e-9}).fun for k in dips)
    return float(min(values.min(), *found))


def margins(model: Model, spacings: Array) -> tuple[Array, Stretches]:
    """The gap margin of the level on the whole path, for each spacing, and where there is none."""
    t, known = np.linspace(0, 1, 11), {}

    def margin(spacing: float) -> float:
        if spacing not in known:
            known[spacing] = common_gap(model, _between(replace(model, spacing=spacing), t)).margin
        return known[spacing]

    return np.array([margin(spacing) for spacing in spacings]), not_positive(margin, spacings)
