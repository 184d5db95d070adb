"""The errors of every method when a step of a path G(t) is predicted from the last n solved steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mpcore.comparison.cost import linear_solves
from mpcore.errors import InputError
from mpcore.hamiltonian import Hamiltonian
from mpcore.motion.weights import extrapolation_weights, lagrange_weights
from mpcore.progress import ProgressOption, as_callback
from mpcore.references import References
from mpcore.solvers.levels import separation, whole_number
from mpcore.solvers.matrices import EPS, Array, adjoint, combine
from mpcore.solvers.operators import is_rounding_error
from mpcore.solvers.resolvents import Eigenbasis
from mpcore.theory.distances import low_rank_distance, partial_sum_errors
from mpcore.theory.expansion import DEPENDENT, MAX_ORDER, Expansion
from mpcore.theory.hermite import MultipointSums
from mpcore.theory.projector import Projector
from mpcore.theory.rounding import lost_to_rounding
from mpcore.theory.setting import Target
from mpcore.theory.slopes import NOISE

MAX_KEPT = 12
CACHED_STEPS = 160
BATCH = 32  # predictions that go through the recursion together
TRUNCATION = 10 * DEPENDENT  # what continuation loses by dropping its nearly dependent directions


@dataclass(frozen=True, eq=False)
class SolvedStep:
    """The operator at one time, with its eigenbasis."""

    G: Array
    weighted: Array  # its Frobenius norm is that in which the weights are fitted
    solution: Eigenbasis

    @property
    def gap(self) -> float:
        return float(separation(self.solution.endpoints))


@dataclass(frozen=True, eq=False)
class PredictionErrors:
    """The errors of many predictions. They are NaN where G is undefined or the level is degenerate.

    Attributes
    ----------
    errors : dict of ndarray
        D_e for "P0", the last state alone; for "D0", the blend of the solved states; and at the order ℓ for
        standard theory about the last step, multipoint theory and continuation: "P2", "D2" and "EC2", say.
    rounding : dict of ndarray
        For each of those, the size up to which an error is dominated by rounding.
    """

    errors: dict[str, Array]
    rounding: dict[str, Array]


@dataclass(frozen=True, eq=False)
class StepPrediction:
    """One predicted step.

    Attributes
    ----------
    errors, rounding : dict of float
        As in `PredictionErrors`.
    solves : dict of int
        The linear solves that each method takes, if one level is selected.
    weights : ndarray
        α, with the newest step first.
    exact, blend : Projector
        P(G(t)), and D₀.
    past : ndarray
        The solved states, of the shape (n, N, levels).
    endpoints : ndarray
        At this time: the eigenvalue below the selected ones, the first and last of them, and the one above.
    """

    errors: dict[str, float]
    rounding: dict[str, float]
    solves: dict[str, int]
    weights: Array
    exact: Projector
    blend: Projector
    past: Array
    endpoints: Array

    @property
    def edges(self) -> Array:
        """`endpoints`, by its released name."""
        return self.endpoints


class Trajectory:
    """A path H(t) = H0 + G(t), on which the methods' predictions are measured against exact solves.

    A step at the time t is predicted from the solved steps t − h, …, t − nh. On a smooth path D₀ then errs
    like hⁿ and D₂ like h²ⁿ for n ≥ 2, while P_ℓ errs like h^(ℓ+1). These rates are measured, not proved.

    Parameters
    ----------
    origin : Hamiltonian or References
        A small problem, whose one parameter is the time. Its steps may lie outside the box.
    G : callable, optional
        With `References`, which then give only H0, the level, the overlap and the norm: the operator at a
        time. It may raise InputError where it is undefined.
    **options
        With a `Hamiltonian`: `level`, `mu` and the others of its `references`.

    Examples
    --------
    >>> def f(t):
    ...     return np.array([[np.cos(t), np.sin(t)], [np.sin(t), 5 - np.cos(t)]])
    >>> path = Trajectory(Hamiltonian(f, {"t": (0, 2)}))
    >>> long, short = path.errors(1.0, [0.02, 0.01], n=3).errors["D0"]
    >>> round(float(np.log2(long / short)))
    3
    """

    def __init__(
        self, origin: Hamiltonian | References, G: Callable[[float], Any] | None = None, **options: Any
    ) -> None:
        self._subtracted: tuple[Array, ...] = ()  # G = H − H0 carries the rounding error of H0
        if isinstance(origin, Hamiltonian) and G is None and len(origin.box) == 1:
            # The level must be isolated at this time, so it is not the centre, where symmetric levels cross.
            time = origin.box[0] @ [2 - np.sqrt(2), np.sqrt(2) - 1]
            G, origin = origin.perturbation, origin.references([time], **options)
            self._subtracted = (origin.H0,)
        elif not isinstance(origin, References) or G is None or options:
            raise InputError(
                "A Trajectory takes a Hamiltonian whose only parameter is the time, or else References and a "
                "function G(t) with no options."
            )
        if origin.is_sparse:
            raise InputError(
                'A Trajectory solves every step exactly, which suits small problems: pass solver="dense". '
                "For a large one, use extrapolation_weights and References.multipoint."
            )
        origin.metric.check(1)
        self.origin, self._G = origin, G
        self._solve = lru_cache(CACHED_STEPS)(self._solve_anew)

    def solved(self, time: float) -> SolvedStep:
        """The step at this time. Raises InputError if G is undefined there, or the level degenerate."""
        return self._solve(round(float(time), 13))  # so that 0.3 − 0.1 finds the step at 0.2

    def _solve_anew(self, time: float) -> SolvedStep:
        origin, name = self.origin, f"G({time:g})"
        G = origin.operator(self._G(time), name)
        solution = origin.solver.resolvent(origin.H0 + G, origin.levels, f"H0 + {name}")
        assert isinstance(solution, Eigenbasis)
        weight = origin.metric.power(-1, of_operators=True)
        return SolvedStep(G, weight @ G @ adjoint(weight), solution)

    def predict(
        self, time: float, step: float, n: int = 4, order: int = 2, *, fit: bool = True
    ) -> StepPrediction:
        """One step, with its states.

        Parameters
        ----------
        time, step : float
            The time t to predict, and the distance h between the solved steps.
        n : int
            How many solved steps are kept, from 1 to 12.
        order : int
        fit : bool
            Fit the weights to G(t) in the dual norm, by `extrapolation_weights`. If False, take Lagrange's.

        Raises
        ------
        InputError
            If G is undefined at one of the times, or the level is degenerate there.
        """
        _check(time, step, n, order)
        now, *past = history = self._history(time, step, n)
        alpha = _weights(history, fit)
        found = self._measure([history], alpha[None], order)
        states = np.array([one.solution.states for one in past])
        rows, weighted = np.concatenate(states), np.concatenate(alpha[:, None, None] * states)
        setting, target = self.origin.setting, Target([1], [now.G])
        return StepPrediction(
            errors={key: float(values[0]) for key, values in found.errors.items()},
            rounding={key: float(values[0]) for key, values in found.rounding.items()},
            solves=linear_solves(n, order, straight=not self._leaves_offset(history, alpha)),
            weights=alpha,
            exact=Projector(now.solution.states, now.solution.states, None, setting, target),
            blend=Projector(weighted, rows, None, setting, target),
            past=states.swapaxes(1, 2),
            endpoints=now.solution.endpoints,
        )

    def errors(
        self,
        times: Any,
        steps: Any,
        n: int = 4,
        order: int = 2,
        *,
        fit: bool = True,
        progress: ProgressOption = None,
    ) -> PredictionErrors:
        """The errors along the path, or against the step.

        Parameters
        ----------
        times, steps : float or sequence of float
            One prediction for each pair. A single number serves for all.
        n, order, fit
            As in `predict`.
        progress : bool or callable, optional
            As for `References`.

        Raises
        ------
        InputError
            If none of the predictions is defined.
        """
        times, steps = _check(times, steps, n, order)
        errors = {key: np.full(len(times), np.nan) for key in linear_solves(n, order)}
        rounding = {key: values.copy() for key, values in errors.items()}
        failures, progress = [], as_callback(progress)
        for start in range(0, len(times), BATCH):
            histories = {}
            for k in range(len(times))[start : start + BATCH]:
                progress(k / len(times))
                try:
                    histories[k] = self._history(times[k], steps[k], n)
                except InputError as error:
                    failures.append(error)
            if histories:
                alphas = np.array([_weights(history, fit) for history in histories.values()])
                found = self._measure(list(histories.values()), alphas, order)
                for key in errors:
                    errors[key][list(histories)] = found.errors[key]
                    rounding[key][list(histories)] = found.rounding[key]
        if failures and len(failures) == len(times):
            raise failures[0]
        return PredictionErrors(errors, rounding)

    def standard_errors(self, time: float, step: float, order: int) -> dict[str, float]:
        """The errors of standard theory about the last step, "P0" up to this order, with "rounding/P0", ….

        They show what the linear solves of another method would buy.

        Examples
        --------
        >>> path = Trajectory(Hamiltonian(lambda t: np.array([[0, t], [t, 5]]), {"t": (0, 2)}))
        >>> errors = path.standard_errors(1.0, 0.1, 5)
        >>> errors["P5"] < 1e-6 * errors["P0"]
        True
        """
        _check(time, step, 1, order)
        history, weight = self._history(time, step, 1), self.origin.metric.power(1).T
        with np.errstate(over="ignore", invalid="ignore"):
            series = self._expansion(history, np.ones(1)).standard(np.ones((1, 2)), order, 0).times(weight)
            found = partial_sum_errors(history[0].solution.states[None] @ weight, series)
        return {
            f"{kind}P{p}": float(values[p, 0])
            for kind, values in zip(("", "rounding/"), found, strict=True)
            for p in range(order + 1)
        }

    def _history(self, time: float, step: float, n: int) -> list[SolvedStep]:
        """The step to predict, then the n before it."""
        return [self.solved(time - j * step) for j in range(n + 1)]

    def _expansion(self, history: Sequence[SolvedStep], alpha: Array) -> Expansion:
        """About the past steps. The point (α, 1) of it is G(t), through W = G(t) − Σ α_j G_j."""
        now, *past = history
        newest = past[0].G
        differences = [one.G - newest for one in past[1:]]
        W = combine([1, *-alpha[1:]], [now.G - newest, *differences])
        solutions = tuple(one.solution for one in past)
        return replace(self.origin.expansion, operators=(newest, *differences, W), resolvents=solutions)

    def _leaves_offset(self, history: Sequence[SolvedStep], alpha: Array) -> bool:
        """Whether W is more than rounding. On a straight path it is not."""
        signs, terms = np.append(1, -alpha), [one.G for one in history]
        weights = [*signs, *[abs(signs).sum()] * len(self._subtracted)]
        return not is_rounding_error(combine(signs, terms), weights, [*terms, *self._subtracted])

    def _measure(
        self, histories: Sequence[Sequence[SolvedStep]], alphas: Array, order: int
    ) -> PredictionErrors:
        expansion = Expansion.stack(list(map(self._expansion, histories, alphas)))
        points = np.column_stack([alphas, np.ones(len(alphas))])
        without_noise = np.column_stack([alphas, list(map(self._leaves_offset, histories, alphas))])
        weight = self.origin.metric.power(1).T
        exact = np.array([history[0].solution.states for history in histories]) @ weight
        P, D, EC = (f"{method}{order}" for method in ("P", "D", "EC"))
        with np.errstate(over="ignore", invalid="ignore"):  # a series may diverge at a crossing
            standard = expansion.standard(points, order, 0).times(weight)
            multipoint = MultipointSums(expansion, without_noise, order, weight)
            highest = multipoint.at(order)
            ritz = expansion.continuation(points, order, lowest=not self.origin.levels.start)[order] @ weight
            factors = {"P0": standard.partial_sum(0), "D0": multipoint.at(0).factors}
            factors |= {P: standard.partial_sum(order), D: highest.factors, EC: (ritz, ritz)}
            errors = {key: low_rank_distance(pair, (exact, exact)).relative for key, pair in factors.items()}
        # A solved state is off by about ε‖H‖/gap (Davis and Kahan), and the blend multiplies that by Σ|α|.
        solved = EPS * np.array([max(one.solution.scale / one.gap for one in steps) for steps in histories])
        blended = np.maximum(NOISE, abs(alphas).sum(axis=1) * solved)
        rounding = dict.fromkeys(errors, np.maximum(NOISE, solved))
        rounding["D0"] = blended
        lost = lost_to_rounding(errors[D], highest.rounding)
        rounding[D] = np.maximum(blended, errors[D] * lost)
        rounding[EC] = np.maximum(solved, TRUNCATION)
        return PredictionErrors(errors, rounding)


def _weights(history: Sequence[SolvedStep], fit: bool) -> Array:
    now, *past = (one.weighted for one in history)
    return extrapolation_weights(past, now, exact=True) if fit else lagrange_weights(len(past))


def _check(times: Any, steps: Any, n: int, order: int) -> tuple[Array, Array]:
    """The times and the steps, as vectors of one length."""
    whole_number(order, "order", MAX_ORDER + 1)
    whole_number(n, "n", MAX_KEPT + 1, least=1)
    try:
        times, steps = np.broadcast_arrays(np.array(times, float, ndmin=1), np.array(steps, float, ndmin=1))
    except (TypeError, ValueError):
        raise InputError("The times and the steps must be numbers, or lists of one length.") from None
    if times.ndim != 1 or not np.isfinite([times, steps]).all() or not steps.all():
        raise InputError("The times and the steps must be finite numbers, and no step may be 0.")
    return times, steps
