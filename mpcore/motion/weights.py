"""The weights α with which the last n steps of a path predict the next one. The newest step comes first."""

import warnings
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

from mpcore.errors import InputError, InputWarning
from mpcore.solvers.matrices import EPS, Array
from mpcore.solvers.operators import unwrap

NUMERICAL_RANK = 1e-13  # singular values below this, relative to the operators, are always rounding
ALIKE, DISTINCT = 5, 10  # ratios of two sizes: below the first by chance, and above the second for a reason
MOST_GROWTH = 100  # of Σ|α| over that of Lagrange's weights


def lagrange_weights(n: int) -> Array:
    """The weights of polynomial extrapolation from n equal steps: α_j = (−1)^(j+1) C(n, j).

    Their sizes add up to 2ⁿ − 1, and errors in the solved states can grow by that factor.

    Examples
    --------
    >>> lagrange_weights(4)
    array([ 4., -6.,  4., -1.])
    """
    return np.array([(-1) ** (j + 1) * comb(n, j) for j in range(1, n + 1)], float)


def extrapolation_weights(past: Any, now: Any, *, exact: bool = False) -> Array:
    """The α with Σα = 1 that minimises the Frobenius norm of now − Σ α_j past[j].

    If the path is straight, or the steps are so short that they differ by rounding, many α do. Then this
    is the one nearest to `lagrange_weights`. It keeps the rate hⁿ, where the least-norm one falls to h².

    The history may have been stored to a few decimals or in single precision. If Lagrange's weights miss
    by no more than that rounding, they are returned.

    Parameters
    ----------
    past : sequence of arrays or sparse matrices
        The operator, or anything else that moves smoothly with it, at the last n steps. The newest is first.
    now : array or sparse matrix
        The same at the step to predict.
    exact : bool
        Take the history to be right to double precision, and put no limit on the weights.

    Returns
    -------
    ndarray
        One weight for each of `past`.

    Warns
    -----
    InputWarning
        If the history has stalled, so that Σ|α| would pass 100 times that of Lagrange's weights. The
        directions in which it has hardly moved are then left out of the fit.

    Examples
    --------
    >>> circle = [[np.cos(t), np.sin(t)] for t in (0.0, -0.1, -0.2, -0.3)]
    >>> extrapolation_weights(circle[1:], circle[0]).round(4)
    array([ 2.99, -2.99,  1.  ])
    """
    rows = _as_rows(past, now)
    offsets, lagrange = rows[1:] - rows[0], lagrange_weights(len(rows) - 1)
    # As Σα = 1, the misfit is α · offsets. Centred columns allow only changes of α that add up to 0.
    U, sizes, Vt = np.linalg.svd((offsets - offsets.mean(axis=0)).T, full_matrices=False)
    floor = NUMERICAL_RANK * np.linalg.norm(rows, axis=1).max()
    rank = np.count_nonzero(sizes > floor)
    changes = (lagrange @ offsets @ U[:, :rank] / sizes[:rank])[:, None] * Vt[:rank]
    changes -= changes.mean(axis=1, keepdims=True)
    fits = lagrange - np.cumsum([0 * lagrange, *changes], axis=0)  # the truncated SVD of each rank
    if exact:
        return fits[rank]

    misfits = abs(fits[:2] @ offsets)
    if _within_stored_digits(rows, misfits[0]) or _is_noisy_line(rows, sizes[:rank], misfits):
        return lagrange
    growth = abs(fits).sum(axis=1) / abs(lagrange).sum()
    stood_still = len(lagrange) > 1 and not rank and np.linalg.norm(offsets[0]) > MOST_GROWTH * floor
    if stood_still or growth[rank] > MOST_GROWTH:
        warnings.warn(
            "The history has stalled: some of its steps nearly coincide, and only huge weights would reach "
            "the new one. These weights fit the rest of it. Keep only steps that differ.",
            InputWarning,
            stacklevel=2,
        )
    return fits[np.flatnonzero(growth <= MOST_GROWTH)[-1]]


def _within_stored_digits(rows: Array, misfit: Array) -> bool:
    """Whether the steps have only a few decimals or single precision, and that explains Lagrange's misfit."""
    size, spacing = abs(rows).max(axis=0), np.zeros(rows.shape[1])
    if not (np.ldexp(np.frexp(rows)[0], 24) % 1).any():
        spacing = size * 2.0**-23
    for decimals in range(12):
        if (abs(rows.round(decimals) - rows) <= np.maximum(spacing, 4 * EPS * size)).all():
            spacing = spacing + 10.0**-decimals
            break
    # Numbers that move by only a few of their last digits are more likely exact, as 0.1, 0.2 and 0.4 are.
    resolved = np.ptp(rows, axis=0) > DISTINCT * spacing
    return bool(resolved.any() and (misfit <= 2 ** (len(rows) - 2) * spacing).all())


def _is_noisy_line(rows: Array, singular_values: Array, misfits: Array) -> bool:
    """Whether these are equal steps along a line, with errors that show in no digit, as after a conversion.

    The k-th differences of a smooth path fall like hᵏ. Those of independent errors stay at their size times
    √C(2k, k), and so do all singular values but the line's. The errors of uneven steps lie along the path
    instead, so that the second of the `misfits`, after the fit along it, is far below Lagrange's.
    """
    if len(singular_values) < 2:
        return False
    step, noise, last = (
        np.sqrt((np.diff(rows, k, axis=0) ** 2).sum(axis=1).mean() / comb(2 * k, k))
        for k in (1, 2, len(rows) - 1)
    )
    before, after = np.linalg.norm(misfits, axis=1)
    return bool(
        noise < min(step / DISTINCT, ALIKE * last)
        and noise / DISTINCT**2 < singular_values[-1]
        and singular_values[1] < ALIKE * noise
        and before < ALIKE * after
    )


def _as_rows(past: Any, now: Any) -> Array:
    """One real row for each step, `now` first. Sparse matrices keep the entries that any of them stores."""
    steps = [unwrap(step) for step in (now, *(past if np.iterable(past) else ()))]
    steps = [step if sparse.issparse(step) else np.asarray(step) for step in steps]
    if len(steps) < 2 or any(step.shape != steps[0].shape for step in steps):
        raise InputError(
            f"The past must hold one or more arrays of the present one's shape, {steps[0].shape}."
        )
    if any(step.dtype.kind not in "biufc" for step in steps):
        raise InputError("The weights are fitted to arrays or sparse matrices of numbers.")
    if any(map(sparse.issparse, steps)):
        stacked = sparse.vstack([sparse.coo_array(step).reshape((1, -1)) for step in steps], format="coo")
        stored, columns = np.unique(stacked.col, return_inverse=True)
        rows = sparse.coo_array((stacked.data, (stacked.row, columns)), (len(steps), len(stored))).toarray()
    else:
        rows = np.reshape(steps, (len(steps), -1))
    if not np.isfinite(rows).all():
        raise InputError("The weights are fitted to finite numbers.")
    return (np.hstack([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows).astype(float)
