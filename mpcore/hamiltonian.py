"""A problem that is given as a function H(θ) of named parameters."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse

from mpcore.branches import Branches
from mpcore.branches.tracking import Tracker
from mpcore.errors import InputError
from mpcore.parameters import Parameters, UserFunction, as_point, real_array
from mpcore.progress import ProgressOption, as_callback
from mpcore.references import References
from mpcore.solvers import Selection
from mpcore.solvers.choice import DENSE_IF_NEEDED
from mpcore.solvers.lapack import DenseSolver
from mpcore.solvers.matrices import Array, Matrix, adjoint, dense
from mpcore.solvers.operators import as_operator


class Hamiltonian:
    """A Hermitian operator H(θ) on a box of parameters, with its overlap and observables.

    `H(point)` is the operator. A point lists the parameters in their order; with one, a plain number does.
    It may lie outside the box. If a function fails there, the `InputError` names the point.

    Parameters
    ----------
    f : callable
        Takes one argument for each parameter, and returns an operator as `References` takes them. If it has
        an argument of each parameter's name it is called by name, and otherwise by position.
    box : dict
        The range (low, high) of each parameter, by its name. A list of ranges gives the names θ1, θ2, …
    overlap : operator or callable, optional
        S, or a function like `f`. A function's value is made dense, and is removed at each point: `H(point)`,
        the observables and all states are then in the orthonormal basis of `lowdin`.
    observables : dict, optional
        Operators, or functions like `f`.
    H0 : operator, optional
        What the references G = H(θ) − H0 are measured from, and what defines the energy norm. The default is
        H at the centre of the box.

    Attributes
    ----------
    names : tuple of str
    box : array of shape (p, 2)
    H0 : operator
    overlap : operator or None
        The one that goes with `H(point)`. None if it depends on θ, since it is then removed.
    observables : dict
        By name. `observable` evaluates them.

    Examples
    --------
    >>> H = Hamiltonian(lambda bias, hop: [[bias, hop], [hop, -bias]], {"bias": (-1, 1), "hop": (0.5, 1)})
    >>> H.references([(0.6, 0.8), (0.5, 1.2)]).eigenvalues
    array([[-1. ],
           [-1.3]])
    """

    def __init__(
        self,
        f: Callable[..., Any],
        box: Any,
        *,
        overlap: Any = None,
        observables: Mapping[str, Any] | Sequence[Any] = (),
        H0: Any = None,
    ) -> None:
        self._parameters = parameters = Parameters.of(box)
        self.box, centre = parameters.box, parameters.box.mean(axis=1)
        self.names = parameters.names or tuple(f"θ{k + 1}" for k in range(len(centre)))
        self._lowdin = _Lowdin(overlap, parameters) if _is_function(overlap) else None
        self.function = OperatorFunction(f, "H", parameters, self._lowdin)
        if H0 is None:
            self.H0, where = self(centre), f"at {self.function.place(centre)} it"
        else:
            H0, where = as_operator(H0, "H0"), "H0"
            self.H0 = H0 if self._lowdin is None else self._lowdin.transform(H0, "H0", centre)[0]
        self.function.expected = self.H0.shape, where
        self.overlap = None if overlap is None or self._lowdin else self._constant(overlap, "The overlap")
        self.observables: dict[str, OperatorFunction | Matrix] = {}
        for key, value in by_name(observables).items():
            name = f"The observable {key!r}"
            if not _is_function(value):
                self.observables[key] = self._constant(value, name)
                if self._lowdin is None:
                    continue
                value = partial(_first_argument, self.observables[key])
            self.observables[key] = function = OperatorFunction(value, name, parameters, self._lowdin)
            function.expected = self.H0.shape, "H0"

    def _constant(self, value: Any, name: str) -> Matrix:
        return _with_shape(as_operator(value, name), name, self.H0.shape, "H0")

    def __repr__(self) -> str:
        ranges = (f"{name} in [{a:g}, {b:g}]" for name, (a, b) in zip(self.names, self.box, strict=True))
        return f"<Hamiltonian of dimension {self.H0.shape[0]}, with {', '.join(ranges)}>"

    def __call__(self, point: Any) -> Matrix:
        return self.function(point)

    def perturbation(self, point: Any) -> Matrix:
        """G = H(θ) − H0, which the queries of `References` take as their target."""
        H = self(point)
        return H - (
            sparse.csr_array(self.H0) if sparse.issparse(H) and type(self.H0) is np.ndarray else self.H0
        )

    def observable(self, name: str | int, point: Any) -> Matrix:
        """The observable's operator at a point."""
        if (value := self.observables.get(str(name))) is None:
            known = ", ".join(map(repr, self.observables)) or "none"
            raise InputError(f"There is no observable {name!r}. The Hamiltonian has {known}.")
        return value(point) if isinstance(value, OperatorFunction) else value

    def lowdin(self, point: Any) -> Matrix:
        """S(θ)^(−1/2), which takes a state to the basis of `f`. The identity unless S depends on θ."""
        if self._lowdin is None:
            return sparse.eye_array(self.H0.shape[0], format="csr")
        return self._lowdin.inverse_root(as_point(point, len(self.box), self._parameters.names))[0].copy()

    def references(self, points: Any, level: int | range = 0, **options: Any) -> References:
        """H solved at these points. The `options` are those of `References`, such as `near` and `solver`."""
        G = [self.perturbation(point) for point in self._points(points)]
        return References(self.H0, G, level, overlap=self.overlap, **options)

    def follow(
        self,
        points: Any,
        level: int | range = 0,
        *,
        solver: str = "auto",
        preconditioner: Any = None,
        warn: bool = True,
        progress: ProgressOption = None,
    ) -> Branches:
        """Smooth branches of eigenpairs along the straight segments between the points.

        Levels that cross keep their identity, and an avoided crossing is followed adiabatically. Where a step
        is too coarse to tell the two apart, H is solved at further points on it.

        Parameters
        ----------
        points : array of shape (n, p), or (n,) with one parameter
        level : int or range
            Counted at the first point. Levels that are degenerate there are counted as they first split.
        warn : bool
            False leaves out the warning below.
        solver, preconditioner, progress
            As for `References`.

        Warns
        -----
        RuntimeWarning
            If no refinement resolves a step, as at a jump of H. `resolved` marks those steps.

        Examples
        --------
        >>> H = Hamiltonian(lambda bias: [[bias, 0], [0, -bias]], {"bias": (-1, 1)})
        >>> H.follow([-1, 0, 1], level=range(2)).energies.T + 2
        array([[1., 2., 3.],
               [3., 2., 1.]])
        """
        points, progress = self._points(points), as_callback(progress)
        selection = Selection.of(
            self.H0, [self(points[-1])], level, None, self.overlap, solver, preconditioner
        )
        assert selection.levels is not None
        tracker = Tracker(self.function.evaluate, selection.solver)
        energies, states, indices, resolved = tracker.run(points, selection.levels, progress)
        if warn and len(failed := np.flatnonzero(~resolved)):
            start, end = map(self.function.place, points[[failed[0] - 1, failed[0]]])
            others = f", nor in {len(failed) - 1} more step(s)" if len(failed) > 1 else ""
            warnings.warn(
                f"The branches could not be followed between {start} and {end}{others}, and may swap there. "
                "H may jump or be noisy, the path may turn on a degeneracy, or more points may be needed.",
                RuntimeWarning,
                stacklevel=2,
            )
        return Branches(points, energies, states.mT, indices, resolved, tracker.solves, self.observable)

    def _points(self, points: Any) -> Array:
        points = np.atleast_1d(real_array(points, "points"))
        if points.ndim == 1:
            points = points[:, None] if len(self.box) == 1 else points[None]
        return np.array([as_point(point, len(self.box), self._parameters.names) for point in points])


def by_name(observables: Any) -> dict[str, Any]:
    """Observables by their keys or indices, as strings."""
    if not isinstance(observables, Mapping | list | tuple):
        raise InputError("observables must be a dict or a list of operators.")
    named = {}
    for name, value in observables.items() if isinstance(observables, Mapping) else enumerate(observables):
        if str(name) in named:
            raise InputError(f"Two observables have the name {str(name)!r}, since keys are kept as strings.")
        named[str(name)] = value
    return named


class OperatorFunction(UserFunction):
    """A function whose values are Hermitian operators of one shape, in Löwdin's basis if there is one."""

    expected: tuple[tuple[int, int], str] | None = None  # the shape, and what has it

    def __init__(self, function: Any, name: str, parameters: Parameters, lowdin: "_Lowdin | None") -> None:
        super().__init__(function, name, parameters)
        self._lowdin = lowdin

    def evaluate(self, theta: Array) -> tuple[Matrix, float]:
        (value, epsilon), name = super().evaluate(theta), f"{self.name} at {self.place(theta)}"
        A = as_operator(value, name)
        if self.expected:
            _with_shape(A, name, *self.expected)
        return (A, epsilon) if self._lowdin is None else self._lowdin.transform(A, name, theta, epsilon)

    @property
    def has_overlap(self) -> bool:
        """Whether its values are transformed by an overlap that depends on θ."""
        return self._lowdin is not None

    def pencil(self, theta: Array) -> tuple[Matrix, Matrix | None]:
        """The value in the basis of `f`, and that overlap. For timing: a matrix is taken to be Hermitian."""
        A = super().evaluate(theta)[0]
        entries = A.data if (is_sparse := sparse.issparse(A)) and A.format == "csr" else A
        if type(entries) is np.ndarray and entries.dtype in (float, complex) and np.isfinite(entries).all():
            A = sparse.csr_array(A) if is_sparse else A
        else:
            A = as_operator(A, f"{self.name} at {self.place(theta)}")
        return A, None if self._lowdin is None else dense(self._lowdin.overlap.pencil(theta)[0])


class _Lowdin:
    """Löwdin's symmetric orthonormalisation, for an overlap that depends on θ."""

    def __init__(self, overlap: Any, parameters: Parameters) -> None:
        self.overlap = OperatorFunction(overlap, "The overlap", parameters, None)
        self._last: tuple[bytes, tuple[Array, float, float]] | None = None  # H and the observables share it

    def inverse_root(self, theta: Array) -> tuple[Array, float, float]:
        """S^(−1/2), the relative rounding error of S, and its least eigenvalue on a unit diagonal."""
        if (last := self._last) is not None and last[0] == theta.tobytes():
            return last[1]
        (S, epsilon), place = self.overlap.evaluate(theta), self.overlap.place(theta)
        if (N := S.shape[0]) > DENSE_IF_NEEDED and not isinstance(S, np.ndarray):
            raise InputError(
                f"An overlap that depends on θ makes every operator dense, and this one has the dimension "
                f"{N:,}. If that is meant, return it as a dense array."
            )
        try:
            solver = DenseSolver(N, S)
        except InputError as error:
            raise InputError(f"At {place}: {error}") from None
        # For S = R†R, the polar decomposition is R⁻† = U S^(−1/2). However U is rounded, R⁻¹U is orthonormal
        # in S. A root from the eigenvalues of a badly scaled S is not.
        inverse_factor = solver.whiten(np.eye(N)).T
        X = adjoint(inverse_factor) @ linalg.polar(inverse_factor)[0]
        self._last = theta.tobytes(), (result := (X, epsilon, solver.least_overlap_eigenvalue))
        return result

    def transform(self, A: Matrix, name: str, theta: Array, epsilon: float = 0) -> tuple[Array, float]:
        """S^(−1/2) A S^(−1/2) and its relative rounding error, if that of A is `epsilon`."""
        X, overlap_epsilon, least_eigenvalue = self.inverse_root(theta)
        _with_shape(A, name, X.shape, "the overlap")
        B = adjoint(X) @ dense(A) @ X
        return (B + adjoint(B)) / 2, max(epsilon, overlap_epsilon) / least_eigenvalue


def _is_function(value: Any) -> bool:
    return callable(value) and not hasattr(value, "shape")  # a LinearOperator and a Qobj are callable too


def _first_argument(value: Matrix, *_: float) -> Matrix:
    return value


def _with_shape(A: Matrix, name: str, shape: tuple[int, ...], owner: str) -> Matrix:
    if A.shape != shape:
        raise InputError(f"{name} has the shape {A.shape}, but {owner} has {shape}.")
    return A
