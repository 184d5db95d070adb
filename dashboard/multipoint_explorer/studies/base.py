"""What a study is. The page and `multipoint figures` both draw from these definitions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from mpcore.progress import Progress
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.scenario.kinds import Kind, OneOf

Values = Mapping[str, Any]  # of a study's controls, by their keys


@dataclass(frozen=True)
class Control:
    """One setting of a study. Its `kind` checks it, and decides whether it is a slider, menu or switch."""

    key: str
    label: str
    default: Any
    kind: Kind
    step: float = 0.01  # of a slider for real numbers; in decades if that is logarithmic
    log: bool = False
    on_page: str | None = None  # a menu's default on the page, if the paper's makes too many plots

    def for_page(self) -> "Control":
        if self.on_page is None or not isinstance(self.kind, OneOf):
            return self
        options = {value: label for value, label in self.kind.options.items() if value != self.default}
        return replace(self, default=self.on_page, kind=OneOf(options))


@dataclass(frozen=True, eq=False)
class Study:
    key: str  # also the stem of its files
    title: str
    section: str  # of the paper
    what_to_see: str
    controls: tuple[Control, ...]  # their defaults are the paper's values
    compute: Callable[[Values, Progress], Sheet]

    @property
    def defaults(self) -> dict[str, Any]:
        return {control.key: control.default for control in self.controls}

    def for_page(self) -> "Study":
        return replace(self, controls=tuple(control.for_page() for control in self.controls))
