"""Analytic continuation of selected eigenvalues of a small Hermitian pencil A + hB to complex h.

Vectors are columns here. docs/convergence.md describes the search that is built on this.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mpcore.solvers.levels import DEGENERACY
from mpcore.solvers.matrices import EPS, Array, adjoint, apply, project, span
from mpcore.solvers.reporting import tick

STEP_FRACTION = 0.6  # of the estimated distance to the nearest singularity
AMBIGUOUS = 0.3  # an overlap that is further than this from both 0 and 1 makes a step too long
MOST_STEPS = 300
REMOTE = 1e8  # times the energies that matter. Leaving such a state out, or keeping it, costs about 1e-8.


def _invariant_subspace(energies: Array, B: Array, selected: Array, scale: float) -> tuple[Array, Array]:
    """Of each repeated level, keep only the states that B reaches from the others: a block Krylov method.

    The rest never mix with the selected ones, but rounding would where many eigenvalues coalesce. Returns
    the basis as columns, and for each the index of its energy.
    """
    distinct = (np.diff(energies) > DEGENERACY * scale) | selected[1:] | selected[:-1]
    clusters = np.split(np.arange(len(energies)), np.flatnonzero(distinct) + 1)
    identity, tolerance = np.eye(len(energies)), DEGENERACY * abs(B).max()
    singles = [cluster[0] for cluster in clusters if len(cluster) == 1]
    basis, labels = identity[:, singles], singles
    while True:
        images, size = B @ basis, len(labels)
        columns, labels = [identity[:, singles]], list(singles)
        for cluster in (cluster for cluster in clusters if len(cluster) > 1):
            known = abs(B).max() * basis[cluster]
            rows = span(np.hstack([known, images[cluster]]).T, tolerance)
            columns.append(identity[:, cluster] @ rows.T)
            labels += [cluster[0]] * len(rows)
        basis = np.hstack(columns)
        if len(labels) <= size:
            return basis, np.array(labels)


@dataclass(frozen=True, eq=False)
class DiagonalPencil:
    """diag(energies) + h · direction: the family in an eigenbasis at a real point, where h = 0."""

    energies: Array
    direction: Array
    selected: Array  # a mask of the energies
    basis: Array  # the eigenvectors as rows, in the coordinates of the whole problem
    shift: float  # the selected levels' mean, which has been subtracted from the energies
    scale: float  # the selected states' componentwise scale ‖ |H| |ψ| ‖, which sets their rounding
    direction_scale: float  # likewise ‖ |B| |ψ| ‖, which sets the rounding of their couplings

    @classmethod
    def of(
        cls, energies: Array, states: Array, direction: Array, selected: Array, scales: tuple[float, float]
    ) -> "DiagonalPencil":
        """From ascending eigenpairs at the real point, the operator that h multiplies, and both scales."""
        shift = float(energies[selected].mean())
        projected = project(states, apply(direction, states))
        mix, labels = _invariant_subspace(energies, projected, selected, scales[0])
        # With the large entries first, the QR algorithm keeps the digits of the small eigenvalues.
        order = np.argsort(-abs(energies[labels] - shift))
        mix, labels = mix[:, order], labels[order]
        projected = adjoint(mix) @ projected @ mix
        whole = cls(energies[labels] - shift, projected, selected[labels], mix.T @ states, shift, *scales)
        return whole._without_remote_states()

    def _without_remote_states(self) -> "DiagonalPencil":
        """States inside a hard wall hardly move a singularity, but their rounding errors would."""
        if np.isinf(clearance := self.origin().clearance):
            return self
        near = self.selected | (abs(self.energies) < REMOTE * (self.scale + clearance * self.strength))
        kept = {name: getattr(self, name)[near] for name in ("energies", "selected", "basis")}
        return replace(self, direction=self.direction[near][:, near], **kept)

    @cached_property
    def strength(self) -> float:
        """The size of the direction. In a reduced basis, its largest entry may be nothing but rounding."""
        return max(float(abs(self.direction).max()), self.direction_scale)

    def origin(self) -> "EigenDecomposition":
        identity = np.eye(len(self.energies))
        return EigenDecomposition(self, 0j, self.energies + 0j, identity, identity, self.selected)

    def at(self, h: complex) -> "EigenDecomposition":
        """With no eigenvalue selected yet."""
        tick()
        values, right = np.linalg.eig(np.diag(self.energies) + h * self.direction)
        return EigenDecomposition(self, h, values, right, np.linalg.inv(right), np.zeros(len(values), bool))


@dataclass(frozen=True, eq=False)
class EigenDecomposition:
    """The pencil at one h, as right · diag(values) · left."""

    pencil: DiagonalPencil
    h: complex
    values: Array
    right: Array
    left: Array
    selected: Array

    @cached_property
    def coupling(self) -> Array:
        """B in this eigenbasis. Its diagonal holds the derivatives of the eigenvalues."""
        return self.left @ self.pencil.direction @ self.right

    @cached_property
    def two_level_steps(self) -> Array:
        """The steps to the exceptional points of each 2 × 2 block, as (root, selected a, any level b).

        The block's eigenvalues meet where (λ_a − λ_b + (B_aa − B_bb) s)² + 4 B_ab B_ba s² = 0. The step is
        infinite if b is selected too, or if the gap of their avoided crossing is below rounding.
        """
        B, a = self.coupling, self.selected
        gaps, slopes = (x[a, None] - x for x in (self.values, B.diagonal()))
        mixing = 2j * np.sqrt(B[a] + 0j) * np.sqrt(B.T[a] + 0j)
        strength = self.pencil.strength
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            steps = -gaps / np.stack([slopes + mixing, slopes - mixing])
            least_gaps = abs(mixing) * np.sqrt(abs(steps)).prod(axis=0)
        coupled = ~a & (abs(mixing) > 100 * EPS * strength)
        coupled &= least_gaps > DEGENERACY * (self.pencil.scale + abs(self.h) * strength)
        return np.where(coupled & np.isfinite(steps), steps, np.inf)

    @property
    def clearance(self) -> float:
        """The estimated distance to the nearest singularity of the selected levels' projector."""
        return float(abs(self.two_level_steps).min())

    @property
    def projector_norm(self) -> float:
        return float(np.linalg.norm(self.right[:, self.selected] @ self.left[self.selected]))

    def overlaps(self, other: "EigenDecomposition") -> Array:
        """tr(P p_b) for this projector P and each eigenprojector p_b of `other`. They add up to its rank."""
        there, back = other.left @ self.right[:, self.selected], self.left[self.selected] @ other.right
        return (there * back.T).sum(axis=1)

    def continued(self, h: complex) -> "EigenDecomposition | None":
        """The decomposition at a nearby h with the same levels selected, or None if that is ambiguous."""
        other = self.pencil.at(h)
        overlaps = self.overlaps(other)
        selected = overlaps.real > 0.5
        if selected.sum() != self.selected.sum() or abs(overlaps - selected).max() > AMBIGUOUS:
            return None
        return replace(other, selected=selected)

    def path_to(self, end: complex, longest: float = np.inf) -> Iterator["EigenDecomposition"]:
        """Each step along a straight line. It stops short if the line runs into a singularity."""
        here, limit = self, longest
        for _ in range(MOST_STEPS):
            remaining = abs(end - here.h)
            length = min(STEP_FRACTION * here.clearance, limit, remaining)
            if length <= 1e-15 * abs(here.h):
                return
            arrives = length > 0.999 * remaining
            following = here.continued(end if arrives else here.h + (end - here.h) * length / remaining)
            if following is None:
                limit = length / 2
                continue
            yield following
            if arrives:
                return
            here, limit = following, min(2 * limit, longest)
