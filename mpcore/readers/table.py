"""Find the block of numbers in a text table, with its column names."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import dialect, limits
from mpcore.readers.dialect import Line
from mpcore.readers.text import line_error, quote
from mpcore.solvers.matrices import Array

_MISSING = re.compile(r"[+-]?(?:nan|inf|infinity)|n/?a|null|none|missing|#N/A|#[A-Z/0]+[!?]|\*+|\.\.\.", re.I)
_MANGLED = re.compile(r"[-+(.,$€ ]*\d[-+\d.,()eE% ]*")
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//|@|```)+")
_INLINE_COMMENT = re.compile(r"(?<=[\d.])\s+(?:#(?!N/A|[A-Z/0]+[!?])|[%!] ).*")
_POSITION = re.compile(
    r"(?:[xyzrqt]|theta|phi|[θφ]|angle|pos|position|distance|coord|coordinate)(?:\s*[(\[/].*|[ _]\w+)?", re.I
)
_UNIT = re.compile(r"[-–]*|[(\[].*[)\]]")
_PREAMBLE_LINES = 10_000


@dataclass(frozen=True)
class Table:
    values: Array
    lines: Sequence[int]  # where each row stands in the file
    names: list[str] | None  # None if there is no header
    notes: list[str]
    warnings: tuple[str, ...] = ()


def names_position(name: str) -> bool:
    return bool(_POSITION.fullmatch(name))


def is_counter(values: Array) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as a program numbers rows and columns."""
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))


def read_table(text: str, name: str) -> Table:
    if text.count("\n") > limits.MAX_SAMPLES + _PREAMBLE_LINES:
        raise InputError(f"{name} has more rows than the limit of {limits.MAX_SAMPLES:,}.")
    lines, comments = _lines(text)
    declared = re.match(r"sep=([;,|\t])", lines[0].text, re.I) if lines else None
    lines = lines[1:] if declared else lines
    if not lines:
        raise InputError(f"{name} holds no numbers.")
    separator = declared[1] if declared else dialect.find_separator(lines, name)
    try:
        return _read(lines, comments, separator, name)
    except InputError as error:
        if separator != "\t":
            raise
        try:  # Columns lined up by eye mix tabs and spaces.
            return _read(lines, comments, " ", name)
        except InputError:
            raise error from None


def _lines(text: str) -> tuple[list[Line], list[Line]]:
    """The lines that hold something, and the comments."""
    lines, comments = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if comment := _COMMENT.match(line):
            comments.append(Line(number, "" if "```" in line else line[comment.end() :]))
        elif line.strip(' \t,;|"'):
            marked = "#" in line or "%" in line or "!" in line
            lines.append(Line(number, _INLINE_COMMENT.sub("", line) if marked else line))
    if lines and re.match(r"\s*\[[\[\s]*(?:[-+(.\d]|$)", lines[0].text):
        lines = list(_bracketed_rows(lines))
    return lines, comments


def _bracketed_rows(lines: list[Line]) -> Iterator[Line]:
    """The rows of [[1, 2], [2, 1]] or [1 2; 2 1]. A printed row may run over several lines."""
    nested = sum(line.text.count("[") for line in lines) > 1
    parts: list[str] = []
    first = count = 0
    for line in lines:
        # NumPy pads a complex number before its sign.
        text = re.sub(r"(?<=[\d.]) +(?=[+-][\d.][\d.e+-]*j)", "", line.text)
        for piece in re.split(r"([\];])", text if nested else text + ";"):
            if piece in ("]", ";") and parts:
                yield Line(first, " ".join(parts))
                parts, count = [], count + 1
            elif piece.strip("[];, \t"):
                first = first if parts else line.number
                parts.append(piece.replace("[", " ").replace(",", " "))
        if count + len(parts) > limits.MAX_SAMPLES:
            raise InputError(f"The table has more rows than the limit of {limits.MAX_SAMPLES:,}.")
    if parts:
        yield Line(first, " ".join(parts))


def _read(lines: list[Line], comments: list[Line], separator: str, name: str) -> Table:
    columns, width = _numeric_columns(lines, separator, name)
    start = _first_row(lines, separator, columns, width)
    body = lines[start:]
    limits.check_entries(len(body) * len(columns), name)
    decimal = _decimal_mark(body, separator, columns, name)
    values = _numbers(body, separator, columns, decimal, name)
    above = [line for line in comments if line.number < body[0].number][-1:] + lines[:start][-5:]
    header = _header(above, separator, columns, width)

    notes = []
    if start:
        span = f"line {lines[0].number}" if start == 1 else f"lines {lines[0].number} to {body[0].number - 1}"
        notes.append(f"Took {span} as the title or header.")
    if skipped := [str(k + 1) for k in sorted(set(range(width)) - set(columns))]:
        notes.append(f"Left out column {', '.join(skipped[:12])}, which holds no numbers.")
    if decimal == ",":
        notes.append("Read commas as decimal marks.")
    return Table(values, [line.number for line in body], header, notes, _doubts(lines[:start], width))


def _doubts(preamble: list[Line], width: int) -> tuple[str, ...]:
    """Above a single column, a mistyped first value looks like a title."""
    if width > 1 or not preamble or not re.search(r"\d[.,]\d", preamble[-1].text):
        return ()
    return (f"Line {preamble[-1].number}, {quote(preamble[-1].text)}, was taken as a title, not as a value.",)


def _meant_as_number(cell: str) -> bool:
    """True also for n/a and the like, so that a row with a bad value is never taken for a title."""
    return dialect.is_number(cell) or bool(_MISSING.fullmatch(cell) or _MANGLED.fullmatch(cell))


def _numeric_columns(lines: list[Line], separator: str, name: str) -> tuple[list[int], int]:
    """Which columns hold numbers, and how many cells a row usually has."""
    rows = [dialect.split(line.text, separator) for line in dialect.sample(lines)]
    rows = [row for row in rows if any(map(_meant_as_number, row))]
    if not rows:
        raise line_error(name, lines[-1].number, f"found no numbers, only {quote(lines[-1].text)}")
    # Rows of numbers alone break a tie with titles; the end of a long file outvotes its preamble.
    votes = Counter[int]()
    for k, row in enumerate(rows):
        votes[len(row)] += (2 if all(map(dialect.is_number, row[1:] or row)) else 1) + (k >= 40)
    width = votes.most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    return [k for k in range(width) if any(_meant_as_number(row[k]) for row in rows)], width


def _first_row(lines: list[Line], separator: str, columns: list[int], width: int) -> int:
    """Where the data start. A half-numeric row that touches them belongs to them, and is refused later."""
    start = None
    for k, line in enumerate(lines[:_PREAMBLE_LINES]):
        cells = dialect.split(line.text, separator)
        numeric = [_meant_as_number(cell) for cell in cells]
        if k < len(lines) - 1 and _numbers_the_columns(cells):
            return k + 1
        if all(numeric) or (len(cells) > columns[-1] and all(numeric[c] for c in columns)):
            return k if start is None else start
        if (len(cells) == width and any(numeric)) or 2 * sum(numeric) > len(cells):
            start = k if start is None else start
        else:
            start = None
    return start or 0


def _numbers_the_columns(cells: list[str]) -> bool:
    """The header that pandas writes for unnamed columns: ,0,1,2"""
    return len(cells) > 1 and any(
        cells == ["", *map(str, range(first, first + len(cells) - 1))] for first in (0, 1)[: len(cells) - 1]
    )


def _header(above: list[Line], separator: str, columns: list[int], width: int) -> list[str] | None:
    """Among titles, group names and units, the line that names the columns."""
    fitting = []
    for line in above:
        for mark in dict.fromkeys((separator, ",", " ") if width > 1 else (separator,)):
            # Keep a unit with its name: x (nm)  V (eV)
            text = re.sub(r"(?<=\w) (?=[(\[])", "", line.text) if mark == " " else line.text
            cells = dialect.split(text, mark)
            if len(cells) == width - 1 > 1 and text.endswith(mark) and mark != " ":
                cells = [*cells, ""]
            elif len(cells) == width - 1 > 1 and '"' in text:  # R gives its row numbers no name
                cells = ["", *cells]
            if columns[-1] < len(cells) <= width + (mark != " ") and not all(map(_UNIT.fullmatch, cells)):
                fitting.append([cells[k] for k in columns])
                break
    best = [names for names in fitting if any(map(names_position, names))] or fitting
    return best[-1] if best else None


def _decimal_mark(body: list[Line], separator: str, columns: list[int], name: str) -> str:
    telltale = '"' if separator == "," else ","
    if not any(telltale in line.text for line in body):
        return "."
    rows = ((line.number, dialect.split(line.text, separator)) for line in body)
    cells = ((number, row[k]) for number, row in rows for k in columns if k < len(row))
    return dialect.find_decimal_mark(cells, separator, name)


def _numbers(body: list[Line], separator: str, columns: list[int], decimal: str, name: str) -> Array:
    values = np.empty((len(body), len(columns)))
    for k, line in enumerate(body):
        cells = dialect.split(line.text, separator)
        if len(cells) <= columns[-1] or any(map(_meant_as_number, cells[columns[-1] + 1 :])):
            problem = f"this row has {len(cells)} of the {columns[-1] + 1} values that the other rows have"
            if len(cells) > columns[-1]:
                problem = f"this row has {len(cells)} values, but the other rows have {columns[-1] + 1}"
            raise line_error(name, line.number, f"{problem}. The file is ragged or truncated")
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
            problem = f"{quote(cell)} is not a number" if cell else "a value is missing"
            if dialect.is_number(cell):
                problem = f"{quote(cell)} does not have the decimal mark “{decimal}” of the values before it"
            raise line_error(name, line.number, problem)
        row.append(number)
    return row
