"""The five windows of the heatmap sheet (§5.3)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpcore.comparison.ranking import MeasuredError, Ranking, rank
from mpcore.maps import ABSOLUTE, error_maps
from mpcore.progress import ProgressOption
from mpcore.references import References
from mpcore.solvers.matrices import Array


class HeatmapWindow(NamedTuple):
    centre: tuple[float, float]
    half_width: float


WINDOWS = {
    "50": HeatmapWindow((0.5, 0.5), 50),
    "4": HeatmapWindow((0.5, 0.5), 4),
    "0.6": HeatmapWindow((0.5, 0.5), 0.6),
    "0.2": HeatmapWindow((0.5, 0.5), 0.2),
    "outside": HeatmapWindow((-2, 3), 0.4),
}


@dataclass(frozen=True, eq=False)
class WindowMaps:
    x: Array
    y: Array
    maps: dict[str, Array]  # as from `error_maps`, with its marks

    def ranking(self, key: str, baseline: str) -> Ranking:
        return rank(*(MeasuredError.of(self.maps, each, ABSOLUTE) for each in (key, baseline)))

    @property
    def share_without_gap(self) -> float:
        return float(self.maps["gap_fails"].mean())


def window_maps(
    refs: References,
    window: HeatmapWindow,
    order: int,
    pixels: int = 151,
    *,
    continuation: bool = False,
    progress: ProgressOption = None,
) -> WindowMaps:
    x, y = (centre + window.half_width * np.linspace(-1, 1, pixels) for centre in window.centre)
    maps = error_maps(refs, x, y, order, continuation=continuation, marks=True, progress=progress)
    return WindowMaps(x, y, maps)
