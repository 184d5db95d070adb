"""The transverse-field Ising chain. Its states are drawn by their magnetisation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import holoviews as hv

from mpcore.models import ising_chain, magnetisation
from mpcore.solvers import Array, dense
from multipoint_explorer.plots import states
from multipoint_explorer.scenario.kinds import Whole, setting
from multipoint_explorer.scenario.problems.record import MOST_DENSE, PAIR, Problem, ProblemRecord, Solved


@dataclass(frozen=True)
class Ising(ProblemRecord):
    spins: int = setting(10, "Spins", Whole(2, 14), slow=True)

    label = "Ising chain of spins"
    presets: ClassVar = {"Ising chain": {"window": (0.3, 0.7, 0.3, 0.7), "resolution": 101}}
    operator = "−Σ <i>σ</i><sup>z</sup><sub>i</sub><i>σ</i><sup>z</sup><sub>i+1</sub>"
    noun, mixed = "spin chain", "magnetic fields"
    axis_names = "a field along the whole chain", "a field on the first spin"

    def build(self) -> Problem:
        H0, base, direction, off_plane = (
            A if A.shape[0] > MOST_DENSE else dense(A) for A in ising_chain(self.spins)
        )
        return Problem(H0, base, (direction,), off_plane)

    def script(self, problem: Problem) -> list[str]:
        return [f"H0, base, direction, off_plane = mpcore.models.ising_chain({self.spins})", PAIR]

    def profiles(self, problem: Problem, columns: Mapping[str, Array], previous: Array | None) -> Any:
        return {name: magnetisation(state)[0] for name, state in columns.items()}

    def plots(self, solved: Solved) -> list[hv.Overlay]:
        return solved.states.chain({key: magnetisation(solved.columns[key])[1] for key in states.PROBLEMS})
