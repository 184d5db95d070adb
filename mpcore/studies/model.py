"""The set-up that the experiments share: catalogue potentials in plane waves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from mpcore.errors import InputError
from mpcore.models.catalogue import named_potential
from mpcore.models.planewaves import PlaneWaves
from mpcore.references import References
from mpcore.solvers.matrices import Array

# References after the second move along these. The paper has the first two.
FURTHER_DIRECTIONS = ("V3", "V4", "mathieu", "kronig-penney")
CELL = np.linspace(-np.pi, np.pi, 401)


@lru_cache(maxsize=256)
def _matrix(name: str, M: int) -> Array:
    matrix = PlaneWaves(M).potential(named_potential(name))
    matrix.flags.writeable = False
    return matrix


@dataclass(frozen=True)
class Model:
    """G_1 = base and G_2 = base + spacing · direction. The defaults are the paper's."""

    base: str = "V1"
    direction: str = "V2"
    spacing: float = 0.2
    level: int = 0
    kinetic: bool = False  # −Δ + V stands for each V, as in the authors' code
    M: int = 30

    @cached_property
    def basis(self) -> PlaneWaves:
        return PlaneWaves(self.M)

    @property
    def H0(self) -> Array:
        return self.basis.kinetic

    def operator(self, name: str) -> Array:
        return _matrix(name, self.M) + self.H0 if self.kinetic else _matrix(name, self.M)

    def towards(self, name: str) -> Array:
        return self.operator(self.base) + self.spacing * self.operator(name)

    def operators(self, n: int = 2) -> Array:
        """G_1, …, G_n."""
        directions = (self.direction, *FURTHER_DIRECTIONS)
        if not 1 <= n <= len(directions) + 1:
            raise InputError(f"A study takes 1 to {len(directions) + 1} references, not {n}.")
        return np.array([self.operator(self.base), *map(self.towards, directions[: n - 1])])

    def solve(self, operators: Sequence[Array] | Array) -> References:
        return References(self.H0, list(operators), self.level)

    def references(self, n: int = 2) -> References:
        return self.solve(self.operators(n))

    def spectra(self, operators: Array) -> Array:
        """The eigenvalues of H0 + G, for a stack of G."""
        return np.linalg.eigvalsh(self.H0 + operators)
