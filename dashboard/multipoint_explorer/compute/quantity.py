"""What Energies expands: a level's energy, a transition or an observable, with its Taylor terms."""

from dataclasses import dataclass

import numpy as np

from mpcore import Hamiltonian, InputError, References
from mpcore.progress import Progress
from mpcore.solvers import Array, Matrix, norm_bound, reporting_to
from mpcore.theory import Energies
from multipoint_explorer.compute import path
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import levels_in_words


@dataclass(frozen=True)
class Quantity:
    """A group counts by the mean of its levels."""

    levels: range
    partner: int | None = None  # the level to which a transition leads
    observable: str = ""

    @classmethod
    def of(cls, scenario: Scenario) -> "Quantity":
        """A partner or an observable that the problem lacks gives way to the first that it has."""
        H, levels = path.hamiltonian(scenario), scenario.levels
        if scenario.quantity == "observable":
            if not (names := list(H.observables)):
                raise InputError("This problem has no observable. Choose the energy or a transition.")
            return cls(levels, observable=scenario.observable if scenario.observable in names else names[0])
        if scenario.quantity == "transition":
            for partner in (scenario.partner, levels.stop, levels.start - 1):
                if 0 <= partner < H.H0.shape[0] and partner not in levels:
                    return cls(levels, partner)
            raise InputError("A transition needs a level outside the group.")
        return cls(levels)

    @property
    def parts(self) -> dict[range, int]:
        """The groups of levels that enter, with their signs."""
        if self.partner is None:
            return {self.levels: 1}
        return {self.levels: -1, range(self.partner, self.partner + 1): 1}

    @property
    def symbol(self) -> str:
        if self.observable:
            return f"⟨{self.observable}⟩"
        own = symbol("E", self.levels.start) if len(self.levels) == 1 else "mean E"
        return own if self.partner is None else f"{symbol('E', self.partner)} − {own}"

    @property
    def title(self) -> str:
        levels = levels_in_words(self.levels)
        if self.observable:
            return f"The mean {self.symbol} in {levels}"
        if self.partner is not None:
            return f"The transition from {levels} to level {self.partner}"
        return f"The {'mean ' * (len(self.levels) > 1)}energy of {levels}"

    def along(self, spectrum: path.Spectrum) -> Array:
        columns, first = spectrum.means if self.observable else spectrum.values, spectrum.levels.start
        means = [columns[:, part.start - first : part.stop - first].mean(axis=1) for part in self.parts]
        return np.array(list(self.parts.values())) @ np.array(means)

    def operator(self, H: Hamiltonian, value: float) -> Matrix:
        return H.observable(self.observable, value)

    def terms(
        self,
        H: Hamiltonian,
        solved: list[References],
        ends: tuple[float, float],
        order: int,
        progress: Progress,
    ) -> Energies:
        """As (end, power), in powers of t and of 1 − t. `solved` has the references of all `parts`."""
        total = np.zeros((2, 2, order + 1))
        for (levels, sign), refs in zip(self.parts.items(), solved, strict=True):
            with reporting_to(progress), np.errstate(over="ignore", invalid="ignore"):  # it may diverge
                if self.observable:
                    values, rounding = _observable_terms(refs, [self.operator(H, end) for end in ends], order)
                else:
                    values, rounding = _energy_terms(refs, order)
                total += np.array([sign * values, rounding]) / len(levels)
        return Energies(*total)


def sensitivity(A: Matrix, gap: float) -> float:
    """The error of an observable for each unit of error in the operator."""
    return norm_bound(A) / gap if gap > 0 else np.inf


def _energy_terms(refs: References, order: int) -> Energies:
    terms = refs.line(order).energy_terms
    assert terms is not None
    return Energies(*(field[:, : order + 1] for field in terms))


def _observable_terms(refs: References, operators: list[Matrix], order: int) -> Energies:
    """Of an observable with these operators at the two ends, and their chord in between."""
    first, second = (refs.line(order).coefficients(refs.operator(A))[:, : order + 1] for A in operators)
    values = np.array([first[0], second[1]])
    values[:, 1:] += np.array([second[0] - first[0], first[1] - second[1]])[:, :-1]
    gaps = [np.diff(resolvent.endpoints)[::2].min() for resolvent in refs.expansion.resolvents]
    factors = [sensitivity(refs.operator(A), gap) for A, gap in zip(operators, gaps, strict=True)]
    return Energies(values, _energy_terms(refs, order).rounding * np.array(factors)[:, None])
