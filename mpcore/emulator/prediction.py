"""What an emulator answers, for one θ or for an array of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpcore.emulator.reduced import Answers, ReducedProblem, Verdict
from mpcore.errors import InputError
from mpcore.solvers.matrices import Array, adjoint
from mpcore.theory.estimates import ErrorEstimate

REASONS = {
    Verdict.PROVED: "The solved points prove a gap at θ, so this is an upper bound.",
    Verdict.OUTSIDE: (
        "θ lies outside the solved points, too far to prove a gap: the state may belong to another level."
    ),
    Verdict.NO_GAP: (
        "No gap can be proved at θ. Levels may cross or be repeated here, so the state may belong to another."
    ),
    Verdict.LARGE_RESIDUAL: (
        "The residual is not small against the proved gap, so the state may belong to another level."
    ),
}
UNCOUNTED = " It assumes that the iterative solver missed no level at those points."


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """The emulator's answer. For an array of θ, every number becomes an array, and it can be indexed.

    Only `state()`, `states` and what builds on them (`factors`, `np.asarray`, `@`) cost more as N grows.

    Examples
    --------
    >>> from mpcore.emulator import Emulator
    >>> X, Z = [[0, 1], [1, 0]], [[1, 0], [0, -1]]
    >>> model = Emulator.train(Z, [X], box=[(0, 1)], observables={"z": Z})
    >>> result = model([[0], [0.75]])
    >>> result.energy, round(result[1].expectation("z"), 6)
    (array([-1.  , -1.25]), -0.8)
    """

    theta: Array
    _answers: Answers
    _basis: Array
    _reduced: ReducedProblem
    _observables: dict[str, Array]

    def _shaped(self, values: Array) -> Any:
        shaped = values.reshape((*self.theta.shape[:-1], *values.shape[1:]))
        return shaped if shaped.ndim else shaped.item()

    def __repr__(self) -> str:
        if self.theta.ndim > 1:
            return f"<Prediction at {len(self._answers.gap)} points>"
        estimate = self.error_estimate()
        bound = f"angle at most {estimate.angle:.2g}" if estimate.trusted else "untrusted"
        return f"<Prediction at θ = {self.theta.tolist()}: energy {self.energy:.10g}, {bound}>"

    def __len__(self) -> int:
        if self.theta.ndim == 1:
            raise TypeError("This prediction is for a single θ.")
        return len(self.theta)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["Prediction"]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, index: Any) -> "Prediction":
        chosen = np.arange(len(self._answers.gap)).reshape(self.theta.shape[:-1])[index]
        answers = self._answers[np.ravel(chosen)]
        theta = self.theta.reshape(-1, self.theta.shape[-1])[chosen]
        return Prediction(theta, answers, self._basis, self._reduced, self._observables)

    @property
    def energy(self) -> Any:
        """The Rayleigh quotient of the state; for a group, the sum over its states."""
        return self._shaped(self._answers.energies.sum(axis=1))

    @property
    def energy_error(self) -> Any:
        """A bound on the error of `energy`; infinite where the result is untrusted."""
        return self._shaped(self._answers.energy_error)

    def expectation(self, name: str | int) -> Any:
        """⟨ψ, O ψ⟩ for one of the `observables` given to training; for a group, the sum over its states."""
        if (operator := self._observables.get(str(name))) is None:
            known = ", ".join(map(repr, self._observables)) or "none"
            raise InputError(f"No observable {name!r} was given to training. The model has {known}.")
        rows = self._answers.coordinates
        return self._shaped(np.vecdot(rows, rows @ operator.T).real.sum(axis=1))

    def error_estimate(self) -> ErrorEstimate:
        """Proved bounds. Where they are not `trusted`, `angle` is 1, `error` is 2, and `reason` says why."""
        answers = self._answers
        reasons = np.array([REASONS[verdict] for verdict in Verdict], object)
        if not self._reduced.counted:
            reasons[Verdict.PROVED] += UNCOUNTED
        return ErrorEstimate(
            error=self._shaped(answers.error),
            angle=self._shaped(answers.angle),
            residual=self._shaped(answers.residual),
            gap=self._shaped(np.maximum(answers.gap, 0)),
            trusted=self._shaped(answers.verdict == Verdict.PROVED),
            reason=self._shaped(reasons[answers.verdict]),
        )

    @property
    def states(self) -> Array:
        """The states as columns, one for each selected level."""
        return self._shaped((self._answers.coordinates @ self._basis).swapaxes(1, 2))

    def state(self, like: Array | None = None) -> Array:
        """The state, in phase with `like`, or else with the state at the first node."""
        if self._answers.coordinates.shape[1] > 1:
            raise InputError("A group of levels has no single state. Use .states for a basis of the group.")
        small = self._answers.coordinates[:, 0]
        rows = small @ self._basis
        if like is None:
            overlap = np.vecdot(small, self._reduced.anchors[0, 0])
        else:
            like = np.asarray(like)
            if like.dtype.kind not in "iufc" or like.size not in (rows.shape[1], rows.size):
                raise InputError(f"like must be a state of {rows.shape[1]} numbers, or one for each θ.")
            overlap = np.vecdot(rows, like.reshape(-1, rows.shape[1]))
        return self._shaped(rows * np.where(overlap == 0, 1, np.sign(overlap))[:, None])

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the projector."""
        return (*self.theta.shape[:-1], self._basis.shape[1], self._basis.shape[1])

    @property
    def factors(self) -> tuple[Array, Array]:
        """Tall matrices L and R with the projector = L R†."""
        states = self.states
        return states, states

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        states = self.states
        return np.asarray(states @ adjoint(states), dtype)

    def __matmul__(self, other: Any) -> Array:
        v, states = np.asarray(other), self.states
        if v.ndim not in (1, 2) or len(v) != self.shape[-1]:
            raise InputError(f"Cannot apply an operator of dimension {self.shape[-1]} to shape {v.shape}.")
        product = states @ (adjoint(states) @ v.reshape(len(v), -1))
        return product if v.ndim == 2 else product[..., 0]
