"""Approaching the affine line (§5.4): α = (1 − t + ε, t + ε) as the offset ε goes to zero."""

from dataclasses import dataclass

import numpy as np

from mpcore.solvers.matrices import Array, combine
from mpcore.studies.closing import closing_in
from mpcore.studies.curves import ErrorCurves, all_errors, first_excess
from mpcore.studies.gap import lost_along
from mpcore.studies.model import Model

OFFSETS = np.append(np.geomspace(1e-5, 1, 41), [1.4, 2, 3])


@dataclass(frozen=True, eq=False)
class Approach:
    curves: ErrorCurves  # against the offset
    plateau: dict[str, float]  # the errors on the line
    heights: ErrorCurves  # the same, against the spacing
    delta_G: float

    def plateau_end(self, key: str) -> float:
        """The offset at which the error is twice that on the line."""
        return first_excess(self.curves.x, self.curves.without_rounding(key), 2 * self.plateau[key])

    def overtaken(self, key: str, baseline: str) -> float:
        """The least offset at which the baseline is the more accurate."""
        return first_excess(
            self.curves.x, self.curves.without_rounding(key), self.curves.without_rounding(baseline)
        )


def approach(model: Model, t: float, order: int, offsets: Array = OFFSETS) -> Approach:
    refs, on_line = model.references(), np.array([1 - t, t])
    errors = all_errors(refs, on_line + np.append(0, offsets)[:, None], order)
    lost = lost_along(model, model.operators(), lambda offset: combine(on_line + offset, refs.G), offsets)
    return Approach(
        ErrorCurves(offsets, {key: values[1:] for key, values in errors.items()}, lost),
        {key: float(values[0]) for key, values in errors.items()},
        closing_in(model, on_line[None], order, np.geomspace(0.01, 1, 11))[0],
        refs.smallness(on_line).delta_G,
    )
