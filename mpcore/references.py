"""The entry point: solved references, and the queries that they answer."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import partial, reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mpcore.errors import GapWarning, InputError
from mpcore.solvers.eigen import lowest, require_isolated
from mpcore.solvers.levels import Gap, as_levels, describe, edges_of, merge, whole_number
from mpcore.solvers.matrices import Array, Matrix, combine, dense, hermitian, norm_bound, real_vector
from mpcore.solvers.resolvents import Deflated, Resolvent, Transformed, solve_reference
from mpcore.theory import subspace
from mpcore.theory.expansion import MAX_ORDER, Expansion, sums_to_zero
from mpcore.theory.fitting import fit
from mpcore.theory.metric import Metric, compress, relative
from mpcore.theory.projector import Projector

SMALLEST_SPARSE = 64  # up to here, sparse input is solved as dense
CHEAP_GAP_CHECK = 512  # up to here, every dense query checks the gap at G


class Smallness(NamedTuple):
    """The paper's three smallness parameters."""

    delta_G: float
    delta_alpha: float
    delta_W: float


class References:
    """The operators H0 + G_j, each solved once for one level or a range of levels.

    The matrices are Hermitian, real or complex, dense or sparse. `eigenpairs` takes one (values, vectors)
    a reference, if they are known already; an entry of None is solved.
    """

    def __init__(
        self, H0: Any, G: Sequence[Any], level: int | range = 0, *, eigenpairs: Sequence[Any] | None = None
    ) -> None:
        if sparse.issparse(G) or not np.iterable(G) or getattr(G, "ndim", 3) != 3 or not (G := list(G)):
            raise InputError("The references must be a list of one or more matrices.")
        first = hermitian(H0, "H0")[0]
        self.dimension: int = first.shape[0]
        self.levels = as_levels(level, self.dimension)
        self.is_sparse = any(sparse.issparse(matrix) for matrix in (H0, *G)) and self.dimension > max(
            SMALLEST_SPARSE, 3 * self.levels.stop
        )
        self.H0 = self._stored(first)
        self.G = tuple(self.operator(G_j, f"G{j}") for j, G_j in enumerate(G, start=1))
        self.metric = Metric(self.H0)
        pairs = [None] * len(self.G) if eigenpairs is None else list(eigenpairs)
        if len(pairs) != len(self.G):
            raise InputError(f"There are {len(self.G)} references, but {len(pairs)} eigenpairs.")
        self._adopt([self._solve(j, pair) for j, pair in enumerate(pairs)])
        self._warn(None)

    def _stored(self, matrix: Matrix) -> Matrix:
        return sparse.csr_array(matrix) if self.is_sparse else dense(matrix)

    def operator(self, value: Any, name: str = "G") -> Matrix:
        """`value`, checked and stored like the references."""
        matrix = hermitian(value, name)[0]
        if matrix.shape[0] != self.dimension:
            raise InputError(f"{name} has the shape {matrix.shape}, but H0 has {(self.dimension,) * 2}.")
        return self._stored(matrix)

    def _solve(self, j: int, pair: Any) -> Resolvent:
        H = self.H0 + self.G[j]
        if pair is not None:
            return Deflated.given(H, self.levels, pair, f"eigenpairs[{j}]")
        resolvent = solve_reference(H, self.levels)
        require_isolated(H, self.levels, resolvent.edges, f"H0 + G{j + 1}")
        return resolvent

    def _adopt(self, resolvents: Sequence[Resolvent]) -> None:
        differences = (G_j - self.G[0] for G_j in self.G[1:])
        self.expansion = Expansion(self.H0, (self.G[0], *differences), tuple(resolvents))
        self._offline: tuple[int, Expansion] | None = None
        self._spreads: tuple[float, dict[tuple[int, int], float]] | None = None

    @property
    def eigenvalues(self) -> Array:
        """The selected eigenvalues, one row a reference."""
        return np.array([resolvent.values for resolvent in self.expansion.resolvents])

    def exact(self, G: Any) -> Projector:
        """P(G), by an eigensolve."""
        G = self.operator(G)
        H = self.H0 + G
        values, states = lowest(H, self.levels.stop + 1)
        require_isolated(H, self.levels, edges_of(values, self.levels), "H0 + G")
        states = states[self.levels.start : self.levels.stop]
        return self._result(states, states, None, lambda: G)

    def standard(self, G: Any, order: int = 2, about: int = 0) -> Projector:
        """P_order, the standard expansion about the reference with index `about`."""
        G, order = self.operator(G), whole_number(order, "order", MAX_ORDER + 1)
        about = whole_number(about, "about", len(self.G))
        self._warn(lambda: G, among=[about])
        point = np.eye(len(self.G) + 1)[[about]]
        point[0, -1] = 1
        series = self.expansion.with_offset(G - self.G[about]).standard(point, order, about)
        left, right = series.partial_sum(order)
        return self._result(left[0], right[0], None, lambda: G)

    def multipoint(self, alpha: Any, order: int = 2, G: Any = None) -> Projector:
        """D_order. G defaults to Σ α_j G_j; on a sparse problem, such queries share their linear solves."""
        alpha, order = real_vector(alpha, "alpha", len(self.G)), whole_number(order, "order", MAX_ORDER + 1)
        if sums_to_zero(alpha):
            raise InputError(f"The multipoint expansion divides by Σα, which is 0 for α = {alpha.tolist()}.")
        W = self._offset(alpha, G)
        target = partial(combine, alpha, self.G) if W is None else partial(combine, [*alpha, 1], [*self.G, W])
        self._warn(target)
        if W is None:
            expansion, point = self.offline(order), alpha
        else:
            expansion, point = self.expansion.with_offset(W), np.append(alpha, 1)
        left, right = expansion.multipoint(point[None], order).partial_sum(order)
        return self._result(left[0], right[0], expansion.frame, target)

    def continuation(self, G: Any, order: int = 0) -> Projector:
        """Eigenvector continuation: Rayleigh–Ritz among the ψ_j and their corrections up to `order`."""
        G, order = self.operator(G), whole_number(order, "order", MAX_ORDER + 1)
        point = np.eye(1, len(self.G) + 1)
        point[0, -1] = 1
        expansion = self.expansion.with_offset(G - self.G[0])
        states = expansion.continuation(point, order, lowest=not self.levels.start)[order][0]
        return self._result(states, states, None, lambda: G)

    def offline(self, order: int, tick: Callable[[], None] = lambda: None) -> Expansion:
        """Do the linear solves that all queries up to `order` share. The first query would do them anyway."""
        if not self.is_sparse:
            return self.expansion
        if self._offline is None or self._offline[0] < order:
            self._offline = order, subspace.reduce(self.expansion, order, tick)
        return self._offline[1]

    def distance(self, A: Any, B: Any, *, kappa: float = 1) -> float:
        """The paper's d_κ; by default D_e. Two projectors are compared through their factors."""
        self.metric.check(kappa)
        for name, value in (("A", A), ("B", B)):
            if (shape := getattr(value, "shape", None) or np.shape(value)) != self.H0.shape:
                raise InputError(f"{name} has the shape {shape}, but H0 has {self.H0.shape}.")
        if isinstance(A, Projector) and isinstance(B, Projector):
            a, b, c, d = compress(*(self.metric.weigh(F.T, kappa) for F in (*A.factors, *B.factors)))
            first, second = a.T @ b.conj(), c.T @ d.conj()
        else:
            pair = [M if sparse.issparse(M) else np.asarray(M) for M in (A, B)]
            if not all(M.dtype.kind in "biufc" and np.isfinite(abs(M).max()) for M in pair):
                raise InputError("A distance needs two matrices of finite numbers.")
            first, second = self.metric.vectors(pair, kappa)
        return float(relative(*(np.linalg.norm(M) for M in (first - second, first, second))))

    def fit_alpha(self, G: Any, xi: float = 0) -> Array:
        """The α that minimises D_a(G, Σ α_j G_j)² + ξ (1 − Σα)². ξ = inf imposes Σα = 1."""
        rows = self.metric.vectors([*self.G, self.operator(G)], -1)
        return fit(rows[:-1], rows[-1], xi)

    def smallness(self, alpha: Any, G: Any = None, *, kappa: float = 1) -> Smallness:
        alpha = real_vector(alpha, "alpha", len(self.G))
        self.metric.check(kappa)
        if (known := self._spreads) is None or known[0] != kappa:
            pairs = combinations(range(len(alpha)), 2)
            known = kappa, {(i, j): self.metric.dual_norm(self.G[i] - self.G[j], kappa) for i, j in pairs}
            self._spreads = known
        spread = max((abs(alpha[i] * alpha[j]) ** 0.5 * norm for (i, j), norm in known[1].items()), default=0)
        W = self._offset(alpha, G)
        offset = 0.0 if W is None else self.metric.dual_norm(W, kappa)
        return Smallness(float(spread), float(abs(1 - alpha.sum())), offset)

    def gap(self, G: Any = None) -> Gap:
        """Whether one interval isolates the level for all references, and for G if it is given."""
        return self._gap(None if G is None else self.operator(G), range(len(self.G)))

    def transformed(self, copies: Sequence[tuple[int, Any]]) -> "References":
        """The references U G_j U†, one for each (j, U), with no new eigensolve. None stands for U = 1."""
        if not copies:
            raise InputError("Name at least one pair of a reference's index and a unitary.")
        G, resolvents = [], []
        for index, value in copies:
            j = whole_number(index, "The index of a reference", len(self.G))
            U = None if value is None else self._symmetry(value)
            G.append(self.G[j] if U is None else self.operator(U @ self.G[j] @ U.conj().T))
            original = self.expansion.resolvents[j]
            resolvents.append(original if U is None else Transformed(original, U))
        result = object.__new__(References)
        vars(result).update(vars(self), G=tuple(G))
        result._adopt(resolvents)
        return result

    def _symmetry(self, value: Any) -> Matrix:
        U = value if sparse.issparse(value) else np.asarray(value)
        if U.shape != self.H0.shape or U.dtype.kind not in "biufc":
            raise InputError(f"A symmetry must be a matrix of numbers with the shape {self.H0.shape}.")
        U = self._stored(U * 1.0)
        identity = self._stored(sparse.eye_array(self.dimension))
        if not (defect := norm_bound(U @ U.conj().T - identity)) <= 1e-9:
            raise InputError(f"A symmetry must be unitary, but ‖UU† − 1‖ = {defect:.3g}.")
        if (defect := norm_bound(U @ self.H0 - self.H0 @ U)) > 1e-9 * norm_bound(self.H0):
            raise InputError(f"A symmetry must commute with H0, but ‖U H0 − H0 U‖ = {defect:.3g}.")
        return U

    def _offset(self, alpha: Array, G: Any) -> Matrix | None:
        """W = G − Σ α_j G_j, or None if that is rounding noise."""
        if G is None:
            return None
        W = self.operator(G) - combine(alpha, self.G)
        return W if norm_bound(W) > 1e-15 * abs(alpha) @ [norm_bound(G_j) for G_j in self.G] else None

    def _result(self, left: Array, right: Array, frame: Array | None, G: Callable[[], Matrix]) -> Projector:
        return Projector(left, right, frame, self, G)

    def _gap(self, G: Matrix | None, among: Sequence[int]) -> Gap:
        edges = [self.expansion.resolvents[j].edges for j in among]
        if G is not None:
            edges.append(edges_of(lowest(self.H0 + G, self.levels.stop + 1)[0], self.levels))
        return Gap(*reduce(merge, edges).tolist())

    def _warn(self, G: Callable[[], Matrix] | None, among: Sequence[int] | None = None) -> None:
        # On a large problem, looking at G would cost the very solve that a query avoids.
        if G is not None and (self.is_sparse or self.dimension > CHEAP_GAP_CHECK):
            return
        if not all(resolvent.searched for resolvent in self.expansion.resolvents):
            return
        gap = self._gap(G() if G else None, among or range(len(self.G)))
        if not gap.holds:
            below, low, high, above = astuple(gap)
            warnings.warn(
                f"No interval isolates {describe(self.levels)} for the references{' and G' if G else ''}: "
                f"it ranges from {low:.4g} to {high:.4g}, and another level reaches "
                f"{above if above <= high else below:.4g}. The theory does not cover this result.",
                GapWarning,
                stacklevel=3,
            )
