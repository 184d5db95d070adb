"""Translated and reflected copies of one solved reference."""

from functools import partial

import holoviews as hv

from mpcore.comparison import MeasuredError
from mpcore.models import named_potential
from mpcore.progress import Progress
from mpcore.studies.curves import equal_cost_at, stack
from mpcore.studies.model import CELL, Model
from mpcore.studies.symmetry import (
    Copy,
    FromCopies,
    Mixture,
    blurred,
    evenly_spaced,
    fit_copies,
    from_copies,
    with_copies,
)
from mpcore.theory import dominated_by_rounding
from multipoint_explorer.plots import build
from multipoint_explorer.plots.sheet import Sheet, SheetTable
from multipoint_explorer.plots.style import ROLES, Role, symbol
from multipoint_explorer.scenario.kinds import OneOf, Real, Whole
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Control, Study, Values
from multipoint_explorer.studies.drawing import error_line, marked_line
from multipoint_explorer.studies.words import number
from multipoint_explorer.words import compare

PLACEMENTS = {
    "fitted": "Fitted to G",
    "even": "Evenly spaced",
    "mirrors": "Evenly spaced, with mirror images",
}


def compute(values: Values, progress: Progress) -> Sheet:
    model, order, count = controls.model(values), int(values["order"]), int(values["copies"])
    target = blurred(values["shift"], values["blur"], values["mirrored"])
    solved, G = model.references(1), target.operator(model)
    if values["placement"] == "fitted":
        placements = fit_copies(solved, model.basis, G, count)
    else:
        placements = evenly_spaced(values["step"], count, mirrors=values["placement"] == "mirrors")
    alone, *found = (from_copies(solved, model.basis, each, G, order) for each in ([Copy(0)], *placements))
    plots = (
        _potentials(model, target, found[-1].mixture),
        _orders(alone, found[-1], values),
        _counts(found, values),
    )
    rows = tuple(
        (number(round(copy.shift, 4), 3), "yes" if copy.reflected else "no", number(alpha, 3))
        for alpha, copy in zip(*found[-1].mixture, strict=True)
    )
    table = SheetTable("The copies", ("Shift", "Reflected", "Fitted weight α"), rows)
    weights, copies = found[-1].mixture
    cost = equal_cost_at(with_copies(solved, model.basis, copies), weights, order, G)
    findings = words.sentences(words.equal_cost(cost, "With copies for both"), _findings(alone, found, order))
    return Sheet(plots, 3, findings, (table,), _takeaway(alone, found[-1], order))


def _takeaway(alone: FromCopies, found: FromCopies, order: int) -> str:
    if dominated_by_rounding(found.errors, f"D{order}"):
        return f"Moved copies cost no new eigensolve, but here rounding dominates {words.name('D', order)}."
    ours, theirs = f"{words.name('D', order)} with copies", f"{words.name('P', order)} without them"
    outcome = compare(
        words.named(ours, found.errors, f"D{order}"), words.named(theirs, alone.errors, f"P{order}")
    )
    fair = words.comparison(found.errors, order, "P")
    return f"Moved copies cost no new eigensolve: {outcome}; with copies for both, {fair}."


def _potentials(model: Model, target: Mixture, fit: Mixture) -> hv.Overlay:
    V = named_potential(model.base)
    lines = (
        *(build.line("copies", CELL, copy.values(V, CELL), "d", shade=0.3, width=1.2) for copy in fit.copies),
        build.line("solved reference", CELL, V(CELL), "a", width=1.8),
        build.line("target G", CELL, target.values(model), "exact"),
        build.line("combination of the copies", CELL, fit.values(model), "multipoint", dash="dashed"),
    )
    return build.curves("The potentials", "position x", "potential", lines)


def _label(method: str) -> str:
    return f"{ROLES[method]}, {'best copy' if method == 'P' else 'all copies'}"


def _by_order(label: str, found: FromCopies, method: str, orders: range, role: Role) -> list[hv.Curve]:
    errors = stack(MeasuredError.of(found.errors, f"{method}{p}")._asdict() for p in orders)
    return marked_line(label, orders, MeasuredError(**errors), role, dots=True)


def _orders(alone: FromCopies, found: FromCopies, values: Values) -> hv.Overlay:
    orders = range(int(values["order"]) + 1)
    lines = _by_order("standard, no copies", alone, "P", orders, "a")
    for method in drawing.methods(values):
        lines += _by_order(_label(method), found, method, orders, ROLES[method])
    lost = () if found.gap_holds else (build.band("x", 0, orders[-1], "gap assumption fails"),)
    return build.against_count("Error by order", "order ℓ", drawing.ERROR, [*lines, *lost])


def _counts(found: list[FromCopies], values: Values) -> hv.Overlay:
    order, counts = int(values["order"]), range(1, len(found) + 1)
    errors, lines = stack(each.errors for each in found), []
    for method in drawing.methods(values):
        measured = MeasuredError.of(errors, f"{method}{order}")
        lines += marked_line(_label(method), counts, measured, ROLES[method], dots=True)
    misfits = [f.smallness.delta_W for f in found]
    lines.append(error_line("misfit δ_W", counts, misfits, "d", dash="dashdot", dots=True, width=1.5))
    title = f"Error at order {order} by number of copies"
    return build.against_count(title, "number of copies n", "relative error, and misfit", tuple(lines))


def _findings(alone: FromCopies, found: list[FromCopies], order: int) -> str:
    last, key, theirs = found[-1], f"P{order}", words.name("P", order)
    versus = partial(compare, words.named(symbol("D", order), last.errors, f"D{order}"))
    best = min((each.errors for each in found), key=lambda errors: errors[key])
    without = words.named(f"{theirs} without copies", alone.errors, key)
    single = words.named(f"{theirs} from the best single copy", best, key)
    return words.sentences(
        f"One eigensolve serves every copy. They take the misfit δ_W from {number(alone.smallness.delta_W)} "
        f"to {number(last.smallness.delta_W)}, with a spread δ_G = {number(last.smallness.delta_G)}, and "
        f"{versus(without)}.",
        f"The other methods can use copies too: {versus(single)}, and "
        f"{words.comparison(last.errors, order, 'EC')}.",
        "" if last.gap_holds else "No one interval isolates the level for G and the copies.",
    )


STUDY = Study(
    "symmetry",
    "Copies by symmetry",
    "§3.5, §4.3",
    "−Δ commutes with translations and reflections, so a solved potential can be moved and mirrored with no "
    "new eigensolve. Here G is that potential shifted and blurred, and the shifts and weights α are fitted.",
    (
        Control("copies", "Number of copies n", 3, Whole(1, 5)),
        Control("placement", "Shifts of the copies", "fitted", OneOf(PLACEMENTS)),
        Control("step", "Step between evenly spaced copies", 0.3, Real(-1.5, 1.5)),
        Control("shift", "Shift of G", 0.5, Real(-3.14, 3.14)),
        Control("blur", "Blur of G", 0.15, Real(0, 0.5)),
        Control("mirrored", "Mirrored share of G", 0, Real(0, 1)),
        *controls.METHODS,
        controls.BASE,
        controls.LEVEL,
    ),
    compute,
)
