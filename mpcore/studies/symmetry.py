"""Symmetry (§3.5, §4.3): translated and reflected copies of one solved reference, and fitting them to G."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from mpcore.models import named_potential
from mpcore.models.planewaves import PlaneWaves, Potential
from mpcore.references import References, Smallness
from mpcore.solvers.matrices import Array, combine
from mpcore.studies.curves import errors_at
from mpcore.studies.model import CELL, Model

TRIAL_SHIFTS = np.linspace(-np.pi, np.pi, 64, endpoint=False)
TRIAL_PAIRS = 4


class Copy(NamedTuple):
    """V(x − shift), or V(shift − x) if it is reflected."""

    shift: float
    reflected: bool = False

    def unitary(self, basis: PlaneWaves) -> Array:
        U = basis.translation(self.shift)
        return U @ basis.reflection() if self.reflected else U

    def of(self, basis: PlaneWaves, A: Array) -> Array:
        U = self.unitary(basis)
        return U @ A @ U.T

    def values(self, V: Potential, x: Array) -> Array:
        return V(self.shift - x if self.reflected else x - self.shift)


class Mixture(NamedTuple):
    """A weighted sum of copies of the model's base potential."""

    weights: Array
    copies: Sequence[Copy]

    def operator(self, model: Model) -> Array:
        base = model.operator(model.base)
        return combine(self.weights, [copy.of(model.basis, base) for copy in self.copies])

    def values(self, model: Model) -> Array:
        return self.weights @ [copy.values(named_potential(model.base), CELL) for copy in self.copies]


def blurred(shift: float, width: float, mirrored: float = 0) -> Mixture:
    """A target: the base averaged over Gaussian shifts, with the share `mirrored` of it reflected."""
    u = np.linspace(-5, 5, 41)
    weights = np.outer([1 - mirrored, mirrored], np.exp(-(u**2) / 2)).ravel()
    copies = [Copy(shift + width * s, reflected) for reflected in (False, True) for s in u]
    return Mixture(weights / weights.sum(), copies)


def evenly_spaced(step: float, count: int, *, mirrors: bool = False) -> list[list[Copy]]:
    """The first 1, 2, …, `count` copies at 0, step, 2 step, …; with `mirrors`, each also reflected."""
    copies = [Copy(j // 2 * step, j % 2 == 1) if mirrors else Copy(j * step) for j in range(count)]
    return [copies[:n] for n in range(1, count + 1)]


def _misfit(rows: Array, target: Array) -> Array:
    """What the best combination of the rows with Σα = 1 leaves of the target."""
    directions, rest = (rows[1:] - rows[0]).T, target - rows[0]
    return rest - directions @ np.linalg.lstsq(directions, rest, rcond=1e-10)[0] if len(rows) > 1 else rest


def _best_pairs(rows: Array, target: Array) -> Array:
    """The indices of the pairs of rows whose lines pass nearest to the target."""
    gram = (rows - target) @ (rows - target).T
    i, j = np.triu_indices(len(rows), 1)
    lengths = gram[i, i] + gram[j, j] - 2 * gram[i, j]
    apart = lengths > 1e-12 * gram.max()  # an even potential is its own mirror image
    squares = (gram[i, i] * gram[j, j] - gram[i, j] ** 2)[apart] / lengths[apart]
    return np.column_stack([i, j])[apart][np.argsort(squares)[:TRIAL_PAIRS]]


def fit_copies(solved: References, basis: PlaneWaves, G: Array, count: int) -> list[list[Copy]]:
    """For 1, 2, …, `count` copies of the first reference, those whose affine space comes nearest to G.

    Each new copy starts at the best shift of a grid, plain or reflected, and then all shifts move together.
    Two copies also start from the best pairs of the grid. The result is a local minimum of the dual
    Frobenius norm of W, which need not be the global one.
    """
    # The weight commutes with every symmetry, so it is applied once.
    weight, upper = solved.metric.power(-1), np.triu_indices(basis.dimension)
    base, twice = weight @ solved.G[0] @ weight, np.where(upper[0] == upper[1], 1, np.sqrt(2))
    target = (weight @ G @ weight)[upper] * twice

    def rows(copies: Sequence[Copy]) -> Array:
        return np.array([copy.of(basis, base)[upper] * twice for copy in copies])

    def minimised(copies: list[Copy]) -> tuple[float, list[Copy]]:
        shifts, flips = zip(*copies, strict=True)
        found = least_squares(lambda x: _misfit(rows(list(map(Copy, x, flips))), target), shifts, max_nfev=25)
        wrapped = (found.x + np.pi) % (2 * np.pi) - np.pi
        return float(np.linalg.norm(found.fun)), list(map(Copy, wrapped.tolist(), flips))

    trials = [Copy(shift, flip) for flip in (False, True) for shift in TRIAL_SHIFTS]
    trial_rows, fits = rows(trials), [list[Copy]()]
    for n in range(1, count + 1):
        known = list(rows(fits[-1]))
        misfits = np.array([np.linalg.norm(_misfit(np.array([*known, row]), target)) for row in trial_rows])
        plain, reflected = misfits.reshape(2, -1).argmin(axis=1)
        starts = [[*fits[-1], trials[k]] for k in (plain, len(TRIAL_SHIFTS) + reflected)]
        if n == 2:
            starts += [[trials[i], trials[j]] for i, j in _best_pairs(trial_rows, target)]
        found = [minimised(start) for start in starts]
        # A tie goes to the first start, so that an even potential does without reflections.
        enough = 1.001 * min(misfit for misfit, _ in found) + 1e-9
        fits.append(next(copies for misfit, copies in found if misfit <= enough))
    return [sorted(copies) for copies in fits[1:]]


@dataclass(frozen=True, eq=False)
class FromCopies:
    mixture: Mixture  # with the fitted α as weights
    errors: dict[str, float]
    smallness: Smallness
    gap_holds: bool


def with_copies(solved: References, basis: PlaneWaves, copies: Sequence[Copy]) -> References:
    return solved.transformed([(0, copy.unitary(basis)) for copy in copies])


def from_copies(
    solved: References, basis: PlaneWaves, copies: list[Copy], G: Array, order: int
) -> FromCopies:
    """Every method at G, with these copies of the first reference as references and Σα = 1."""
    refs = with_copies(solved, basis, copies)
    alpha = refs.fit_alpha(G, np.inf)
    errors = errors_at(refs, alpha, G, order, continuation=True)
    return FromCopies(Mixture(alpha, copies), errors, refs.smallness(alpha, G), refs.gap(G).holds)
