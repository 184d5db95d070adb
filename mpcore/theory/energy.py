"""The series of the energy, from what the recursion for the projector has computed anyway.

E_ℓ = g · tr ∮ z R_ℓ(z) dz / tr ∮ R_ℓ(z) dz for g selected levels. The factor z puts the effective Hamiltonian
h of the recursion between the two factors of the series. docs/method.md derives it.
"""

import warnings
from collections.abc import Sequence
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from mpcore.errors import RoundingWarning
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint, apply
from mpcore.solvers.resolvents import Resolvent
from mpcore.theory.rounding import NEGLIGIBLE, TOLERATED, PartialSum
from mpcore.theory.series import Series
from mpcore.theory.slopes import NOISE


class Energies(NamedTuple):
    """Terms or partial sums along the last axis, and an estimate of the rounding error of each.

    Examples
    --------
    >>> Energies(np.array([1.0, 0.5]), np.zeros(2)).values
    array([1. , 0.5])
    """

    values: Array
    rounding: Array

    def or_better(self, other: "Energies") -> "Energies":
        """Each entry from the one that lost less to rounding."""
        better = (other.rounding < self.rounding) | np.isnan(self.rounding)
        return Energies(*np.where(better, other, self))


def _product(first: Array, second: Array) -> Array:
    """Of two power series, to the same order."""
    return np.convolve(first, second)[: len(first)]


def standard_terms(series: Series, resolvent: Resolvent, overlap: Matrix | None) -> Energies:
    """The Rayleigh–Schrödinger terms, from a batch of one standard series."""
    h, rows = series.effective_hamiltonian(resolvent.values), series.right[0]
    lengths = np.sqrt(abs(np.vecdot(rows, apply(overlap, rows)).sum(axis=1)))
    # A backward error δH moves the term p by tr(δH Π_p).
    sizes = abs(h).max(axis=(1, 2))
    sizes[0] = resolvent.scale
    return Energies(h.trace(axis1=1, axis2=2).real, EPS * _product(_product(lengths, lengths), sizes))


def standard_sums(series: Series, resolvent: Resolvent, overlap: Matrix | None) -> Energies:
    return Energies(*np.cumsum(standard_terms(series, resolvent, overlap), axis=1))


def multipoint_sums(
    series: Series, D: PartialSum, resolvents: Sequence[Resolvent], overlap: Matrix | None
) -> Energies:
    """E_0 … E_ℓ, from a batch of one series of the general recursion, whose sum is D."""
    values = np.array([resolvent.values for resolvent in resolvents])
    shift, g = values.mean(), values.shape[1]  # a constant in H0 then enters no sum that cancels
    h = series.effective_hamiltonian(values.ravel() - shift)
    left, right, (orders, width, _) = series.left[0], series.right[0], h.shape
    gram = apply(overlap, left).reshape(orders * width, -1) @ adjoint(right.reshape(orders * width, -1))
    gram = gram.reshape(orders, width, orders, width)
    rest, within = _complements(orders)
    # The terms of the series Σ_{a+c=p} ⟨right_c, S left_a⟩, each a matrix of the size of h.
    terms = (gram[np.arange(orders), :, rest] * within[..., None, None]).sum(axis=1)
    with_h = (terms.reshape(orders, -1) @ adjoint(h.reshape(orders, -1))).real
    numerator = (with_h[rest, np.arange(orders)] * within).sum(axis=1).cumsum()
    trace = terms.trace(axis1=1, axis2=2).real.cumsum() / g
    # The energy loses what the projector loses, as a share of the energies that are blended.
    lost, spread = _asymmetries(series, D), abs(h[:3]).max(axis=(1, 2)).sum()
    solved = EPS * max(resolvent.scale for resolvent in resolvents)
    with np.errstate(divide="ignore", invalid="ignore"):
        sums = numerator / trace
        return Energies(g * shift + sums, solved + lost * (g * spread + abs(sums)) / abs(trace))


def _asymmetries(series: Series, D: PartialSum) -> Array:
    """‖D − D†‖/2 at each order. If that of the last sum `D` is negligible, it stands for all."""
    unit = np.vdot(series.right[0, 0, 0], series.right[0, 0, 0]).real  # 1, unless there is an overlap
    if (last := D.rounding * D.size / unit)[0] <= NOISE:
        return last
    sums = (PartialSum.of(*series.partial_sum(order)) for order in range(series.order + 1))
    return np.concatenate([each.rounding * each.size for each in sums]) / unit


@cache
def _complements(orders: int) -> tuple[Array, Array]:
    """p − a as (p, a), and where that is not negative."""
    rest = np.subtract.outer(np.arange(orders), np.arange(orders))
    return np.maximum(rest, 0), rest >= 0


@cache
def _binomials(orders: int) -> Array:
    """C(k + i, i) as (k, i), for i ≤ k."""
    return np.tril([[float(comb(k + i, i)) for i in range(orders)] for k in range(orders)])


def taylor_sums(terms: Energies, t: Array, order: int) -> Energies:
    """Taylor's polynomials of the degrees 0 to `order`, as (t, degree).

    Examples
    --------
    >>> taylor_sums(Energies(np.ones(3), np.zeros(3)), np.array([0.5]), 2).values
    array([[1.  , 1.5 , 1.75]])
    """
    powers = t[..., None] ** np.arange(order + 1)
    values, rounding = (field[..., : order + 1] for field in terms)
    return Energies((values * powers).cumsum(axis=-1), (rounding * abs(powers)).cumsum(axis=-1))


def hermite_sums(terms: Energies, t: Array, order: int) -> Energies:
    """The two-point polynomials of the orders 0 to `order`, as (t, order), from the terms about both ends.

    With T_jm Taylor's polynomial of degree m about the end j, and t_j the distance from it,
    E_2k = E_2k+1 = Σ_j (1 − t_j)^(k+1) Σ_{i≤k} C(k+i, i) t_j^i T_j(k−i).

    Examples
    --------
    >>> cube = np.array([[0.0, 0.0], [1.0, -3.0]])  # t³ about 0, and about 1 in powers of 1 − t
    >>> hermite_sums(Energies(cube, 0 * cube), np.array([0.5]), 2).values
    array([[0.5  , 0.5  , 0.125]])
    """
    k, ends = np.arange(order // 2 + 1), np.array([t, 1 - t]).T
    taylor, rest = taylor_sums(terms, ends, order // 2), _complements(len(k))[0]
    ends = ends[..., None, None]
    weights = (1 - ends) ** (k[:, None] + 1) * ends**k * _binomials(len(k))
    values = (weights * taylor.values[..., rest]).sum(axis=(1, 3))
    rounding = (abs(weights) * taylor.rounding[..., rest]).sum(axis=(1, 3))
    half = np.arange(order + 1) // 2
    return Energies(values[:, half], rounding[:, half])


def warn_of_energy_rounding(sums: Energies, stacklevel: int) -> None:
    """As for states, the step from two orders before stands in for the error, which is not known."""
    values, rounding = sums
    # The first orders have too few terms to cancel, so they give the scale of the problem itself.
    floor = NEGLIGIBLE * abs(values[:3]).max() + rounding[0] / TOLERATED
    if rounding.max() <= floor:
        return
    lost = 2 + np.flatnonzero(~(rounding[2:] <= TOLERATED * abs(values[2:] - values[:-2]) + floor))
    if len(lost):
        warnings.warn(
            f"Rounding may have moved E_{lost[0]} by {rounding[lost[0]]:.2g}, since its terms cancel. "
            "energy_rounding gives this for each order. Lower the order, or use references nearer to G.",
            RoundingWarning,
            stacklevel=stacklevel + 1,
        )
