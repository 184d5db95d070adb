"""The plots of many references: the error over two parameters, and the worst error against the solves."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from contourpy import contour_generator

from mpcore.placement import Survey
from mpcore.solvers import Array
from multipoint_explorer.plots import build, geometry, markup, read
from multipoint_explorer.plots.style import Dash, Role, Scale

LOWEST, HIGHEST = -12, 0  # powers of ten, the same for every method so that their colours can be compared
QUANTITIES = {"error": "relative error", "bound": "proved bound on the relative error"}
CONTOURS = "each factor of 10"
DEEPEST, DECADES = -12, 3  # of the contours: lower ones would trace rounding, or valleys under a pixel wide
SMOOTH = 16  # a map needs more pixels a side than this for its contours to be smooth
LOOKS: dict[str, tuple[Role, float, Dash | None]] = {
    "standard": ("standard", 1, None),
    "plain": ("multipoint", 0.3, "dashdot"),
    "higher": ("multipoint", 1, None),
    "continuation": ("continuation", 1, None),
}


def _contours(side: Array, values: Array) -> list[hv.Element]:
    heights = np.ma.masked_invalid(np.log10(np.maximum(values.T, 10.0 ** (DEEPEST - 1))))
    top = int(np.floor(heights.filled(DEEPEST - 1).max()))
    generator = contour_generator(side, side, heights, line_type="ChunkCombinedNan")
    found: Any = [generator.lines(level) for level in range(top, max(top - DECADES, DEEPEST - 1), -1)]
    lines = [points for ((points,),) in found if points is not None and len(points) <= geometry.MOST_POINTS]
    return [build.line(CONTOURS, points[:, 0], points[:, 1], "exact", width=0.6) for points in lines]


def error_map(
    method: str,
    names: Sequence[str],
    side: Array,
    survey: Survey,
    measure: str,
    nodes: Sequence[tuple[float, float]],
    estimated: bool = False,
) -> hv.Overlay:
    """`method` is a title, `names` say what θ₁ and θ₂ add, and `measure` is "error" or "bound"."""
    values, gap_fails = (array.reshape(len(side), -1) for array in (survey.values, survey.gap_fails))
    marks = _contours(side, values) if len(side) > SMOOTH else []
    marks.append(build.points("solved", [x for x, _ in nodes], [y for _, y in nodes], "dot"))
    masks = {"gap_fails": gap_fails} if measure == "error" else {"greyed": np.isnan(values)}
    if np.any(survey.lost_to_rounding):
        masks["greyed"] = np.reshape(survey.lost_to_rounding, values.shape)
    quantity = "Proved bound" if measure == "bound" else "Estimated error" if estimated else "True error"
    title = f"{quantity}: {method}"
    x_label, y_label = (f"θ{index}: {name}, in units of ε" for index, name in zip("₁₂", names, strict=True))
    scale = Scale("error", 10.0**LOWEST, 10.0**HIGHEST, QUANTITIES[measure])
    return build.heatmap(title, x_label, y_label, side, side, values, scale, marks, masks=masks)


def race(
    worst: Mapping[str, Array],
    rounding_dominated: Mapping[str, Array],
    labels: Mapping[str, str],
    chosen: str,
    measure: str,
) -> hv.Overlay:
    """`worst[method][k]` is with the first k + 1 references. The `chosen` method stands out."""
    layers, count = [], len(worst[chosen])
    for name, (role, shade, dash) in LOOKS.items():
        width, solves = 3.5 if name == chosen else 2, np.arange(1, count + 1)
        kept, dots = build.without_rounding(solves, worst[name], rounding_dominated[name])
        layers += [
            build.line(labels[name], solves, kept, role, shade, dash=dash, dots=True, width=width),
            *dots,
        ]
    if measure == "bound" and max(values.max() for values in worst.values()) >= 2:
        layers.append(build.rule("y", 2, "no proof: no error exceeds 2"))
    axes = {"log_y": True, "whole_x": True, "x_range": (0.7, max(count, 6) + 0.3)}
    title = f"The worst {measure} as references are added"
    return build.curves(title, "solves: the references, in their order", f"worst {measure}", layers, **axes)


def key(plot: hv.Overlay) -> str:
    """The key to an `error_map`. It always names the contours, so that a drag does not make it jump."""
    pixels = read.pixels(plot)
    is_bound = pixels.scale.label == QUANTITIES["bound"]
    values = np.zeros_like(pixels.values) if is_bound else pixels.values  # its NaN is not "undefined"
    marks = [build.line(CONTOURS, [], [], "exact")]
    like = build.heatmap("", "", "", pixels.x, pixels.y, values, pixels.scale, marks, masks=pixels.masks)
    return markup.map_key(
        [like], marker=False, greyed="not trusted: no proof" if is_bound else build.ROUNDING_LABEL
    )
