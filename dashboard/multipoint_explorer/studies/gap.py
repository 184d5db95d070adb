"""The gap assumption."""

from dataclasses import replace

import holoviews as hv
import numpy as np

from mpcore.progress import Progress
from mpcore.studies.closing import closing_in
from mpcore.studies.gap import LineSpectrum, margins, path
from mpcore.studies.model import Model
from multipoint_explorer.plots import build
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.scenario.kinds import Real
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Control, Study, Values
from multipoint_explorer.studies.words import number

SPACINGS = np.geomspace(0.05, 3, 21)


def compute(values: Values, progress: Progress) -> Sheet:
    model, order = controls.model(values), int(values["order"])
    models = model, replace(model, spacing=values["wider"])
    paths = [path(each) for each in models]
    room, lost = margins(model, SPACINGS)
    (errors,) = closing_in(model, np.array([[0.5, 0.5]]), order, SPACINGS)
    plots = (
        *map(_spectrum, models, paths),
        build.curves(
            "Room around the interval",
            drawing.SPACING,
            "distance to the other levels",
            (
                build.line("least distance on the path", SPACINGS, room, "exact"),
                *drawing.gap_bands(lost),
                build.rule("y", 0),
            ),
            log_x=True,
        ),
        drawing.methods_plot(
            "Errors halfway", drawing.SPACING, replace(errors, gap_lost=lost), drawing.last_of_each(values)
        ),
    )
    findings = words.sentences(*map(_verdict, models, paths), words.gap_lost(lost, "ε"))
    left, right = (
        f"{'holds' if found.gap.holds else 'fails'} at spacing ε = {number(each.spacing)}"
        for each, found in zip(models, paths, strict=True)
    )
    takeaway = f"The theory needs one interval that no other level enters: that {left}, and {right}."
    return Sheet(plots, 2, findings, takeaway=takeaway)


def _spectrum(model: Model, found: LineSpectrum) -> hv.Overlay:
    lines = [build.line(f"level {model.level}", found.t, found.levels[model.level], "exact")]
    lines += [
        build.line("other levels", found.t, y, "a", width=1.5)
        for k, y in found.levels.items()
        if k != model.level
    ]
    bands = (
        build.band("y", found.gap.lowest, found.gap.highest, "interval that holds the level"),
        *drawing.gap_bands(found.intrusions, "another level enters it"),
    )
    title = f"Spectrum at spacing ε = {number(model.spacing)}"
    return build.curves(title, "path from G₁ (0) to G₂ (1)", "eigenvalue", [*lines, *bands])


def _verdict(model: Model, found: LineSpectrum) -> str:
    gap = found.gap
    reach = f"from {number(gap.lowest, 3)} to {number(gap.highest, 3)}"
    start = f"At ε = {number(model.spacing)} the level runs {reach}"
    if gap.holds:
        return f"{start}, and no other level comes within {number(gap.margin)} of that interval."
    where = " and ".join(f"from {a:.2f} to {b:.2f}" for a, b in found.intrusions)
    return (
        f"{start}, and another level enters that interval on the path {where}: the assumption fails. At any "
        f"one place, the least distance found to another level is {number(found.narrowest)}."
    )


STUDY = Study(
    "gap",
    "The gap assumption",
    "§2.2",
    "One fixed interval must hold the chosen level, and no other, all the way between the references. That "
    "can fail with no levels crossing: it is enough that the level moves further than the gap is wide.",
    (
        controls.SPACING,
        Control("wider", "Spacing ε on the right", 1.5, Real(0.001, 10), log=True),
        controls.LEVEL,
        *controls.METHODS,
        controls.BASE,
        controls.DIRECTION,
        controls.KINETIC,
    ),
    compute,
)
