"""The emulator: how it is trained, asked, saved and loaded."""

import os
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from mpcore.emulator import archive, greedy, storage
from mpcore.emulator.basis import Basis
from mpcore.emulator.prediction import Prediction
from mpcore.emulator.problem import EXTREME, AffineProblem, Solve, count_parameters, real_array
from mpcore.emulator.reduced import ReducedProblem
from mpcore.emulator.solving import Solving
from mpcore.emulator.training import MAX_BUDGET, Tracker, grow
from mpcore.errors import InputError
from mpcore.progress import Progress
from mpcore.solvers.matrices import Array, Matrix, apply


@dataclass(frozen=True, eq=False, repr=False)
class Emulator:
    """A level of H = H0 + Σ θ_k A_k, for any θ, with a proved error. Make one with `train` or `load`.

    Attributes
    ----------
    box : array of shape (p, 2)
    tol : float
        What training aimed at.
    checked : array of shape (c, p)
        The θ at which training checked the bound. Between them, each query carries its own.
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
    _observables: dict[str, Array]

    @classmethod
    def train(
        cls,
        H0: Any,
        A: Sequence[Any],
        box: Any,
        tol: float = 1e-4,
        *,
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
        progress: Progress | bool = True,
    ) -> "Emulator":
        """Solve where the bound on the state's angle is largest, until it is under `tol` at all of `checked`.

        Parameters
        ----------
        H0, A : an operator, and a list of one to four
            Hermitian: dense, sparse or matrix-free.
        box : one pair (low, high) for each A_k
        tol : float
            For the sine of the angle to the exact state.
        level, near, overlap, mu, solver, preconditioner
            As for `References`. `near` picks the level at the centre of the box.
        observables : dict or list of operators
            Those whose expectation values will be asked for, by their key or index.
        budget : int
            The most solves. If it runs out, a RuntimeWarning says what was reached, and that is returned.
        batch : int
            The most solves in one round, after the corners. Raise it to keep more workers busy.
        executor : concurrent.futures.Executor or a Dask client
            Runs the solves of a round side by side. The model does not depend on it.
        checkpoint : folder
            Keeps every solve. The same call then resumes, and so does one with a smaller `tol`.
        progress : bool or callable
            True prints on stderr once training takes long. A callable gets the fraction done, and may raise.
        """
        box = greedy.as_box(box, count_parameters(A))
        if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < float(tol) < 1:
            raise InputError(f"tol is the sine of an angle, so it must lie between 0 and 1, not {tol!r}.")
        _require_count(
            budget, "budget, which also pays for the corners of the box,", len(greedy.corners(box))
        )
        _require_count(batch, "batch", 1)
        options = {"overlap": overlap, "mu": mu, "solver": solver, "preconditioner": preconditioner}
        problem = AffineProblem(H0, A, level, near=near, at=box.mean(axis=1), **options)
        problem.require_computable(box.T)
        measured = _named(problem, observables)
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
        solving = Solving(problem, executor, None if checkpoint is None else Path(checkpoint))
        tracker = Tracker(progress, tol, budget)
        basis, reduced, checked, bounds = grow(
            problem, box, tol, budget=budget, batch=batch, solving=solving, tracker=tracker
        )
        V = basis.vectors
        projected = {name: V.conj() @ apply(operator, V).T for name, operator in measured.items()}
        model = cls(box, float(tol), checked, bounds, reduced, V, projected)
        if not model.converged:
            spent = len(model.nodes) == budget
            end = f"The budget of {budget} solves is spent." if spent else "No further solve would help."
            warnings.warn(f"{model.summary} {end}", RuntimeWarning, stacklevel=2)
        return model

    @classmethod
    def from_solves(
        cls, problem: AffineProblem, solves: Sequence[Solve], *, derivatives: bool = True, box: Any = None
    ) -> "Emulator":
        """The model on nodes of your own choice: eigenvector continuation, with its bound.

        Nothing is checked, so `checked` is empty. `box` is where `next_node` looks; by default it just holds
        the nodes. Without `derivatives` the basis holds the states alone.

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
        basis = Basis(problem)
        for solve in solves:
            basis.add(solve, derivatives=derivatives)
        reduced = basis.reduced()
        nodes = reduced.nodes
        around = np.column_stack([nodes.min(axis=0), nodes.max(axis=0)])
        box = around if box is None else greedy.as_box(box, nodes.shape[1])
        return cls(box, 0.0, nodes[:0], np.zeros(0), reduced, basis.vectors, {})

    def __call__(self, theta: Any) -> Prediction:
        """The answer at θ, of shape (p,), or at many, of shape (..., p). With p = 1, plain numbers do."""
        theta = self._points(theta)
        answers = self._reduced(theta.reshape(-1, len(self.box)))
        return Prediction(theta, answers, self._basis, self._reduced, self._observables)

    def next_node(self, among: Any = None) -> Array | None:
        """The θ with the largest bound, in the box or `among` given points; None if no solve would help.

        The corners of the box come first, since the proof needs nodes all around a point.
        """
        if among is None:
            corners = greedy.corners(self.box)
            answers = self._reduced(corners)
            if (answers.angle == 1).any() and len(chosen := greedy.choose(corners, answers, self.nodes, 1)):
                return chosen[0]
        points = greedy.check_points(self.box) if among is None else self._points(among)
        points = points.reshape(-1, len(self.box))
        chosen = greedy.choose(points, self._reduced(points), self.nodes, 1)
        return chosen[0] if len(chosen) and not self._reduced.complete else None

    def _points(self, theta: Any) -> Array:
        points, parameters = real_array(theta, "θ"), len(self.box)
        if parameters == 1 and points.ndim < 2 and points.shape != (1,):
            points = points[..., None]
        if points.shape[-1:] != (parameters,):
            raise InputError(
                f"θ must have the shape ({parameters},) or (..., {parameters}), not {points.shape}."
            )
        if abs(points).max() > EXTREME * (abs(self.box).max() or 1):
            raise InputError("θ is too far from the box to compute with.")
        return points

    @property
    def nodes(self) -> Array:
        """The θ at which it solved, in that order."""
        return self._reduced.nodes.copy()

    @property
    def levels(self) -> range:
        return self._reduced.levels

    @property
    def basis(self) -> Array:
        """The states that span the model, as orthonormal columns."""
        return self._basis.T

    @property
    def converged(self) -> bool:
        """Whether the bound is under `tol` at every checked point."""
        return len(self.bounds) > 0 and bool(self.bounds.max() <= self.tol)

    @property
    def summary(self) -> str:
        """What training reached, in words."""
        start, total = f"After {len(self.nodes)} solves", len(self.bounds)
        if not total:
            return f"{start}, with no point checked."
        if self.converged:
            return f"{start}, the angle is at most {self.bounds.max():.2g} at all {total} checked points."
        trusted = self.bounds < 1
        met = (self.bounds <= self.tol).sum()
        text = f"{start}, tol = {self.tol:g} is met at {met} of {total} checked points."
        if trusted.any():
            text += f" The largest trusted bound is {self.bounds[trusted].max():.2g}."
        if not trusted.all():
            example = ", ".join(f"{value:.6g}" for value in self.checked[~trusted][0])
            text += (
                f" No gap is proved at {(~trusted).sum()}, such as θ = ({example}): levels may cross there."
            )
        return text

    def __repr__(self) -> str:
        return f"<Emulator of dimension {self._reduced.dimension}. {self.summary}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, whole or not at all. It needs neither the operators nor a solver to be used."""
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder, but a model is saved as a file.")
        size = len(self._basis)
        arrays = {field.name: getattr(self._reduced, field.name) for field in fields(ReducedProblem)}
        arrays |= {"box": self.box, "tol": self.tol, "checked": self.checked, "bounds": self.bounds}
        arrays["basis"], arrays["levels"] = self._basis, [self.levels.start, self.levels.stop]
        arrays["names"] = np.array(list(self._observables), str)
        arrays["observables"] = np.reshape(list(self._observables.values()), (-1, size, size))
        storage.write(Path(path), arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, max_bytes: int = archive.MAX_BYTES) -> "Emulator":
        """Read what `save` wrote. Nothing in the file is executed; one over `max_bytes` is refused unread."""
        stored = storage.read(Path(path), max_bytes)
        basis, levels = stored["basis"], range(*stored["levels"].tolist())
        arrays = {field.name: stored[field.name] for field in fields(ReducedProblem)[4:]}
        reduced = ReducedProblem(
            basis.shape[1], levels, float(stored["mu"]), bool(stored["counted"]), **arrays
        )
        observables = dict(zip(stored["names"].tolist(), stored["observables"], strict=True))
        return cls(
            stored["box"],
            float(stored["tol"]),
            stored["checked"],
            stored["bounds"],
            reduced,
            basis,
            observables,
        )


def _require_count(value: Any, name: str, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= MAX_BUDGET:
        raise InputError(f"{name} must be a whole number from {least} to {MAX_BUDGET}, not {value!r}.")


def _named(problem: AffineProblem, observables: Any) -> dict[str, Matrix]:
    if not isinstance(observables, Mapping | list | tuple):
        raise InputError("observables must be a dict or a list of operators.")
    pairs = observables.items() if isinstance(observables, Mapping) else enumerate(observables)
    return {str(name): problem.solver.operator(value, f"The observable {name!r}") for name, value in pairs}
