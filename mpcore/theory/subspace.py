"""The offline stage of a large problem.

For every α, the corrections up to a given order lie in one small subspace. Once it is found, the problem
projected on it has the very same corrections, so queries need no further linear solve.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from mpcore.errors import ConvergenceError, InputError
from mpcore.reduction.gram_schmidt import extend
from mpcore.solvers.base import cholesky_qr
from mpcore.solvers.levels import separation
from mpcore.solvers.matrices import EPS, Array, adjoint, apply, basis_norms, project, span, unit_rows
from mpcore.solvers.resolvents import Eigenbasis, Resolvent
from mpcore.theory.expansion import Expansion
from mpcore.theory.series import corrections

MAX_ENTRIES = 200_000_000  # of the basis: 1.6 GB if real
MAX_VECTORS = 1500
SPURIOUS_DISTANCE = 1e-2  # of the gap: a Ritz value this close to a reference's energy is removed
MAX_REPAIRS = 20


def reduce(
    full: Expansion, order: int, tick: Callable[[], None] = lambda: None, *, affine: bool = False
) -> Expansion:
    """Project on the span of all corrections. `tick` is called between steps, and may raise to stop.

    If `affine`, the result serves only multipoint queries with Σα = 1, which take far fewer solves.
    """
    d = basis_norms(full.overlap)  # `basis` is orthonormal where the overlap has a unit diagonal
    with ExitStack() as stack:
        copies = tuple(stack.enter_context(resolvent.temporary_copy()) for resolvent in full.resolvents)
        basis = _correction_span(replace(full, resolvents=copies), order, tick, affine)
    for _ in range(MAX_REPAIRS):
        small = _project(full, np.ascontiguousarray(cholesky_qr(basis / d, full.overlap)))
        if (images := _spurious_images(full, small)) is None:
            return small
        basis = extend(basis, unit_rows(images / d), 1e-14)
    raise ConvergenceError(
        "The reduced problem keeps a spurious level at the energy of a reference. Move a reference a little."
    )


def _spurious_images(full: Expansion, small: Expansion) -> Array | None:
    """Inside a spectrum, a mixture of lower and higher states can have a Ritz value on a reference's energy.

    The projected solves would divide by zero there. With its image under H in the basis, it splits in two.
    One reference at a time: where the spectrum is symmetric, two like images would bring a new one.
    """
    energies = np.concatenate([resolvent.values for resolvent in full.resolvents])
    for j, (true, projected) in enumerate(zip(full.resolvents, small.resolvents, strict=True)):
        assert isinstance(projected, Eigenbasis) and small.basis is not None
        values, margin = projected.others, SPURIOUS_DISTANCE * separation(true.endpoints)
        in_gap = (true.endpoints[0] + margin < values) & (values < true.endpoints[3] - margin)
        spurious = projected.basis[in_gap & (abs(values[:, None] - energies).min(axis=1) < margin)]
        if len(spurious):
            terms = (full.H0, full.operators[0], *([full.operators[j]] if j else []))
            return np.sum([apply(A, spurious @ small.basis) for A in terms], axis=0)
    return None


def _correction_span(full: Expansion, order: int, tick: Callable[[], None], affine: bool) -> Array:
    n, N, d = len(full.resolvents), full.H0.shape[0], basis_norms(full.overlap)
    known = np.concatenate([rows for r in full.resolvents for rows in (r.states, r.lower)])
    basis = span(unit_rows(known * d), 1e-14)
    tolerance, random = _solve_accuracy(full), np.random.default_rng(0)
    # A random point whose corrections add nothing shows that the span is complete.
    size = 0
    while size < len(basis):
        tick()
        size = len(basis)
        point = random.uniform(-1, 1, (1, len(full.operators)))
        point[0, :n] += ((1 if affine else random.uniform(0.4, 1.6)) - point[0, :n].sum()) / n
        if affine:
            point = np.round(point * 2**20) / 2**20  # so that the sum is exact
            point[0, 0] += 1 - point[0, :n].sum()
        for rows in _samples(full, point, order, affine, d):
            basis = extend(basis, rows, tolerance)
        if len(basis) > min(MAX_VECTORS, MAX_ENTRIES // N):
            raise InputError(
                f"Order {order} with {n} references needs more than {len(basis)} vectors of length {N}. "
                "Lower the order or use fewer references."
            )
    return basis


def _solve_accuracy(full: Expansion) -> float:
    """The relative accuracy to expect of the linear solves."""
    return max(1e-12, *(EPS * r.scale / float(separation(r.endpoints)) for r in full.resolvents))


def _samples(full: Expansion, point: Array, order: int, affine: bool, d: Array) -> list[Array]:
    """The corrections at one point times the `basis_norms` d, each order scaled to size one."""
    couplings = full.multipoint_couplings(point)[1]
    X, Y, _ = corrections(full.resolvents, full.operators, couplings, order, full.overlap)
    about = [] if affine else range(len(full.resolvents))
    standard = [full.standard_corrections(point, order, j) for j in about]
    samples = []
    for blocks in list(zip(X, Y, *standard, strict=True))[1:]:
        rows = [block.reshape(-1, block.shape[-1]) * d for block in blocks]
        if rows := [r / size for r in rows if (size := np.linalg.norm(r))]:
            samples.append(np.concatenate(rows))
    return samples


def _project(full: Expansion, basis: Array) -> Expansion:
    H0 = project(basis, apply(full.H0, basis))
    operators = tuple(project(basis, apply(A, basis)) for A in full.operators)
    duals = apply(full.overlap, basis)
    resolvents = [
        _restrict(resolvent, H0 + operators[0] + (operators[j] if j else 0), duals)
        for j, resolvent in enumerate(full.resolvents)
    ]
    return Expansion(H0, operators, tuple(resolvents), basis, full=full)


def _restrict(resolvent: Resolvent, H: Array, duals: Array) -> Eigenbasis:
    states = resolvent.states @ adjoint(duals)
    rest = np.linalg.qr(states.T, mode="complete")[0][:, len(states) :]
    values, vectors = np.linalg.eigh(adjoint(rest) @ H @ rest)
    spectrum = np.concatenate([resolvent.values, values]), np.concatenate([states, (rest @ vectors).T])
    return Eigenbasis.of(*spectrum, range(len(states)), resolvent.error, resolvent.scale)
