"""Multipoint to the affine space, then standard theory to G."""

import holoviews as hv
import numpy as np

from mpcore.comparison import rank
from mpcore.progress import Progress
from mpcore.studies.curves import ErrorCurves
from mpcore.studies.twostep import at_equal_cost, off_the_line, off_the_plane
from multipoint_explorer.plots import read
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Study, Values
from multipoint_explorer.studies.drawing import marked_line
from multipoint_explorer.words import compare

QUOTED = 0.1  # the offset at which the findings compare errors


def compute(values: Values, progress: Progress) -> Sheet:
    model, order = controls.model(values), int(values["order"])
    line = off_the_line(model, values["t"], order)
    progress(0.5)
    plane = off_the_plane(model, values["t"], values["third"], order)
    plots = (
        _plot("G in the plane of the references", drawing.OFFSET, line, values),
        _plot("G out of the plane", drawing.AMPLITUDE, plane, values),
    )
    cost = at_equal_cost(model, values["t"], order, line, QUOTED)
    fair = words.equal_cost(cost, f"At an offset of {QUOTED}", eigensolves=1, subject="the two-step route")
    return Sheet(plots, 2, words.sentences(fair, _findings(line, order)), takeaway=_takeaway(line, order))


def _wins(curves: ErrorCurves, baseline: str) -> tuple[int, int]:
    """At how many offsets two steps beat the baseline, and at how many they can be ranked."""
    ranking = rank(curves.measured("two steps"), curves.measured(baseline))
    return int(ranking.wins.sum()), int(ranking.decided.sum())


def _takeaway(curves: ErrorCurves, order: int) -> str:
    won, compared = _wins(curves, "one step")
    if not compared:
        return "Two steps cannot be ranked against one: the errors are rounding, unusable or undefined."
    price = ", and costs new linear solves for every G" if order else ""
    return f"A second, standard step improves on multipoint alone at {won} of {compared} offsets{price}."


def _plot(title: str, x_label: str, curves: ErrorCurves, values: Values) -> hv.Overlay:
    x, ours = curves.x, symbol("D", int(values["order"]))
    one, two, solved = map(curves.measured, ("one step", "two steps", "exact middle"))
    lines = (
        *marked_line(f"one step: multipoint {ours}", x, one, "multipoint"),
        *marked_line(f"two steps: {ours}, then standard", x, two, "a", dots=True),
    )
    middle = marked_line("standard, from an eigensolve at Ḡ", x, solved, "d", dash="dashdot", width=1.5)
    baselines = drawing.baseline_lines(curves, values)
    # The grey line falls to rounding level, and would squeeze the others into a strip.
    others = np.concatenate([read.xy(line)[1] for line in (*lines, *baselines)])
    others = others[np.isfinite(others)]
    view = (float(others.min()) / 30, 2 * float(others.max())) if others.size else None
    return drawing.error_plot(title, x_label, curves, (*lines, *middle, *baselines), y_range=view)


def _findings(curves: ErrorCurves, order: int) -> str:
    here = curves.at(QUOTED)
    route = words.named("the two-step route", here, "two steps")
    one, standard = _wins(curves, "one step"), _wins(curves, f"P{order}")
    better = compare(route, words.named(words.name("EC", order), here, f"EC{order}"))
    return words.sentences(
        f"In the plane, two steps beat one at {one[0]} of {one[1]} offsets, and {words.name('P', order)} at "
        f"{standard[0]} of {standard[1]}. At an offset of {QUOTED}, "
        f"{compare(route, words.named('one step', here, 'one step'))}, and {better}.",
        f"The price: the middle point Ḡ is no reference. {symbol('D', order)} gives its state but not its "
        f"pseudo-inverse K, so the second step solves {order} linear system{'s' * (order != 1)} with H(Ḡ), a "
        "new matrix for every G. The grey line also takes an eigensolve at Ḡ.",
        words.gap_lost(curves.gap_lost, "offsets"),
    )


STUDY = Study(
    "two-steps",
    "Multipoint, then standard theory",
    "§5.6",
    "Multipoint goes to Ḡ, the nearest point of the affine space, and standard theory from there to G. The "
    "error follows the worse of the two steps, and the second needs new linear solves with H(Ḡ) for every G.",
    (controls.POSITION, *controls.METHODS, controls.OFF_PLANE, controls.SPACING, *controls.SET_UP),
    compute,
)
