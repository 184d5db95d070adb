"""The classic problems of a course on perturbation theory."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mpcore import Hamiltonian, models
from multipoint_explorer.scenario.kinds import Real, Track, Whole, setting
from multipoint_explorer.scenario.problems.record import PAIR, Problem, ProblemRecord

Call = tuple[Callable[..., Any], tuple[Any, ...]]
POINTS = 241
# Many references needs a second operator, which a first reference G = 0 does not give.
ALONG_ONE_LINE = "energies", "explore", "orders", "regimes", "convergence", "own"


def opening(first: float, second: float, target: float, **more: Any) -> dict[str, Any]:
    """The ground state, with these references and this target on Energies."""
    return {"lambda1": first, "lambda2": second, "lambda_target": target, "level": 0, "group": 1} | more


@dataclass(frozen=True)
class Textbook(ProblemRecord):
    """H0 + λV from a function of `mpcore.models`. Beyond Energies, the references are λ = 0 and λ = ε."""

    heading, is_textbook = "Textbook", True
    has_off_plane = False

    @property
    @abstractmethod
    def model(self) -> Call:
        """The function, and its arguments."""

    @property
    def well(self) -> tuple[float, str] | None:
        """The potential at λ = 0, as a multiple of an observable. It becomes the first reference."""
        return None

    def drawing(self) -> dict[str, Any]:
        """The `x`, `functions` and `potentials` of the `Problem`, if it has a wave function."""
        return {}

    def build(self) -> Problem:
        function, arguments = self.model
        H0, V, observables = function(*arguments)
        base = self.well[0] * observables[self.well[1]] if self.well else np.zeros_like(V)
        return Problem(H0 - base, base, (V,), None, observables=observables, **self.drawing())

    def script(self, problem: Problem) -> list[str]:
        function, arguments = self.model
        call = f"mpcore.models.{function.__name__}({', '.join(map(repr, arguments))})"
        base = ["base = np.zeros_like(H0)"]
        if self.well:
            base = ["base = {!r} * observables[{!r}]".format(*self.well), "H0 = H0 - base"]
        return [f"H0, direction, observables = {call}", *base, PAIR]


@dataclass(frozen=True)
class Truncated(Textbook):
    """One whose Hilbert space is infinite."""

    basis_size: int = setting(40, "Basis states", Whole(4, 100), Track(4, 80, 1), section="more")

    exact_name = "exact in this basis"
    glossary: ClassVar = {"basis_size": "The size of the matrix. Double it to see what it distorts."}

    @property
    def finer(self) -> tuple[str, dict[str, int]]:  # type: ignore[override]
        return "twice the basis", {"basis_size": 2 * self.basis_size}


@dataclass(frozen=True)
class TwoLevels(Textbook):
    half_gap: float = setting(1.0, "Half gap Δ", Real(1e-3, 100), Track(0.05, 2, 0.05))

    label, tabs = "Two levels", ALONG_ONE_LINE
    start: ClassVar = opening(0, 1.5, 0.75)
    parameter_range = -2.0, 2.0
    equation = "H = [[−Δ, λ], [λ, Δ]]"
    operator, noun, mixed = "−Δ<i>σ</i><sup>z</sup>", "two-level system", "couplings"
    direction_note = "The direction V is σˣ, which couples the two levels."
    subject = "two coupled levels"
    glossary: ClassVar = {"half_gap": "Half the distance of the levels at λ = 0. They meet at λ = ±iΔ."}

    @property
    def model(self) -> Call:
        return models.two_levels, (self.half_gap,)


@dataclass(frozen=True)
class Oscillator(Truncated):
    frequency: float = setting(1.0, "Frequency ω", Real(0.1, 10), Track(0.5, 3, 0.05))
    exponent: int = setting(4, "Power n in λxⁿ", Whole(1, 6))

    label = "Anharmonic oscillator"
    start: ClassVar = opening(0, 0.2, 0.1, basis_size=40)
    equation = "H = p²/2 + ω²x²/2 + λxⁿ"
    operator, noun, mixed = "<i>p</i>²/2", "oscillator", "wells"
    direction_note = "The direction V is xⁿ."
    subject = "an anharmonic oscillator"
    glossary: ClassVar = Truncated.glossary | {
        "frequency": "The distance between the levels of the harmonic well, at λ = 0.",
        "exponent": "With 4 the series about 0 diverges for all λ. With 1 or 2 the well stays harmonic.",
    }

    @property
    def model(self) -> Call:
        return models.oscillator, (self.basis_size, self.frequency, self.exponent)

    @property
    def well(self) -> tuple[float, str]:
        return self.frequency**2 / 2, "x²"

    @property
    def parameter_range(self) -> tuple[float, float]:  # type: ignore[override]
        return (0.0, 0.4) if self.exponent > 2 else (-0.4, 1.0)

    @property
    def singular_at(self) -> float | None:  # type: ignore[override]
        return {1: None, 2: -self.well[0]}.get(self.exponent, 0.0)

    def drawing(self) -> dict[str, Any]:
        x = np.linspace(-3.5, 3.5, POINTS) / np.sqrt(self.frequency)
        functions = models.oscillator_functions(x, self.basis_size, self.frequency)
        return {"x": x, "functions": functions, "potentials": (self.well[0] * x**2, x**self.exponent)}

    def caution(self, value: float) -> str:
        if self.exponent <= 2:
            is_bound = self.exponent == 1 or value > -self.well[0]
        else:
            is_bound = value == 0 if self.exponent % 2 else value >= 0
        if is_bound:
            return ""
        return (
            f"At λ = {value:.6g} the potential does not confine the particle, so there is no bound state. "
            "“Exact” holds only for this matrix, and changes with the basis."
        ).replace("-", "−")


@dataclass(frozen=True)
class Box(Truncated):
    box_width: float = setting(np.pi, "Width L", Real(0.1, 20), Track(1, 6, 0.05))

    label, tabs = "Box in a field", ALONG_ONE_LINE
    start: ClassVar = opening(0, 4, 2, basis_size=30)
    parameter_range = -6.0, 6.0
    equation = "H = −d²/dx² + λ(x − L/2) on [0, L]"
    operator, noun, mixed = "−d²/d<i>x</i>²", "tilted box", "fields"
    direction_note = "The direction V is x − L/2, a uniform field."
    subject = "a particle in a box, in a uniform field"
    glossary: ClassVar = {"box_width": "The distance between the walls. The field counts as λL³."}

    @property
    def model(self) -> Call:
        return models.box_in_field, (self.basis_size, self.box_width)

    def drawing(self) -> dict[str, Any]:
        x = np.linspace(0, self.box_width, POINTS)
        functions = models.box_functions(x, self.basis_size, self.box_width)
        return {"x": x, "functions": functions, "potentials": (0 * x, x - self.box_width / 2)}


@dataclass(frozen=True)
class Rotor(Truncated):
    rotor_m: int = setting(0, "Projection |m|", Whole(0, 20), Track(0, 5, 1))

    label, tabs = "Rotor in a field", ALONG_ONE_LINE
    start: ClassVar = opening(0, 3, 1.5, basis_size=12)
    parameter_range = -5.0, 5.0
    equation, coordinate = "H = L² − λ cos θ", "angle θ"
    operator, noun, mixed = "<i>L</i>²", "rotor", "fields"
    direction_note = "The direction V is −cos θ, a field along the axis."
    subject = "a rigid rotor in a uniform field"
    glossary: ClassVar = {"rotor_m": "The angular momentum along the field, which the field conserves."}

    @property
    def model(self) -> Call:
        return models.rigid_rotor, (self.basis_size, self.rotor_m)

    def drawing(self) -> dict[str, Any]:
        theta = np.linspace(0, np.pi, POINTS)
        functions = models.rotor_functions(theta, self.basis_size, self.rotor_m)
        return {"x": theta, "functions": functions, "potentials": (0 * theta, -np.cos(theta))}


@dataclass(frozen=True)
class Bands(Truncated):
    lattice_depth: float = setting(1.0, "Lattice depth V₀", Real(0, 100), Track(0, 4, 0.05))

    label = "Bloch's bands"
    start: ClassVar = opening(0, 0.4, 0.2, basis_size=15)
    parameter, parameter_range, is_linear = "k", (-0.5, 0.5), False
    equation = "H = (p + k)² + V₀ cos x"
    operator, noun, mixed = "<i>p</i>²", "Bloch wave", "wave numbers"
    direction_note = "The direction V is 2p. The term k² shifts all levels alike, and is left out here."
    subject = "a particle in a cosine lattice"
    glossary: ClassVar = {"lattice_depth": "The amplitude of cos x. It opens the gaps between the bands."}

    @property
    def model(self) -> Call:
        return models.bloch_bands, (self.basis_size, self.lattice_depth)

    @property
    def well(self) -> tuple[float, str]:
        return self.lattice_depth, "cos x"

    def drawing(self) -> dict[str, Any]:
        x = np.linspace(0, 2 * np.pi, POINTS)  # with the well in the middle
        functions = models.bloch_functions(x, self.basis_size)
        return {"x": x, "functions": functions, "potentials": (self.lattice_depth * np.cos(x), 0 * x)}

    def hamiltonian(self, problem: Problem) -> Hamiltonian:
        first, V, one = problem.H0 + problem.base, problem.directions[0], np.eye(problem.H0.shape[0])
        return Hamiltonian(
            lambda k: first + k * V + k**2 * one,
            {"k": self.parameter_range},
            observables=problem.observables,
            H0=problem.H0,
        )

    def hamiltonian_script(self, problem: Problem) -> list[str]:
        return [
            *self.script(problem)[:-1],
            "H = mpcore.Hamiltonian(",
            "    lambda k: H0 + base + k * direction + k**2 * np.eye(len(H0)),",
            f"    {{'k': {self.parameter_range}}}, H0=H0, observables=observables,",
            ")",
        ]


@dataclass(frozen=True)
class Hubbard(Textbook):
    hopping: float = setting(1.0, "Hopping t", Real(1e-3, 100), Track(0.1, 2, 0.05))
    site_bias: float = setting(0.0, "Site bias v", Real(-100, 100), Track(-4, 4, 0.1))

    label, tabs = "Hubbard dimer", ALONG_ONE_LINE
    start: ClassVar = opening(0, 6, 3)
    parameter, parameter_range = "U", (-4.0, 10.0)
    equation = "H = −t Σ c†c + v(n₁ − n₂)/2 + U Σ n↑n↓"
    noun, mixed = "Hubbard dimer", "repulsions"
    direction_note = "The direction V counts the doubly occupied sites, so its factor is the repulsion U."
    subject = "two electrons on a Hubbard dimer"
    glossary: ClassVar = {
        "hopping": "The amplitude for a change of site. With v = 0, two levels meet at U = ±4it.",
        "site_bias": "How much higher the first site lies than the second.",
    }

    @property
    def model(self) -> Call:
        return models.hubbard_dimer, (self.hopping, self.site_bias)
