"""What the theory expects: the regimes, their boundaries, and the gain in each.

The theory speaks of small numbers, but ε and δ multiply operators of any size. So each is scaled to what it
does: twice the angle by which it turns the state, at first order. For two levels the series ends its
convergence where that is 1.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from mpcore.regimes.problem import RegimeProblem, checked_orders, real_number
from mpcore.solvers.matrices import Array, real_vector
from mpcore.theory.slopes import omitted_powers


@dataclass(frozen=True)
class Scales:
    """Scaled sizes at one spacing."""

    spread: float  # of the references around G: the scaled ε
    nearest: float  # the distance from the point on the line to the nearest reference
    per_offset: float  # the scaled δ, over δ


def scales(problem: RegimeProblem, spacing: float) -> Scales:
    weights, rotations = problem.weights, 2 * problem.responses
    positions = spacing * rotations[: len(weights)]  # of the references, seen from the first
    positions[0] = 0
    on_line = weights @ positions
    variance = sum(
        abs(weights[i] * weights[j]) * np.linalg.norm(positions[i] - positions[j]) ** 2
        for i, j in combinations(range(len(weights)), 2)
    )
    away = rotations[0] + on_line if problem.off_plane is None else rotations[-1]
    return Scales(
        spread=float(np.sqrt(variance)),
        nearest=float(np.linalg.norm(positions - on_line, axis=1).min()),
        per_offset=float(np.linalg.norm(away)),
    )


@dataclass(frozen=True, eq=False)
class Boundaries:
    """The offsets at which the regime changes, one for each spacing. They are inf if δ turns no state."""

    near: Array  # from "on" to "near": the scaled δ = ε²
    off: Array  # from "near" to "off": the scaled δ = ε


def boundaries(problem: RegimeProblem, spacings: Any) -> Boundaries:
    """The theory's boundaries δ = ε² and δ = ε, in the problem's own ε and δ.

    They meet where the scaled ε is 1. Beyond that nothing is small, and they stay together.

    Examples
    --------
    >>> H0, flip = np.diag([0.0, 1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> found = boundaries(RegimeProblem(H0, 0 * flip, [flip], off_plane=flip / 2), [0.01, 0.1])
    >>> found.near.round(6).tolist(), found.off.round(6).tolist()
    ([0.0001, 0.01], [0.01, 0.1])
    """
    sizes = [scales(problem, spacing) for spacing in real_vector(spacings, "spacings")]
    near = [min(s.spread**2, s.spread) / s.per_offset if s.per_offset else np.inf for s in sizes]
    off = [s.spread / s.per_offset if s.per_offset else np.inf for s in sizes]
    return Boundaries(np.array(near), np.array(off))


@dataclass(frozen=True)
class Regime:
    """Where a point lies, and what the theory expects there, up to constants."""

    name: str  # "on", "near" or "off" the line (or the plane)
    gain: float  # the standard error over the multipoint one
    law: str  # how the gain scales: "1/ε", "ε/δ", "1" for no gain, and others if the orders differ
    spacing: float  # the scaled ε
    offset: float  # the scaled |δ|

    @property
    def small(self) -> bool:
        """Whether both are below 1. If not, the series may diverge, and the theory expects nothing."""
        return max(self.spacing, self.offset) < 1


def locate(
    problem: RegimeProblem,
    spacing: float,
    offset: float,
    order: int = 2,
    *,
    standard_order: int | None = None,
) -> Regime:
    """The regime of one point, and the gain that the theory expects there. It takes no solve at that point.

    The offset may be zero or negative. The orders are as for `regime_map`.

    Examples
    --------
    >>> H0, flip = np.diag([0.0, 1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> problem = RegimeProblem(H0, 0 * flip, [flip], off_plane=flip / 2)
    >>> here = locate(problem, 0.01, 0.001)
    >>> here.name, here.law, round(here.gain)
    ('near', 'ε/δ', 10)
    >>> locate(problem, 0.01, 0.001, order=3).law
    '1'
    """
    order, standard_order = checked_orders(order, standard_order)
    sizes = scales(problem, real_number(spacing, "spacing"))
    spread, away = sizes.spread, sizes.per_offset * abs(real_number(offset, "offset"))
    name = "off" if away > spread else "near" if away > spread**2 else "on"

    # The largest part left out, as its powers of δ and ε.
    on_line = max(powers for powers in omitted_powers("D", order) if powers[0] == 0)
    ours = (order + 1, 0) if name == "off" else (1, order) if name == "near" and order % 2 == 0 else on_line
    theirs = (standard_order + 1, 0) if name == "off" else (0, standard_order + 1)
    with np.errstate(all="ignore"):
        our_error = np.prod(np.power([away, spread], ours))
        their_error = np.prod(np.power([away, sizes.nearest], theirs))
        gain = 1.0 if their_error == our_error else float(their_error / our_error)
    return Regime(name, gain, _law({"ε": theirs[1] - ours[1], "δ": theirs[0] - ours[0]}), spread, away)


def _law(powers: dict[str, int]) -> str:
    """{"ε": 2, "δ": −1} is "ε²/δ"."""
    superscripts = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    factors = {s: s if abs(p) == 1 else s + str(abs(p)).translate(superscripts) for s, p in powers.items()}
    above = [factors[symbol] for symbol, power in powers.items() if power > 0]
    below = [factors[symbol] for symbol, power in powers.items() if power < 0]
    numerator, denominator = "".join(above) or "1", "".join(below)
    if not below:
        return numerator
    return f"{numerator}/({denominator})" if len(below) > 1 else f"{numerator}/{denominator}"
