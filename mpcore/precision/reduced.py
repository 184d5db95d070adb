"""The two reduced-basis methods: eigenvector continuation on evenly spread references, and the emulator."""

from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from mpcore.emulator import Emulator
from mpcore.precision.plain import PlainSolver
from mpcore.precision.workload import Query, Run, Setting, Workload
from mpcore.solvers.base import cholesky_qr
from mpcore.solvers.levels import MAX_LEVELS_BELOW
from mpcore.solvers.matrices import Array, adjoint, apply, project, span, unit_rows
from mpcore.solvers.reporting import tick

REFERENCES = 2, 3, 5, 7, 9, 13, 17, 25, 33, 49, 65
PESSIMISM = 30  # the emulator's bound is often this far above its error, so a looser training is tried first


def continuation(work: Workload, plain: PlainSolver) -> Iterator[Setting]:
    """With the lower levels in the basis, the wanted ones are the Ritz states of the same index."""
    levels = work.levels if work.levels.start > MAX_LEVELS_BELOW else range(work.levels.stop)
    for count in REFERENCES:
        if work.affords(count, 3 * work.dimension * len(levels)):
            yield Setting(f"{count} references", partial(_set_up_continuation, work, plain, levels, count))
        if count * len(levels) >= 2 * work.dimension:
            return


def _set_up_continuation(work: Workload, plain: PlainSolver, levels: range, count: int, run: Run) -> Query:
    references, solver = work.spread(count), work.solver
    snapshots = plain.snapshots(references, levels)
    run.count["eigensolves"] += count
    scaled = unit_rows(snapshots.reshape(-1, work.dimension) * solver.basis_norms)
    basis = span(scaled, max(work.tol / 1000, 1e-14)) / solver.basis_norms
    basis = np.ascontiguousarray(cholesky_qr(basis, solver.overlap))
    at_references = solver.apply_overlap(snapshots) @ adjoint(basis)
    terms = np.array([project(basis, apply(A, basis)) for A in work.terms()]) if work.is_affine else None
    operator = work.operator if work.is_affine else work.operators()

    def states(indices: Array) -> Array:
        tick()
        if terms is None:
            projected = np.array([project(basis, apply(operator(k), basis)) for k in indices])
        else:
            projected = np.tensordot(work.weights(indices), terms, 1)
        ritz = np.linalg.eigh(projected)[1].mT
        if not levels.start:
            return np.tensordot(ritz[:, work.levels], basis, 1)
        # Inside the spectrum the index says nothing: take those most like the nearest reference's states.
        distance = np.linalg.norm(work.coordinates[indices, None] - work.coordinates[references], axis=2)
        likeness = np.linalg.norm(ritz @ adjoint(at_references[distance.argmin(axis=1)]), axis=2)
        chosen = np.sort(likeness.argsort(axis=1)[:, -len(levels) :], axis=1)
        return np.tensordot(np.take_along_axis(ritz, chosen[..., None], axis=1), basis, 1)

    return lambda indices: np.concatenate([states(part) for part in work.batches(indices, len(basis) ** 2)])


def emulator(work: Workload) -> Iterator[Setting]:
    for tol in (PESSIMISM * work.tol, work.tol):
        if tol < 1 and work.affords(2, 0):
            yield Setting(f"trained to {tol:.2g}", partial(_set_up_emulator, work, tol))


def _set_up_emulator(work: Workload, tol: float, run: Run) -> Query:
    """It is trained on the bounding box of the points, and without the observables."""
    options: dict[str, Any] = {"level": work.levels, "solver": work.solver.kind, "mu": "auto", "warn": False}
    options["progress"] = lambda fraction: tick()
    points = work.coordinates if work.is_affine and work.coordinates.shape[1] else work.points
    box = np.column_stack([points.min(axis=0), points.max(axis=0)])
    if points is work.coordinates:
        base, *slopes = work.terms()
        model = Emulator.train(base, slopes, box, tol, overlap=work.H.overlap, **options)
    else:
        H = copy(work.H)
        H.observables = {}
        model = Emulator.from_function(H, box, tol, **options)
    run.count["eigensolves"] += len(model.nodes)
    run.count["linear solves"] += len(model.nodes) * len(box) * len(work.levels)  # for the derivatives
    return lambda indices: model(points[indices]).states.mT
