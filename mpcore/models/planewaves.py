"""The paper's model: −Δ + V on [−π, π), in the real plane waves 1, cos x, sin x, cos 2x, …"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers.levels import whole_number
from mpcore.solvers.matrices import Array

Potential: TypeAlias = Callable[[Array], Array]

GRID = 2**14  # so fine that even a potential with a jump aliases by less than 1e-4 of it
MAX_M = 2000


def fourier(V: Potential, count: int = GRID // 2 + 1) -> Array:
    """The first `count` coefficients of exp(ikx), for k = 0, 1, …"""
    step = 2 * np.pi / GRID
    # Cell centres keep an even or odd potential so, even if it jumps at ±π.
    x = -np.pi + step * (np.arange(GRID) + 0.5)
    values = np.broadcast_to(V(x), x.shape)
    if np.iscomplexobj(values) or not np.isfinite(values).all():
        raise InputError("A potential must be real and finite on all of [−π, π).")
    k = np.arange(count)
    return np.fft.rfft(values)[:count] / GRID * (-1.0) ** k * np.exp(-0.5j * step * k)


class PlaneWaves:
    """The Galerkin space |m| ≤ ⌊M/2⌋."""

    def __init__(self, M: int = 30) -> None:
        self.top = whole_number(M, "M", MAX_M + 1) // 2
        self.dimension = 2 * self.top + 1
        self._m = (np.arange(self.dimension) + 1) // 2
        self._is_sine = (np.arange(self.dimension) % 2 == 0) & (self._m > 0)

    @cached_property
    def kinetic(self) -> Array:
        """The matrix of −Δ."""
        return np.diag(self._m**2.0)

    def potential(self, V: Potential) -> Array:
        """The matrix of multiplication by V."""
        c = fourier(V, 2 * self.top + 1)
        c = np.concatenate([c[2 * self.top : 0 : -1].conj(), c[: 2 * self.top + 1]])
        # Each basis function is a·exp(imx) + conj(a)·exp(−imx).
        a = np.where(self._is_sine, -1j, 1) / np.where(self._m, np.sqrt(2), 2)
        m, zero = self._m, 2 * self.top
        matrix = 2 * (
            a.conj()[:, None] * (a * c[zero + m[:, None] - m] + a.conj() * c[zero + m[:, None] + m])
        )
        return (matrix.real + matrix.real.T) / 2

    def unresolved(self, V: Potential) -> float:
        """The share of V's variation, in the L² norm, at frequencies too high for this basis."""
        c = abs(fourier(V))
        c = c / (c.max() or 1)
        total = np.linalg.norm(c[1:])
        return float(np.linalg.norm(c[2 * self.top + 1 :]) / total) if total > 1e-12 * c[0] else 0.0

    def functions(self, x: Array) -> Array:
        """The basis at the points x: `functions(x) @ state` is a wave function."""
        phase = np.outer(x, self._m)
        norms = np.sqrt(np.where(self._m, 1, 2) * np.pi)
        return np.where(self._is_sine, np.sin(phase), np.cos(phase)) / norms

    def translation(self, shift: float) -> Array:
        """The unitary that takes ψ(x) to ψ(x − shift)."""
        U = np.diag(np.cos(self._m * shift))
        sines = np.flatnonzero(self._is_sine)
        U[sines, sines - 1] = np.sin(self._m[sines] * shift)
        U[sines - 1, sines] = -U[sines, sines - 1]
        return U

    def reflection(self) -> Array:
        """The unitary that takes ψ(x) to ψ(−x)."""
        return np.diag(np.where(self._is_sine, -1.0, 1.0))
