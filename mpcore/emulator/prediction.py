"""The result of a query, for one θ or for an array of them."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpcore.emulator import bounds, diagnosis
from mpcore.emulator.observables import ProjectedObservable
from mpcore.emulator.reduced import ReducedProblem
from mpcore.errors import InputError
from mpcore.parameters import point_text
from mpcore.solvers.matrices import Array, adjoint, project
from mpcore.theory.estimates import ErrorEstimate


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """The emulator's answer. For an array of θ, every number becomes an array, and it can be indexed.

    Reading `energy`, `energies`, `expectation` or `matrix` of an untrusted result gives a RuntimeWarning.
    ``result[result.trusted]`` keeps the trusted points.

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

    _result: bounds.Evaluation
    _basis: Array
    _reduced: ReducedProblem
    _observables: dict[str, ProjectedObservable]

    @property
    def theta(self) -> Array:
        """The point, or the points along the leading axes."""
        return self._result.theta

    def __repr__(self) -> str:
        result = self._result
        if self.theta.ndim > 1:
            return f"<Prediction at {result.gap.size} points>"
        bound = f"angle at most {result.angle:.2g}" if result.trusted else "untrusted"
        return f"<Prediction at θ = {self.theta.tolist()}: energy {result.energies.sum():.10g}, {bound}>"

    def __len__(self) -> int:
        if self.theta.ndim == 1:
            raise TypeError("This prediction is for a single θ.")
        return len(self.theta)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["Prediction"]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, index: Any) -> "Prediction":
        return Prediction(self._result.take(index), self._basis, self._reduced, self._observables)

    # Bounds

    @property
    def trusted(self) -> Any:
        """Whether the proved gap is more than twice the residual, so that the bounds hold."""
        return _scalar_or_array(self._result.trusted.copy())

    @property
    def _all_trusted(self) -> bool:
        trusted = self._result.trusted
        return bool(trusted.all() if trusted.ndim else trusted)

    def _warn_if_untrusted(self) -> None:
        if self._all_trusted:
            return
        untrusted = self._result.take(~self._result.trusted)
        count, first = len(untrusted.gap), untrusted.take(0)
        where = f"at {count} of {self._result.gap.size} points, such as" if self.theta.ndim > 1 else "at"
        reason = diagnosis.reasons(self._reduced, first).item()
        message = f"The emulator's result is untrusted {where} {point_text(first.theta)}. {reason}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)

    def error_estimate(self) -> ErrorEstimate:
        """Bounds on the `angle` to the exact states and on the distance D_e (`error`).

        Where they are not `trusted`, `angle` is 1, `error` is 2, and `reason` says why. If H is not
        linear in θ, they include the error of its Chebyshev series, which is measured and not proved.
        """
        result, reduced = self._result, self._reduced
        error, gap = bounds.distance_bound(reduced, result), np.maximum(result.gap, 0.0)
        if self.theta.ndim == 1 and self._all_trusted:  # the common case, which needs no diagnosis
            reason = diagnosis.proof_text(reduced)
        else:
            reason = _scalar_or_array(diagnosis.reasons(reduced, result))
        angle, residual, trusted = map(_scalar_or_array, (result.angle, result.residual, result.trusted))
        return ErrorEstimate(_scalar_or_array(error), angle, residual, _scalar_or_array(gap), trusted, reason)

    # Energies and observables

    @property
    def energy(self) -> Any:
        """The Rayleigh quotient of the state; for a group, the sum of the `energies`."""
        self._warn_if_untrusted()
        return _scalar_or_array(self._result.energies.sum(axis=-1))

    @property
    def energy_error(self) -> Any:
        """A bound on the error of `energy`; infinite where the result is untrusted."""
        return _scalar_or_array(bounds.sum_error(self._result))

    @property
    def energies(self) -> Array:
        """The energy of each selected level, ascending along the last axis."""
        self._warn_if_untrusted()
        return self._result.energies.copy()

    @property
    def energy_errors(self) -> Array:
        """A bound on the error of each of the `energies`; infinite where the result is untrusted.

        It needs no gap between the selected levels, so they may cross each other.
        """
        return bounds.level_errors(self._result)

    def _observable(self, name: str | int) -> ProjectedObservable:
        if (observable := self._observables.get(str(name))) is None:
            known = ", ".join(map(repr, self._observables)) or "none"
            raise InputError(f"No observable {name!r} was given to training. The model has {known}.")
        return observable

    def expectation(self, name: str | int) -> Any:
        """⟨ψ, O ψ⟩ for one of the `observables` given to training; for a group, the sum over its states."""
        values = self._expectations(name)
        self._warn_if_untrusted()
        return _scalar_or_array(values.sum(axis=-1))

    def _expectations(self, name: str | int) -> Array:
        rows = self._result.coordinates
        return np.vecdot(rows, self._observable(name).apply(rows, self.theta)).real

    def expectation_error(self, name: str | int) -> Any:
        """A bound on the error of `expectation`: for m levels, √m · angle · the width of O's spectrum.

        With an overlap S, that is the spectrum of the pencil (O, S). Rounding is added, and the measured
        error of expanding an O that depends on θ. The bound is infinite where the result is untrusted, and
        for a model saved in version 1 of the file format, which lacks the width.
        """
        result, observable, count = self._result, self._observable(name), len(self._reduced.levels)
        truncation = 0 if observable.coefficients is None else observable.coefficients.truncation
        error = np.sqrt(count) * observable.width * result.angle + count * truncation
        # A multiple of S in O adds nothing to the width, but it multiplies the error in the norm of a state.
        norm_error = self._reduced.rounding_errors(result.weights, result.energies, result.coordinates)[1]
        rounding = 2 * norm_error * abs(self._expectations(name)).sum(axis=-1)
        return _scalar_or_array(np.where(result.trusted, error + rounding, np.inf))

    def matrix(self, name: str | int) -> Array:
        """⟨ψ_a, O ψ_b⟩ between the `states` of the group, along the last two axes.

        An entry depends on the phases of the states; its modulus does not. The bounds cover the span of the
        group, so two of its levels that lie within their `energy_errors` of each other may be mixed.
        """
        images = self._observable(name).apply(self._aligned, self.theta)
        self._warn_if_untrusted()
        return project(self._aligned, images)

    # States

    @cached_property
    def _aligned(self) -> Array:
        """The coordinates, with a definite phase for each state and a definite basis for degenerate levels.

        Each cluster of equal energies is rotated as near as possible to the states at the first node (an
        orthogonal Procrustes problem), so that rounding errors do not choose the basis.
        """
        coordinates, energies = self._result.coordinates, self._result.energies
        target = self._reduced.node_states[0]
        # A small generic part decides where symmetry makes a state orthogonal to the first node's.
        # Its size is a heuristic: far above rounding, and far below a real overlap.
        target = target + 1e-4 * np.cos(np.arange(1, target.size + 1) ** 2).reshape(target.shape)
        rounding = self._result.allowance[..., None] - self._reduced.truncation
        cluster = np.cumsum(np.diff(energies, prepend=energies[..., :1]) > rounding, axis=-1)
        same_cluster = cluster[..., None] == cluster[..., None, :]
        U, _, Vh = np.linalg.svd(same_cluster * (target @ adjoint(coordinates)))
        return same_cluster * (U @ Vh) @ coordinates

    @property
    def states(self) -> Array:
        """The states as columns, one for each selected level, in phase with those at the first node."""
        return (self._aligned @ self._basis).swapaxes(-1, -2)

    def state(self, like: Array | None = None) -> Array:
        """The state, in phase with `like` (like†ψ ≥ 0), or else with the state at the first node."""
        if len(self._reduced.levels) > 1:
            raise InputError("A group of levels has no single state. Use .states for a basis of the group.")
        states = self._aligned[..., 0, :] @ self._basis
        if like is None:
            return states
        like, rows = np.asarray(like), states.reshape(-1, states.shape[-1])
        if like.dtype.kind not in "iufc" or like.size not in (rows.shape[1], rows.size):
            raise InputError(f"like must be a state of {rows.shape[1]} numbers, or one for each θ.")
        overlap = np.vecdot(rows, like.reshape(-1, rows.shape[1]))
        return (rows * np.where(overlap == 0, 1, np.sign(overlap))[:, None]).reshape(states.shape)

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


def _scalar_or_array(values: Array) -> Any:
    """A Python number for a single point."""
    return values if values.ndim else values.item()
