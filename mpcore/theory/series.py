"""The one recursion behind every order of both theories. docs/method.md derives it.

Vectors are rows, and a leading axis runs over a batch of problems.
With n references and g selected levels, X[p] and Y[p] have the shape (batch, n, n·g, N).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mpcore.solvers.matrices import Array, Matrix, adjoint, apply
from mpcore.solvers.reporting import tick
from mpcore.solvers.resolvents import Resolvent


@dataclass(frozen=True)
class Series:
    """The term of order p is Σ_{a+c=p} left[:, a]ᵀ conj(right[:, c])."""

    left: Array  # (batch, orders, n·g, N)
    right: Array
    h: dict[int, Array] = field(default_factory=dict)  # of `corrections`, kept for the energy's series

    @property
    def order(self) -> int:
        return self.left.shape[1] - 1

    def effective_hamiltonian(self, values: Array) -> Array:
        """h_0 … h_order of a batch of one, where h_0 has these eigenvalues."""
        result = np.zeros((self.order + 1, len(values), len(values)), self.right.dtype)
        result[0] = np.diag(values)
        for p, term in self.h.items():
            result[p] = term[0, 0]
        return result

    def _pair(self, left: Array, order: int) -> tuple[Array, Array]:
        shape = (len(left), -1, left.shape[-1])
        return left[:, order::-1].reshape(shape), self.right[:, : order + 1].reshape(shape)

    def term(self, order: int) -> Array:
        left, right = self._pair(self.left, order)
        return left.swapaxes(1, 2) @ right.conj()

    def partial_sum(self, order: int) -> tuple[Array, Array]:
        """The two factors of the sum of the terms up to `order`."""
        return self._pair(self.left.cumsum(axis=1), order)

    def take(self, index: Array) -> "Series":
        """Some of the batch."""
        return Series(self.left[index], self.right[index])

    def at(self, t: Array, order: int) -> "Series":
        """From one series, the batch whose terms up to `order` are its own times t^p."""
        powers = (t[:, None] ** np.arange(order + 1))[..., None, None]
        return Series(powers * self.left[:, : order + 1], powers * self.right[:, : order + 1])

    def times(self, matrix: Array) -> "Series":
        """The same series in other coordinates."""
        return Series(apply(matrix.T, self.left), apply(matrix.T, self.right))


def corrections(
    resolvents: Sequence[Resolvent],
    operators: Sequence[Matrix],
    couplings: Sequence[Array],
    order: int,
    overlap: Matrix | None = None,
) -> tuple[list[Array], list[Array], dict[int, Array]]:
    """X_0..X_order and Y_0..Y_order, for C^q_j = Σ_k couplings[q − 1][batch, j, k] · operators[k].

    The third result is the effective Hamiltonian on the span of Y: its nonzero terms h_p, for p > 0.
    """
    n, (g, N), batch = len(resolvents), resolvents[0].states.shape[-2:], len(couplings[0])
    shifts = np.concatenate([resolvent.values for resolvent in resolvents], axis=-1)
    bra = np.concatenate([adjoint(resolvent.states)[..., None, :, :] for resolvent in resolvents], -3)
    dtypes = [A.dtype for A in (*operators, overlap) if A is not None]
    start = np.zeros((batch, n, n * g, N), np.result_type(bra, *dtypes))
    for j, resolvent in enumerate(resolvents):
        start[:, j, j * g : (j + 1) * g] = resolvent.states
    # On the affine space C¹ vanishes, and with it every odd order.
    active = [(q, C) for q, C in enumerate(couplings, start=1) if C.any()]
    used = [k for k, needed in enumerate(np.any(couplings, axis=(0, 1, 2))) if needed]
    step = min((q for q, _ in active), default=order + 1)
    active = [(q, C[:, :, used]) for q, C in active]

    def right_source(X: list[Array], p: int) -> Array:  # Σ_q Σ_m C^q_m X_{p−q}[m], the same for every j
        mixed = sum(C.swapaxes(1, 2) @ X[p - q].reshape(batch, n, -1) for q, C in active if q <= p)
        rows = np.reshape(mixed, (batch, -1, 1, n * g, N))
        return np.asarray(sum(apply(operators[k], rows[:, i]) for i, k in enumerate(used)))

    images: dict[int, Array] = {}

    def left_source(Y: list[Array], p: int) -> Array:  # Σ_q C^q_j Σ_m Y_{p−q}[m]
        total = Y[p - step].sum(axis=1)
        images[p - step] = np.stack([apply(operators[k], total).reshape(batch, -1) for k in used], axis=1)
        return np.reshape(sum(C @ images[p - q] for q, C in active if q <= p), start.shape)

    sides = []
    for source in (right_source, left_source)[: 1 if n == 1 else 2]:  # one reference: Y = X
        X, h = [start], {}
        for p in range(1, order + 1):
            if p % step:
                X.append(np.zeros_like(start))
                continue
            tick()
            r = source(X, p)
            h[p] = (r @ bra).swapaxes(1, 2).reshape(batch, 1, n * g, n * g)  # transposed, as vectors are rows
            for q in range(step, p, step):
                r = r - apply(overlap, h[q] @ X[p - q])
            X.append(np.empty_like(start))
            for j, resolvent in enumerate(resolvents):
                X[p][:, j] = resolvent.solve(shifts, r[:, j if r.shape[1] > 1 else 0])
        sides.append(X)
    return sides[0], sides[-1], h


def assemble(X: list[Array], Y: list[Array], weights: Array, overlap: Matrix | None = None) -> Series:
    """𝒟 = (Σ_j w_j X[j]) T (Σ_j Y[j])†, where T is the series inverse of S = Σ_j ⟨Y[j], X[j]⟩."""
    x, y = np.stack(X, axis=1), np.stack(Y, axis=1)
    batch, orders, n, width, N = x.shape
    flat = (batch, orders * width, n * N)
    overlaps = apply(overlap, x).swapaxes(2, 3).reshape(flat) @ adjoint(y.swapaxes(2, 3).reshape(flat))
    overlaps = overlaps.reshape(batch, orders, width, orders, width)
    left = (weights[:, None, None] @ x.reshape(batch, orders, n, -1)).reshape(batch, orders, width, N)
    # Solve left · S = Σ w X order by order. S_0 = 1, and S_1 = 0 as corrections are orthogonal to ψ.
    S = {}
    for p in range(2, orders):
        S[p] = sum(overlaps[:, a, :, p - a] for a in range(1, p))
        for b in range(2, p + 1):
            left[:, p] -= S[b] @ left[:, p - b]
    return Series(left, y.sum(axis=2))
