"""Leaving the plane."""

from math import inf
from typing import Any

import holoviews as hv

from mpcore.progress import Progress
from mpcore.studies.curves import ErrorCurves, equal_cost_at
from mpcore.studies.offplane import AMPLITUDES, Fitted, Ray, fitted, times_best
from multipoint_explorer.plots import build
from multipoint_explorer.plots.sheet import Sheet, SheetTable
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.scenario.kinds import Flag, Real
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Control, Study, Values
from multipoint_explorer.studies.drawing import error_line
from multipoint_explorer.studies.words import number

# The paper's three penalties, then the visitor's.
LOOKS: tuple[dict[str, Any], ...] = (
    {"role": "multipoint", "width": 3.5},
    {"role": "a"},
    {"role": "c"},
    {"role": "b", "width": 1.2, "dots": True},
)


def compute(values: Values, progress: Progress) -> Sheet:
    model, order, first = controls.model(values), int(values["order"]), values["beta1"]
    penalties = (0, 1, inf, values["xi"])
    errors, leftovers, findings, rows = [], [], [], []
    for side, beta in enumerate(((first, values["beta2"]), (first, 1 - first))):
        ray, fits = Ray(model, beta, values["third"], values["dependent"]), list[Fitted]()
        for xi in penalties:
            fits.append(fitted(ray, xi, order))
            progress((side + len(fits) / len(penalties)) / 2)
        baselines, title = ray.baselines(order), f"β = {words.numbers(*beta)}"
        errors.append(_errors(title, fits, baselines, values))
        leftovers.append(_leftovers(title, fits))
        findings.append(_findings(title, fits, baselines, order))
        rows += [_row(title, fit) for fit in fits]
    refs = ray.references()
    cost = equal_cost_at(refs, fits[0].alpha[0], order, ray.target(AMPLITUDES[0]))
    findings.insert(0, words.equal_cost(cost, "Near the line", eigensolves=len(refs.G) - 1))
    header = ("Target", "Penalty ξ", "Fitted α", "Offset δ_α", "Misfit δ_W", f"Error of {symbol('D', order)}")
    table = SheetTable(f"The fits at η = {number(AMPLITUDES[0])}", header, tuple(rows))
    return Sheet(
        (*errors, *leftovers), 2, words.sentences(*findings), (table,), _takeaway(fits[0], baselines, order)
    )


def _at(k: int, fit: Fitted, baselines: ErrorCurves, order: int) -> dict[str, float]:
    """The errors at one of the amplitudes, with those of multipoint for the fitted α."""
    return baselines.at(AMPLITUDES[k]) | {f"D{order}": fit.error[k], f"rounding/D{order}": fit.rounding[k]}


def _takeaway(fit: Fitted, baselines: ErrorCurves, order: int) -> str:
    """Of the right-hand plot, where G starts from the line."""
    near, far = (_at(k, fit, baselines, order) for k in (0, -1))
    return (
        f"Near the line (right, η = {number(AMPLITUDES[0])}), {words.contest(near, order)}; at "
        f"η = {number(AMPLITUDES[-1])}, {words.comparison(far, order, 'P')}."
    )


def _errors(title: str, fits: list[Fitted], baselines: ErrorCurves, values: Values) -> hv.Overlay:
    name = words.name("D", int(values["order"]))
    lines = []
    for fit, look in zip(fits, LOOKS, strict=True):
        label = f"{name}, penalty ξ = {number(fit.xi)}"
        lines += drawing.marked_line(label, AMPLITUDES, fit.measured, **look)
    lines += drawing.baseline_lines(baselines, values)
    return drawing.error_plot(f"Errors for {title}", drawing.AMPLITUDE, baselines, lines)


def _leftovers(title: str, fits: list[Fitted]) -> hv.Overlay:
    lines = tuple(
        error_line(f"penalty ξ = {number(fit.xi)}", AMPLITUDES, fit.delta_W, **look)
        for fit, look in zip(fits, LOOKS, strict=True)
    )
    return build.log_log(f"What the fit leaves of G for {title}", drawing.AMPLITUDE, "misfit δ_W", lines)


def _row(title: str, fit: Fitted) -> tuple[str, ...]:
    sizes = round(fit.delta_alpha[0], 14), fit.delta_W[0]
    error = build.ROUNDING_LABEL if fit.measured.dominated[0] else number(fit.error[0])
    return title, number(fit.xi), words.numbers(*fit.alpha[0]), *map(number, sizes), error


def _findings(title: str, fits: list[Fitted], baselines: ErrorCurves, order: int) -> str:
    near, (best, compared) = _at(0, fits[0], baselines, order), times_best(fits[0], fits[:3])
    if not compared:
        return f"For {title}, no ξ can be ranked: the errors are rounding, unusable or undefined."
    ranked = " that can be ranked" * (compared < len(AMPLITUDES))
    return (
        f"For {title}, ξ = 0 is the best of 0, 1 and ∞, or ties with it, at "
        f"{best} of {compared} amplitudes{ranked}. With it, at the smallest η, "
        f"{words.comparison(near, order, 'P')}, and {words.comparison(near, order, 'EC')}."
    )


STUDY = Study(
    "off-plane",
    "Leaving the plane",
    "§5.5",
    "G = β₁G₁ + β₂G₂ + η G̃₃ is no combination of the references, so α is fitted. The penalty ξ on Σα ≠ 1 "
    "only trades one small parameter for another; on the right β₁ + β₂ = 1, and it hardly matters.",
    (
        Control("xi", "A fourth penalty ξ", 0.1, Real(1e-4, 1e4), step=0.1, log=True),
        Control("beta1", "Weight β₁", 0.3, Real(-2, 2)),
        Control("beta2", "Weight β₂ on the left", 1.2, Real(-2, 2)),
        *controls.METHODS,
        Control("dependent", "Add a linearly dependent reference", False, Flag()),
        controls.BASE,
        controls.DIRECTION,
        controls.OFF_PLANE,
        controls.SPACING,
        controls.KINETIC,
    ),
    compute,
)
