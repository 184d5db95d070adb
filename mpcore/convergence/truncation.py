"""Whether an exceptional point belongs to a truncated basis, and not to the problem."""

import numpy as np

from mpcore.solvers import AffineFamily
from mpcore.solvers.matrices import Array, is_explicit

SMALLEST_BASIS = 12  # a smaller matrix is taken to be exact
# Of a state's weight, on the last third of the basis. A heuristic: the oscillator's points have 0.08 in 100
# states, and those of Lipkin's model, which is exact, up to 0.01.
LIVES_THERE = 0.04
MOVED = 0.05  # of a point's distance from the real axis
UNCONVERGED = 1e-3  # of its distance from the span's far end: by this much, any point may depend on the basis


def last_vectors(family: AffineFamily) -> slice | None:
    """Where the basis was cut, if it ascends in energy as a truncated one does. Otherwise None.

    On a grid the diagonal may ascend too, but by less than the coupling between neighbouring points.
    """
    H, overlap, N = family.operators[0], family.solver.overlap, family.solver.dimension
    if N < SMALLEST_BASIS or family.levels.stop > N / 2:
        return None
    if not (is_explicit(H) and (overlap is None or is_explicit(overlap))):
        return None
    count, weights = N // 3, np.ones(N) / family.solver.basis_norms
    diagonal = H.diagonal().real * weights**2
    couplings = weights * (abs(H) @ weights) - abs(diagonal)
    last, lowest = slice(N - count, N), np.argsort(diagonal)[:count]
    rise = diagonal[last].mean() - diagonal[lowest].mean()
    ascends = diagonal[last].min() > np.median(diagonal) and rise > 2 * couplings[lowest].mean()
    return last if ascends else None


def at_cutoff(family: AffineFamily, state: Array) -> bool:
    """Whether the state lives on the `last_vectors`."""
    if (last := last_vectors(family)) is None:
        return False
    weights = abs(state * family.solver.basis_norms) ** 2
    return bool(weights[last].sum() > LIVES_THERE * weights.sum())


def has_moved(point: complex, error: float, other: complex, span: tuple[float, float]) -> bool:
    """Whether the `other`, found in a larger basis, is not this point.

    A narrow avoided crossing may shift by more than its width as the levels converge, but keeps that width.
    """
    tolerance, reach = MOVED * point.imag + 10 * error, max(abs(point - end) for end in span)
    return abs(point.imag - other.imag) > tolerance or abs(point - other) > tolerance + UNCONVERGED * reach
