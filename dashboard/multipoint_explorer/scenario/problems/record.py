"""What the page needs to know of a problem. CONTRIBUTING.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import holoviews as hv
import numpy as np

from mpcore import Hamiltonian
from mpcore.solvers import Array, Matrix
from multipoint_explorer.plots import states
from multipoint_explorer.scenario.kinds import Setting, settings_of
from multipoint_explorer.scenario.uploads import Upload

MOST_DENSE = 200  # up to this dimension the page solves dense, and computes all orders at once
PAIR = "G = [base, base + spacing * direction]"  # the last line of most scripts


@dataclass(frozen=True, eq=False)
class Problem:
    """H0 with the references G_j = base + ε · direction_j, and the off-plane operator `offset`."""

    H0: Matrix
    base: Matrix
    directions: tuple[Matrix, ...]
    offset: Matrix | None
    overlap: Matrix | None = None
    x: Array | None = None  # where the states are drawn; by component if there is none
    functions: Array | None = None  # the basis on x, unless it is the grid itself
    potentials: tuple[Array, ...] = ()  # the base, the direction and the off-plane one, on x
    warnings: tuple[str, ...] = ()
    fitted: tuple[float, ...] | None = None  # the α of the target G
    observables: Mapping[str, Matrix] = field(default_factory=dict)  # if none, the direction is offered

    @property
    def large(self) -> bool:
        return self.H0.shape[0] > MOST_DENSE


class Solved(NamedTuple):
    """What there is to draw at one point. The keys are "first", "exact", "second" and the methods."""

    problem: Problem
    states: states.States
    columns: Mapping[str, Array]
    potentials: Mapping[str, Array]
    baseline: str


@dataclass(frozen=True)
class ProblemRecord(ABC):
    """A problem with the values of its settings.

    A field made by `setting` is the problem's own, and gets a control and a key in links. A plain field is
    read from the `Scenario` under its name. The record sees nothing else, and its fields are the cache key.
    """

    label: ClassVar[str]
    heading: ClassVar[str] = "Wells and spins"  # under which the menu lists it
    is_textbook: ClassVar[bool] = False
    tabs: ClassVar[tuple[str, ...]] = ()  # that it serves, if not all
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # by title, the settings that differ
    start: ClassVar[Mapping[str, Any]] = {}  # settings that it takes on when it is chosen

    operator: ClassVar[str] = "<i>H</i>₀"  # as HTML
    noun: ClassVar[str] = "problem"  # "Predict the ground state of a new …"
    mixed: ClassVar[str] = "problems"  # "The weights α mix the …"
    equation: ClassVar[str] = ""  # its `hamiltonian`, as plain text
    coordinate: ClassVar[str] = "position x"  # what `Problem.x` holds
    exact_name: ClassVar[str] = "exact"
    axis_names: ClassVar[tuple[str, ...]] = ()  # of the direction and the off-plane operator
    direction_note: ClassVar[str] = ""  # where no control says what the direction is
    glossary: ClassVar[Mapping[str, str]] = {}  # one line on each of its settings, shown on hover

    parameter: ClassVar[str] = "λ"  # the name of the one parameter of `hamiltonian`
    is_linear: ClassVar[bool] = True  # in it. If not, the series see the chord between the references

    # Where one of these depends on the fields, a record overrides it with a property.
    parameter_range: ClassVar[tuple[float, float]] = -0.5, 1.0
    singular_at: ClassVar[float | None] = None  # the real value at which the untruncated problem is singular
    references: ClassVar[int] = 2
    has_overlap: ClassVar[bool] = False
    has_off_plane: ClassVar[bool] = True
    files: ClassVar[Sequence[Upload]] = ()  # the uploads that it is built from
    sliders: ClassVar[Mapping[str, Setting]] = {}  # named at run time; the setting `parameters` holds them
    finer: ClassVar[tuple[str, dict[str, Any]] | None] = None  # a much larger basis: in words, as settings

    @classmethod
    def of(cls, scenario: Any) -> Self:
        return cls(**{each.name: getattr(scenario, each.name) for each in fields(cls)})

    @abstractmethod
    def build(self) -> Problem:
        """The operators. It runs off the event loop, and may raise InputError."""

    @abstractmethod
    def script(self, problem: Problem) -> list[str]:
        """Python that defines H0 and the list G, given `spacing`; and any `off_plane`, S and `observables`.

        Users' text enters only through repr(), so it stays a string.
        """

    def hamiltonian(self, problem: Problem) -> Hamiltonian:
        """The problem as a function of one parameter. Its box is the range that is drawn."""
        first, direction = problem.H0 + problem.base, problem.directions[0]
        return Hamiltonian(
            lambda value: first + value * direction,
            {self.parameter: self.parameter_range},
            overlap=problem.overlap,
            observables=problem.observables or {"V": direction},
            H0=problem.H0,
        )

    def hamiltonian_script(self, problem: Problem) -> list[str]:
        """Python that defines H as `hamiltonian` gives it, after `import numpy as np` and `import mpcore`."""
        box, overlap = {self.parameter: self.parameter_range}, ", overlap=S" if self.has_overlap else ""
        observables = "observables" if problem.observables else "{'V': V}"
        return [
            "spacing = 1.0",
            *self.script(problem),
            "V = G[1] - G[0]",
            f"H = mpcore.Hamiltonian(lambda t: H0 + G[0] + t * V, {box!r}, H0=H0, "
            f"observables={observables}{overlap})",
        ]

    def larger_basis(self) -> "ProblemRecord | None":
        """The same problem in about twice the basis. None if the matrix is exact, or is the user's."""
        return replace(self, **self.finer[1]) if self.finer else None

    def potential(self, problem: Problem, value: float) -> Array | None:
        """On `problem.x`, at this value of the parameter."""
        if problem.x is None or not problem.potentials:
            return None
        return problem.potentials[0] + value * problem.potentials[1]

    def caution(self, value: float) -> str:
        """What a reader must know at this value of the parameter, if anything."""
        return ""

    def profiles(self, problem: Problem, columns: Mapping[str, Array], previous: Array | None) -> Any:
        """The curve that stands for each state."""
        if problem.functions is not None:
            columns = {name: problem.functions @ state for name, state in columns.items()}
        return states.profiles(columns, previous)

    def plots(self, solved: Solved) -> list[hv.Overlay]:
        """Four plots: a solved problem, the one to predict, the other solved one, and the errors.

        With `states.target_only`, the second may come alone.
        """
        if solved.problem.x is None:
            return solved.states.side_by_side(np.arange(len(solved.states.shapes["exact"])), "component")
        return solved.states.side_by_side(solved.problem.x, self.coordinate, solved.potentials)

    @classmethod
    def serves(cls, tab: str) -> bool:
        return not cls.tabs or tab in cls.tabs

    @property
    def subject(self) -> str:
        """It completes the title of an export: "The ground state of …"."""
        return f"the problem “{self.label}”"

    def in_words(self, name: str) -> str:
        """The value of one of its own settings, for a reader."""
        return settings_of(self)[name].kind.in_words(getattr(self, name))
