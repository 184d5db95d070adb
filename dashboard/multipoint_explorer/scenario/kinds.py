"""Settings, and the kinds of value that they take: how each is checked, written as text and read back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from math import log10
from textwrap import shorten
from typing import Any

import mpcore
from mpcore import InputError


def quoted(value: Any) -> str:
    return f"“{shorten(str(value)[:200], 60, placeholder='…')}”"


class Kind(ABC):
    @abstractmethod
    def check(self, value: Any) -> Any:
        """The value, from itself or from its text. A bad one raises InputError."""

    def check_labelled(self, label: str, value: Any) -> Any:
        """As `check`, with the label of the control at the start of the message."""
        try:
            return self.check(value)
        except InputError as error:
            raise InputError(f"{label}: {error}") from error

    def text(self, value: Any) -> str:
        return str(value)

    def in_words(self, value: Any) -> str:
        return self.text(value)


@dataclass(frozen=True)
class Track:
    """What a slider covers. Its number box takes any value."""

    low: float
    high: float
    step: float = 0.01  # in decades, if the track is logarithmic
    log: bool = False

    def position(self, value: float) -> float:
        inside = min(max(value, self.low), self.high)
        return round(log10(inside), 10) if self.log else inside


@dataclass(frozen=True)
class Setting:
    """A value that links hold and a control sets."""

    default: Any
    label: str
    kind: Kind
    track: Track | None = None  # of its slider, if that is not the kind's whole range
    section: str = "references"  # of the controls, for a problem's own: or "off_plane", or "more"
    slow: bool = False  # one value may take minutes, so an exported lesson records only those that it lists


def setting(default: Any, *details: Any, **options: Any) -> Any:
    """A field of a dataclass, from the arguments of `Setting`."""
    return field(default=default, metadata={"setting": Setting(default, *details, **options)})


def settings_of(record: Any) -> dict[str, Setting]:
    return {each.name: each.metadata["setting"] for each in fields(record) if each.metadata}


@dataclass(frozen=True)
class Real(Kind):
    low: float
    high: float

    def check(self, value: Any) -> float:
        try:
            number = float(value.replace("−", "-") if isinstance(value, str) else value)
        except (TypeError, ValueError):
            raise InputError(f"{quoted(value)} is not a number.") from None
        if not self.low <= number <= self.high:
            raise InputError(f"{quoted(value)} is not between {self.low:g} and {self.high:g}.")
        return number + 0.0

    def track(self, step: float = 0.01, *, log: bool = False) -> Track:
        """A slider's, over all the values allowed."""
        return Track(self.low, self.high, 1 if isinstance(self, Whole) else step, log)


class Whole(Real):
    def check(self, value: Any) -> int:
        if not (number := super().check(value)).is_integer():
            raise InputError(f"{quoted(value)} is not a whole number.")
        return int(number)


class Flag(Kind):
    def check(self, value: Any) -> bool:
        if (word := str(value).lower()) not in ("0", "1", "false", "true"):
            raise InputError(f"{quoted(value)} is neither 0 nor 1.")
        return word in ("1", "true")

    def text(self, value: bool) -> str:
        return str(int(value))

    def in_words(self, value: bool) -> str:
        return "yes" if value else "no"


@dataclass(frozen=True)
class OneOf(Kind):
    options: Mapping[str, str]  # value → label

    def check(self, value: Any) -> str:
        if not isinstance(value, str) or value not in self.options:
            raise InputError(f"{quoted(value)} is none of {', '.join(self.options)}.")
        return value

    def in_words(self, value: str) -> str:
        return self.options[value]


@dataclass(frozen=True)
class Lines(Kind):
    """Any text of up to `longest` characters. Whoever uses it says what is wrong with it."""

    longest: int

    def check(self, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"{quoted(value)} is not text.")
        if len(value) > self.longest:
            raise InputError(f"this has {len(value):,} characters, and the limit is {self.longest:,}.")
        return value.encode(errors="replace").decode()  # half a surrogate pair cannot go into a link

    def in_words(self, value: str) -> str:
        return "; ".join(" ".join(line.split()) for line in value.splitlines() if line.strip())


@dataclass(frozen=True)
class Numbers(Kind):
    each: Real
    fewest: int
    most: int

    def check(self, value: Any) -> tuple[Any, ...]:
        items = (value.split(",") if value.strip() else []) if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not self.fewest <= len(items) <= self.most:
            count = self.most if self.fewest == self.most else f"{self.fewest} to {self.most}"
            raise InputError(f"{quoted(value)} is not a list of {count} numbers, separated by commas.")
        return tuple(self.each.check(item) for item in items)

    def text(self, value: tuple[Any, ...]) -> str:
        return ",".join(map(str, value))


class Indices(Numbers):
    """Two different whole numbers from 0 up to, but without, `below`."""

    def __init__(self, below: int) -> None:
        super().__init__(Whole(0, below - 1), 2, 2)

    def check(self, value: Any) -> tuple[Any, ...]:
        if len(set(pair := super().check(value))) < 2:
            raise InputError("the two must differ.")
        return pair


class Window(Numbers):
    """The left, right, bottom and top of a map."""

    NARROWEST = 1e-6

    def __init__(self, reach: float) -> None:
        super().__init__(Real(-reach, reach), 4, 4)

    def check(self, value: Any) -> tuple[Any, ...]:
        left, right, bottom, top = window = super().check(value)
        if min(right - left, top - bottom) < self.NARROWEST:
            raise InputError(f"left, right, bottom, top must leave at least {self.NARROWEST:g} each way.")
        return window


@dataclass(frozen=True)
class Named(Kind):
    """Numbers by name, as "a:1.5,b:2"."""

    each: Real
    most: int

    def check(self, value: Any) -> tuple[tuple[str, float], ...]:
        pairs = (
            [item.partition(":")[::2] for item in value.split(",") if item]
            if isinstance(value, str)
            else value
        )
        if not isinstance(pairs, list | tuple) or len(pairs) > self.most:
            raise InputError(f"expected at most {self.most} pairs such as a:1.5,b:2.")
        return tuple(sorted({str(name): self.each.check(number) for name, number in pairs}.items()))

    def text(self, value: tuple[tuple[str, float], ...]) -> str:
        return ",".join(f"{name}:{number}" for name, number in value)


@dataclass(frozen=True)
class Points(Kind):
    """Points of a plane, as "x:y,x:y"."""

    each: Real
    most: int

    def check(self, value: Any) -> tuple[tuple[float, float], ...]:
        pairs = [item.split(":") for item in value.split(",")] if isinstance(value, str) else value
        listed = isinstance(pairs, list | tuple) and 1 <= len(pairs) <= self.most
        if not listed or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            raise InputError(f"{quoted(value)} is not a list of 1 to {self.most} points such as 0:0,1:0.5.")
        return tuple((self.each.check(x), self.each.check(y)) for x, y in pairs)

    def text(self, value: tuple[tuple[float, float], ...]) -> str:
        return ",".join(f"{x}:{y}" for x, y in value)


ENERGY = Real(-1e300, 1e300)


class EnergyUnit(Kind):
    """The word "default" or "auto", or a number."""

    def check(self, value: Any) -> str | float:
        if (word := str(value).strip().lower()) in ("default", "auto"):
            return word
        try:
            return ENERGY.check(value)
        except InputError:
            raise InputError(f"{quoted(value)} is none of default, auto and a finite number.") from None


HEIGHTS = Numbers(Real(-1e6, 1e6), 3, 64)


class PotentialText(Kind):
    """A name from the catalogue, "formula:…", "drawn:y1,y2,…", or "table" for the slot's upload."""

    def check(self, value: Any) -> str:
        form, _, rest = str(value).partition(":")
        if form == "formula":
            mpcore.parse_potential(rest)
        elif form == "drawn":
            return f"drawn:{HEIGHTS.text(HEIGHTS.check(rest))}"
        elif value != "table":
            mpcore.named_potential(str(value)[:60])
        return str(value)
