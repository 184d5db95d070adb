"""A small H0 and a perturbation that the user types."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mpcore import InputError
from mpcore.readers import parse_matrix
from mpcore.solvers import dense
from multipoint_explorer.scenario.kinds import Lines, Real, Track, setting
from multipoint_explorer.scenario.problems.record import PAIR, Problem, ProblemRecord
from multipoint_explorer.scenario.problems.textbook import ALONG_ONE_LINE, opening

LARGEST = 12
ROWS = Lines(4000)  # room for the largest matrix at 16 digits, and two of them fit in a link


@dataclass(frozen=True)
class Typed(ProblemRecord):
    """The settings hold the text as it was typed, right or wrong, so that a fault loses none of it."""

    typed_h0: str = setting("0  0  0\n0  1  0\n0  0  3", f"H₀, up to {LARGEST} × {LARGEST}", ROWS)
    typed_v: str = setting("0    1  1/2\n1    0  1\n1/2  1  0", "Perturbation V", ROWS)
    reach: float = setting(
        2.0, "Draw λ up to ±", Real(1e-6, 1e6), Track(0.1, 100, 0.05, log=True), section="more"
    )

    label, heading, tabs = "Type a matrix", "Your own", ALONG_ONE_LINE
    is_textbook = True  # so that Energies has a button for it
    start: ClassVar = opening(0, 0.6, 0.3, mu="auto")
    equation = "H = H₀ + λV"
    has_off_plane = False
    direction_note = "The direction V is the perturbation that you typed."
    subject = "a typed matrix H₀ + λV"
    glossary: ClassVar = {
        "typed_h0": "One row on each line, or pasted from a spreadsheet. 1/2, √2 and 1+2i all work.",
        "typed_v": "What λ multiplies: a Hermitian matrix of the size of H₀.",
        "reach": "The range of λ over which Energies draws the levels.",
    }

    def build(self) -> Problem:
        read = {"H₀": self.typed_h0, "V": self.typed_v}
        loaded = {name: parse_matrix(text, name, largest=LARGEST) for name, text in read.items()}
        H0, V = (dense(each.matrix) for each in loaded.values())
        if (n := len(H0)) != (m := len(V)):
            raise InputError(f"H₀ is {n} × {n}, but V is {m} × {m}. They must have the same size.")
        if not V.any():
            raise InputError("V is zero, so λ changes nothing. Give it an entry.")
        warnings = tuple(f"{name}: {text}" for name, each in loaded.items() for text in each.warnings)
        return Problem(H0, np.zeros_like(V), (V,), None, warnings=warnings)

    def script(self, problem: Problem) -> list[str]:
        return [
            f"H0 = np.array({dense(problem.H0).tolist()!r})",
            f"direction = np.array({dense(problem.directions[0]).tolist()!r})",
            "base = np.zeros_like(H0)",
            PAIR,
        ]

    @property
    def parameter_range(self) -> tuple[float, float]:  # type: ignore[override]
        return -self.reach, self.reach
