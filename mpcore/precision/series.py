"""Standard and multipoint theory, each in the cheapest form that the points allow.

If H is affine along a line of points, Taylor series at the references serve all of them, with no further
solve. Otherwise each point takes linear solves of its own.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from mpcore.precision.workload import Query, Run, Setting, Workload
from mpcore.solvers.matrices import Array, Matrix, adjoint, combine
from mpcore.solvers.resolvents import Resolvent, ResolventProxy
from mpcore.theory import subspace
from mpcore.theory.expansion import Expansion
from mpcore.theory.hermite import hermite_weights
from mpcore.theory.series import Series, assemble, corrections

# The settings that are tried, as (references, order), from the cheapest on.
STANDARD = (1, 2), (1, 4), (1, 8), (1, 16), (3, 12), (5, 12), (9, 12), (17, 12)
MULTIPOINT_ON_LINE = (2, 2), (2, 6), (2, 12), (2, 24), (3, 20), (5, 20), (9, 20), (17, 20)
MULTIPOINT_ORDERS = 0, 2, 4, 8


def standard(work: Workload) -> Iterator[Setting]:
    """Each point is expanded about the nearest reference."""
    on_line = _on_line(work)
    for count, order in STANDARD:
        if work.affords(count, _entries(work, order, keeps_resolvent=not on_line)):
            set_up = _standard_on_line if on_line else _standard_at_each_point
            yield Setting(_label(count, order), partial(set_up, work, count, order))


def multipoint(work: Workload) -> Iterator[Setting]:
    """On a line it blends the two references around a point, and otherwise the vertices of one simplex."""
    if _on_line(work):
        for count, order in MULTIPOINT_ON_LINE:
            if work.affords(count, _entries(work, order, keeps_resolvent=False)):
                yield Setting(_label(count, order), partial(_multipoint_on_line, work, count, order))
    elif work.affords(count := len(work.simplex()), _entries(work, 0, keeps_resolvent=True)):
        for order in MULTIPOINT_ORDERS:
            yield Setting(_label(count, order), partial(_multipoint_at_each_point, work, order))


def _on_line(work: Workload) -> bool:
    return work.is_affine and work.coordinates.shape[1] == 1


def _label(count: int, order: int) -> str:
    return f"order {order}, {count} reference{'s' * (count > 1)}"


def _entries(work: Workload, order: int, *, keeps_resolvent: bool) -> int:
    """What a reference keeps. A sparse factor is taken to have 200 entries a row."""
    factor = work.dimension if work.solver.kind == "dense" else 200 * len(work.levels)
    return work.dimension * (factor if keeps_resolvent else 2 * (order + 1) * len(work.levels))


class _CountedResolvent(ResolventProxy):
    def __init__(self, inner: Resolvent, run: Run) -> None:
        super().__init__(inner)
        self._count = run.count

    def solve(self, shifts: Array, rows: Array) -> Array:
        self._count["linear solves"] += rows.size // rows.shape[-1]
        return self.inner.solve(shifts, rows)


def _solve(work: Workload, A: Matrix, index: int, run: Run) -> Resolvent:
    run.count["eigensolves"] += 1
    return work.solver.resolvent(
        A, work.levels, f"H at {work.H.function.place(work.points[index])}", work.guess
    )


def _kept(resolvent: Resolvent, shifts: Array, run: Run) -> Resolvent:
    """For solves at these `shifts`. Its factorizations are made now, so that they count as set-up."""
    kept = run.enter_context(resolvent.temporary_copy())
    kept.solve(shifts, np.ones((len(shifts), resolvent.states.shape[1])))
    return _CountedResolvent(kept, run)


def _nearest(work: Workload, references: Array, indices: Array) -> Array:
    return np.linalg.norm(work.coordinates[indices, None] - work.coordinates[references], axis=2).argmin(
        axis=1
    )


def _apply(left: Array, right: Array, duals: Array) -> Array:
    """The operator Σ_k |left[k]⟩⟨right[k]| on each row of `duals`."""
    return (duals @ adjoint(right)) @ left


def _joined(parts: list[tuple[Array, Array]]) -> Array:
    """The states of all points in their order, from pairs of some positions and the states there."""
    positions, states = map(np.concatenate, zip(*parts, strict=True))
    return states if (np.diff(positions) > 0).all() else states[positions.argsort()]


# On a line


def _taylor(work: Workload, references: Array, order: int, run: Run) -> Iterator[list[Array]]:
    """For each reference, the corrections to its states in powers of the coordinate along the line."""
    base, slope = work.terms()
    for k in references:
        with _solve(work, base + work.coordinates[k, 0] * slope, k, run).temporary_copy() as resolvent:
            counted = [_CountedResolvent(resolvent, run)]
            yield corrections(counted, [slope], [np.ones((1, 1, 1))], order, work.solver.overlap)[0]


def _standard_on_line(work: Workload, count: int, order: int, run: Run) -> Query:
    references, t = work.spread(count), work.coordinates[:, 0]
    series = [np.array(X)[:, 0, 0] for X in _taylor(work, references, order, run)]

    def query(indices: Array) -> Array:
        nearest, parts = _nearest(work, references, indices), []
        for j in np.unique(nearest):
            at = np.flatnonzero(nearest == j)
            powers = np.vander(t[indices[at]] - t[references[j]], order + 1, increasing=True)
            parts.append((at, np.tensordot(powers, series[j], 1)))
        return work.orthonormal(_joined(parts))

    return query


def _multipoint_on_line(work: Workload, count: int, order: int, run: Run) -> Query:
    references, t = work.spread(count), work.coordinates[:, 0]
    references = references[t[references].argsort()]
    nodes, powers = t[references], np.arange(order // 2 + 1)
    taylor = _taylor(work, references, order // 2, run)
    series = [assemble(X, X, np.ones((1, 1)), work.solver.overlap) for X in taylor]

    def coefficients(about: Series, step: float, duals: Array) -> Array:
        """The Taylor coefficients of P ψ, in units of the `step`."""
        left, right = about.left[0], about.right[0]
        return np.array([step**m * _apply(left[m::-1], right[: m + 1], duals).sum(axis=0) for m in powers])

    # D is near P, so on the states of a reference it gives vectors that span the wanted ones.
    pieces = []
    for (first, second), step in zip(pairwise(series), np.diff(nodes), strict=True):
        duals = work.solver.apply_overlap(first.right[0, 0])
        pieces.append(np.array([coefficients(first, step, duals), coefficients(second, -step, duals)]))

    def query(indices: Array) -> Array:
        piece, parts = np.searchsorted(nodes[1:-1], t[indices]), []
        for j in np.unique(piece):
            at = np.flatnonzero(piece == j)
            weights = hermite_weights((t[indices[at]] - nodes[j]) / (nodes[j + 1] - nodes[j]), order)
            parts.append((at, np.tensordot(weights, pieces[j], 2)))
        return work.orthonormal(_joined(parts))

    return query


# Anywhere


def _standard_at_each_point(work: Workload, count: int, order: int, run: Run) -> Query:
    references, operator = work.spread(count), work.operators()
    at_references = [operator(k) for k in references]
    solved = (_solve(work, A, k, run) for A, k in zip(at_references, references, strict=True))
    resolvents = [_kept(resolvent, resolvent.values, run) for resolvent in solved]
    slopes = work.terms()[1:] if work.is_affine else []

    def states(j: int, indices: Array) -> Array:
        if slopes:
            offsets, steps = slopes, work.coordinates[indices] - work.coordinates[references[j]]
        else:
            offsets, steps = [operator(indices[0]) - at_references[j]], np.ones((1, 1))
        X = corrections([resolvents[j]], offsets, [steps[:, None]], order, work.solver.overlap)[0]
        return np.sum(X, axis=0)[:, 0]

    def query(indices: Array) -> Array:
        nearest, parts = _nearest(work, references, indices), []
        for j in np.unique(nearest):
            own = np.flatnonzero(nearest == j)
            batches = work.batches(own, work.dimension * len(work.levels) * order) if slopes else own[:, None]
            parts += [(at, states(j, indices[at])) for at in batches]
        return work.orthonormal(_joined(parts))

    return query


def _multipoint_at_each_point(work: Workload, order: int, run: Run) -> Query:
    vertices, operator, solver = work.simplex(), work.operators(), work.solver
    first, *others = at_vertices = [operator(k) for k in vertices]
    solved = [_solve(work, A, k, run) for A, k in zip(at_vertices, vertices, strict=True)]
    shifts = np.concatenate([resolvent.values for resolvent in solved])
    resolvents = tuple(_kept(resolvent, shifts, run) if order else resolvent for resolvent in solved)
    operators = (0 * first, *(A - first for A in others))
    expansion = Expansion(first, operators, resolvents, overlap=solver.overlap, whiten=solver.whiten)
    duals = solver.apply_overlap(solved[0].states)
    if work.is_affine and solver.kind != "dense":
        expansion = subspace.reduce(expansion, order, affine=True)
    if (basis := expansion.basis) is not None:
        duals = duals @ adjoint(basis)
    barycentric = np.linalg.inv(work.weights(vertices))

    def states(indices: Array) -> Array:
        # Rounded to a binary grid, the weights add up to 1 exactly, and the odd orders then vanish.
        alpha = np.round(work.weights(indices) @ barycentric * 2**46) / 2**46
        alpha[:, 0] = 1 - alpha[:, 1:].sum(axis=1)
        if work.is_affine:
            series = expansion.multipoint(alpha, order)
        else:
            W = operator(indices[0]) - combine(alpha[0], at_vertices)
            series = expansion.with_offset(W).multipoint(np.append(alpha, 1)[None], order)
        rows = _apply(*series.partial_sum(order), duals)
        return rows if basis is None else np.tensordot(rows, basis, 1)

    def query(indices: Array) -> Array:
        entries = duals.size * len(vertices) ** 2 * (order + 1)
        batches = work.batches(indices, entries) if work.is_affine else indices[:, None]
        return work.orthonormal(np.concatenate([states(batch) for batch in batches]))

    return query
