"""Approaching the affine line."""

from math import isnan, nan

import numpy as np

from mpcore.comparison import MeasuredError, rank
from mpcore.progress import Progress
from mpcore.studies.approach import OFFSETS, Approach, approach
from mpcore.studies.curves import equal_cost_at
from mpcore.theory import dominated_by_rounding
from multipoint_explorer.plots import build
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Study, Values
from multipoint_explorer.studies.words import number


def compute(values: Values, progress: Progress) -> Sheet:
    model, order, shown = controls.model(values), int(values["order"]), drawing.last_of_each(values)
    found = approach(model, values["t"], order)
    foot = words.numbers(1 - values["t"], values["t"])
    chosen = build.rule("x", model.spacing, "spacing on the left")
    plots = (
        drawing.methods_plot(f"Both weights at {foot} plus an offset", drawing.OFFSET, found.curves, shown),
        drawing.methods_plot(
            "The plateau: the error on the line", drawing.SPACING, found.heights, shown, chosen
        ),
    )
    cost = equal_cost_at(model.references(), np.array([1 - values["t"], values["t"]]), order)
    findings = words.sentences(words.equal_cost(cost, "On the line", eigensolves=1), _findings(found, order))
    return Sheet(plots, 2, findings, takeaway=_takeaway(found, order))


def _lead_ends(found: Approach, order: int) -> float:
    """The offset at which standard theory overtakes; NaN if it never does, or multipoint has no lead."""
    keys = f"D{order}", f"P{order}"
    return (
        found.overtaken(*keys) if rank(*(MeasuredError.of(found.plateau, key) for key in keys)).wins else nan
    )


def _offset(crossing: float) -> str:
    """Curves that have crossed by the first offset do not show where."""
    return f"under {number(crossing)}" if crossing == OFFSETS[0] else number(crossing)


def _takeaway(found: Approach, order: int) -> str:
    start, end = f"On the line, {words.contest(found.plateau, order)}", _lead_ends(found, order)
    return f"{start}." if isnan(end) else f"{start}, but an offset of {_offset(end)} ends that lead."


def _findings(found: Approach, order: int) -> str:
    key, ours, theirs = f"D{order}", symbol("D", order), symbol("P", order)
    if dominated_by_rounding(found.plateau, key):
        return f"On the line, rounding dominates {ours}. Lower the order, or bring the references closer."
    plateau, end, overtaken = found.plateau, found.plateau_end(key), _lead_ends(found, order)
    slope = words.slope(found.heights.slope(key))
    height = words.sentences(
        f"On the line only the spread δ_G = {number(found.delta_G)} is left, which holds {ours} at a plateau "
        f"of {number(plateau[key])}; its slope against the spacing is {slope}.",
        "" if isnan(end) else f"An offset of {_offset(end)} doubles that error.",
    )
    return words.sentences(
        f"Rounding hides the plateau of {ours}." if MeasuredError(plateau[key]).unresolved else height,
        f"On the plateau {words.comparison(plateau, order, 'P')}, "
        f"and {words.comparison(plateau, order, 'EC')}.",
        "" if isnan(overtaken) else f"{theirs} overtakes {ours} at an offset of {_offset(overtaken)}.",
        words.gap_lost(found.curves.gap_lost, "offsets"),
    )


STUDY = Study(
    "affine-line",
    "Approaching the affine line",
    "§5.4",
    "As G nears the line Σα = 1 the multipoint error falls with slope ℓ + 1, at even ℓ then with slope 1 (a "
    "mixed term δ·ε^ℓ that the paper's bound lacks), and stops on a plateau. What is left is the error from "
    "the spacing of the references, and only bringing them closer lowers it.",
    (controls.POSITION, *controls.METHODS, controls.SPACING, *controls.SET_UP),
    compute,
)
