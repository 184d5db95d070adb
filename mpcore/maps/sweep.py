"""Cover a grid with patches: accept what the fast path vouches for, and split or solve the rest."""

from collections.abc import Callable

import numpy as np

from mpcore.family import Family
from mpcore.maps import padua
from mpcore.maps.patch import Patch
from mpcore.maps.plane import Plane
from mpcore.maps.solver import Solver
from mpcore.matrices import Array

Box = tuple[slice, slice]
DEGREE = 14


class Sweep:
    def __init__(
        self,
        family: Family,
        plane: Plane,
        order: int,
        solver: Solver,
        progress: Callable[[float], None],
        *,
        continuation: bool,
    ) -> None:
        self._family, self._plane, self._order, self._solver = family, plane, order, solver
        self._progress, self._continuation = progress, continuation
        methods = ("P", "D", "EC")[: 3 if continuation else 2]
        self.errors = {f"{m}{p}": np.empty(plane.shape) for m in methods for p in range(order + 1)}
        self.edges, self.edge_error = np.empty((*plane.shape, 4)), np.zeros((*plane.shape, 4))
        self.isolated, self._pending = np.ones((2, *plane.shape), bool)
        self.solves, self._expected, self._fraction = 0, 0, 0.0
        self._degree = DEGREE + (2 if order > 3 or continuation else 0)

    def run(self) -> None:
        self._family.expansion(self._order, self._tick)
        nodes = padua.count(self._degree)
        boxes: list[Box] = [(slice(0, self._plane.shape[0]), slice(0, self._plane.shape[1]))]
        while boxes:
            box = boxes.pop()
            self._expected = self.solves + nodes * (len(boxes) + 1.2)
            if (pending := self._pending[box].sum()) > 1.5 * nodes:
                box = self._shrink(box)
                helped = self._interpolate(box)
                if self._pending[box].any():
                    boxes += self._split(box, helped)
            elif pending:
                self._expected += pending - nodes
                self._solve_directly(box)

    def _tick(self, solves: int = 0) -> None:
        self.solves += solves
        self._fraction = max(self._fraction, min(self.solves / max(self._expected, 1), 0.99) ** 2)
        self._progress(self._fraction)

    def _shrink(self, box: Box) -> Box:
        """The smallest box around what is pending in `box`."""
        used = (np.flatnonzero(self._pending[box].any(axis=axis)) for axis in (1, 0))
        i, j = (slice(side.start + k[0], side.start + k[-1] + 1) for side, k in zip(box, used, strict=True))
        return i, j

    def _split(self, box: Box, helped: bool) -> list[Box]:
        """Halve the longer side, or both where the patch was no help at all."""
        box = self._shrink(box)
        lengths = [side.stop - side.start for side in box]
        cuts = [length > 1 and (length == max(lengths) or not helped) for length in lengths]
        i, j = (
            [slice(side.start, side.start + length // 2), slice(side.start + length // 2, side.stop)]
            if cut
            else [side]
            for side, length, cut in zip(box, lengths, cuts, strict=True)
        )
        return [(a, b) for a in i for b in j]

    def _interpolate(self, box: Box) -> bool:
        plane = self._plane.part(box)
        exact = self._solver(plane.inside(padua.nodes(self._degree)), self._tick)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # such pixels fail the check
            patch = Patch(self._family, plane, exact, self._degree, self._tick)
            result = patch.evaluate(self._order, continuation=self._continuation)
        if result is None:
            return False
        new = result.accepted & self._pending[box]
        for key, values in self.errors.items():
            np.copyto(values[box], result.errors[key], where=new)
        np.copyto(self.edges[box], result.edges, where=new[..., None])
        np.copyto(self.edge_error[box], result.edge_error, where=new[..., None])
        self._pending[box] &= ~new
        return True

    def _solve_directly(self, box: Box) -> None:
        i, j = np.nonzero(self._pending[box])
        i, j = i + box[0].start, j + box[1].start
        points = self._plane.at(self._plane.x[i], self._plane.y[j])
        exact = self._solver(points, self._tick)
        errors = self._family.errors(points, self._order, exact, continuation=self._continuation)
        for key, values in self.errors.items():
            values[i, j] = errors[key]
        self.edges[i, j], self.isolated[i, j], self._pending[i, j] = exact.edges, exact.isolated, False

    def exact_edges(self, mask: Array) -> Array:
        i, j = np.nonzero(mask)
        return self._solver(self._plane.at(self._plane.x[i], self._plane.y[j]), self._tick).edges
