"""The fast path on one rectangle of pixels, with a bound on its own error at each of them.

Offline: each term of either theory is a sum of fixed matrices with polynomial coefficients in α (over a
power of s = Σα), and the exact projector is interpolated. Online: a pixel costs a few dozen numbers, its
coordinates in one orthonormal basis of all those matrices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from mpcore.eigen import Solutions
from mpcore.family import Family, frobenius
from mpcore.maps import padua
from mpcore.maps.plane import Plane
from mpcore.matrices import Array, adjoint, extend, span
from mpcore.metric import relative
from mpcore.series import Series

RELATIVE, ABSOLUTE = 1e-3, 1e-10  # the promise for every pixel
SAFETY = 2.0  # on the interpolation error, whose estimate is no proof
HOPELESS = 1e-3  # with an interpolation error this large, no pixel would pass
ROUNDING = 4e-15
BLOCK = 1200  # pixels at a time, to stay in the processor's cache


@dataclass
class Result:
    errors: dict[str, Array]
    edges: Array
    edge_error: Array  # for each of the four edges
    accepted: Array


@dataclass
class Term:
    coefficients: Array
    degree: int
    noise: float


def _pack(A: Array) -> Array:
    """Hermitian matrices as real rows of the same norm."""
    if np.iscomplexobj(A):
        return (A.real + A.imag).reshape(len(A), -1)
    i, j = np.triu_indices(A.shape[1])
    return (A[:, i, j] + A[:, j, i]) * np.where(i == j, 0.5, np.sqrt(0.5))


def _squares(values: Array) -> Array:
    return np.einsum("ikj,ikj->ij", values, values)


def _unit_blocks(series: Series) -> list[Array]:
    blocks = [side[:, p] for side in (series.left, series.right) for p in range(series.order + 1)]
    return [block.reshape(-1, block.shape[-1]) / (frobenius(block).max() or 1) for block in blocks]


class Patch:
    def __init__(
        self, family: Family, plane: Plane, exact: Solutions, degree: int, tick: Callable[[], None]
    ) -> None:
        self._family, self._plane, self._exact, self._degree, self._tick = family, plane, exact, degree, tick

    def evaluate(self, order: int, *, continuation: bool) -> Result | None:
        """The maps and the pixels where they hold, or None if the exact state is not smooth here."""
        if not self._exact.isolated.all():
            return None
        family, plane = self._family, self._plane
        expansion = family.expansion(order)
        states, self._matrix = family.weigh(self._exact.states, expansion.frame)
        self._use_basis(states.reshape(-1, states.shape[-1]), states)
        if self._error > HOPELESS * self._size:
            return None

        # One degree more than the highest term has: what lands there measures the rounding noise.
        samples = plane.inside(padua.nodes(2 * order + 2))
        multipoint = expansion.multipoint(samples, order, cleared=True).times(self._matrix)
        samples = plane.inside(padua.nodes(order + 1))
        standard = [expansion.standard(samples, order, j).times(self._matrix) for j in range(family.n)]
        blocks = [block for series in (multipoint, *standard) for block in _unit_blocks(series)]
        rows = np.concatenate([*blocks, states.reshape(-1, states.shape[-1]) / np.sqrt(self._size)])
        if not np.isfinite(rows).all():
            return None
        self._use_basis(rows, states)
        methods = [self._terms(multipoint, 2), *(self._terms(series, 1) for series in standard)]
        return self._pixels(self._orthonormalise(methods), order, continuation)

    def _use_basis(self, rows: Array, states: Array) -> None:
        """Interpolate the exact projector in a basis of `rows`."""
        if len(rows) > 2 * rows.shape[1]:
            rows = np.linalg.qr(rows, mode="r")
        self._basis = span(rows, ROUNDING * np.linalg.norm(rows, axis=1).max())
        states = states @ adjoint(self._basis)
        projectors = _pack(states.swapaxes(1, 2) @ states.conj())
        self._projector = padua.transform(self._degree) @ projectors
        self._size = frobenius(projectors).max()
        self._error = SAFETY * padua.tail(self._projector, self._degree) + 10 * ROUNDING * self._size

    def _terms(self, series: Series, growth: int) -> list[Term]:
        """The polynomials: of degree p in standard theory, and 2p + 1 in multipoint."""
        series = series.times(adjoint(self._basis))
        sampled = growth * (series.order + 1)
        left, right = (np.sqrt((abs(side) ** 2).sum(axis=(2, 3))) for side in (series.left, series.right))
        terms = []
        for p in range(series.order + 1):
            degree = growth * (p + 1) - 1
            values = _pack(series.term(p))
            coefficients = padua.transform(sampled)[: padua.count(degree + 1)] @ values
            measured = frobenius(coefficients[padua.count(degree) :]).mean() * padua.count(degree)
            floor = 10 * ROUNDING * (left[:, p::-1] * right[:, : p + 1]).sum(axis=1).max()
            terms.append(Term(coefficients[: padua.count(degree)], degree, measured + floor))
        return terms

    def _orthonormalise(self, methods: list[list[Term]]) -> list[list[Term]]:
        """Give each method its own basis of matrices, nested so that low orders use few coordinates."""
        self._bases, result = [], []
        for terms in methods:
            basis, reduced = self._projector[:0], []
            for term in terms:
                basis = extend(basis, term.coefficients, term.noise / len(term.coefficients))
                reduced.append(Term(term.coefficients @ basis.T, term.degree, 2 * term.noise))
            self._bases.append(basis)
            result.append(reduced)
        return result

    def _pixels(self, methods: list[list[Term]], order: int, continuation: bool) -> Result:
        family, plane = self._family, self._plane
        x, y = (chebvander(unit, max(self._degree, 2 * order + 1)) for unit in plane.unit_axes())
        y = np.ascontiguousarray(y.T)

        def on_grid(coefficients: Array, degree: int = self._degree) -> padua.OnGrid:
            return padua.OnGrid(coefficients, degree, x, y)

        edges, edge_error, danger = self._edges(on_grid)
        # The exact projector has few significant coordinates, and each method sees its own share of them.
        own = span(self._projector, 0.1 * self._error / len(self._projector))
        size = np.sqrt(_grid_squares(on_grid(self._projector @ own.T), plane.shape))
        uncertainty = 1.2 * self._error * danger
        s = plane.sums()
        undefined = plane.undefined()
        inverse = 1 / np.where(undefined, 1, s)
        accepted = np.isfinite(danger)
        errors = np.empty((len(methods), order + 1, *plane.shape))
        for m, (terms, basis) in enumerate(zip(methods, self._bases, strict=True)):
            inside = self._projector @ basis.T
            outside = self._projector - inside @ basis
            outside = outside @ span(outside, 0.1 * self._error / len(outside)).T
            exact, rest = on_grid(inside), _grid_squares(on_grid(outside), plane.shape)
            polynomials = [on_grid(term.coefficients, term.degree) for term in terms]
            far, length = _walk(exact, polynomials, inverse if m == 0 else None, plane.shape)
            noise = uncertainty
            for p, term in enumerate(terms):
                noise = noise + (term.noise * abs(inverse) ** (p + 1) if m == 0 else term.noise)
                errors[m, p] = relative(np.sqrt(far[p] + rest), size, np.sqrt(length[p]))
                passed = _within(errors[m, p], noise, size + np.sqrt(length[p]))
                accepted &= passed | undefined if m == 0 else passed

        errors[0][:, undefined] = np.nan
        points = plane.points() if family.rule == "nearest" or continuation else np.empty(0)
        maps = {f"D{p}": errors[0, p] for p in range(order + 1)}
        maps |= {f"P{p}": family.pick(points, errors[1:, p]) for p in range(order + 1)}
        if continuation:
            for p, (error, total) in enumerate(
                self._continuation(on_grid(self._projector), points, order, size)
            ):
                maps[f"EC{p}"] = error
                accepted &= _within(error, uncertainty, total)
        return Result(maps, edges, edge_error, accepted)

    def _edges(self, on_grid: Callable[[Array], padua.OnGrid]) -> tuple[Array, Array, Array]:
        """The edges, their errors, and by how much the gap may shrink between the nodes (inf: it may close)."""
        known = self._exact.edges
        finite = np.isfinite(known[0])
        coefficients = padua.transform(self._degree) @ known[:, finite]
        edges, error = np.empty((*self._plane.shape, 4)), np.zeros(4)
        edges[..., ~finite] = known[0, ~finite]
        edges[..., finite] = on_grid(coefficients)(slice(None)).swapaxes(1, 2)
        error[finite] = [SAFETY * padua.tail(column[:, None], self._degree) for column in coefficients.T]
        danger = np.ones(self._plane.shape)
        for k in (0, 2):
            if finite[k] and finite[k + 1]:
                gap = edges[..., k + 1] - edges[..., k] - error[k] - error[k + 1]
                smallest = (known[:, k + 1] - known[:, k]).min()
                danger = np.maximum(danger, np.where(gap > 0, smallest / np.where(gap > 0, gap, 1), np.inf))
        return edges, error, danger

    def _continuation(
        self, exact: padua.OnGrid, points: Array, order: int, size: Array
    ) -> list[tuple[Array, Array]]:
        """No polynomial describes the Ritz states, so they are found for each pixel."""
        expansion, lowest = self._family.expansion(order), not self._family.refs.levels.start
        far, length = np.empty((2, order + 1, *size.shape))
        for rows in _blocks(size.shape):
            self._tick()
            projectors = exact(rows).swapaxes(1, 2).reshape(size[rows].size, -1)
            ritz = expansion.continuation(points[rows].reshape(len(projectors), -1), order, lowest=lowest)
            for p, states in enumerate(ritz):
                states = states @ self._matrix
                inside = states @ adjoint(self._basis)
                outside = states - inside @ self._basis
                gram, stray = inside @ adjoint(inside), outside @ adjoint(outside)
                squares = frobenius(projectors - _pack(inside.swapaxes(1, 2) @ inside.conj())) ** 2
                squares += np.einsum("bij,bji->b", 2 * gram + stray, stray).real
                far[p, rows] = np.sqrt(squares).reshape(size[rows].shape)
                length[p, rows] = frobenius(gram + stray).reshape(size[rows].shape)
        return [(relative(far[p], size, length[p]), size + length[p]) for p in range(order + 1)]


def _within(error: Array, noise: Array, total: Array) -> Array:
    """Whether `noise` in both matrices keeps the relative distance `error` within the promise."""
    return (2 + error) * noise <= (RELATIVE * error + ABSOLUTE) * total


def _blocks(shape: tuple[int, ...]) -> list[slice]:
    step = max(1, BLOCK // shape[1])
    return [slice(start, start + step) for start in range(0, shape[0], step)]


def _grid_squares(polynomial: padua.OnGrid, shape: tuple[int, ...]) -> Array:
    return np.concatenate([_squares(polynomial(rows)) for rows in _blocks(shape)])


def _walk(
    exact: padua.OnGrid, terms: list[padua.OnGrid], inverse: Array | None, shape: tuple[int, ...]
) -> tuple[Array, Array]:
    """‖P − A‖² and ‖A‖² for each partial sum A. Subtracting first keeps errors far below 1e-8."""
    far, length = np.empty((2, len(terms), *shape))
    for rows in _blocks(shape):
        difference = exact(rows)
        total = np.zeros_like(difference)
        for p, term in enumerate(terms):
            values = term(rows, None if inverse is None else inverse[rows] ** (p + 1))
            used = slice(values.shape[1])
            difference[:, used] -= values
            total[:, used] += values
            far[p, rows], length[p, rows] = _squares(difference), _squares(total[:, used])
    return far, length
