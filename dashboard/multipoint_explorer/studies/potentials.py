"""The four potentials with their ground states."""

from dataclasses import replace

from mpcore.models import POTENTIALS
from mpcore.progress import Progress
from mpcore.studies.potentials import profile
from multipoint_explorer.plots import build
from multipoint_explorer.plots.sheet import Sheet, SheetTable
from multipoint_explorer.plots.style import OTHER_ROLES
from multipoint_explorer.scenario.kinds import Whole
from multipoint_explorer.studies import controls
from multipoint_explorer.studies.base import Control, Study, Values
from multipoint_explorer.studies.words import number

PLACES = ("first", "second", "third", "fourth")


def compute(values: Values, progress: Progress) -> Sheet:
    model, titles = controls.model(values), [POTENTIALS[values[place]].title for place in PLACES]
    profiles = [profile(replace(model, base=values[place])) for place in PLACES]
    plots, rows = [], []
    for title, found, role in zip(titles, profiles, OTHER_ROLES, strict=True):
        lines = (
            build.line("potential V", found.x, found.potential, role),
            build.line("excited state ψ" if model.level else "ground state ψ", found.x, found.state, "exact"),
        )
        energy = build.rule("y", found.energy, "energy λ")
        plots.append(build.curves(title, "position x", "potential and state", [*lines, energy]))
        rows.append((title, number(found.energy, 5), number(found.gap, 3)))
    gaps = sorted((found.gap, title.split(":")[0]) for found, title in zip(profiles, titles, strict=True))
    findings = (
        f"The gap to the nearest other level runs from {number(gaps[0][0])} ({gaps[0][1]}) to "
        f"{number(gaps[-1][0])} ({gaps[-1][1]}). The smaller it is, the sooner a series diverges."
    )
    table = SheetTable(
        f"Level {model.level}", ("Potential", "Energy λ", "Gap to the nearest level"), tuple(rows)
    )
    takeaway = (
        f"Perturbation theory needs a gap between levels, and {gaps[0][1]} leaves it the least: "
        f"{number(gaps[0][0])}."
    )
    return Sheet(tuple(plots), 2, findings, (table,), takeaway)


STUDY = Study(
    "potentials",
    "The four potentials",
    "§5",
    "Every experiment is built from these periodic potentials. The ground state of −Δ + V gathers where V is "
    "low, and is much smoother than V.",
    (
        *(controls.potential(key, f"{key.title()} potential", f"V{j}") for j, key in enumerate(PLACES, 1)),
        controls.LEVEL,
        Control("M", "Size of the basis M", controls.PAPER.M, Whole(6, 100)),
        controls.KINETIC,
    ),
    compute,
)
