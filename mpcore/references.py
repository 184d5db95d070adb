"""The entry point: solved references, and the queries that they answer."""

import warnings
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial, reduce, wraps
from inspect import signature
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from mpcore.errors import GapWarning, InputError
from mpcore.progress import ProgressOption, as_callback
from mpcore.solvers import AffineFamily, Resolvent, reporting_to
from mpcore.solvers.levels import Gap, describe, gap_endpoints, merge, whole_number
from mpcore.solvers.matrices import Array, Matrix, combine, real_vector
from mpcore.solvers.operators import is_rounding_error, unwrap
from mpcore.solvers.resolvents import TransformedResolvent
from mpcore.solvers.selection import Selection, as_list, symmetry
from mpcore.theory.distances import Distance, low_rank_distance
from mpcore.theory.energy import standard_sums
from mpcore.theory.expansion import MAX_ORDER, Expansion, sums_to_zero
from mpcore.theory.fitting import fit_operators
from mpcore.theory.hermite import LineSeries
from mpcore.theory.metric import Metric
from mpcore.theory.offline import SharedSolves
from mpcore.theory.projector import Projector
from mpcore.theory.rounding import LOW_ORDER, PartialSum, warn_of_rounding
from mpcore.theory.setting import Setting, Target
from mpcore.theory.unit import check_mu

T = TypeVar("T")

CHEAP_GAP_CHECK = 512  # up to this dimension, every dense query checks the gap at G


class Smallness(NamedTuple):
    """The paper's three smallness parameters.

    Attributes
    ----------
    delta_G : float
        The spread of the references, max √|α_i α_j| ‖G_i − G_j‖_a.
    delta_alpha : float
        |1 − Σα|.
    delta_W : float
        ‖G − Σ α_j G_j‖_a.

    Examples
    --------
    >>> refs = References(np.diag([0.0, 3.0]), [np.zeros((2, 2)), np.diag([0.5, 0.0])])
    >>> refs.smallness([0.5, 0.5])
    Smallness(delta_G=0.25, delta_alpha=0.0, delta_W=0.0)
    """

    delta_G: float
    delta_alpha: float
    delta_W: float


class References:
    """The operators H0 + G_j, each solved once for one level or a range of levels.

    It and its results can be pickled, if the operators and the preconditioner can.

    Parameters
    ----------
    H0 : operator
        Hermitian, real or complex: an array, a sparse matrix, a SciPy `LinearOperator` or a QuTiP `Qobj`.
    G : sequence of operators
        The references.
    level : int or range
        Counted from 0 at the bottom. A range gives the density matrix of a group.
    near : float, optional
        In place of `level`: the level of the first reference that is nearest to this energy. The other
        references take the level of the same index.
    overlap : operator, optional
        A positive S, for (H0 + G) ψ = λ S ψ.
    mu : float or "auto", optional
        The norms weigh with H0 + μS. The default is the paper's, and suits energies near 1. With "auto" they
        depend neither on the units nor on the zero of energy.
    solver : {"auto", "dense", "factorised", "iterative"}
    preconditioner : operator or callable, optional
        For the iterative solver: positive, and about (H − σS)⁻¹ with σ below the spectrum. A callable takes
        one vector. Without it, the diagonal serves where there is an overlap or a hard wall.
    eigenpairs : sequence, optional
        One (values, vectors) a reference, if they are known already; an entry of None is solved. They are
        checked by their residual, and for which level they are.
    progress : bool or callable, optional
        True prints on stderr every 2 s. A callable gets the fraction done, and may raise to stop the work.

    Attributes
    ----------
    levels : range
        The selected levels, counted from the bottom.
    H0, G, overlap
        The operators, as the solver stores them.
    solver : Solver
        Its `kind` tells which one was chosen.

    Raises
    ------
    InputError
        If an operator is not Hermitian or does not fit, or the overlap is not positive.
    DegenerateLevelError
        If the level touches a neighbour in one of the references.

    Warns
    -----
    GapWarning
        If no one interval isolates the level in all references.
    InputWarning
        If given eigenpairs belong to another level. That reference is then solved.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip])
    >>> exact, D = refs.exact(2 * flip), refs.multipoint([0.5, 0.5], order=2)
    >>> refs.distance(exact, D) < refs.distance(exact, refs.standard(2 * flip, order=2))
    True
    >>> References(np.diag([2.0, 6.0]), [0 * flip], near=1.4, overlap=np.diag([1.0, 4.0])).eigenvalues
    array([[1.5]])
    """

    def __init__(
        self,
        H0: Any,
        G: Sequence[Any],
        level: int | range = 0,
        *,
        near: float | None = None,
        overlap: Any = None,
        mu: float | str | None = None,
        solver: str = "auto",
        preconditioner: Any = None,
        eigenpairs: Sequence[Any] | None = None,
        progress: ProgressOption = None,
    ) -> None:
        check_mu(mu)
        G = as_list(G)
        selection = Selection.of(H0, G, level, near, overlap, solver, preconditioner)
        self.solver, self.dimension = selection.solver, selection.solver.dimension
        self.overlap, self.is_sparse = self.solver.overlap, self.solver.kind != "dense"
        self.H0 = self.operator(H0, "H0")
        operators = [self.operator(G_j, f"G{j}") for j, G_j in enumerate(G, start=1)]
        resolvents = selection.solve(self.H0, operators, eigenpairs, progress)
        self.levels = resolvents[0].levels
        self.metric = Metric(self.H0, self.solver, mu, resolvents[0])
        self._set_references(operators, resolvents)
        self._check_gap(None)

    def _set_references(self, G: Sequence[Matrix], resolvents: Sequence[Resolvent]) -> None:
        self.G = tuple(G)
        self.setting = Setting(self.H0, self.G, tuple(resolvents), self.solver, self.metric)
        operators = (G[0], *(G_j - G[0] for G_j in G[1:]))
        self.expansion = Expansion(
            self.H0, operators, tuple(resolvents), overlap=self.overlap, whiten=self.solver.whiten
        )
        self._offline = SharedSolves(self.expansion, self.solver)
        self._spreads: tuple[float, dict[tuple[int, int], float]] | None = None

    def operator(self, value: Any, name: str = "G") -> Matrix:
        """`value`, checked and stored like the references.

        Examples
        --------
        >>> References([[1]], [[[0]]]).operator([[2]])
        array([[2.]])
        """
        return self.solver.operator(value, name)

    @property
    def eigenvalues(self) -> Array:
        """The selected eigenvalues, one row a reference."""
        return np.array([resolvent.values for resolvent in self.expansion.resolvents])

    # Other references on the same H0

    def with_references(
        self, G: Sequence[Any], *, progress: ProgressOption = None, warn: bool = True
    ) -> "References":
        """The same H0, overlap, norms, levels and solver, with other references.

        Parameters
        ----------
        G : sequence of operators
            Any that is one of this object's own `G` is not solved again.
        progress : bool or callable, optional
        warn : bool
            Whether to give a GapWarning if they have no gap in common.

        Examples
        --------
        >>> refs = References(np.diag([0.0, 3.0]), [np.zeros((2, 2))])
        >>> refs.with_references([refs.G[0], np.eye(2)]).eigenvalues
        array([[0.],
               [1.]])
        """
        G, solved = as_list(G), dict(zip(map(id, self.G), self.expansion.resolvents, strict=True))
        operators = [A if id(A) in solved else self.operator(A, f"G{j}") for j, A in enumerate(G, start=1)]
        resolvents, progress = [], as_callback(progress)
        for j, G_j in enumerate(operators):
            with reporting_to(progress, j / len(G), (j + 1) / len(G)):
                if (resolvent := solved.get(id(G_j))) is None:
                    name = f"H0 + G{j + 1}"
                    resolvent = self.solver.resolvent(self.H0 + G_j, self.levels, name, self.setting.guess)
                resolvents.append(resolvent)
        result = copy(self)
        result._set_references(operators, resolvents)
        if warn:
            result._check_gap(None)
        return result

    def transformed(self, copies: Sequence[tuple[int, Any]]) -> "References":
        """The references U G_j U†, with no new eigensolve.

        Parameters
        ----------
        copies : sequence of (int, matrix or None)
            One (j, U) for each new reference. U is unitary and commutes with H0 and the overlap; None is 1.

        Examples
        --------
        >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> refs = References(flip, [np.diag([0.1, 0.0])])
        >>> refs.transformed([(0, None), (0, flip)]).G[1].diagonal()
        array([0. , 0.1])
        """
        if not copies:
            raise InputError("Name at least one pair of a reference's index and a unitary.")
        G, resolvents = [], []
        for index, value in copies:
            j = whole_number(index, "The index of a reference", len(self.G))
            operator, resolvent = self.G[j], self.expansion.resolvents[j]
            if value is not None:
                U, image = symmetry(value, self.H0, operator, self.solver)
                operator, resolvent = image, TransformedResolvent(resolvent, U)
            G.append(operator)
            resolvents.append(resolvent)
        result = copy(self)
        result._set_references(G, resolvents)
        return result

    # Queries

    def exact(self, G: Any, *, progress: ProgressOption = None) -> Projector:
        """P(G), by an eigensolve.

        Raises
        ------
        DegenerateLevelError
            If the level touches a neighbour at G.

        Examples
        --------
        >>> refs = References(np.diag([0.0, 3.0]), [np.zeros((2, 2))])
        >>> round(refs.exact([[0, 2], [2, 0]]).energy, 12)
        -1.0
        """
        G = self.operator(G)
        with reporting_to(progress):
            states = self.solver.states(self.H0 + G, self.levels, "H0 + G", self.setting.guess)
        return Projector(states, states, None, self.setting, Target([1], [G]))

    def standard(
        self, G: Any, order: int = 2, about: int = 0, *, progress: ProgressOption = None
    ) -> Projector:
        """P_order, the standard expansion of P(G) about one reference.

        Parameters
        ----------
        G : operator
        order : int
            From 0 to 64.
        about : int
            The index of the reference.
        progress : bool or callable, optional

        Examples
        --------
        >>> refs = References(np.diag([0.0, 2.0]), [np.zeros((2, 2))])
        >>> np.asarray(refs.standard([[0, 0.2], [0.2, 0]], order=2)).round(12)
        array([[ 0.99, -0.1 ],
               [-0.1 ,  0.01]])
        """
        G, order = self.operator(G), whole_number(order, "order", MAX_ORDER + 1)
        about, target = whole_number(about, "about", len(self.G)), Target([1], [G])
        self._check_gap(target, among=[about])
        with reporting_to(progress):
            expansion = self.expansion.with_offset(G - self.G[about])
            series = expansion.standard(self._offset_point(about), order, about)
        left, right = series.partial_sum(order)
        if order > LOW_ORDER:
            warn_of_rounding(f"P_{order}", PartialSum.of(left, right), lambda: series.partial_sum(order - 2))
        energies = partial(standard_sums, series, expansion.resolvents[about], self.overlap)
        return Projector(left[0], right[0], None, self.setting, target, (energies,))

    def multipoint(
        self, alpha: Any, order: int = 2, G: Any = None, *, progress: ProgressOption = None
    ) -> Projector:
        """D_order, the multipoint expansion of P(G).

        Parameters
        ----------
        alpha : sequence of float
            One weight a reference. Their sum must not be 0.
        order : int
            From 0 to 64.
        G : operator, optional
            By default Σ α_j G_j. On a large problem, such queries share their linear solves.
        progress : bool or callable, optional

        Warns
        -----
        RoundingWarning
            If cancellation has cost so many digits that rounding shows in the error. That happens at high
            orders, where the level of one reference nearly meets another level of another.

        Examples
        --------
        >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> refs = References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip])
        >>> round(refs.multipoint([0.5, 0.5]).energy, 9)
        -1.0
        """
        alpha, order = real_vector(alpha, "alpha", len(self.G)), whole_number(order, "order", MAX_ORDER + 1)
        if sums_to_zero(alpha):
            raise InputError(f"The multipoint expansion divides by Σα, which is 0 for α = {alpha.tolist()}.")
        W = self._offset(alpha, G)
        target = Target(alpha, self.G) if W is None else Target([*alpha, 1], [*self.G, W])
        self._check_gap(target)
        with reporting_to(progress):
            D, basis, earlier, energies = self._offline.multipoint(alpha, order, W)
        warn_of_rounding(f"D_{order}", D, earlier)
        return Projector(D.left[0], D.right[0], basis, self.setting, target, energies)

    def line(self, order: int, ends: tuple[int, int] = (0, 1)) -> LineSeries:
        """The Taylor series of P about two references, towards each other. It is kept for later calls.

        Parameters
        ----------
        order : int
            At least this many terms are computed. They give D up to twice that order.
        ends : (int, int)
            The indices of the two references.

        Examples
        --------
        >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> line = References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip]).line(1)
        >>> line.multipoint([0.25, 0.5, 0.75], order=2).left.shape
        (3, 4, 2)
        """
        order = whole_number(order, "order", MAX_ORDER + 1)
        i, j = (whole_number(end, "An end of the line", len(self.G)) for end in ends)
        return self._offline.line(order, (i, j))

    def continuation(self, G: Any, order: int = 0, *, progress: ProgressOption = None) -> Projector:
        """Eigenvector continuation: Rayleigh–Ritz among the ψ_j and their corrections up to `order`.

        Examples
        --------
        >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> refs = References(np.diag([0.0, 3.0]), [0 * flip, flip])
        >>> round(refs.continuation(2 * flip).energy, 12)  # two states span this whole space
        -1.0
        """
        G, order = self.operator(G), whole_number(order, "order", MAX_ORDER + 1)
        expansion = self.expansion.with_offset(G - self.G[0])
        with reporting_to(progress):
            by_order = expansion.continuation(self._offset_point(0), order, lowest=not self.levels.start)
        states = by_order[order][0]
        return Projector(states, states, None, self.setting, Target([1], [G]))

    def offline(
        self, order: int, tick: Callable[[], None] = lambda: None, *, affine: bool = False
    ) -> Expansion:
        """Do the linear solves that all queries up to `order` share. The first query would do them anyway.

        Parameters
        ----------
        order : int
        tick : callable, optional
            Called between steps. It may raise to stop.
        affine : bool
            Serve only multipoint queries with Σα = 1, which takes far fewer solves.

        Examples
        --------
        >>> from mpcore import example_2d
        >>> H0, base, direction, _ = example_2d(20)
        >>> len(References(H0, [base, base + direction / 5]).offline(2, affine=True).basis)
        4
        """
        if affine and self.is_sparse and len(self.G) == 2:
            self.line(order // 2)
        return self._offline.reduced(order, tick, affine=affine)

    def _offset_point(self, j: int) -> Array:
        """The point G_j + W of an expansion with the offset W."""
        point = np.eye(1, len(self.G) + 1, j)
        point[0, -1] = 1
        return point

    def _offset(self, alpha: Array, G: Any) -> Matrix | None:
        """W = G − Σ α_j G_j, or None if that is rounding noise."""
        if G is None:
            return None
        W = self.operator(G) - combine(alpha, self.G)
        return None if is_rounding_error(W, alpha, self.G, self.solver.basis_norms) else W

    # Norms

    def distance(self, A: Any, B: Any, *, kappa: float = 1) -> float:
        """The paper's relative distance d_κ, from 0 to 2; by default D_e.

        Parameters
        ----------
        A, B : Projector or matrix
            Two projectors are compared through their factors.
        kappa : float
            The power of H0 + μS that weighs, from −1 to 1. A large problem takes −1, 0 or 1.

        Examples
        --------
        >>> refs = References(np.diag([0.0, 3.0]), [np.zeros((2, 2))])
        >>> round(refs.distance(np.diag([1, 0]), np.diag([0, 1]), kappa=0), 4)
        1.4142
        """
        self.metric.check(kappa)
        A, B = unwrap(A), unwrap(B)
        for name, value in (("A", A), ("B", B)):
            if (shape := getattr(value, "shape", None) or np.shape(value)) != self.H0.shape:
                raise InputError(f"{name} has the shape {shape}, but H0 has {self.H0.shape}.")
        if isinstance(A, Projector) and isinstance(B, Projector):
            a, b, c, d = self.metric.together([F.T for F in (*A.factors, *B.factors)], kappa)
            return float(low_rank_distance((a, b), (c, d)).relative)
        pair = [M if sparse.issparse(M) else np.asarray(M) for M in (A, B)]
        if not all(M.dtype.kind in "biufc" and np.isfinite(abs(M).max()) for M in pair):
            raise InputError("A distance needs two matrices of finite numbers.")
        first, second = self.metric.frobenius(pair, kappa, of_operators=False)
        return float(Distance.of_matrices(first[None], second[None]).relative[0])

    def fit_alpha(self, G: Any, xi: float = 0, *, degree: int | None = None) -> Array:
        """The α that minimises D_a(G, Σ α_j G_j)² + ξ (1 − Σα)².

        Parameters
        ----------
        G : operator
        xi : float
            From 0 to infinity, which imposes Σα = 1.
        degree : int, optional
            α also cancels the moments of the references about G up to this degree, which raises the rate.
            Then Σα = 1, and ξ plays no part.

        Examples
        --------
        >>> V = np.diag([0.0, 1.0])
        >>> refs = References(np.diag([0.0, 3.0]), [0 * V, V, 2 * V])
        >>> refs.fit_alpha(0.5 * V, degree=2).round(12)
        array([ 0.375,  0.75 , -0.125])
        """
        return fit_operators(self.metric, self.G, self.operator(G), xi, degree)

    def smallness(self, alpha: Any, G: Any = None, *, kappa: float = 1) -> Smallness:
        """δ_G, δ_α and δ_W for the weights `alpha` and the target G, by default Σ α_j G_j.

        Examples
        --------
        >>> refs = References(np.diag([0.0, 3.0]), [np.zeros((2, 2)), np.diag([0.5, 0.0])])
        >>> refs.smallness([0.25, 1.0]).delta_alpha
        0.25
        """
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

    # The gap

    def gap(self, G: Any = None) -> Gap:
        """Whether one interval isolates the level for all references, and for G if it is given.

        Examples
        --------
        >>> refs = References(np.diag([0.0, 3.0]), [np.zeros((2, 2)), np.eye(2)])
        >>> refs.gap().margin, refs.gap(4 * np.eye(2)).holds
        (2.0, False)
        """
        return self._gap(None if G is None else self.operator(G), self.expansion.resolvents)

    def _gap(self, G: Matrix | None, resolvents: Sequence[Resolvent]) -> Gap:
        endpoints = [resolvent.exact_endpoints() for resolvent in resolvents]
        if G is not None:
            family = AffineFamily(self.solver, self.H0, [G], self.levels, self.setting.guess)
            values, _ = family.eigenpairs(np.ones((1, 1)))
            endpoints.append(gap_endpoints(values[0], self.levels, family.solved_levels.start))
        return Gap(*reduce(merge, endpoints).tolist())

    def _check_gap(self, target: Target | None, among: Sequence[int] | None = None) -> None:
        # On a large problem, looking at G would cost the very solve that a query avoids.
        if target and (self.is_sparse or self.dimension > CHEAP_GAP_CHECK):
            return
        resolvents = [self.expansion.resolvents[j] for j in among or range(len(self.G))]
        if not target and Gap(*reduce(merge, (r.endpoints for r in resolvents))).holds:
            return  # bounds on the neighbours were enough
        if not (gap := self._gap(target() if target else None, resolvents)).holds:
            warnings.warn(
                f"No interval isolates {describe(self.levels)} for the references"
                f"{' and G' if target else ''}: it ranges from {gap.lowest:.4g} to {gap.highest:.4g}, "
                f"and another level reaches {gap.above if gap.above <= gap.highest else gap.below:.4g}. "
                "The theory does not cover this result.",
                GapWarning,
                stacklevel=3,
            )


def takes_references(function: Callable[..., T]) -> Callable[..., T]:
    """Lets f(H0, base, direction, …) be called as f(refs, …), on the line of the first two references."""

    @wraps(function)
    def on_the_line(*args: Any, **options: Any) -> T:
        args = (options.pop("refs"), *args) if "refs" in options else args
        if not args or not isinstance(refs := args[0], References):
            return function(*args, **options)
        if len(refs.G) < 2:
            raise InputError("A line needs at least two references.")
        settings = {"level": refs.levels, "overlap": refs.overlap, "solver": refs.solver.kind}
        settings["preconditioner"] = refs.solver.preconditioner
        if "options" in signature(function).parameters:  # it takes all those of `References`
            settings["mu"] = refs.metric.mu
        if twice := options.keys() & {*settings, "near"}:
            raise InputError(f"The references already decide {', '.join(sorted(twice))}.")
        return function(refs.H0, refs.G[0], refs.G[1] - refs.G[0], *args[1:], **settings, **options)

    return on_the_line
