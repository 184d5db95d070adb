"""The result of `work_precision`: a row for each method, and what they say in words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from math import ceil, inf, isfinite, isnan, nan

from mpcore.comparison.ranking import TIE
from mpcore.errors import InputError
from mpcore.solvers.levels import describe
from mpcore.solvers.matrices import Array

METHODS = "direct", "warm start", "standard", "multipoint", "continuation", "emulator"
NAMES = {
    "direct": "the plain solver",
    "warm start": "the plain solver with a warm start",
    "standard": "standard theory",
    "multipoint": "multipoint theory",
    "continuation": "eigenvector continuation",
    "emulator": "the emulator",
}
HEADINGS = "method", "setting", "time", "set-up", "eigensolves", "linear solves", "error", "pays from"


@dataclass(frozen=True)
class Row:
    """One method at one setting. What was not measured is NaN, or None for a count.

    Attributes
    ----------
    method, setting : str
    time : float
        The seconds for all points: `setup_time`, which includes training, and `time_per_point` for each. If
        the method was stopped before it had an error, this is a lower bound.
    projected : bool
        Whether `time` is scaled up from some of the points.
    eigensolves, linear_solves : int
        Of the full dimension, for all points. Those inside an eigensolve are not counted.
    error : float
        The largest sine of the angle to the exact states, at the sample.
    meets : bool
        Whether that is within the tolerance.
    break_even : float
        The number of such points from which it is quicker than the plain solver: infinite for never, and NaN
        if it is the plain solver or misses the tolerance.
    stopped : bool
        Whether it was given up, since it could not be the quickest.
    note : str
        Why it does not meet the tolerance.
    """

    method: str
    setting: str = ""
    time: float = nan
    setup_time: float = nan
    time_per_point: float = nan
    projected: bool = False
    eigensolves: int | None = None
    linear_solves: int | None = None
    error: float = nan
    meets: bool = False
    break_even: float = nan
    stopped: bool = False
    note: str = ""
    _states: Callable[[], Iterator[Array]] | None = field(default=None, repr=False, compare=False)

    @property
    def is_plain(self) -> bool:
        """Whether it is the plain solver: an eigensolve at each point."""
        return self.method in METHODS[:2]

    def states(self) -> Iterator[Array]:
        """Run this setting in full. For each point it yields orthonormal columns that span the levels."""
        if self._states is None:
            raise InputError(f"There is nothing to run for {self.method!r}. {self.note}")
        return self._states()

    def _cells(self) -> list[str]:
        mark = ">" if self.stopped and isnan(self.error) else "~" * self.projected
        counts = ["" if count is None else f"{count:,}" for count in (self.eigensolves, self.linear_solves)]
        error = "" if isnan(self.error) else f"{self.error:.1e}"
        pays = (
            "" if isnan(self.break_even) else _points(self.break_even) if self.break_even < inf else "never"
        )
        times = mark + _seconds(self.time), _seconds(self.setup_time)
        return [self.method, self.setting, *times, *counts, error, pays]


@dataclass(frozen=True, repr=False)
class Table:
    """A `Row` for each method. It can be iterated, and ``table["emulator"]`` is one row.

    Attributes
    ----------
    rows : tuple of Row
    trials : tuple of Row
        Also the coarser settings on the way to those: the points of a work–precision diagram.
    points, sample : int
        How many points there are, and at how many the errors were measured.
    degenerate : int
        At how many of the sample the levels touch another. There the error is the angle to the eigenspace.
    levels : range
    tol : float
    """

    rows: tuple[Row, ...]
    trials: tuple[Row, ...]
    points: int
    sample: int
    degenerate: int
    levels: range
    tol: float

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, method: str) -> Row:
        for row in self.rows:
            if row.method == method:
                return row
        raise KeyError(f"There is no method {method!r}, only {', '.join(map(repr, METHODS))}.")

    @property
    def best(self) -> Row:
        """The quickest that meets the tolerance. If none does, the direct solver."""
        return min((row for row in self if row.meets), key=lambda row: row.time, default=self["direct"])

    @property
    def plain(self) -> Row:
        """The quicker of "direct" and "warm start", against which the others are judged."""
        meeting = (row for row in self if row.meets and row.is_plain)
        return min(meeting, key=lambda row: row.time, default=self["direct"])

    @property
    def summary(self) -> str:
        """Which method is the quickest, by how much, and from how many points a set-up pays."""
        best, plain, task = self.best, self.plain, f"For {_points(self.points)} within {self.tol:g}"
        if not best.meets:
            return f"{task}, no method is accurate enough, not even the plain solver."
        verdict = (
            f"{task}, {NAMES[best.method]} is the quickest: {'about ' * best.projected}{_seconds(best.time)}"
        )
        if not best.is_plain:
            if not plain.meets:
                return f"{verdict}. The plain solver does not meet the tolerance."
            lead = plain.time / best.time if best.time else inf
            against = "about the same as" if lead <= TIE else f"{_figure(lead)}× quicker than"
            pays = f" Its set-up pays from {_points(best.break_even)}." if best.break_even < inf else ""
            return f"{verdict}, {against} {NAMES[plain.method]}.{pays}"
        if paying := [row for row in self if isfinite(row.break_even)]:
            first = min(paying, key=lambda row: row.break_even)
            return (
                f"{verdict}. The set-up of {NAMES[first.method]} would pay from {_points(first.break_even)}."
            )
        return f"{verdict}. No other method was found to repay its set-up."

    @property
    def notes(self) -> list[str]:
        """What the table's marks mean, and why a method does not meet the tolerance."""
        where = "every point" if self.sample == self.points else f"a sample of {_points(self.sample)}"
        notes = [
            f"The error is the largest sine of the angle to the exact {describe(self.levels)}, at {where}."
        ]
        if self.degenerate:
            notes.append(f"At {self.degenerate} of them a level is degenerate, and any of its states counts.")
        marks = {row._cells()[2][:1] for row in self}
        notes += ["~ marks a time that is projected from some of the points."] * ("~" in marks)
        notes += ["> marks the time that a method had reached, or was set to, when it was stopped."] * (
            ">" in marks
        )
        for note in dict.fromkeys(row.note for row in self if row.note):
            notes.append(f"{', '.join(row.method for row in self if row.note == note).capitalize()}. {note}")
        return notes

    def __repr__(self) -> str:
        lines = [list(HEADINGS), *(row._cells() for row in self)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligns, stars = "<<>>>>>>", [" ", *("*" if row is self.best and row.meets else " " for row in self)]
        text = [
            f"{star} " + "  ".join(f"{cell:{a}{w}}" for cell, a, w in zip(line, aligns, widths, strict=True))
            for star, line in zip(stars, lines, strict=True)
        ]
        return "\n".join([self.summary, "", *map(str.rstrip, text), "", *self.notes])

    def to_html(self) -> str:
        """The table and its notes, without the summary. The best row is bold."""
        lines = ["".join(f'<th scope="col">{heading}</th>' for heading in HEADINGS)]
        for row in self:
            form = "<td><b>{}</b></td>" if row is self.best and row.meets else "<td>{}</td>"
            lines.append("".join(form.format(escape(cell)) for cell in row._cells()))
        head, *body = (f"<tr>{line}</tr>" for line in lines)
        notes = "<br>".join(map(escape, self.notes))
        return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table><p>{notes}</p>"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.summary)}</p>{self.to_html()}"


def with_break_even(rows: Sequence[Row]) -> tuple[Row, ...]:
    """A method has paid once it is quicker than the plain solver both with and without a warm start."""

    def overtakes(row: Row, plain: Row) -> float:
        saving = plain.time_per_point - row.time_per_point
        return max(ceil((row.setup_time - plain.setup_time) / saving), 1) if saving > 0 else inf

    baselines = [row for row in rows if row.is_plain and row.meets]
    return tuple(
        replace(row, break_even=max((overtakes(row, plain) for plain in baselines), default=nan))
        if row.meets and not row.is_plain
        else row
        for row in rows
    )


def _figure(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def _points(count: float) -> str:
    return f"{count:,.0f} point{'s' * (count != 1)}"


def _seconds(value: float) -> str:
    if isnan(value):
        return ""
    return f"{_figure(value)} s" if value >= 0.0995 else f"{_figure(round(1000 * value, 2))} ms"
