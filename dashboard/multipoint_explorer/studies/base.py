"""What a study is. The page and `multipoint figures` both draw from these definitions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from mpcore.progress import Progress
from multipoint_explorer.plots.sheet import Sheet


@dataclass(frozen=True)
class Number:
    key: str
    label: str
    default: float
    low: float
    high: float
    step: float = 0.01  # 1 gives whole numbers; on a logarithmic slider it is in decades
    log: bool = False


@dataclass(frozen=True)
class Choice:
    key: str
    label: str
    default: str
    options: Mapping[str, str]  # value → label
    on_page: str | None = None  # stands in for a default that makes too many plots to be live


@dataclass(frozen=True)
class Switch:
    key: str
    label: str
    default: bool = False


Control: TypeAlias = Number | Choice | Switch


@dataclass(frozen=True, eq=False)
class Study:
    key: str  # also the stem of its files
    title: str
    section: str  # of the paper
    what_to_see: str
    controls: tuple[Control, ...]  # their defaults are the paper's values
    compute: Callable[[Mapping[str, Any], Progress], Sheet]

    @property
    def defaults(self) -> dict[str, Any]:
        return {control.key: control.default for control in self.controls}

    def for_page(self) -> "Study":
        def live(control: Control) -> Control:
            if not isinstance(control, Choice) or control.on_page is None:
                return control
            options = {value: label for value, label in control.options.items() if value != control.default}
            return replace(control, default=control.on_page, options=options)

        return replace(self, controls=tuple(map(live, self.controls)))
