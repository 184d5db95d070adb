"""A problem whose references close in with the spacing ε, and whose G moves away with the offset δ."""

from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from mpcore.comparison.family import Family
from mpcore.comparison.galerkin import galerkin_model
from mpcore.errors import DegenerateLevelError, InputError
from mpcore.progress import ProgressOption
from mpcore.reduction.neighbours import spectral_range
from mpcore.references import References
from mpcore.solvers import reporting_to
from mpcore.solvers.levels import whole_number
from mpcore.solvers.matrices import Array, real_vector
from mpcore.solvers.selection import Selection
from mpcore.theory.metric import compress

MAX_ORDER = 16
DECIDING = ("level", "near", "overlap", "solver", "preconditioner")  # the options that choose the solver


def checked_orders(order: int, standard_order: int | None) -> tuple[int, int]:
    """The orders of multipoint and of standard theory, which may go one further to match its rate."""
    order = whole_number(order, "order", MAX_ORDER + 1)
    if standard_order is None:
        return order, order
    return order, whole_number(standard_order, "standard_order", MAX_ORDER + 2)


def real_number(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{name} must be a finite real number, not {value!r}.")
    return float(value)


class RegimeProblem:
    """The references base and base + ε · direction_j, and a G at the offset δ from their line.

    Off the line, α = (1 + δ) · weights and G = Σ α_j G_j. With the operator `off_plane` instead,
    α = weights and G = Σ α_j G_j + δ · off_plane.

    Parameters
    ----------
    H0, base : matrix
        Any operators that `References` takes. The first reference is solved here.
    directions : list of matrices
        One for each further reference.
    weights : array, optional
        One for each reference, with the sum 1. By default they are equal.
    off_plane : matrix, optional
    kappa : float
        The norm of the errors, as in `References.distance`.
    rule : {"best", "nearest"}
        The reference that standard theory starts from.
    third : matrix, optional
        The released name of `off_plane`.
    **options
        For `References`: `level` or `near`, `overlap`, `mu`, `solver` and so on.

    Raises
    ------
    DegenerateLevelError
        If the level of H0 + base is degenerate, since no spacing has an expansion then.

    Examples
    --------
    >>> H0, flip = np.diag([0.0, 1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> RegimeProblem(H0, 0.3 * flip, [flip]).weights
    array([0.5, 0.5])
    """

    def __init__(
        self,
        H0: Any,
        base: Any,
        directions: Sequence[Any],
        weights: Any = None,
        off_plane: Any = None,
        *,
        kappa: float = 1,
        rule: str = "best",
        third: Any = None,
        **options: Any,
    ) -> None:
        if not isinstance(directions, list | tuple) or not directions:
            raise InputError("The directions must be a list of one or more matrices.")
        if third is not None and off_plane is not None:
            raise InputError("Give either off_plane or third, not both.")
        name, off_plane = ("off_plane", off_plane) if third is None else ("third", third)
        n = len(directions) + 1
        weights = np.full(n, 1 / n) if weights is None else real_vector(weights, "weights", n)
        if abs(weights.sum() - 1) > 1e-9:
            raise InputError(f"The weights must lie on the line, with the sum 1, not {weights.sum():.10g}.")
        self.weights: Array = weights / weights.sum()
        if options.get("eigenpairs") is not None:
            raise InputError("The references change with the spacing, so their eigenpairs cannot be given.")
        # The solver is chosen by all operators, since any one of them may be sparse or have no matrix.
        others = [*directions, *([] if off_plane is None else [off_plane])]
        deciding = {key: value for key, value in options.items() if key in DECIDING}
        options["solver"] = Selection.of(H0, [base, *others], **deciding).solver.kind
        if options["solver"] != "iterative":  # the problem is too small to need it
            options.pop("preconditioner", None)
        self.origin = References(H0, [base], **options)
        Family(self.origin, kappa=kappa, rule=rule)  # checks both
        self.kappa, self.rule, self.base = kappa, rule, self.origin.G[0]
        self.directions = tuple(self.origin.operator(A, "direction") for A in directions)
        self.off_plane = None if off_plane is None else self.origin.operator(off_plane, name)
        self.third = self.off_plane

    def family(self, spacing: float) -> Family | None:
        """The solved references at one spacing; None if the level is degenerate in one of them."""
        G = [self.base, *(self.base + float(spacing) * direction for direction in self.directions)]
        try:
            refs = self.origin.with_references(G, warn=False)
        except DegenerateLevelError:
            return None
        return Family(refs, self.off_plane, kappa=self.kappa, rule=self.rule)

    def reduced(
        self, spacing: float, offset: float, progress: ProgressOption = None
    ) -> "RegimeProblem | None":
        """A small dense model of a large problem, whose diagram is a quick estimate of this one's.

        It is made for spacings and offsets from 0 to the given ones, and carries no promise of accuracy.
        None if the problem is small already, or if its level is above the fifth.
        """
        spacings = real_number(spacing, "spacing") * np.array([0, 0.03, 0.1, 0.25, 0.5, 0.75, 1])
        offsets = real_number(offset, "offset") * np.array([0, 0.1, 0.4, 1])
        # G − base in terms of base or off_plane, and the directions: the targets, then the references.
        stretch = 1 + offsets if self.off_plane is None else np.ones(len(offsets))
        samples = [
            [d, *(s * e * self.weights[1:])] for e in spacings for d, s in zip(offsets, stretch, strict=True)
        ]
        samples += [[0, *(e * unit)] for e in spacings for unit in np.eye(len(self.directions))]
        leaving = self.base if self.off_plane is None else self.off_plane
        with reporting_to(progress):
            model = galerkin_model(self.origin, [leaving, *self.directions], np.array(samples))
        if model is None:
            return None
        refs, (leaving, *directions) = model
        off_plane = None if self.off_plane is None else leaving
        return RegimeProblem(
            refs.H0,
            refs.G[0],
            directions,
            self.weights,
            off_plane,
            kappa=self.kappa,
            rule=self.rule,
            level=refs.levels,
            mu=refs.metric.mu,
        )

    def offset_spectrum(self, spacing: float) -> Array:
        """An interval that holds the spectrum of the operator which the offset multiplies."""
        if self.off_plane is not None:
            return self._spectra[0]
        factors = np.append(1, spacing * self.weights[1:])
        return spectral_range(factors, self._spectra)

    @cached_property
    def _spectra(self) -> Array:
        operators = [self.base, *self.directions] if self.off_plane is None else [self.off_plane]
        return np.array([self.origin.solver.bounds(operator) for operator in operators])

    def points(self, offsets: Array) -> Array:
        """The points of a family that lie at these offsets."""
        if self.off_plane is None:
            return np.outer(1 + offsets, self.weights)
        return np.column_stack([np.tile(self.weights, (len(offsets), 1)), offsets])

    @cached_property
    def responses(self) -> Array:
        """The first-order change of the base's state by base, each direction, and off_plane if there is one.

        Each is a short row, whose length is the angle that the state turns by.
        """
        operators = [self.base, *self.directions, *([] if self.off_plane is None else [self.off_plane])]
        changes = []
        for operator in operators:
            expansion = self.origin.expansion.with_offset(operator)
            correction = expansion.standard_corrections(np.ones((1, 2)), 1, 0)[1]
            changes.append(self.origin.metric.weigh(correction, 0).ravel())
        return compress(np.array(changes))[0]
