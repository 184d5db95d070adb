"""Cover a grid with patches: accept what the fast path vouches for, and split or solve the rest."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path

import numpy as np

from mpcore.comparison.family import Family
from mpcore.maps import padua
from mpcore.maps.envelope import Mesh
from mpcore.maps.interpolant import Interpolant
from mpcore.maps.patch import ABSOLUTE, RELATIVE, Patch
from mpcore.maps.plane import Plane
from mpcore.maps.snapshots import Snapshots
from mpcore.maps.solver import Solver
from mpcore.maps.terms import Terms
from mpcore.solvers.matrices import Array
from mpcore.theory.metric import compress

Box = tuple[slice, slice]
PILOT, HIGHEST = 8, 40  # degrees of interpolation
FINEST = 0.1 * ABSOLUTE
STRAGGLERS = 40  # pixels that a patch may leave to direct evaluation
OVERHEAD = 60  # of a patch, in directly evaluated pixels


class Sweep:
    """After `run`: `errors`, `edges` with their `edge_error`, `isolated`, and where the edges are `exact`."""

    def __init__(
        self,
        family: Family,
        plane: Plane,
        order: int,
        *,
        continuation: bool,
        progress: Callable[[float], None],
        executor: Executor | None,
        checkpoint: Path | None,
    ) -> None:
        self._family, self._plane, self._order = family, plane, order
        self._progress, self._continuation = progress, continuation
        self.snapshots = Snapshots(family, plane, Solver(family, executor, checkpoint, self._tick))
        methods = ("P", "D", "EC")[: 3 if continuation else 2]
        self.errors = {f"{m}{p}": np.empty(plane.shape) for m in methods for p in range(order + 1)}
        self.edges, self.edge_error = np.empty((*plane.shape, 4)), np.zeros((*plane.shape, 4))
        self.isolated, self._pending = np.ones((2, *plane.shape), bool)
        self._noisy, self.exact = np.zeros((2, *plane.shape), bool)
        self._done = self._claimed = self._fraction = 0.0
        self._chunk = int(np.clip(10**7 // family.refs.dimension // len(family.refs.levels), 1, 256))

    def run(self) -> None:
        self._family.expansion(self._order, self._tick)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # such pixels fail the check
            self._wanted = self._guess_accuracy()
            self._cover((slice(0, self._plane.shape[0]), slice(0, self._plane.shape[1])), None)
        i, j = np.nonzero(self._pending)
        for k in range(0, len(i), self._chunk):
            self._claim(len(i[k : k + self._chunk]))
            self._solve_directly(i[k : k + self._chunk], j[k : k + self._chunk])

    def _guess_accuracy(self) -> Array:
        """What each pixel will need of the exact state, at first order. Only the cost depends on it."""
        family, n = self._family, self._plane.n
        expansion = family.expansion(self._order)
        corners = self._plane.at(np.array([0.0, 1, 0]), np.array([0.0, 0, 1]))
        ratio = np.ones(self._plane.shape)
        length = np.linalg.norm(expansion.resolvents[0].states[0])  # 1, but for an overlap
        for j in range(n):
            a, b, c = expansion.standard_corrections(corners, 1, j)[1].reshape(3, -1)
            (short,) = compress(np.array([a, b - a, c - a]).view(float) / length)
            origin, along_x, along_y = short[:, :, None, None]
            correction = origin + along_x * self._plane.x[:, None] + along_y * self._plane.y
            ratio = np.fmin(ratio, np.linalg.norm(correction, axis=0))
        power = (self._order + 1) * (n if self._continuation else 1)
        return 0.4 * RELATIVE * np.minimum(1.8 * ratio, 1) ** power + FINEST

    def _cover(self, box: Box, terms: Terms | None) -> None:
        """Settle the pixels of `box` that are worth a patch, and leave the others pending."""
        pending = self._pending[box].sum()
        if pending <= OVERHEAD * (2 + self._order // 2) + 2 * padua.count(PILOT):
            return
        self._claim(pending)
        box = self._shrink(box)
        if self._noisy[box][self._pending[box]].any():
            terms = None  # made for a smaller box, they are less noisy
        with suppress(OverflowError):
            terms = terms or Terms(self._family, self._plane.part(box), self._order, self._tick)
        if terms and (exact := self._interpolant(box)):
            patch = Patch(self._family, exact, terms, self._tick)
            if self._continuation:
                patch.add_continuation(self._pending[box])
            self._accept(box, patch)
            self._wanted[box] = np.fmax(np.fmin(self._wanted[box], 0.5 * patch.room), FINEST)
            self._noisy[box] = ~(patch.room > FINEST)
        if left := self._pending[box].sum():
            for part in [box] if left < pending / 8 else self._split(box):
                self._cover(part, terms)

    def _claim(self, pixels: int) -> None:
        self._done, self._claimed = 1 - self._pending.mean(), pixels / self._pending.size

    def _tick(self) -> None:
        # The work left in a box is not known, so the bar only creeps towards the box's share of the pixels.
        self._fraction = max(self._fraction, self._done)
        self._fraction += 0.01 * max(self._done + self._claimed - self._fraction, 0)
        self._progress(self._fraction)

    def _shrink(self, box: Box) -> Box:
        """The smallest box around what is pending in `box`."""
        i, j = np.nonzero(self._pending[box])
        i, j = i + box[0].start, j + box[1].start
        return slice(i.min(), i.max() + 1), slice(j.min(), j.max() + 1)

    def _split(self, box: Box) -> list[Box]:
        """Halve each side that is not much shorter than the other."""
        box = self._shrink(box)
        longest = max(side.stop - side.start for side in box)

        def pieces(side: slice) -> list[slice]:
            if 2 * (side.stop - side.start) <= longest:
                return [side]
            middle = (side.start + side.stop) // 2
            return [slice(side.start, middle), slice(middle, side.stop)]

        return [(rows, columns) for rows in pieces(box[0]) for columns in pieces(box[1])]

    def _interpolant(self, box: Box) -> Interpolant | None:
        """Raise the degree until nearly all pixels should pass; None where splitting is the better buy."""
        plane, needs = self._plane.part(box), self._wanted[box][self._pending[box]]
        wanted, degree = float(np.partition(needs, STRAGGLERS)[STRAGGLERS]), PILOT
        for last in (False, False, True):
            triangles = padua.triangles(degree)
            solutions, probes = self.snapshots.probe(plane.inside(triangles.points))
            if not solutions.isolated[: padua.count(degree)].all():
                return None
            mesh = Mesh(self.snapshots.envelope, probes, triangles)
            exact = Interpolant(self._family, plane, solutions, mesh, degree, wanted)
            if not exact.error < (0.2 if degree == PILOT else 0.002):
                return None
            if last or exact.error <= (1 if degree == PILOT else 20) * wanted:
                return exact
            rate = np.clip(exact.rate, 0.01, 0.9)
            degree += int(np.ceil(np.log(wanted / exact.error) / np.log(rate)))
            if degree > HIGHEST or padua.count(degree) + OVERHEAD > len(needs):
                return None
        return None

    def _accept(self, box: Box, patch: Patch) -> None:
        new = patch.accepted & self._pending[box]
        for key, values in self.errors.items():
            np.copyto(values[box], patch.errors[key], where=new)
        np.copyto(self.edges[box], patch.edges, where=new[..., None])
        np.copyto(self.edge_error[box], patch.edge_error, where=new[..., None])
        self._pending[box] &= ~new

    def _solve_directly(self, i: Array, j: Array) -> None:
        points = self._plane.at(self._plane.x[i], self._plane.y[j])
        exact = self.snapshots(points)
        errors = self._family.errors(points, self._order, exact, continuation=self._continuation)
        for key, values in self.errors.items():
            values[i, j] = errors[key]
        self.edges[i, j], self.isolated[i, j] = exact.edges, exact.isolated
        self.exact[i, j], self._pending[i, j] = self.snapshots.direct, False
