"""References closing in."""

from dataclasses import replace
from math import isnan

from mpcore.progress import Progress
from mpcore.studies.closing import closing_in, weights
from mpcore.studies.curves import ErrorCurves, equal_cost_at
from mpcore.theory import predicted_slope
from multipoint_explorer.plots.sheet import Sheet, SheetTable
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.scenario.kinds import Real
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Control, Study, Values

QUOTED = 0.1  # the spacing at which the findings compare errors


def compute(values: Values, progress: Progress) -> Sheet:
    order, total = int(values["order"]), round(values["total"], 10)
    alphas = weights([values[f"alpha{j}"] for j in (2, 3, 4)], total)
    left, right = closing_in(controls.model(values), alphas, order + 1)
    shown = drawing.last_of_each(values)
    shown.insert(len(drawing.last_orders(order)), ("P", order + 1))
    plots = tuple(
        drawing.methods_plot(f"Σα = {s:g}, α = {words.numbers(*alpha)}", drawing.SPACING, curves, shown)
        for s, alpha, curves in zip((1, total), alphas, (left, right), strict=True)
    )
    table = _slopes(left, right, shown, total)
    cost = equal_cost_at(replace(controls.model(values), spacing=QUOTED).references(4), alphas[0], order)
    fair = words.equal_cost(cost, f"With Σα = 1, at ε = {QUOTED}", eigensolves=3)
    return Sheet(
        plots,
        2,
        words.sentences(fair, _findings(left, right, order, total)),
        (table,),
        _takeaway(left, order),
    )


def _takeaway(on_line: ErrorCurves, order: int) -> str:
    ours, theirs = (2 ** on_line.slope(f"{method}{order}") for method in "DP")
    if isnan(ours) or isnan(theirs):
        return f"On the line, at a spacing of {QUOTED}, {words.contest(on_line.at(QUOTED), order)}."
    return (
        f"On the line, halving a small spacing divides the error of {words.name('D', order)} by "
        f"{words.number(ours)}, and that of {words.name('P', order)} by {words.number(theirs)}."
    )


def _slopes(left: ErrorCurves, right: ErrorCurves, shown: list[tuple[str, int]], total: float) -> SheetTable:
    rows = []
    for method, order in shown:
        row, bound = [words.name(method, order)], "at least " if method == "EC" else ""
        for curves, on_line in ((left, True), (right, total == 1)):
            predicted = predicted_slope(method, order, on_line=on_line)
            row += [
                words.slope(curves.slope(f"{method}{order}")),
                f"{bound}{predicted}" if on_line else "levels off",
            ]
        rows.append(tuple(row))
    header = ("Method", "Fitted, left", "Predicted, left", "Fitted, right", "Predicted, right")
    return SheetTable("Slopes as ε → 0", header, tuple(rows))


def _findings(left: ErrorCurves, right: ErrorCurves, order: int, total: float) -> str:
    here, slopes = left.at(QUOTED), [words.slope(left.slope(f"{method}{order}")) for method in "DP"]
    return words.sentences(
        f"With Σα = 1 the slope is {slopes[0]} for {symbol('D', order)} and {slopes[1]} for "
        f"{symbol('P', order)}. At ε = {QUOTED}, {words.comparison(here, order, 'P')}; "
        f"{words.comparison(here, order, 'P', order + 1)}; and {words.comparison(here, order, 'EC')}.",
        "" if total == 1 else f"With Σα = {total:g}, G keeps its distance as the references close in:",
        "" if total == 1 else f"at the smallest ε, {words.comparison(right.at(0), order, 'P')}.",
        words.gap_lost(left.gap_lost, "Σα = 1 and ε"),
    )


STUDY = Study(
    "closing-in",
    "References closing in",
    "§5.2",
    "Four references G₁ and G₁ + ε Vⱼ close in. With Σα = 1 multipoint gains one power of ε at each even "
    "order, and its odd orders add nothing; with any other sum every error levels off.",
    (
        Control("alpha2", "Weight α₂ (α₁ makes the sum 1)", 0.4, Real(-2, 2)),
        Control("alpha3", "Weight α₃", 0.3, Real(-2, 2)),
        Control("alpha4", "Weight α₄", 0.6, Real(-2, 2)),
        Control("total", "Sum Σα on the right", 1.2, Real(0, 2)),
        *controls.METHODS,
        *controls.SET_UP,
    ),
    compute,
)
