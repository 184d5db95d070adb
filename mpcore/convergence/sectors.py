"""The symmetry sector of the selected levels: the part of the space that H + zB never leaves.

A level of another sector may come closer than rounding without crossing, as the two parities do in Lipkin's
model. It limits no series, but in the whole space its state cannot be told from the selected one.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mpcore.convergence.crossings import GapSample, scan_gap
from mpcore.errors import DegenerateLevelError
from mpcore.solvers import AffineFamily, choose_solver
from mpcore.solvers.lapack import DenseSolver
from mpcore.solvers.matrices import Array, Matrix, apply, is_explicit, project

UNCOUPLED = 1e-11  # of the direction's largest entry: in an eigenbasis, a smaller one is rounding
ABSENT = 1e-6  # the selected states have no part in a sector on which their entries are this small
SAME_ENERGY = 1e-9  # of the norm of H(z)


def _members(links: Matrix, states: Array) -> Array:
    """The indices of the connected components that the states lie in."""
    labels, sizes = connected_components(links, directed=False)[1], abs(states).max(axis=0)
    return np.flatnonzero(np.isin(labels, labels[sizes > ABSENT * sizes.max()]))


def _restrictions(family: AffineFamily, z: float, states: Array) -> Iterator[list[Matrix | None]]:
    """H, B and the overlap on the sector: as blocks of the given basis, and then of an eigenbasis."""
    solver, (H, B) = family.solver, family.operators
    given = [H, B] if solver.overlap is None else [H, B, solver.overlap]
    if not all(map(is_explicit, given)):
        return
    kept = _members(sum(abs(sparse.csr_array(A)) for A in given) > 0, states)
    if len(kept) < solver.dimension:
        yield [*(A[kept][:, kept] for A in given), None][:3]
    if isinstance(solver, DenseSolver):
        energies, basis = solver.spectrum(H + z * B, family.levels)
        coupling = project(basis, apply(B, basis))
        links = abs(coupling) > UNCOUPLED * abs(coupling).max()
        kept = _members(links, np.eye(len(basis))[family.levels])
        if len(kept) < solver.dimension:
            coupling = coupling[kept][:, kept]
            yield [np.diag(energies[kept]) - z * coupling, coupling, None]


def within_sector(
    family: AffineFamily, samples: Sequence[GapSample], count: int
) -> tuple[AffineFamily, list[GapSample]] | None:
    """The family on the levels' sector, with its `count` samples. None unless they stay in one throughout."""
    widest = max(samples, key=lambda sample: sample.gaps.min())
    if not widest.isolated:
        return None
    states = family.solve(np.array([[widest.z]])).states[0]
    whole = {sample.z: sample.energies for sample in samples}
    for H, B, overlap in _restrictions(family, widest.z, states):
        solver = choose_solver(H, [B], overlap=overlap, kind=family.solver.kind)
        H, B, energy = solver.operator(H), solver.operator(B), float(widest.energies[0])
        try:
            first = solver.nearest(H + widest.z * B, energy).levels.start
        except DegenerateLevelError as error:  # within a group
            first = error.group.start
        sector = AffineFamily(solver, H, [B], range(first, first + len(family.levels)), energy)
        own = scan_gap(sector, samples[0].z, samples[-1].z, count)
        tolerance = SAME_ENERGY * family.norm_bound(np.array([[samples[0].z], [samples[-1].z]])).max()
        if all(abs(one.energies - whole[one.z]).max() <= tolerance for one in own if one.z in whole):
            return sector, own
    return None
