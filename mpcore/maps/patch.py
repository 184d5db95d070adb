"""The online stage of a map: every pixel of a rectangle, with a bound on its own error.

A pixel costs a few dozen numbers, its coordinates along the fixed matrices of the offline stage.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mpcore.comparison.family import Family, frobenius
from mpcore.maps import padua
from mpcore.maps.interpolant import Interpolant
from mpcore.maps.meter import Comparison, Meter
from mpcore.maps.packing import pack, projectors
from mpcore.maps.ritz import Continuation
from mpcore.maps.terms import Method, Terms
from mpcore.solvers.levels import separation
from mpcore.solvers.matrices import Array, adjoint
from mpcore.theory.metric import compress, relative

RELATIVE, ABSOLUTE = 1e-3, 1e-10  # the promise for every pixel
BLOCK = 1200  # pixels at a time, to stay in the processor's cache


def _squares(values: Array) -> Array:
    return np.einsum("ikj,ikj->ij", values, values)


class Patch:
    """Holds `errors`, `edges` and `edge_error`, and for each pixel the noise that it can still take.

    `room` is what the terms leave for the exact projector, relative to its size; `accepted` is where the
    interpolant stays within that.
    """

    def __init__(self, family: Family, exact: Interpolant, terms: Terms, tick: Callable[[], None]) -> None:
        self._family, self._exact, self._terms, self._tick = family, exact, terms, tick
        self._plane = plane = exact.plane
        self._grid = padua.Grid(*plane.within(plane), exact.degree)
        self._term_grid = padua.Grid(*plane.within(terms.plane), 2 * terms.order + 1)
        self._compressed = compressed = exact.compressed()
        self._inside, self._outside = self._embed(compressed.matrices)
        self.edges, self.edge_error, danger = exact.edges(self._grid)
        self._noise = compressed.error * danger / exact.size
        projector = self._grid.polynomial(compressed.coefficients, exact.degree)
        self._size = np.sqrt(np.concatenate([_squares(projector(rows)) for rows in self._blocks()]))

        undefined = plane.undefined()
        errors, room = self._method(terms.multipoint, 1 / np.where(undefined, 1, plane.sums()))
        errors[:, undefined], room[undefined] = np.nan, np.inf
        self.errors = {f"D{p}": values for p, values in enumerate(errors)}
        about, rooms = zip(*(self._method(method, None) for method in terms.standard), strict=True)
        points = plane.points() if family.rule == "nearest" else np.empty(0)
        for p, values in enumerate(np.stack(about, axis=1)):
            self.errors[f"P{p}"] = family.pick(points, values)
        self.room = np.min([room, *rooms], axis=0)

    @property
    def accepted(self) -> Array:
        return (self._noise <= self.room) & (self._noise < np.inf)

    def _embed(self, matrices: Array) -> tuple[Array, Array]:
        """The projector's matrices, packed in the basis of the terms; and coordinates of what is left."""
        inside = self._exact.basis @ adjoint(self._terms.basis)
        (outside,) = compress(self._exact.basis - inside @ self._terms.basis)
        left = outside.T @ matrices
        rest = np.concatenate([2**0.5 * left @ inside.conj(), left @ outside.conj()], axis=2)
        rest = rest.reshape(len(matrices), -1)
        return pack(inside.T @ matrices @ inside.conj()), compress(rest.view(float))[0]

    def _blocks(self, pixels: int = BLOCK) -> Iterator[slice]:
        step = max(1, pixels // self._plane.shape[1])
        return (slice(start, start + step) for start in range(0, self._plane.shape[0], step))

    def _judge(self, far: Array, length: Array, noise: Array | float) -> tuple[Array, Array]:
        """The errors from ‖P − A‖² and ‖A‖², and the room for noise in P that `noise` in A leaves."""
        length = np.sqrt(length)
        errors = relative(np.sqrt(far), self._size, length)
        allowed = (RELATIVE * errors + ABSOLUTE) * (self._size + length) / (2 + errors)
        return errors, (allowed - noise).min(axis=0) / self._exact.size

    def _method(self, method: Method, inverse: Array | None) -> tuple[Array, Array]:
        """Each partial sum A against P. Subtracting before squaring keeps errors far below 1e-8."""
        shared = self._inside @ method.matrices.T
        (rest,) = compress(np.hstack([self._inside - shared @ method.matrices, self._outside]))
        coefficients = self._compressed.coefficients @ np.hstack([shared, rest])
        exact = self._grid.polynomial(coefficients, self._exact.degree)
        terms = [self._term_grid.polynomial(term.coefficients, term.degree) for term in method.terms]
        far, length = np.empty((2, len(terms), *self._plane.shape))
        noise = np.array([term.noise for term in method.terms])[:, None, None]
        if inverse is not None:
            powers = np.cumprod(np.broadcast_to(inverse, far.shape), axis=0)
            noise = noise * abs(powers)
        for rows in self._blocks():
            self._tick()
            whole = exact(rows)
            difference, apart = whole[:, : shared.shape[1]], _squares(whole[:, shared.shape[1] :])
            total = np.zeros(difference.shape)
            for p, term in enumerate(terms):
                values = term(rows, None if inverse is None else powers[p, rows])
                used = slice(values.shape[1])
                difference[:, used] -= values
                total[:, used] += values
                far[p, rows], length[p, rows] = _squares(difference) + apart, _squares(total[:, used])
        return self._judge(far, length, noise.cumsum(axis=0))

    def add_continuation(self, wanted: Array) -> None:
        """Add the errors of continuation at the `wanted` pixels. The others are no longer accepted."""
        wanted = wanted & self.accepted
        far, length, doubt = np.full((3, self._terms.order + 1, *self._plane.shape), np.nan)
        overlap = np.zeros(self._plane.shape)
        if len(self._family.refs.levels) == 1 and wanted.any():
            for (i, j), part in self._continue_together(wanted):
                far[:, i, j], length[:, i, j], doubt[:, i, j] = part.far, part.length, part.doubt
                overlap[i, j] = part.overlap
        allowed = RELATIVE * np.sqrt(far) / self._size + ABSOLUTE
        settled = (doubt <= 0.1 * allowed).all(axis=0) & (overlap > 0.1)

        left = np.argwhere(wanted & ~settled)
        for start in range(0, len(left), BLOCK):
            i, j = left[start : start + BLOCK].T
            far[:, i, j], length[:, i, j] = self._continue_singly(i, j)
            overlap[i, j] = 1

        errors, room = self._judge(far, length, 0.0)
        self.errors |= {f"EC{p}": values for p, values in enumerate(errors)}
        self.room = np.where(wanted, np.minimum(self.room, room * overlap), self.room)
        self._noise[~wanted] = np.inf

    def _continue_together(self, wanted: Array) -> Iterator[tuple[tuple[Array, Array], Comparison]]:
        """The fast way, for one level. Gives the pixels of each block, and their distances."""
        family, terms = self._family, self._terms
        lowest = not family.refs.levels.start
        ritz = Continuation(family.expansion(terms.order), self._plane, terms.order, lowest=lowest)
        meter = Meter(self._compressed, ritz.basis @ terms.to_basis @ terms.basis)
        columns = self._grid.polynomial(meter.columns, self._exact.degree)
        x, y = self._plane.within(self._plane)
        energy, gap = self.edges[..., 1], separation(self.edges)
        for rows in self._blocks(ritz.block):
            self._tick()
            within, j = np.nonzero(wanted[rows])
            if len(j):
                i = within + rows.start
                values = np.ascontiguousarray(columns(rows)[within, :, j].T)
                yield (i, j), meter.compare(values, ritz.at(x[i], y[j], energy[i, j], gap[i, j]))

    def _continue_singly(self, i: Array, j: Array) -> tuple[Array, Array]:
        """The way that always works. Gives ‖P − A‖² and ‖A‖², as (order, pixel)."""
        self._tick()
        order, lowest = self._terms.order, not self._family.refs.levels.start
        x, y = self._plane.within(self._plane)
        exact = padua.polynomials(x[i], y[j], self._exact.degree).T @ self._compressed.coefficients
        inside, apart = exact @ self._inside, frobenius(exact @ self._outside) ** 2
        points = self._plane.at(self._plane.x[i], self._plane.y[j])
        far, length = [], []
        for states in self._family.expansion(order).continuation(points, order, lowest=lowest):
            approximate = projectors(states @ self._terms.to_basis)
            far.append(frobenius(inside - approximate) ** 2 + apart)
            length.append(frobenius(approximate) ** 2)
        return np.array(far), np.array(length)
