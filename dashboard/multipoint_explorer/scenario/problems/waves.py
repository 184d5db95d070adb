"""Periodic potentials in a basis of plane waves: the paper's model."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

import mpcore
from mpcore import InputError
from mpcore.models import MAX_M, POTENTIALS, Potential
from mpcore.solvers import Array
from multipoint_explorer.scenario.kinds import (
    HEIGHTS,
    Flag,
    PotentialText,
    Real,
    Setting,
    Track,
    Whole,
    setting,
)
from multipoint_explorer.scenario.problems.record import PAIR, Problem, ProblemRecord
from multipoint_explorer.scenario.uploads import SLOTS, Upload, read_upload

X = np.linspace(-np.pi, np.pi, 241)
UNRESOLVED = 0.02  # a potential that loses a larger share of its norm in the basis gets a caution


def sample(V: Potential) -> Array:
    """V for drawing: sampled just beside X, since it may have a pole there that the basis never meets."""
    return V(X * (1 - 1e-9) + 1e-10)


@dataclass(frozen=True)
class Waves(ProblemRecord):
    base: str = setting("V1", SLOTS["base"], PotentialText())
    direction: str = setting("V2", SLOTS["direction"], PotentialText())
    third: str = setting("V3", SLOTS["third"], PotentialText(), section="off_plane")
    M: int = setting(30, "Plane waves M", Whole(2, 300), Track(4, 120, 2), section="more")
    kinetic: bool = setting(False, "Kinetic term in each G", Flag(), section="more")
    parameters: tuple[tuple[str, float], ...] = ()
    uploads: tuple[Upload, ...] = ()

    label = "Periodic potential, 1D"
    operator, noun, mixed, exact_name = "−d²/d<i>x</i>²", "quantum well", "wells", "exact in this basis"
    axis_names = "the direction potential", "the off-plane potential"
    glossary: ClassVar = {
        "base": "The potential of the first solved problem.",
        "direction": "What is added to the first potential, ε times, to make the second.",
        "third": "A potential that no mixture of the solved ones contains.",
        "M": "The size of the basis. More plane waves resolve finer detail.",
        "kinetic": "Put −Δ + V in place of each potential V, as the code of the paper's authors does.",
    }

    def slot_potential(self, slot: str) -> Potential:
        form, _, rest = getattr(self, slot).partition(":")
        if form == "formula":
            formula, values = mpcore.parse_potential(rest), dict(self.parameters)
            return lambda x: formula(x, values)
        if form == "drawn":
            return mpcore.drawn_potential(HEIGHTS.check(rest))
        return read_upload(self._table(slot)) if form == "table" else mpcore.named_potential(form)

    def _table(self, slot: str) -> Upload:
        for upload in self.uploads:
            if upload.role == slot:
                return upload
        raise InputError(f"{SLOTS[slot]}: upload its table under Your problem.")

    def build(self) -> Problem:
        waves = mpcore.PlaneWaves(self.M)
        matrices, curves, warnings = [], [], []
        for slot, title in SLOTS.items():
            V = self.slot_potential(slot)
            try:
                matrices.append(waves.potential(V) + self.kinetic * waves.kinetic)
                curves.append(sample(V))
            except InputError as error:
                raise InputError(f"{title}: {error}") from error
            found = list(read_upload(self._table(slot)).warnings) if getattr(self, slot) == "table" else []
            share = waves.unresolved(V)
            if share > UNRESOLVED and mpcore.PlaneWaves(MAX_M).unresolved(V) > 0.5:
                found.append("it looks singular. No M resolves it, so do not trust these results.")
            elif share > UNRESOLVED:
                found.append(f"M = {self.M} is too small to resolve it; {share:.0%} of it is lost.")
            warnings += [f"{title}: {text}" for text in found]
        base, direction, off_plane = matrices
        drawing = X, waves.functions(X), tuple(curves)
        return Problem(waves.kinetic, base, (direction,), off_plane, None, *drawing, tuple(warnings))

    def script(self, problem: Problem) -> list[str]:
        extra = " + H0" if self.kinetic else ""
        lines = [
            f"{name} = waves.potential({self._call(slot)}){extra}"
            for name, slot in zip(("base", "direction", "off_plane"), SLOTS, strict=True)
        ]
        return [f"waves = mpcore.PlaneWaves({self.M})", "H0 = waves.kinetic", *lines, PAIR]

    def _call(self, slot: str) -> str:
        form, _, rest = getattr(self, slot).partition(":")
        if form == "formula":
            formula = f"mpcore.parse_potential({rest!r})"
            return f"lambda x: {formula}(x, {dict(self.parameters)!r})" if self.parameters else formula
        if form == "drawn":
            return f"mpcore.drawn_potential({list(HEIGHTS.check(rest))!r})"
        if form == "table":
            return self._table(slot).call(self.uploads)
        return f"mpcore.named_potential({form!r})"

    @property
    def files(self) -> list[Upload]:  # type: ignore[override]
        return [u for u in self.uploads if u.role in SLOTS and getattr(self, u.role) == "table"]

    @property
    def sliders(self) -> dict[str, Setting]:  # type: ignore[override]
        texts = (getattr(self, slot).partition(":") for slot in SLOTS)
        return {
            name: Setting(1.0, f"Parameter {name}", Real(-5, 5))
            for form, _, rest in texts
            if form == "formula"
            for name in mpcore.parse_potential(rest).parameters
        }

    @property
    def finer(self) -> tuple[str, dict[str, int]]:  # type: ignore[override]
        M = max(100, 2 * self.M)
        return f"M = {M} plane waves", {"M": M}

    def larger_basis(self) -> "Waves":
        return replace(self, M=2 * self.M)

    @property
    def subject(self) -> str:
        base, direction = self.in_words("base"), self.in_words("direction")
        return f"a particle in the periodic potential “{base}”, changed by ε times “{direction}”"

    def in_words(self, name: str) -> str:
        if name not in SLOTS:
            return super().in_words(name)
        form, _, rest = getattr(self, name).partition(":")
        if form == "table":
            return self._table(name).name_among(self.uploads)
        return {"formula": rest, "drawn": "drawn by hand"}.get(form) or POTENTIALS[form].title
