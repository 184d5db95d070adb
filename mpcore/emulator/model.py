"""The emulator's public class: training, queries, saving and loading."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mpcore.emulator import cost, diagnosis, greedy, storage
from mpcore.emulator.basis import NodeBasis
from mpcore.emulator.bounds import evaluate
from mpcore.emulator.decomposition import Coefficients, decompose, expand_coefficients
from mpcore.emulator.inputs import EXTREME, MAX_BUDGET, as_box, count_terms, require_fraction
from mpcore.emulator.observables import ProjectedObservable
from mpcore.emulator.prediction import Prediction
from mpcore.emulator.problem import AffineProblem, Solve
from mpcore.emulator.reduced import ReducedProblem
from mpcore.emulator.training import Training
from mpcore.errors import InputError
from mpcore.hamiltonian import Hamiltonian, OperatorFunction, by_name
from mpcore.parameters import Parameters, real_array
from mpcore.progress import ProgressOption
from mpcore.solvers.matrices import Array
from mpcore.storage.npz import MAX_BYTES


@dataclass(frozen=True, eq=False, repr=False)
class Emulator:
    """A reduced-basis model of a level, or a group of levels, of H(θ), with a bound on its error at every θ.

    Make one with `train`, `from_function` or `load`, and call it with θ.

    Attributes
    ----------
    box : array of shape (p, 2)
    tol : float
        What training aimed at.
    checked : array of shape (c, p)
        The θ at which training checked the bound: an even grid of 513, 33², 9³ or 5⁴ points, faces included,
        and 1,000 scattered ones. Between them the bound may exceed `tol`, so each query has its own.
    bounds : array of shape (c,)
        The bound on the angle at each of those; 1 where it is untrusted.

    Examples
    --------
    >>> H0, A = np.diag(np.arange(40.0)), np.eye(40, k=1) + np.eye(40, k=-1)
    >>> model = Emulator.train(H0, [A], box=[(0, 1)], tol=1e-6)
    >>> result = model([0.3])
    >>> round(result.energy, 8), result.error_estimate().angle < 1e-6
    (-0.08632505, True)
    """

    box: Array
    tol: float
    checked: Array
    bounds: Array
    _reduced: ReducedProblem
    _basis: Array
    _observables: dict[str, ProjectedObservable]

    @classmethod
    def train(
        cls,
        H0: Any,
        A: Sequence[Any],
        box: Any,
        tol: float = 1e-4,
        *,
        coefficients: Callable[..., Any] | None = None,
        accuracy: float = 1e-12,
        level: int | range = 0,
        near: float | None = None,
        overlap: Any = None,
        mu: float | str | None = None,
        solver: str = "auto",
        preconditioner: Any = None,
        observables: Mapping[str, Any] | Sequence[Any] = (),
        budget: int = 60,
        batch: int = 2,
        executor: Executor | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: ProgressOption = True,
        warn: bool = True,
    ) -> "Emulator":
        """The model of H0 + Σ θ_k A_k, or of H0 + Σ coefficients(*θ)[k] A_k.

        It solves where the bound on the angle is largest, until that is under `tol` at all of `checked`.

        Parameters
        ----------
        H0, A : an operator, and a list of operators
            Hermitian: dense, sparse or matrix-free. Without `coefficients`, A has one for each parameter.
        box : one pair (low, high) for each of one to four parameters
        tol : float
            For the sine of the angle to the exact state; for a group, the root of the summed squares.
        coefficients : callable, optional
            Takes one argument for each parameter, and returns a real number for each A_k. It must be smooth
            in the box, where a Chebyshev series replaces it. Outside the box a result is untrusted.
        accuracy : float
            Of that series, relative to how much H varies over the box. The error that remains is measured at
            test points and added to every bound. That part of the bound is not proved.
        level, near, overlap, mu, solver, preconditioner
            As for `mpcore.References`: the level's index or a range of them, or else an energy `near` it at
            the centre of the box; S; μ; and the kind of eigensolver, with its preconditioner.
        observables : dict or list of operators
            Those whose expectation values or matrices will be asked for, by their key or index.
        budget : int
            The most solves, up to 1,000.
        batch : int
            The most solves in one round (greedy step), after those at the corners of the box. Raise it to
            keep more workers busy.
        executor : concurrent.futures.Executor or a Dask client
            Runs the solves of a round side by side. The model depends on `batch`, but not on this.
        checkpoint : folder
            Keeps every solve. The same call then resumes to the same model. A smaller `tol` or a larger
            `budget` reuses the solves too; other operators, levels or another `solver` do not.
        progress : bool or callable
            As for `References`, but True by default.
        warn : bool
            False leaves out the warnings below.

        Warns
        -----
        RuntimeWarning
            If `tol` is not met. It says what was reached; that model is returned, and is not `converged`.
        InputWarning
            If the group is so large that a query costs more than a direct solve.
        CostWarning
            If the problem is so small that a query saves little or nothing.

        Raises
        ------
        DegenerateLevelError
            If the level is repeated all over the box.

        Examples
        --------
        >>> Z, X = np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> model = Emulator.train(0 * Z, [Z, X], [(0, 3)], coefficients=lambda t: [np.cos(t), np.sin(t)])
        >>> round(model(2.0).energy, 10)
        -1.0
        """
        ends = as_box(box, count_terms(A, linear=True) if coefficients is None else None)
        training = Training(ends, tol, budget, batch, executor, checkpoint, progress, warn)

        def expand(problem: AffineProblem) -> Coefficients:
            require_fraction(accuracy, "accuracy", "a relative error")
            norms, parameters = abs(problem.ranges).max(axis=1), Parameters.of(box)
            return expand_coefficients(coefficients, norms, parameters, accuracy, training.report.advance)

        options: dict[str, Any] = {"near": near, "at": ends.mean(axis=1), "overlap": overlap, "mu": mu}
        options |= {"solver": solver, "preconditioner": preconditioner}
        problem = AffineProblem(H0, A, level, expand=None if coefficients is None else expand, **options)
        constant = {name: ([value], None) for name, value in by_name(observables).items()}
        return cls._trained(problem, training, constant)

    @classmethod
    def from_function(
        cls,
        H: Hamiltonian | Callable[..., Any],
        box: Any = None,
        tol: float = 1e-4,
        *,
        accuracy: float = 1e-10,
        level: int | range = 0,
        near: float | None = None,
        overlap: Any = None,
        mu: float | str | None = None,
        solver: str = "auto",
        preconditioner: Any = None,
        observables: Mapping[str, Any] | Sequence[Any] = (),
        budget: int = 60,
        batch: int = 2,
        executor: Executor | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: ProgressOption = True,
        warn: bool = True,
    ) -> "Emulator":
        """The model of any smooth matrix function H(θ). Outside the box a result is untrusted.

        H is sampled at Chebyshev points, in this process, and written as H0 + Σ c_k(θ) A_k with as few terms
        as `accuracy` allows. Sparse matrices stay sparse, and memory grows with the number of terms, not of
        samples. A narrow feature can go unseen: docs/emulator.md gives the widths.

        Parameters
        ----------
        H : Hamiltonian or callable
            Of one to four parameters. Its values are dense or sparse matrices, or Qobjs.
        box, overlap, observables
            With a plain function, as for `Hamiltonian`. A `Hamiltonian` has its own, but a `box` may give
            other ranges: a list of all, or a dict of some.
        accuracy : float
            Of the expansion, relative to how much H varies over the box. The error that remains is measured
            at test points and added to every bound. That part of the bound is not proved.
        tol, level, near, mu, solver, preconditioner, budget, batch, executor, checkpoint, progress, warn
            As for `train`. A checkpoint keeps the solves; H is sampled again.

        Raises
        ------
        InputError
            If H fails, changes its shape, is not Hermitian, jumps or has a kink. The message names the θ.
            Also if the expansion needs more than 256 terms, 513 points a parameter or 100,000 points in all.

        Examples
        --------
        >>> def H(k):
        ...     return np.array([[0, 1 + 2 * np.exp(-1j * k)], [1 + 2 * np.exp(1j * k), 0]])
        >>> Emulator.from_function(H, box=[(0, np.pi)], level=range(2))([0, np.pi]).energies.round(10)
        array([[-3.,  3.],
               [-1.,  1.]])
        """
        H, box = _hamiltonian_and_box(H, box, overlap, observables)
        training = Training(box, tol, budget, batch, executor, checkpoint, progress, warn)
        require_fraction(accuracy, "accuracy", "a relative error")
        A, coefficients = decompose(H.function, box, H.H0, accuracy, training.report.advance)
        expanded = {
            name: decompose(value, box, None, accuracy, training.report.advance)
            if isinstance(value, OperatorFunction)
            else ([value], None)
            for name, value in H.observables.items()
        }
        options: dict[str, Any] = {"near": near, "at": box.mean(axis=1), "overlap": H.overlap, "mu": mu}
        options |= {"solver": solver, "preconditioner": preconditioner}
        options["expand"] = lambda problem: coefficients.with_overlap(problem.solver)
        return cls._trained(AffineProblem(H.H0, A, level, **options), training, expanded)

    @classmethod
    def _trained(cls, problem: AffineProblem, training: Training, observables: dict[str, Any]) -> "Emulator":
        """Each observable is a list of terms with their coefficients."""
        problem.require_computable(training.box.T)
        operators = {
            name: [problem.solver.operator(A, f"The observable {name!r}") for A in terms]
            for name, (terms, _) in observables.items()
        }
        V, reduced, checked, bounds = training.run(problem)
        projected = {
            name: ProjectedObservable.of(operators[name], coefficients, V, problem.solver)
            for name, (_, coefficients) in observables.items()
        }
        model = cls(training.box, float(training.tol), checked, bounds, reduced, V, projected)
        if training.warn and model.converged:
            cost.warn_if_too_small(problem, reduced.size)
        elif training.warn:
            reason = "No further solve would help."
            if len(model.nodes) == training.budget:
                reason = f"The budget of {training.budget} solves is spent."
            warnings.warn(f"{model.summary} {reason}", RuntimeWarning, stacklevel=3)
        return model

    @classmethod
    def from_solves(
        cls, problem: AffineProblem, solves: Sequence[Solve], *, derivatives: bool = True, box: Any = None
    ) -> "Emulator":
        """The model on nodes of your own choice: eigenvector continuation, with its bound.

        Nothing is checked, so `checked` is empty. `box` is where `next_node` looks; by default it is the
        bounding box of the nodes. Without `derivatives` the basis holds the states alone. Solves of another
        problem are refused.

        Examples
        --------
        >>> problem = AffineProblem(np.diag(np.arange(40.0)), [np.eye(40, k=1) + np.eye(40, k=-1)])
        >>> model = Emulator.from_solves(problem, [problem.solve([0]), problem.solve([1])])
        >>> model.next_node().round(1)
        array([0.4])
        """
        if not isinstance(solves, Sequence) or not all(isinstance(solve, Solve) for solve in solves):
            raise InputError("solves must be a list of what problem.solve(θ) returns.")
        if any(solve.fingerprint != problem.fingerprint for solve in solves):
            raise InputError("A solve belongs to another problem: its operators, levels or solver differ.")
        if not 1 <= len(solves) <= MAX_BUDGET:
            raise InputError(f"A model needs 1 to {MAX_BUDGET} solves, not {len(solves)}.")
        basis = NodeBasis(problem)
        for solve in solves:
            basis.add(solve, derivatives=derivatives)
        reduced = basis.reduced()
        nodes = reduced.nodes
        bounding_box = np.column_stack([nodes.min(axis=0), nodes.max(axis=0)])
        box = bounding_box if box is None else as_box(box, nodes.shape[1])
        return cls(box, 0.0, nodes[:0], np.zeros(0), reduced, basis.vectors, {})

    def __call__(self, theta: Any) -> Prediction:
        """The answer at θ, of shape (p,), or at many, of shape (..., p). With p = 1, plain numbers do."""
        result = evaluate(self._reduced, self._points(theta))
        return Prediction(result, self._basis, self._reduced, self._observables)

    def next_node(self, among: Any = None) -> Array | None:
        """The θ with the largest bound, in the box or `among` given points; None if no solve would help.

        The corners of the box come first, since the bound on the gap needs nodes all around a point.
        """
        if among is None:
            result = evaluate(self._reduced, greedy.corners(self.box))
            if not result.trusted.all() and len(chosen := greedy.choose(result, self.nodes, 1)):
                return chosen[0]
        points = greedy.check_points(self.box) if among is None else self._points(among)
        chosen = greedy.choose(evaluate(self._reduced, points.reshape(-1, len(self.box))), self.nodes, 1)
        # A `complete` basis spans the whole space.
        return chosen[0] if len(chosen) and not self._reduced.complete else None

    def _points(self, theta: Any) -> Array:
        points, parameters = real_array(theta, "θ"), len(self.box)
        if parameters == 1 and points.ndim < 2 and points.shape != (1,):
            points = points[..., None]
        if points.shape[-1:] != (parameters,):
            raise InputError(
                f"θ must have the shape ({parameters},) or (..., {parameters}), not {points.shape}."
            )
        if abs(points).max() > self._largest_theta:
            raise InputError("θ is too far from the box to compute with.")
        return points

    @cached_property
    def _largest_theta(self) -> float:
        limit = EXTREME * float(abs(self.box).max() or 1)
        if self._reduced.series is not None:  # a Chebyshev series is not evaluated outside its box
            return limit
        # A residual is about |θ| ‖A‖, and its square overflows beyond 1e154. `ranges` enclose A's spectra.
        return min(limit, 1e150 / float(abs(self._reduced.ranges).max() or 1))

    @property
    def nodes(self) -> Array:
        """The θ at which it solved, in that order."""
        return self._reduced.nodes.copy()

    @property
    def levels(self) -> range:
        """The selected levels, counted from the lowest."""
        return self._reduced.levels

    @property
    def basis(self) -> Array:
        """The states that span the model, as orthonormal columns."""
        return self._basis.T

    @property
    def converged(self) -> bool:
        """Whether the bound is under `tol` at every checked point."""
        return len(self.bounds) > 0 and bool(self.bounds.max() <= self.tol)

    @cached_property
    def summary(self) -> str:
        """What training reached, in words."""
        return diagnosis.summarise(self._reduced, self.checked, self.bounds, self.tol)

    def __repr__(self) -> str:
        return f"<Emulator of dimension {self._reduced.dimension}. {self.summary}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, whole or not at all. Using it needs no operator, function or solver."""
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder, but a model is saved as a file.")
        arrays = {key: getattr(self, key) for key in ("box", "tol", "checked", "bounds")}
        storage.write(Path(path), self._reduced, self._observables, arrays | {"basis": self._basis})

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> "Emulator":
        """Read what `save` wrote. Nothing in the file is executed; one over `max_bytes` is refused unread."""
        reduced, observables, stored = storage.read(Path(path), max_bytes)
        box, checked, bounds, basis = (stored[key] for key in ("box", "checked", "bounds", "basis"))
        return cls(box, float(stored["tol"]), checked, bounds, reduced, basis, observables)


def _hamiltonian_and_box(H: Any, box: Any, overlap: Any, observables: Any) -> tuple[Hamiltonian, Array]:
    if not isinstance(H, Hamiltonian):
        if box is None:
            raise InputError("A plain function needs a box: one pair (low, high) for each parameter.")
        ends = as_box(box)
        return Hamiltonian(H, box, overlap=overlap, observables=observables), ends
    if overlap is not None or by_name(observables):
        raise InputError("A Hamiltonian has its own overlap and observables. Pass them to it.")
    if isinstance(box, Mapping):
        if unknown := [name for name in box if name not in H.names]:
            raise InputError(f"H has no parameter {unknown[0]!r}, only {', '.join(H.names)}.")
        box = {**dict(zip(H.names, H.box, strict=True)), **box}
    return H, as_box(H.box) if box is None else as_box(box, len(H.box))
