"""The user's own H(θ). It is in no menu: a page that was started on it shows nothing else."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpcore import Hamiltonian, InputError
from multipoint_explorer.scenario.kinds import Track
from multipoint_explorer.scenario.model import Model
from multipoint_explorer.scenario.problems.record import Problem, ProblemRecord

SLIDER_STEPS = 200
# As fractions of the range. They avoid its middle, where symmetric models have their degeneracies.
OPENING = {"lambda1": 0.2, "lambda2": 0.4, "lambda_target": 0.3}


@dataclass(frozen=True)
class UserModel(ProblemRecord):
    """Settings count the parameters and never name them, so that a name can be any text."""

    model: Model
    theta: tuple[float, ...] = ()
    along: int = 0

    label = "Your model"
    tabs = "model", "energies"
    has_off_plane = False

    @property
    def axis(self) -> int:
        """The index of the parameter along which the levels are drawn."""
        return self.along if self.along in self.model.varying else self.model.varying[0]

    def second_axis(self, across: int) -> int | None:
        """The index of the parameter up the maps, if there are maps."""
        others = [k for k in self.model.varying if k != self.axis]
        if across < 0 or not others:
            return None
        return across if across in others else others[0]

    @property
    def point(self) -> tuple[float, ...]:
        """The values of the parameters. The references and the target have their own on the `axis`."""
        count = len(self.model.H.names)
        return self.theta if len(self.theta) == count else tuple(self.between(k, 0.5) for k in range(count))

    def track(self, k: int) -> Track:
        low, high = self.model.H.box[k].tolist()
        return Track(low, high, float(f"{(high - low) / SLIDER_STEPS:.12g}"))

    def between(self, k: int, fraction: float) -> float:
        """A value of a parameter, without the digits that rounding adds."""
        low, high = self.model.H.box[k].tolist()
        return float(f"{(1 - fraction) * low + fraction * high:.14g}")

    @property
    def start(self) -> dict[str, Any]:  # type: ignore[override]
        return {name: self.between(self.axis, fraction) for name, fraction in OPENING.items()}

    @property
    def parameter(self) -> str:  # type: ignore[override]
        return self.model.H.names[self.axis]

    @property
    def parameter_range(self) -> tuple[float, float]:  # type: ignore[override]
        low, high = self.model.H.box[self.axis].tolist()
        return low, high

    @property
    def is_linear(self) -> bool:  # type: ignore[override]
        return self.model.latest("linear", (self.point, self.axis), self._looks_linear)

    def _looks_linear(self) -> bool:
        """By the image of one vector, at uneven steps that a periodic function does not fit."""
        H, (low, high) = self.model.restricted(self.point, [self.axis]), self.parameter_range
        probe, t = np.random.default_rng(0).normal(size=H.H0.shape[0]), np.linspace(0, 1, 9) ** np.sqrt(2)
        try:
            images = np.array([H(low + step * (high - low)) @ probe for step in t])
        except InputError:
            return False
        chord = images[0] + np.outer(t, images[-1] - images[0])
        return bool(np.linalg.norm(images - chord) <= 1e-14 * np.linalg.norm(images))

    @property
    def has_overlap(self) -> bool:  # type: ignore[override]
        return self.model.H.overlap is not None

    def build(self) -> Problem:
        """The operator at one point, which tells the size of the work. Its views take `hamiltonian`."""
        H = self.model.restricted(self.point, [self.axis])
        try:
            base = H.perturbation(self.start["lambda1"])
        except InputError:  # the views name the points that fail
            base = 0 * H.H0
        return Problem(H.H0, base, (), None, H.overlap)

    def hamiltonian(self, problem: Problem) -> Hamiltonian:
        return self.model.restricted(self.point, [self.axis])

    def script(self, problem: Problem) -> list[str]:
        raise InputError("A model has no fixed pair of references. Take the script of Energies.")

    def hamiltonian_script(self, problem: Problem) -> list[str]:
        file, name = self.model.file, self.model.name
        source = f"runpy.run_path({file.name!r})[{name!r}]" if file else "H  # as you passed it to explore"
        point = ", ".join("t" if k == self.axis else repr(value) for k, value in enumerate(self.point))
        observables = f"{{k: lambda t, k=k: model.observable(k, [{point}]) for k in model.observables}}"
        return [
            *(["import runpy"] if file else []),
            f"model = {source}",
            "H = mpcore.Hamiltonian(",
            f"    lambda t: model([{point}]),",
            f"    { ({self.parameter: self.parameter_range})!r},",
            "    overlap=model.overlap,",
            f"    observables={observables},",
            "    H0=model.H0,",
            ")",
        ]
