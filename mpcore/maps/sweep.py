"""Compute all pixels of an error map, by adaptive subdivision of its grid into rectangles.

On a rectangle the exact projector is interpolated, and the pixels whose estimated error is within their
tolerance are accepted. If many remain, the rectangle is split. The last pixels are evaluated directly: with
the exact state and the series computed at the pixel itself.

The constants below are heuristics, tuned on the benchmarks, and so are the shares of a tolerance (0.1, 0.5)
in the code. They decide the cost alone: the accuracy rests on the test of each pixel.
"""

from contextlib import suppress

import numpy as np

from mpcore.comparison.family import Family
from mpcore.maps import padua
from mpcore.maps.exact_states import ExactStates
from mpcore.maps.gap_bounds import GapMesh
from mpcore.maps.grid import WeightGrid
from mpcore.maps.interpolant import LEBESGUE, ProjectorInterpolant
from mpcore.maps.offline import OfflinePolynomials
from mpcore.maps.online import OnlineErrors
from mpcore.maps.tolerance import ABSOLUTE, RELATIVE, pixel_tolerance
from mpcore.progress import Progress
from mpcore.solvers.matrices import Array
from mpcore.theory.metric import compress
from mpcore.theory.rounding import lost_to_rounding

Box = tuple[slice, slice]  # the pixels of a rectangle
FIRST_DEGREE, MAX_DEGREE = 8, 40  # of the interpolation
MAX_FIRST_ERROR, MAX_LATER_ERROR = 0.2, 0.002  # an interpolant with a larger error is given up, for a split
TOLERATED_EXCESS = 20  # times the tolerance: the degree is not raised again for a smaller error
FIRST_TOLERANCE = 1e-4  # of the states that only show whether a rectangle can be interpolated
MIN_TOLERANCE = 0.1 * ABSOLUTE  # of the exact projector
MAX_DIRECT_PIXELS = 40  # an interpolant may leave this many, of least tolerance, to direct evaluation
OVERHEAD = 60  # the fixed cost of a rectangle's stages, in directly evaluated pixels; a Padua point costs one
RETRY_SHARE = 1 / 8  # if fewer of a rectangle's pixels remain, their bounding box is tried before a split
GROWTH = 1.8  # an order multiplies the error by about this times the norm of the first-order correction
PROJECTOR_SHARE = 0.4  # of a pixel's tolerance, which the error of the exact projector may take
MAX_CHUNK_ENTRIES = 10**7  # of the states of the pixels that are evaluated directly at a time


class PixelProgress:
    """Reports the share of the pixels that is done, which never falls."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._done = self._share = self._reported = 0.0

    def start(self, done: float, share: float) -> None:
        """Work begins on a further `share` of the pixels."""
        self._done, self._share = done, share

    def tick(self) -> None:
        """One step of that work. Their number is not known, so each goes 1 % of the remaining way."""
        self._reported = max(self._reported, self._done)
        self._reported += 0.01 * max(self._done + self._share - self._reported, 0)
        self._progress(self._reported)


class Sweep:
    """The computation of one error map. `run` fills the attributes, which are indexed by the pixel.

    `errors` is keyed as in `error_maps`. `rounding_masks` show where over 0.1 % of one of them is rounding
    error; only those with such a pixel have a mask. `endpoint_error` estimates the errors of the `endpoints`,
    which are interpolated or Ritz values unless the pixel is `from_eigensolve`.
    """

    def __init__(
        self,
        family: Family,
        grid: WeightGrid,
        states: ExactStates,
        order: int,
        *,
        continuation: bool,
        progress: PixelProgress,
    ) -> None:
        self._family, self._grid, self._order = family, grid, order
        self._states, self._continuation = states, continuation
        self._progress, self._tick = progress, progress.tick
        methods = ("P", "D", "EC")[: 3 if continuation else 2]
        self.errors = {f"{m}{p}": np.empty(grid.shape) for m in methods for p in range(order + 1)}
        self.rounding_masks: dict[str, Array] = {}
        self.endpoints, self.endpoint_error = np.empty((*grid.shape, 4)), np.zeros((*grid.shape, 4))
        self.isolated, self._pending = np.ones((2, *grid.shape), bool)
        self._rounding_too_large, self.from_eigensolve = np.zeros((2, *grid.shape), bool)
        state_entries = family.refs.dimension * len(family.levels)
        self._chunk_size = int(np.clip(MAX_CHUNK_ENTRIES // state_entries, 1, 256))

    def run(self) -> None:
        self._family.expansion(self._order, self._tick)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # such pixels are not accepted
            self._tolerance = self._predicted_tolerance()
            self._subdivide((slice(0, self._grid.shape[0]), slice(0, self._grid.shape[1])), None)
        while self._pending.any():
            i, j = np.nonzero(self._pending)
            for k in range(0, len(i), self._chunk_size):
                self._start_work_on(len(i[k : k + self._chunk_size]))
                self._evaluate_directly(i[k : k + self._chunk_size], j[k : k + self._chunk_size])

    def _predicted_tolerance(self) -> Array:
        """How accurate each pixel will need the exact projector. Only the cost depends on this guess.

        It takes the error at order ℓ to be the norm of the first-order correction to the power ℓ + 1.
        Continuation from n references may be as accurate as the product of n such errors.
        """
        family, n = self._family, self._grid.n
        expansion = family.expansion(self._order)
        unit_points = self._grid.at(np.array([0.0, 1, 0]), np.array([0.0, 0, 1]))
        correction_norm = np.ones(self._grid.shape)
        reference_state = expansion.resolvents[0].states[0]
        state_norm = np.linalg.norm(reference_state)  # 1, unless there is an overlap
        for j in range(n):
            # The first-order correction is affine in the weights, so three points give it everywhere.
            corrections = expansion.standard_corrections(unit_points, 1, j)[1]
            at_origin, at_unit_x, at_unit_y = corrections.reshape(3, -1)
            (coordinates,) = compress(
                np.array([at_origin, at_unit_x - at_origin, at_unit_y - at_origin]).view(float) / state_norm
            )
            origin, along_x, along_y = coordinates[:, :, None, None]
            correction = origin + along_x * self._grid.x[:, None] + along_y * self._grid.y
            correction_norm = np.fmin(correction_norm, np.linalg.norm(correction, axis=0))
        exponent = (self._order + 1) * (n if self._continuation else 1)
        error = np.minimum(GROWTH * correction_norm, 1) ** exponent
        return PROJECTOR_SHARE * RELATIVE * error + MIN_TOLERANCE

    def _subdivide(self, box: Box, offline: OfflinePolynomials | None) -> None:
        """Compute the pixels of `box` for which interpolation is cheaper, and leave the others pending."""
        pending = self._pending[box].sum()
        # The two stages cost more at higher orders, and the first degree is rarely the last.
        if pending <= OVERHEAD * (2 + self._order // 2) + 2 * padua.count(FIRST_DEGREE):
            return
        self._start_work_on(pending)
        box = self._bounding_box(box)
        if self._rounding_too_large[box][self._pending[box]].any():
            offline = None  # polynomials fitted on a smaller rectangle have less rounding error there
        with suppress(OverflowError):
            offline = offline or OfflinePolynomials(
                self._family, self._grid.subgrid(box), self._order, self._tick
            )
        if offline and (exact := self._interpolant(box)):
            online = OnlineErrors(self._family, exact, offline, self._tick)
            if self._continuation:
                online.add_continuation(self._pending[box])
            self._accept(box, online)
            tolerance = np.fmin(self._tolerance[box], 0.5 * online.error_budget)
            self._tolerance[box] = np.fmax(tolerance, MIN_TOLERANCE)
            self._rounding_too_large[box] = ~(online.error_budget > MIN_TOLERANCE)
        if still_pending := self._pending[box].sum():
            for part in [box] if still_pending < RETRY_SHARE * pending else self._split(box):
                self._subdivide(part, offline)

    def _start_work_on(self, pixels: int) -> None:
        self._progress.start(done=1 - self._pending.mean(), share=pixels / self._pending.size)

    def _bounding_box(self, box: Box) -> Box:
        """Of the pending pixels in `box`."""
        i, j = np.nonzero(self._pending[box])
        i, j = i + box[0].start, j + box[1].start
        return slice(i.min(), i.max() + 1), slice(j.min(), j.max() + 1)

    def _split(self, box: Box) -> list[Box]:
        """Halve each side that is not much shorter than the other."""
        box = self._bounding_box(box)
        longest = max(side.stop - side.start for side in box)

        def pieces(side: slice) -> list[slice]:
            if 2 * (side.stop - side.start) <= longest:
                return [side]
            middle = (side.start + side.stop) // 2
            return [slice(side.start, middle), slice(middle, side.stop)]

        return [(rows, columns) for rows in pieces(box[0]) for columns in pieces(box[1])]

    def _interpolant(self, box: Box) -> ProjectorInterpolant | None:
        """Raise the degree until nearly all pixels should be accepted. None if splitting is cheaper."""
        grid, tolerances = self._grid.subgrid(box), self._tolerance[box][self._pending[box]]
        tolerance = float(np.partition(tolerances, MAX_DIRECT_PIXELS)[MAX_DIRECT_PIXELS])
        degree = FIRST_DEGREE
        # The states get half the tolerance, and interpolation amplifies their errors by about LEBESGUE.
        state_tolerance = 0.5 * tolerance / LEBESGUE

        def interpolate(state_tolerance: float) -> ProjectorInterpolant | None:
            triangles = padua.triangles(degree)
            solved = self._states.at(grid.from_square(triangles.points), state_tolerance)
            if not solved.solutions.isolated[: padua.count(degree)].all():
                return None
            mesh = GapMesh(self._states.gap_bounds, solved.gap_samples, triangles)
            return ProjectorInterpolant(self._family, grid, solved, mesh, degree, tolerance)

        interpolant = interpolate(max(state_tolerance, FIRST_TOLERANCE))
        # Repeat with accurate states if their errors break the tolerance, or hide that of the interpolation.
        if interpolant and interpolant.error_from_states > max(0.5 * tolerance, 0.1 * interpolant.error):
            interpolant = interpolate(state_tolerance)
        for is_last_attempt in (False, False, True):
            max_error = MAX_FIRST_ERROR if degree == FIRST_DEGREE else MAX_LATER_ERROR
            if not interpolant or not interpolant.error < max_error:
                return None
            target_error = (1 if degree == FIRST_DEGREE else TOLERATED_EXCESS) * tolerance
            if is_last_attempt or interpolant.error <= target_error:
                break
            # The projector is analytic, so the error falls geometrically: by `rate` with each degree.
            rate = np.clip(interpolant.rate, 0.01, 0.9)  # so that an outlier gives no extreme degree
            degree += int(np.ceil(np.log(tolerance / interpolant.error) / np.log(rate)))
            if degree > MAX_DEGREE or padua.count(degree) + OVERHEAD > len(tolerances):
                return None
            interpolant = interpolate(state_tolerance)
        return interpolant

    def _accept(self, box: Box, online: OnlineErrors) -> None:
        new = online.accepted & self._pending[box]
        for key, values in self.errors.items():
            np.copyto(values[box], online.errors[key], where=new)
        np.copyto(self.endpoints[box], online.endpoints, where=new[..., None])
        np.copyto(self.endpoint_error[box], online.endpoint_error, where=new[..., None])
        self._pending[box] &= ~new

    def _evaluate_directly(self, i: Array, j: Array) -> None:
        """A pixel stays pending, with a smaller tolerance, if its errors need a more accurate state."""
        points = self._grid.pixels(i, j)
        exact, state_errors = self._states.solutions(points, 0.5 * self._tolerance[i, j])
        errors = self._family.errors(points, self._order, exact, continuation=self._continuation)
        for key, values in self.errors.items():
            values[i, j] = errors[key]
            self._mark_rounding(key, i, j, errors)
        self.endpoints[i, j], self.isolated[i, j] = exact.endpoints, exact.isolated
        self.from_eigensolve[i, j] = not self._states.uses_reduced_basis
        # A relative change δ of the projector changes an error d ≤ 2 by at most δ (2 + d).
        allowed_state_error = pixel_tolerance(np.fmin.reduce([errors[key] for key in self.errors])) / 4
        self._pending[i, j], self._tolerance[i, j] = state_errors > allowed_state_error, allowed_state_error

    def _mark_rounding(self, key: str, i: Array, j: Array, errors: dict[str, Array]) -> None:
        """Only direct evaluation needs this: the online stage accepts no pixel with so much rounding."""
        if (rounding := errors.get(f"rounding/{key}")) is None:
            return
        if (too_large := lost_to_rounding(errors[key], rounding) & (rounding > ABSOLUTE)).any():
            mask = self.rounding_masks.setdefault(key, np.zeros(self._grid.shape, bool))
            mask[i[too_large], j[too_large]] = True
