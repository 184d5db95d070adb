"""Wells on a square grid: a large sparse problem."""

from dataclasses import dataclass
from typing import ClassVar

import holoviews as hv

import mpcore
from mpcore.models import axis
from multipoint_explorer.scenario.problems.record import PAIR, Problem, ProblemRecord, Solved

SIDE = 48


@dataclass(frozen=True)
class Grid(ProblemRecord):
    label = "Wells on a 2D grid"
    presets: ClassVar = {"Sparse 2D wells": {"window": (0.3, 0.7, 0.3, 0.7), "resolution": 101}}
    operator, noun, mixed, exact_name = "−∇²", "quantum well", "wells", "exact on this grid"
    axis_names = "two side wells", "a ripple"
    subject = "a particle in wells on a square grid"

    def build(self) -> Problem:
        H0, base, direction, off_plane = mpcore.example_2d(SIDE)
        potentials = tuple(V.diagonal() for V in (base, direction, off_plane))
        return Problem(H0, base, (direction,), off_plane, potentials=potentials)

    def script(self, problem: Problem) -> list[str]:
        return [f"H0, base, direction, off_plane = mpcore.example_2d({SIDE})", PAIR]

    def plots(self, solved: Solved) -> list[hv.Overlay]:
        return solved.states.images(axis(SIDE), solved.potentials["exact"], solved.baseline)
