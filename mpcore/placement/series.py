"""Both theories on a plane. Every coupling of the recursion is a mixture of the plane's two operators."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mpcore.placement.distances import Predictions
from mpcore.solvers import Array, Matrix, Resolvent, apply
from mpcore.solvers.matrices import project
from mpcore.theory.expansion import Expansion
from mpcore.theory.series import assemble, corrections

ENTRIES = 2**17  # in one order of one batch of corrections, which then stays in the processor's cache


@dataclass(frozen=True, eq=False)
class NodeExpansion:
    """D_ℓ about some nodes, for weights with Σα = 1. About a single node that is P_ℓ."""

    nodes: Array
    resolvents: tuple[Resolvent, ...]
    directions: tuple[Matrix, ...]
    overlap: Matrix | None
    weigh: Callable[[Array], Array] | Array  # on a subspace: the matrix to weighted rows in the `basis`
    basis: Array | None = None

    @classmethod
    def within(
        cls, reduced: Expansion, nodes: Array, directions: tuple[Matrix, ...], weigh: Callable[[Array], Array]
    ) -> "NodeExpansion":
        """On the subspace that holds all corrections, where no query needs a linear solve."""
        basis = reduced.basis
        assert basis is not None
        projected = tuple(project(basis, apply(A, basis)) for A in directions)
        Q, R = np.linalg.qr(weigh(basis).T)
        return cls(nodes, reduced.resolvents, projected, None, R.T, Q.T)

    def first(self, count: int) -> "NodeExpansion":
        """About the first few nodes, whose corrections lie in the same subspace."""
        return replace(self, nodes=self.nodes[:count], resolvents=self.resolvents[:count])

    def __call__(
        self, alpha: Array, means: Array, points: Array, order: int
    ) -> Iterator[tuple[slice, Predictions]]:
        """In batches. `means` are Σ α_j θ_j, and what they lack of the `points` is the paper's W."""
        count, entries = len(self.nodes), self.resolvents[0].states.size
        closed = order in (2, 3) and np.array_equal(means, points)
        step = max(ENTRIES // (count * entries * (2 if closed else count)), 1)
        for part in (slice(start, start + step) for start in range(0, len(points), step)):
            if closed:
                yield part, self._second_order(alpha[part], points[part])
            else:
                yield part, self._any_order(alpha[part], means[part], points[part], order)

    def _weighed(self, rows: Array) -> Array:
        return self.weigh(rows) if callable(self.weigh) else apply(self.weigh.T, rows)

    def _any_order(self, alpha: Array, means: Array, points: Array, order: int) -> Predictions:
        w = alpha[:, :, None]
        couplings = [w * (points - means)[:, None], w * (means[:, None] - self.nodes)]
        X, Y, _ = corrections(self.resolvents, self.directions, couplings, order, self.overlap)
        left, right = assemble(X, Y, alpha, self.overlap).partial_sum(order)
        used = right.any(axis=(0, 2))  # with W = 0, the odd orders vanish
        return Predictions(self._weighed(left[:, used]), self._weighed(right[:, used]), self.basis)

    @cached_property
    def _responses(self) -> tuple[Array, Array]:
        """The weighted ψ_i, and K_ij A_k ψ_i at [j, k, i]."""
        states = np.concatenate([resolvent.states for resolvent in self.resolvents])
        shifts = np.concatenate([resolvent.values for resolvent in self.resolvents])
        sources = np.array([apply(A, states) for A in self.directions])
        responses = np.array([resolvent.solve(shifts, sources) for resolvent in self.resolvents])
        return self._weighed(states), self._weighed(responses)

    def _second_order(self, alpha: Array, points: Array) -> Predictions:
        """The recursion's first step written out, for W = 0. No solve is left for a point to do.

        D₂ = Σ_i α_i [(ψ_i + Σ_j α_j K_ij (G − G_i) ψ_i) ψ_i† + ψ_i (Σ_j α_j K_ij (G − G_j) ψ_i)†].
        """
        (states, responses), count = self._responses, len(self.nodes)
        shape, levels = (len(points), *states.shape), len(states) // count
        steps = alpha[:, :, None] * (points[:, None] - self.nodes)  # α_j (θ − θ_j)
        mean_responses = (alpha @ responses.reshape(count, -1)).reshape(len(points), 2, *states.shape)
        x = np.einsum("tik,tkin->tin", steps.repeat(levels, axis=1), mean_responses)
        y = (steps.reshape(len(points), -1) @ responses.reshape(2 * count, -1)).reshape(shape)
        shares = alpha.repeat(levels, axis=1)[:, :, None] * states
        left = np.concatenate([shares + x, shares], axis=1)
        return Predictions(left, np.concatenate([np.broadcast_to(states, shape), y], axis=1), self.basis)
