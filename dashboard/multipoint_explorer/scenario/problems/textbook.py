"""The classic problems of a course on perturbation theory."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from mpcore import models
from multipoint_explorer.scenario.kinds import Real, Track, setting
from multipoint_explorer.scenario.problems.record import PAIR, Problem, ProblemRecord


def opening(first: float, second: float, target: float, **more: Any) -> dict[str, Any]:
    """The ground state, with these references and this target on Energies."""
    return {"lambda1": first, "lambda2": second, "lambda_target": target, "level": 0, "group": 1} | more


@dataclass(frozen=True)
class Textbook(ProblemRecord):
    """H0 + λV from a function of `mpcore.models`. Beyond Energies, the references are λ = 0 and λ = ε."""

    has_off_plane = False

    @property
    @abstractmethod
    def model(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        """The function, and its arguments."""

    def build(self) -> Problem:
        function, arguments = self.model
        H0, V, observables = function(*arguments)
        return Problem(H0, 0 * V, (V,), None, observables=observables)

    def _operators_script(self) -> str:
        function, arguments = self.model
        listed = ", ".join(map(repr, arguments))
        return f"H0, direction, observables = mpcore.models.{function.__name__}({listed})"

    def script(self, problem: Problem) -> list[str]:
        return [self._operators_script(), "base = 0 * direction", PAIR]

    def hamiltonian_script(self, problem: Problem) -> list[str]:
        box = {self.parameter: self.parameter_range}
        return [
            self._operators_script(),
            f"H = mpcore.Hamiltonian(lambda t: H0 + t * direction, {box!r}, H0=H0, observables=observables)",
        ]


@dataclass(frozen=True)
class TwoLevels(Textbook):
    half_gap: float = setting(1.0, "Half gap Δ", Real(1e-3, 100), Track(0.05, 2, 0.05))

    label = "Two levels"
    start: ClassVar = opening(0, 1.5, 0.75)
    parameter_range = -2.0, 2.0

    @property
    def model(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return models.two_levels, (self.half_gap,)
