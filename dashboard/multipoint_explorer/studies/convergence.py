"""The appendix: convergence in M, and K_ij from K_j."""

import holoviews as hv
import numpy as np

from mpcore import References
from mpcore.comparison import MeasuredError, Ranking, rank
from mpcore.progress import Progress
from mpcore.solvers import Array
from mpcore.studies.convergence import CONVERGED, SIZES, eigenvalue_errors, method_errors
from mpcore.studies.curves import ErrorCurves
from mpcore.studies.model import Model
from mpcore.studies.pseudoinverse import condition, conditions, series_errors
from multipoint_explorer.plots import build
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.plots.style import OTHER_ROLES
from multipoint_explorer.scenario.kinds import Whole
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Control, Study, Values
from multipoint_explorer.studies.drawing import error_line
from multipoint_explorer.studies.words import number

SPACINGS = np.geomspace(0.01, 10, 25)
PAIRS = {"K₁₂ from K₂": (0, 1), "K₂₁ from K₁": (1, 0)}
SIZE = "size of the basis M"
PAPER_SIZE = build.rule("x", controls.PAPER.M, f"the paper's M = {controls.PAPER.M}")


def compute(values: Values, progress: Progress) -> Sheet:
    model, order = controls.model(values), int(values["order"])
    refs, eigenvalue, methods = model.references(), eigenvalue_errors(model), method_errors(model, order)
    series = {name: series_errors(refs, i, j, int(values["terms"])) for name, (i, j) in PAIRS.items()}
    against = error_line(f"against M = {CONVERGED}", SIZES, eigenvalue, "exact", dots=True)
    lines = drawing.method_lines(methods.x, methods.errors, drawing.last_of_each(values))
    plots = (
        build.against_count("The eigenvalue at α = (½, ½)", SIZE, drawing.ERROR, [against, PAPER_SIZE]),
        build.against_count("The methods at α = (½, ½)", SIZE, drawing.ERROR, [*lines, PAPER_SIZE]),
        _series(series),
        _conditions(model),
    )
    verdicts = (_verdict(refs, name, errors) for name, errors in series.items())
    findings = words.sentences(_by_size(eigenvalue, methods, order), *verdicts)
    return Sheet(plots, 2, findings, takeaway=_takeaway(methods, order))


def _doubling(methods: ErrorCurves, order: int) -> Ranking:
    """Multipoint's error at M = 30 against that at M = 60."""
    return rank(*(MeasuredError.of(methods.at(M), f"D{order}") for M in (30, 60)))


def _takeaway(methods: ErrorCurves, order: int) -> str:
    ranking = _doubling(methods, order)
    start, ours = "Doubling the basis from M = 30 to 60", words.name("D", order)
    if ranking.dominated:
        return f"Rounding dominates {ours} here, and hides how it depends on the basis."
    if ranking.unresolved:
        return f"{start} leaves {ours} exact to rounding."
    change = 100 * abs(ranking.gain - 1)
    return f"{start} changes the error of {ours} by {'under 0.1' if change < 0.1 else number(change)} %."


def _by_size(eigenvalue: Array, methods: ErrorCurves, order: int) -> str:
    off = {M: number(error) for M, error in zip(SIZES.tolist(), eigenvalue, strict=True)}
    small, large = (number(methods.at(M)[f"D{order}"], 4) for M in (30, 60))
    errors = f"The error of {words.name('D', order)} is {small} at M = 30 and {large} at M = 60."
    return words.sentences(
        f"The eigenvalue is off by {off[30]} at M = 30 and by {off[40]} at M = 40.",
        "" if _doubling(methods, order).dominated else errors,
    )


def _series(series: dict[str, Array]) -> hv.Overlay:
    lines = tuple(
        error_line(name, range(1, len(errors) + 1), errors, role, dots=True)
        for (name, errors), role in zip(series.items(), OTHER_ROLES[::2], strict=True)
    )
    return build.against_count("The series for Kᵢⱼ", "number of terms", drawing.ERROR, lines)


def _conditions(model: Model) -> hv.Overlay:
    sufficient, rate = conditions(model, SPACINGS)
    lines = (
        error_line("the paper's sufficient condition", SPACINGS, sufficient, "b"),
        error_line("true rate |λᵢ − λⱼ| ‖Kⱼ‖", SPACINGS, rate, "exact", dash="dashed", width=1.5),
    )
    bands = build.rule("y", 1), build.rule("x", model.spacing, "chosen spacing")
    title = "The series converges below 1"
    return build.log_log(title, drawing.SPACING, "factor a term, the worse of the two", lines + bands)


def _verdict(refs: References, name: str, errors: Array) -> str:
    sufficient, rate = condition(refs, *PAIRS[name])
    start = f"For {name} the paper's condition is {number(sufficient)} and the true rate {number(rate)}"
    if rate >= 1:
        return f"{start}, so the series diverges."
    return f"{start}: after term {len(errors)} the error is {number(errors[-1])}."


STUDY = Study(
    "convergence",
    "Basis size, and Kᵢⱼ from Kⱼ",
    "Appendix",
    "The eigenvalue converges quickly in M, and the errors of the methods hardly depend on it. Kᵢⱼ follows "
    "from Kⱼ by a geometric series, as long as the references' eigenvalues differ by less than the gap.",
    (
        controls.SPACING,
        Control("terms", "Terms of the series", 10, Whole(1, 40)),
        *controls.METHODS,
        *controls.SET_UP,
    ),
    compute,
)
