"""Find the block of numbers in a text table, with its column names."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import brackets, dialect, display, limits
from mpcore.readers.dialect import Line, meant_as_number
from mpcore.readers.preamble import (
    MOST_LINES,
    ColumnLayout,
    SizeLine,
    column_names,
    find_preamble,
    header_comments,
)
from mpcore.readers.text import TextFile, line_error, quote
from mpcore.solvers.matrices import Array

_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//|@|>>|```)+")
_INLINE_COMMENT = re.compile(r"(?<=[\d.])\s+(?:#(?!N/A|[A-Z/0]+[!?])|[%!] ).*")


@dataclass(frozen=True)
class Table:
    values: Array
    lines: Sequence[int]  # where each row stands in the file
    names: list[str] | None  # None if there is no header
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    sizes: SizeLine | None = None  # Whoever uses the table must check these.
    bracketed: bool = False
    empty: tuple[tuple[str, int], ...] = ()  # each named, empty column, and how many filled ones precede it

    def noting(self, note: str) -> "Table":
        return replace(self, notes=(*self.notes, note))

    def without_first_row(self, meaning: str) -> "Table":
        rest = replace(self, values=self.values[1:], lines=self.lines[1:])
        return rest.noting(f"Took line {self.lines[0]} as {meaning}.")


def is_counter(values: Array) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as a program numbers rows and columns."""
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))


def read_table(text: TextFile) -> Table:
    limits.check_rows(text.content.count("\n"), text.name, spare=MOST_LINES)
    lines, comments = lines_and_comments(brackets.without_remarks(text.content))
    lines, factor = display.without_factor(lines)
    lines = display.with_imaginary_units(display.with_whole_rows(lines, text.name), text.content)
    table = _table(lines, comments, text)
    if factor == 1:
        return table
    return replace(table, values=factor * table.values).noting(f"Multiplied by the common factor {factor:g}.")


def _table(lines: list[Line], comments: list[Line], text: TextFile) -> Table:
    name = text.name
    declared = re.match(r"sep=([;,|\t])", lines[0].text, re.I) if lines else None
    lines = lines[1:] if declared else lines
    rows = brackets.bracketed_rows(lines, name) if lines and not text.separator else None
    lines = lines if rows is None else rows
    if not lines:
        raise InputError(f"{name} holds no numbers.")
    separator = text.separator or (declared[1] if declared else dialect.find_separator(lines, name))
    try:
        table = _read(lines, comments, separator, name)
    except InputError as error:
        if separator != "\t" or isinstance(error, limits.OverLimit):
            raise
        try:  # Columns lined up by eye mix tabs and spaces.
            return _read(lines, comments, " ", name)
        except InputError:
            raise error from None
    if separator == "\t" and table.sizes:  # A first row with a space for a tab is not short of a value.
        with suppress(InputError):
            spaced = _read(lines, comments, " ", name)
            table = table if spaced.sizes else spaced
    if rows and table.sizes:
        raise table.sizes.layout.ragged(table.sizes.line, name)
    return replace(table, bracketed=rows is not None)


def lines_and_comments(text: str) -> tuple[list[Line], list[Line]]:
    """The lines that hold something, and the comments."""
    lines, comments = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if comment := _COMMENT.match(line):
            is_markup = "```" in line or comment[0].strip() == "@"  # Grace's settings name no columns
            comments.append(Line(number, "" if is_markup else line[comment.end() :]))
        elif line.strip(' \t,;|"'):
            marked = "#" in line or "%" in line or "!" in line
            lines.append(Line(number, _INLINE_COMMENT.sub("", line) if marked else line))
    return lines, comments


def _read(lines: list[Line], comments: list[Line], separator: str, name: str) -> Table:
    layout = _layout(lines, separator, name)
    preamble = find_preamble(lines, layout)
    top, body = lines[: preamble.length], lines[preamble.length :]
    _check_size(body, layout, name)
    decimal = _decimal_mark(body, layout, name)
    values = _numbers(body, layout, decimal, name)
    above = header_comments([line for line in comments if line.number < body[0].number])
    header = column_names(above + preamble.titles[-5:], layout, body[0])
    names = header and [header[k] for k in layout.columns]

    notes = []
    if top and not (len(top) == 1 and preamble.sizes):
        span = f"line {top[0].number}" if len(top) == 1 else f"lines {top[0].number} to {body[0].number - 1}"
        notes.append(f"Took {span} as the title or header.")
    if skipped := [str(k + 1) for k in sorted(set(range(layout.width)) - set(layout.columns))]:
        notes.append(f"Left out column {', '.join(skipped[:12])}, which holds no numbers.")
    if decimal == ",":
        notes.append("Read commas as decimal marks.")
    numbers = [line.number for line in body]
    empty = _empty_columns(header or [], body, layout)
    return Table(values, numbers, names, tuple(notes), tuple(preamble.warnings), preamble.sizes, empty=empty)


def _empty_columns(header: list[str], body: list[Line], layout: ColumnLayout) -> tuple[tuple[str, int], ...]:
    """The named columns that hold nothing, or only marks such as - and ?."""
    unread = [k for k in sorted(set(range(len(header))) - set(layout.columns)) if header[k]]
    rows = [layout.cells(line) for line in dialect.sample(body)] if unread else []
    empty = [k for k in unread if not any(re.search(r"\w", row[k]) for row in rows if k < len(row))]
    return tuple((header[k], bisect(layout.columns, k)) for k in empty)


def _check_size(body: list[Line], layout: ColumnLayout, name: str) -> None:
    """Before the numbers are parsed. A row that counts the others, and row labels, do not count."""
    has_count = str(len(body) - 1) in layout.cells(body[0])
    has_labels = layout.cells(body[-1])[:1] in ([str(len(body) - k)] for k in range(3))
    limits.check_rows(len(body), name, spare=has_count)
    limits.check_sides(len(body), len(layout.columns) - has_labels, name)
    limits.check_entries(len(body) * len(layout.columns), name)


def _layout(lines: list[Line], separator: str, name: str) -> ColumnLayout:
    rows = [dialect.split(line.text, separator) for line in dialect.sample(lines)]
    rows = [row for row in rows if any(map(meant_as_number, row))]
    if not rows:
        raise line_error(name, lines[-1].number, f"found no numbers, only {quote(lines[-1].text)}")
    # Rows of numbers alone break a tie with titles; the end of a long file outvotes its preamble.
    votes = Counter[int]()
    for k, row in enumerate(rows):
        votes[len(row)] += (2 if all(map(dialect.is_number, row[1:] or row)) else 1) + (k >= 40)
    width = votes.most_common(1)[0][0]
    if len(rows) == 2 and rows[0] == [str(len(rows[1]))]:  # a count above a single row
        width = len(rows[1])
    rows = [row for row in rows if len(row) == width]
    columns = [k for k in range(width) if any(meant_as_number(row[k]) for row in rows)]
    return ColumnLayout(separator, columns, width)


def _decimal_mark(body: list[Line], layout: ColumnLayout, name: str) -> str:
    separator, columns, _ = layout
    telltale = '"' if separator == "," else ","
    if not any(telltale in line.text for line in body):
        return "."
    rows = ((line.number, dialect.split(line.text, separator)) for line in body)
    cells = ((number, row[k]) for number, row in rows for k in columns if k < len(row))
    return dialect.find_decimal_mark(cells, separator, name)


def _numbers(body: list[Line], layout: ColumnLayout, decimal: str, name: str) -> Array:
    separator, columns, _ = layout
    values = np.empty((len(body), len(columns)))
    for k, line in enumerate(body):
        cells = dialect.split(line.text, separator)
        if len(cells) <= columns[-1] or any(map(meant_as_number, cells[columns[-1] + 1 :])):
            raise layout.ragged(line, name)
        row = _row([cells[c] for c in columns], line, decimal, name)
        if values.dtype != complex and isinstance(sum(row), complex):
            values = np.vstack([values[:k], np.zeros((len(body) - k, len(columns)), complex)])
        values[k] = row
    for k, c in np.argwhere(~np.isfinite(values))[:1]:
        cell = dialect.split(body[k].text, separator)[columns[c]]
        raise line_error(name, body[k].number, f"{quote(cell)} is not a finite number")
    return values


def _row(cells: list[str], line: Line, decimal: str, name: str) -> Sequence[complex]:
    if decimal == "." and "_" not in line.text:
        try:
            return list(map(complex if "j" in line.text else float, cells))
        except ValueError:
            pass
    row = []
    for cell in cells:
        number = dialect.value(cell, decimal)
        if number is None:
            raise line_error(name, line.number, dialect.why_unreadable(cell, decimal))
        row.append(number)
    return row
