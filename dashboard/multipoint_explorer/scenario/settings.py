"""The immutable description of what is on screen. It feeds the page, a link, a file and the command line."""

from collections.abc import Sequence
from dataclasses import dataclass, make_dataclass, replace
from typing import Any

from mpcore import InputError
from mpcore.readers.limits import MAX_DIMENSION
from multipoint_explorer.scenario.given import Given
from multipoint_explorer.scenario.kinds import (
    ENERGY,
    EnergyUnit,
    Flag,
    Indices,
    Lines,
    Named,
    Numbers,
    OneOf,
    Points,
    Real,
    Setting,
    Track,
    Whole,
    Window,
    setting,
    settings_of,
)
from multipoint_explorer.scenario.model import MOST_PARAMETERS, Model
from multipoint_explorer.scenario.motions import END, MOST_KEPT, TICK, MotionText
from multipoint_explorer.scenario.problems import PROBLEMS, ProblemRecord
from multipoint_explorer.scenario.problems.user_model import UserModel
from multipoint_explorer.scenario.uploads import Upload

SOLVERS = {"auto": "Automatic", "dense": "Dense", "factorised": "Factorised", "iterative": "Iterative"}
CURVES = {"spacing": "spacing ε", "offset": "offset", "eta": "η"}
HIGHEST_ORDER = 8
MOST_NODES = 16
MOST_WEIGHTS = 256
METHODS = {
    "standard": "Standard, from the nearest",
    "plain": "Multipoint, plain weights",
    "higher": "Multipoint, higher degree",
    "continuation": "Continuation",
}


def _problem_settings() -> Any:
    """A dataclass with the settings that the problems declare."""
    found: dict[str, Setting] = {}
    for record in PROBLEMS.values():
        for name, own in settings_of(record).items():
            if found.setdefault(name, own) != own:
                raise TypeError(f"Two problems declare different settings called {name}.")
    declared = [(name, Any, setting(**vars(own))) for name, own in found.items()]
    return make_dataclass("ProblemSettings", declared, frozen=True)


ProblemSettings: Any = _problem_settings()


@dataclass(frozen=True)
class Scenario(ProblemSettings):
    """Every setting of the page. A field's name is its key in links and files, so it never changes."""

    problem: str = setting(
        "waves", "Problem", OneOf({name: record.label for name, record in PROBLEMS.items()}), slow=True
    )
    parameters: tuple[tuple[str, float], ...] = setting((), "Formula parameters", Named(Real(-1e6, 1e6), 36))
    level: int = setting(0, "Level", Whole(0, MAX_DIMENSION), Track(0, 10, 1))
    group: int = setting(1, "Levels in the group", Whole(1, 64), Track(1, 8, 1))
    spacing: float = setting(0.2, "Reference spacing ε", Real(1e-6, 100), Track(1e-3, 10, 0.02, log=True))
    alpha1: float = setting(0.5, "Weight α₁", Real(-1e4, 1e4))
    alpha2: float = setting(0.5, "Weight α₂", Real(-1e4, 1e4))
    on_line: bool = setting(False, "Lock to the line Σα = 1", Flag())
    axes: tuple[int, int] = setting((0, 1), "Axes of the map", Indices(MOST_WEIGHTS))
    fixed: tuple[float, ...] = setting((), "Further weights", Numbers(Real(-1e4, 1e4), 0, MOST_WEIGHTS))
    eta: float = setting(0.0, "Off-plane amplitude η", Real(-100, 100), Track(-1, 1))
    order: int = setting(2, "Order ℓ", Whole(0, HIGHEST_ORDER))
    opponent: str = setting(
        "P", "Baseline in the maps", OneOf({"P": "Standard theory", "EC": "Continuation"})
    )
    rival: bool = setting(False, "Continuation in the curves", Flag())
    compare: str = setting("order", "Compare at", OneOf({"order": "Equal order ℓ", "rate": "Equal rate"}))
    rule: str = setting(
        "best", "Standard theory starts from", OneOf({"best": "The best reference", "nearest": "The nearest"})
    )
    kappa: float = setting(1.0, "Norm exponent κ", Real(0, 1), Track(0, 1, 0.05))
    mu: str | float = setting("default", "Energy unit μ", EnergyUnit())
    solver: str = setting("auto", "Solver", OneOf(SOLVERS), slow=True)
    curve: str = setting("spacing", "Error curve against", OneOf(CURVES))
    window: tuple[float, float, float, float] = setting((-0.1, 1.1, -0.1, 1.1), "Window", Window(1e4))
    resolution: int = setting(151, "Resolution", Whole(11, 501), Track(21, 301, 10))
    decades: int = setting(7, "Decades of colour", Whole(2, 10))
    leaving: str = setting(
        "line", "Kind of offset", OneOf({"line": "Off the line: Σα = 1 + δ", "plane": "Off the plane: η = δ"})
    )
    power: float = setting(1.5, "Path δ = εᵖ, power p", Real(0.25, 4), Track(0.5, 3, 0.05))
    extent: str = setting(
        "regions",
        "Look at",
        OneOf({"regions": "Where the series converge", "references": "The references, close up"}),
    )
    nodes: tuple[tuple[float, float], ...] = setting(
        ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0), (0.5, 0.15), (0.2, 0.55)),
        "References on the map",
        Points(Real(0, 1), MOST_NODES),
    )
    method: str = setting("higher", "Method", OneOf(METHODS))
    degree: int = setting(2, "Degree of the weights", Whole(2, 4))
    measure: str = setting("error", "Show", OneOf({"error": "True error", "bound": "Proved bound"}))
    motion: str = setting("vibrating", "Motion", MotionText())
    time: float = setting(0.3, "Time t", Real(0, END), Track(0, END, TICK))
    step: float = setting(0.1, "Time step h", Real(1e-4, 1), Track(10**-2.5, 10**-0.2, 0.05, log=True))
    kept: int = setting(4, "Solved steps kept, n", Whole(1, MOST_KEPT))
    lambda1: float = setting(0.0, "First reference", ENERGY)
    lambda2: float = setting(0.2, "Second reference", ENERGY)
    lambda_target: float = setting(0.1, "Target", ENERGY)
    theta: tuple[float, ...] = setting((), "The model's parameters", Numbers(ENERGY, 0, MOST_PARAMETERS))
    along: int = setting(0, "Levels along", Whole(0, MOST_PARAMETERS - 1))
    across: int = setting(1, "Up the error maps", Whole(-1, MOST_PARAMETERS - 1))  # -1 for no maps
    quantity: str = setting(
        "energy", "Show", OneOf({"energy": "Energy", "transition": "Transition", "observable": "Observable"})
    )
    partner: int = setting(1, "Transition to level", Whole(0, MAX_DIMENSION), Track(0, 10, 1))
    observable: str = setting("", "Observable", Lines(200))
    against: str = setting("order", "Error against", OneOf({"order": "By order", "solves": "By solves"}))
    beside: str = setting(
        "plane",
        "Beside the levels",
        OneOf({"plane": "Complex plane", "wave": "Wave function", "terms": "Terms"}),
    )
    uploads: tuple[Upload, ...] = ()
    given: Given | None = None  # references from a notebook, used in place of uploaded matrices
    model: Model | None = None  # a user's H(θ), used in place of `problem`

    def __post_init__(self) -> None:
        if not self.record.has_off_plane:  # these two have no control then, so they must have no effect
            object.__setattr__(self, "eta", 0.0)
            object.__setattr__(self, "leaving", "line")

    def changed(self, **values: Any) -> "Scenario":
        """A copy with other values, each checked. A bad one raises InputError."""
        for name in values.keys() - {"uploads"}:
            values[name] = KINDS[name].check_labelled(LABELS[name], values[name])
        result = replace(self, **values)
        if not result.on_line:
            return result
        # Keep Σα = 1 by adjusting the weight that was not changed.
        moved, other = ("alpha2", "alpha1") if values.keys() & ALPHAS == {"alpha2"} else ("alpha1", "alpha2")
        rest = result.line_sum - getattr(result, moved)
        if abs(getattr(result, other) - rest) < 1e-14:
            return result
        try:
            following: dict[str, Any] = {other: KINDS[other].check(round(rest, 15))}
        except InputError as error:
            raise InputError(
                f"On the line, {LABELS[other].lower()} would be out of range: {error}"
            ) from error
        return replace(result, **following)

    @property
    def record(self) -> ProblemRecord:
        """The chosen problem, with the values of its settings."""
        return (UserModel if self.model else PROBLEMS[self.problem]).of(self)

    def on_problem(self, problem: str) -> "Scenario":
        """η, the energy unit, the solver and what the last problem set at its start do not carry over."""
        if problem == self.problem:
            return self
        defaults = {name: SETTINGS[name].default for name in ("eta", "mu", "solver", *self.record.start)}
        changed = self.changed(problem=problem, **defaults)
        return changed.changed(**changed.record.start)

    def at(self, alpha: Sequence[float]) -> "Scenario":
        """With these weights, and the window moved to them if they lie outside it."""
        x, y = (alpha[axis] for axis in self.map_axes)
        left, right, bottom, top = window = self.window
        if not (left <= x <= right and bottom <= y <= top):
            dx, dy = (right - left) / 2, (top - bottom) / 2
            window = x - dx, x + dx, y - dy, y + dy
        return self.changed(
            alpha1=x, alpha2=y, fixed=tuple(alpha) if len(alpha) > 2 else (), on_line=False, window=window
        )

    def key(self, *names: str) -> tuple[Any, ...]:
        """The values of the named fields, as a cache key."""
        by_content = {
            "uploads": tuple(u.key for u in self.uploads),
            "given": self.given and self.given.key,
            "model": self.model and self.model.key,
        }
        return tuple(by_content[name] if name in by_content else getattr(self, name) for name in names)

    def uploaded(self, role: str) -> list[Upload]:
        return [upload for upload in self.uploads if upload.role == role]

    @property
    def references(self) -> int:
        return self.record.references

    @property
    def energy_unit(self) -> str | float | None:
        """μ, as mpcore takes it."""
        if self.mu != "default":
            return self.mu
        return self.given.refs.metric.mu if self.given else None

    @property
    def map_axes(self) -> tuple[int, int]:
        return self.axes if self.references > max(2, *self.axes) else (0, 1)

    @property
    def alpha(self) -> tuple[float, ...]:
        weights = [*self.fixed, *[0.0] * self.references][: self.references]
        weights[self.map_axes[0]], weights[self.map_axes[1]] = self.alpha1, self.alpha2
        return tuple(weights)

    @property
    def line_sum(self) -> float:
        """What the map's two weights add up to on the affine line."""
        return 1 - sum(a for j, a in enumerate(self.alpha) if j not in self.map_axes)

    @property
    def blend(self) -> tuple[float, ...]:
        """The weights scaled to the sum 1, or the midpoint where they cannot be."""
        total, n = sum(self.alpha), self.references
        return tuple(a / total for a in self.alpha) if abs(total) > 1e-9 else (1 / n,) * n

    @property
    def offset(self) -> float:
        """The δ of the regimes, with its sign."""
        return self.eta if self.leaving == "plane" else round(sum(self.alpha) - 1, 14) + 0.0

    def with_offset(self, offset: float) -> "Scenario":
        """With the same `blend` and this offset, of the kind that `leaving` names. The other becomes 0."""
        stretch, eta = (1, offset) if self.leaving == "plane" else (1 + offset, 0)
        alpha = [round(stretch * share, 15) for share in self.blend]
        return self.at(alpha).changed(eta=eta, on_line=self.on_line and stretch == 1)

    @property
    def levels(self) -> range:
        return range(self.level, self.level + self.group)


# These only make sense for the matrices that they were chosen for.
FOR_MATRICES = (
    *("problem", "level", "group", "mu", "solver"),
    *("spacing", "eta", "alpha1", "alpha2", "axes", "fixed", "window"),
)
ALPHAS = {"alpha1", "alpha2"}
SETTINGS = settings_of(Scenario)
KINDS = {name: each.kind for name, each in SETTINGS.items()}
LABELS = {name: each.label for name, each in SETTINGS.items()}
if taken := settings_of(ProblemSettings).keys() & {*Scenario.__annotations__, *vars(Scenario)}:
    raise TypeError(f"A problem declares the setting {min(taken)}, but Scenario has that name already.")
