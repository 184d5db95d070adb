"""The singularity of the selected levels' projector that is nearest to h = 0, in a small pencil.

The levels are continued along rays into the upper half-plane. Each step's 2 × 2 blocks suggest points, a
Newton-like iteration converges to them, and a loop about each decides whether it lies on the levels' sheet.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpcore.convergence.pencil import DiagonalPencil, EigenDecomposition
from mpcore.errors import ConvergenceError
from mpcore.solvers.matrices import Array

RAYS = np.exp(1j * np.pi * (np.array([3, 4, 1, 6, 2, 5, 0, 7]) + 0.5) / 8)
UNDERSHOOT = 1 - 1e-5  # at the point itself the eigenvectors are no basis
LOOP_RADIUS = 0.02  # of the distance to the real axis, or to the pair's other exceptional point
LOOP_CORNERS = 8
RESOLVED = 1e-4  # a point with a larger error, against its isolation, is blurred by rounding
MOST_REFINEMENTS = 40
NEGLIGIBLE_COUPLING = 1e-9  # of the direction's largest entry


@dataclass(frozen=True, eq=False)
class Coalescence:
    """A point where two eigenvalues meet, and their common eigenvectors."""

    h: complex
    error: float  # the length of the last correction
    isolation: float  # how far the same pair's next exceptional point is, or the real axis if that is nearer
    value: complex
    right: Array
    left: Array
    is_pole: bool = False  # the projector is unbounded there, but a loop exchanges nothing

    @property
    def loop_radius(self) -> float:
        """Rounding splits a point where three or more levels meet into several. A loop must hold them all."""
        if self.error < RESOLVED * self.isolation:
            return LOOP_RADIUS * self.isolation
        # The geometric mean is far from both the rounding errors and the other points.
        between = min(np.sqrt(self.error * self.h.imag), LOOP_RADIUS * self.h.imag)
        return max(LOOP_RADIUS * self.isolation, 3 * self.error, between)

    def in_upper_half_plane(self) -> "Coalescence":
        """A Hermitian pencil has H(h̄) = H(h)†."""
        if self.h.imag > 0:
            return self
        h, value = self.h.conjugate(), self.value.conjugate()
        return replace(self, h=h, value=value, right=self.left.conj(), left=self.right.conj())


def _quadratic_roots(here: EigenDecomposition, a: int, b: int) -> tuple[complex, complex]:
    """The steps to the zeros of the second Taylor polynomial of (λ_a − λ_b)², the shorter first.

    That square is analytic at an exceptional point, where it has a simple zero.
    """
    B, values = here.coupling, here.values

    def curvature(k: int) -> complex:  # λ_k″ / 2, by second-order perturbation theory
        gaps = values[k] - values
        return complex((B[k] / np.where(gaps == 0, np.inf, gaps) * B[:, k]).sum())

    gap, slope = complex(values[a] - values[b]), complex(B[a, a] - B[b, b])
    root = complex(np.sqrt(-2 * gap + 0j) * np.sqrt(curvature(a) - curvature(b)))
    larger, smaller = sorted((slope + root, slope - root), key=abs, reverse=True)
    return -gap / larger, -gap / smaller if smaller else complex(np.inf)


def refine(pencil: DiagonalPencil, h: complex, vector: Array, limit: float) -> Coalescence | None:
    """From h, follow the eigenvalue whose eigenvector resembles `vector` to where it meets another.

    None if the iteration does not converge, or leaves the disc of radius `limit`.
    """
    best = None
    for _ in range(20):
        here = pencil.at(h)
        a = int(abs(vector.conj() @ here.right).argmax())
        steps = replace(here, selected=np.arange(len(vector)) == a).two_level_steps[:, 0]
        root, b = np.unravel_index(abs(steps).argmin(), steps.shape)
        step, vector = complex(steps[root, b]), here.right[:, a]
        if abs(step) < 0.1 * abs(h.imag):
            step, other = _quadratic_roots(here, a, int(b))
            if best and abs(step) >= best.error:  # rounding has taken over, as where many levels meet
                best = replace(best, error=10 * best.error)
                break
            isolation = min(abs(other - step), abs(h.imag))
            value = complex((here.values[a] + here.values[b]) / 2)
            best = Coalescence(h + step, abs(step), isolation, value, vector, here.left[a])
            if abs(step) < 1e-8 * isolation:
                break
        if not abs(h + step) < limit:
            break
        h += UNDERSHOOT * step
    return best.in_upper_half_plane() if best and best.error < 0.02 * abs(best.h.imag) else None


class _NearestSearch:
    def __init__(self, pencil: DiagonalPencil) -> None:
        self._pencil, self._origin = pencil, pencil.origin()
        self._tried: list[Coalescence] = []
        self._refinements = 0
        self.nearest: Coalescence | None = None

    def run(self) -> None:
        reach = 2 * self._origin.clearance
        self._look_around(self._origin, np.inf)
        for _ in range(8):
            reach = abs(self.nearest.h) if self.nearest else reach
            for ray in RAYS:
                self._follow(ray, reach)
            if self.nearest and abs(self.nearest.h) <= reach:
                return
            reach *= 4

    @property
    def _radius(self) -> float:
        return abs(self.nearest.h) if self.nearest else np.inf

    def _follow(self, ray: complex, reach: float) -> None:
        reach = min(reach, self._radius)
        for here in self._origin.path_to(0.9 * reach * ray, longest=reach / 3):
            self._look_around(here, reach / 2)
            if abs(here.h) > 0.85 * self._radius:
                return

    def _look_around(self, here: EigenDecomposition, trusted: float) -> None:
        """Try the nearest few points that the 2 × 2 blocks suggest, within the distance `trusted`."""
        steps, vectors = here.two_level_steps, here.right[:, here.selected]
        steps = np.where((here.h + steps).imag > 0, steps, np.inf)
        for index in np.argsort(abs(steps), axis=None)[:3]:
            root, a, b = np.unravel_index(index, steps.shape)
            step = complex(steps[root, a, b])
            guess = here.h + step
            if not (abs(step) < trusted and abs(guess) < self._radius + 0.3 * abs(step)):
                continue
            if any(abs(guess - known.h) < 0.1 * abs(step) for known in self._tried):
                continue
            if self.nearest and self._refinements >= MOST_REFINEMENTS:
                return
            self._refinements += 1
            limit = 3 * min(abs(guess) + abs(step), self._radius)
            if point := refine(self._pencil, here.h + UNDERSHOOT * step, vectors[:, a], limit):
                self._try(point)

    def _try(self, point: Coalescence) -> None:
        for known in self._tried:
            if abs(point.h - known.h) <= 1e-6 * point.isolation + 3 * (point.error + known.error):
                return
        self._tried.append(point)
        if abs(point.h) >= self._radius:
            return
        offset = -point.loop_radius * point.h / abs(point.h)
        approach = list(self._origin.path_to(point.h + 4 * offset))
        if approach and approach[-1].h == point.h + 4 * offset:
            self._loop(point, approach[-1], offset)
        # A nearer point may lie beside the way.
        for here in approach if len(self._tried) < MOST_REFINEMENTS else []:
            self._look_around(here, abs(point.h) / 2)

    def _loop(self, point: Coalescence, outside: EigenDecomposition, offset: complex) -> None:
        """Accept the point if a loop about it exchanges a selected level with another, or if it is a pole."""
        corners = [outside]
        for turn in np.exp(2j * np.pi * np.arange(LOOP_CORNERS + 1) / LOOP_CORNERS):
            path = list(corners[-1].path_to(point.h + offset * turn))
            if not path or path[-1].h != point.h + offset * turn or path[-1].clearance > 20 * abs(offset):
                return  # the way is blocked, or the levels that meet there are others
            corners.append(path[-1])
        start, end = corners[1], corners[-1]
        if start.overlaps(end)[end.selected].real.sum() < end.selected.sum() - 0.5:
            self.nearest = point
        elif start.projector_norm > 3 * outside.projector_norm:
            self.nearest = replace(point, is_pole=True)


def nearest_singularity(pencil: DiagonalPencil) -> Coalescence | None:
    """None if the direction couples the selected levels to no other, so that their projector is constant."""
    if np.isinf(pencil.origin().clearance):
        return None
    search = _NearestSearch(pencil)
    search.run()
    coupling = abs(pencil.direction[pencil.selected][:, ~pencil.selected]).max()
    if search.nearest is None and coupling > NEGLIGIBLE_COUPLING * pencil.strength:
        raise ConvergenceError(
            "The level is coupled to others, so it has an exceptional point, but none passed the checks. "
            "Many levels may coalesce there at once, which rounding blurs."
        )
    return search.nearest
