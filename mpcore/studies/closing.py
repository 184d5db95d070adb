"""References closing in (§5.2): errors against the spacing, at fixed α."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mpcore.solvers.matrices import Array
from mpcore.studies.curves import ErrorCurves, all_errors, stack
from mpcore.studies.gap import common_gap, not_positive
from mpcore.studies.model import Model

SPACINGS = np.geomspace(1e-3, 10, 25)


def weights(others: Sequence[float], total: float) -> Array:
    """Two α of length four: the one that α_2, α_3, α_4 give with Σα = 1, and one with Σα = total.

    The second leaves the first along (−1, 1, 1, 1), as the paper's does.
    """
    affine = np.array([1 - sum(others), *others])
    return np.array([affine, affine + (total - 1) / 2 * np.array([-1, 1, 1, 1])])


def closing_in(model: Model, alphas: Array, order: int, spacings: Array = SPACINGS) -> list[ErrorCurves]:
    """One set of curves for each row of `alphas`."""
    n = alphas.shape[1]
    errors = stack(all_errors(replace(model, spacing=s).references(n), alphas, order) for s in spacings)

    def margin(alpha: Array, spacing: float) -> float:
        references = replace(model, spacing=spacing).operators(n)
        return common_gap(model, np.array([*references, np.tensordot(alpha, references, 1)])).margin

    return [
        ErrorCurves(
            spacings,
            {key: values[:, row] for key, values in errors.items()},
            not_positive(partial(margin, alpha), spacings),
        )
        for row, alpha in enumerate(alphas)
    ]
