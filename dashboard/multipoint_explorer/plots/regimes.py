"""The plots of the regimes: the diagram, the terms left out, and the errors along a path."""

from collections.abc import Mapping
from math import sqrt

import holoviews as hv
import numpy as np

from mpcore.regimes import Boundaries, LeftOut, OmittedTerm, PowerPath
from mpcore.solvers import Array
from multipoint_explorer.plots import build, read
from multipoint_explorer.plots.style import ERROR, ROLES, Role, Scale, name
from multipoint_explorer.words import slope_against_theory

GAIN = Scale("ratio", 0.01, 100, "gain of multipoint", ("standard wins", "multipoint wins"))
ZERO_STRIP = 5.0  # the lowest offsets, up to this factor above the least, stand for δ = 0
CAUSES: dict[str, Role] = {"spacing": "a", "both": "b", "offset": "c"}
OFFSET_AXES = {
    "line": "offset δ: how far the weights' sum is {} 1",
    "plane": "offset δ: how much of the off-plane potential is {}",
}
RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
SIGNS = {"line": ("above", "below"), "plane": ("added", "taken away")}


def diagram(
    spacings: Array,
    offsets: Array,
    gain: Array,
    masks: Mapping[str, Array],
    marks: list[hv.Element],
    leaving: str,
    negative: bool,
    estimated: bool = False,
) -> hv.Overlay:
    """The measured gain. `leaving` is "line" or "plane", and `offsets` are sizes."""
    x_label = "spacing ε: how much the solved problems differ"
    y_label = OFFSET_AXES[leaving].format(SIGNS[leaving][negative])
    title = f"Where multipoint wins, as {'estimated' if estimated else 'measured'}"
    return build.heatmap(
        title, x_label, y_label, spacings, offsets, gain, GAIN, marks, log_x=True, log_y=True, masks=masks
    )


def regime_marks(
    spacings: Array, offsets: Array, boundaries: Boundaries, laws: Mapping[str, str], leaving: str
) -> list[hv.Element]:
    """The theory's boundaries, and the regimes in words."""
    zero = ZERO_STRIP * offsets[0]
    marks = [
        build.guide("theory's boundaries", spacings, boundaries.off, "dashed"),
        build.guide("theory's boundaries", spacings, boundaries.near, "dashed"),
        build.guide("", spacings[[0, -1]] * [0.1, 10], [zero, zero], "solid"),
    ]

    def write(across: float, height: Array, words: str) -> None:
        k = round(across * (len(spacings) - 1))
        if offsets[0] < height[k] < offsets[-1] / 1.5:
            marks.append(build.text(spacings[k], height[k], words))

    def named(regime: str, title: str) -> str:
        law = laws.get(regime, "1")
        return (
            f"{title} the {leaving}\n{'theory expects no gain' if law == '1' else f'gain scales like {law}'}"
        )

    near, off = (np.clip(curve, zero, offsets[-1]) for curve in (boundaries.near, boundaries.off))
    write(0.25, np.sqrt(off * offsets[-1]), named("off", "Off"))
    write(0.25, np.sqrt(off * near), named("near", "Near"))
    write(0.56, np.sqrt(near * zero), named("on", "On"))
    write(0.66, boundaries.off, "δ ≈ ε")
    write(0.66, boundaries.near, "δ ≈ ε²")
    write(0.3, np.full(len(spacings), sqrt(zero * offsets[0])), f"δ = 0: exactly on the {leaving}")
    return marks


def _part_name(part: OmittedTerm) -> str:
    factors = (("δ", part.offset_power), ("ε", part.spacing_power))
    formula = "".join(
        letter + (str(power).translate(RAISED) if power > 1 else "") for letter, power in factors if power
    )
    return f"{part.cause} {formula}{'' if part.size else ': none'}"


def left_out(found: LeftOut, order: int) -> hv.Overlay:
    """The axis spans a few decades around the largest part, so that the bars can be compared."""
    sizes = np.nan_to_num([part.size for part in found.parts])
    top = 10.0 ** np.ceil(np.log10(max(sizes.max(), read.FLOOR)) + 0.1)
    rows = [(_part_name(part), part.size, CAUSES[part.cause]) for part in found.parts]
    title = f"What {name('D', order)} leaves out, by cause"
    return build.bars(title, "size of the term, like the relative error", rows, (top * 1e-6, top))


def along(path: PowerPath, power: float, standard_order: int, order: int) -> hv.Overlay:
    """Errors that are lost in rounding are left out."""
    layers = []
    for method, its_order, descent in (("P", standard_order, path.standard), ("D", order, path.multipoint)):
        slope = slope_against_theory(descent.slope, f"{descent.predicted:.3g}", decimals=2)
        label = f"{name(method, its_order)}: {slope}"
        errors = np.where(descent.noise, np.nan, descent.errors)
        layers.append(build.line(label, path.spacings, errors, ROLES[method], dots=True))
    if path.gap_fails.any():
        lost = path.spacings[path.gap_fails]
        layers.append(build.band("x", lost.min(), lost.max(), "gap assumption fails"))
    title = f"Both errors along the dotted path δ = εᵖ, p = {power:g}"
    return build.log_log(title, "spacing ε", ERROR, layers)
