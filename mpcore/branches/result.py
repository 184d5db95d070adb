"""The branches along a list of points, and their matrix elements."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpcore.solvers.matrices import Array, Matrix, apply, project


@dataclass(frozen=True, eq=False, repr=False)
class Branches:
    """What `Hamiltonian.follow` found: m branches at n points.

    Attributes
    ----------
    points : array of shape (n, p)
    energies : array of shape (n, m)
    states : array of shape (n, N, m)
        Columns, orthonormal in the overlap, with continuous signs and phases.
    indices : array of shape (n, m)
        Which level each branch is at each point, counted from the lowest.
    resolved : array of shape (n,)
        False where the step from the point before could not be resolved. The branches may swap there.
    solves : int
        The eigensolves in all, with those between the points.
    """

    points: Array
    energies: Array
    states: Array
    indices: Array
    resolved: Array
    solves: int
    _observable: Callable[[str | int, Array], Matrix]

    def matrix(self, name: str | int) -> Array:
        """⟨ψ_i, O(θ) ψ_j⟩ for one of the Hamiltonian's observables, of shape (n, m, m)."""
        along = zip(self.points, self.states.mT, strict=True)
        return np.array([project(rows, apply(self._observable(name, theta), rows)) for theta, rows in along])

    def __repr__(self) -> str:
        n, m = self.energies.shape
        unresolved = "" if self.resolved.all() else f", {np.count_nonzero(~self.resolved)} step(s) unresolved"
        return f"<Branches: {m} at {n} points, from {self.solves} solves{unresolved}>"
