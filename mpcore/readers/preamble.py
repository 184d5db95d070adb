"""What stands above the numbers of a table: titles, sizes, and the names of the columns."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from mpcore.errors import InputError
from mpcore.readers import dialect
from mpcore.readers.dialect import Line, is_word, meant_as_number
from mpcore.readers.text import line_error, parse_real, quote

MOST_LINES = 10_000

_POSITION = re.compile(
    r"(?:[xyzrqt]|theta|phi|[θφ]|angle|pos|position|distance|coord|coordinate)(?:\s*[(\[/].*|[ _]\w+)?", re.I
)
_POTENTIAL = re.compile(r"[vue](?![a-z])|v(?:ext|eff|loc|xc|h\b)|pot|energy|value", re.I)
_FIELDS = re.compile(r"\s*(?:FIELDS\s|(?i:fields|columns)\s*:)\s*(?=[^\W\d])")  # as PLUMED names the columns
_STARTS_WITH_X = re.compile(r"\s*[xrz](?:\s*[(\[]|[\s,;|]+[^\W\d])[^=:]*")
_UNIT = re.compile(r"[-–]*|[(\[].*[)\]]")
_COUNT_WORD = r"(?:n[_ ]?(?:x|r|pts|points|rows|samples|grid)?|count|size|dim|dimension|points|rows|samples)"
_COUNT = re.compile(
    rf"\W*(?:{_COUNT_WORD}[\s=:,;|\"]+(\d{{1,9}})|(\d{{1,9}})[\s,;|\"]+{_COUNT_WORD})(?![\w.])", re.I
)


class ColumnLayout(NamedTuple):
    separator: str
    columns: list[int]  # those that hold numbers
    width: int  # how many cells a row usually has

    def cells(self, line: Line) -> list[str]:
        return dialect.split(line.text, self.separator)

    def is_row(self, cells: list[str]) -> bool:
        """Whether there are numbers in the columns of numbers, and none after them."""
        last = self.columns[-1]
        filled = len(cells) > last and all(meant_as_number(cells[k]) for k in self.columns)
        return filled and not any(map(meant_as_number, cells[last + 1 :]))

    def ragged(self, line: Line, name: str, remark: str = "") -> InputError:
        found, usual = len(self.cells(line)), self.columns[-1] + 1
        if found < usual:
            problem = f"this row has {found} of the {usual} values that the other rows have"
        else:
            problem = f"this row has {found} values, but the other rows have {usual}"
        return line_error(name, line.number, f"{problem}. The file is ragged or truncated{remark}")


class SizeLine(NamedTuple):
    """Bare numbers above a table, such as a count and a step. They pass only if they fit the table."""

    numbers: list[float]
    line: Line
    layout: ColumnLayout

    def note(self, meaning: str) -> str:
        return f"Took line {self.line.number}, {quote(self.line.text)}, as {meaning}."

    def misfit(self, rows: int, name: str) -> InputError:
        remark = f". If {quote(self.line.text)} gives the size, it does not fit the {rows:,} rows below"
        if len(self.layout.cells(self.line)) == self.layout.width:
            return line_error(name, self.line.number, "these numbers stand above the header" + remark)
        return self.layout.ragged(self.line, name, remark)


@dataclass
class Preamble:
    length: int
    titles: list[Line]  # the lines that may name the columns
    sizes: SizeLine | None = None
    warnings: list[str] = field(default_factory=list)


def names_position(name: str) -> bool:
    return bool(_POSITION.fullmatch(name))


def names_potential(name: str) -> bool:
    return bool(_POTENTIAL.match(name))


def find_preamble(lines: list[Line], layout: ColumnLayout) -> Preamble:
    start = _plain_titles(lines, layout)
    preamble = Preamble(start, lines[:start])
    # Above a single column, a mistyped first value looks like a title.
    if start and layout.width == 1 and re.search(r"\d[.,]\d", lines[start - 1].text):
        preamble.warnings.append(_taken_as_title(lines[start - 1]))
    while preamble.length < min(len(lines) - 1, MOST_LINES) and _absorb(preamble, lines, layout):
        preamble.length += 1
    rows = len(lines) - preamble.length
    for line in lines[start : preamble.length]:
        count = _COUNT.match(line.text)
        if count and int(count[1] or count[2]) > rows:
            preamble.warnings.append(
                f"Line {line.number} says {quote(count[0])}, but only {rows:,} rows follow."
            )
    return preamble


def _taken_as_title(line: Line) -> str:
    return f"Line {line.number}, {quote(line.text)}, was taken as a title, not as a value."


def _plain_titles(lines: list[Line], layout: ColumnLayout) -> int:
    """How many lines come before the first row, or before the half-numeric lines that touch it."""
    start = None
    for k, line in enumerate(lines[:MOST_LINES]):
        cells = layout.cells(line)
        numeric = [meant_as_number(cell) for cell in cells]
        if k < len(lines) - 1 and cells[:1] == [""] and _count_up(cells[1:]):  # pandas writes ,0,1,2
            return k + 1
        if all(numeric) or (len(cells) > layout.columns[-1] and all(numeric[c] for c in layout.columns)):
            return k if start is None else start
        if (len(cells) == layout.width and any(numeric)) or 2 * sum(numeric) > len(cells):
            start = k if start is None else start
        else:
            start = None
    return start or 0


def _count_up(cells: list[str]) -> bool:
    """Whether these number the columns: 0, or 0 1 2, or 1 2 3."""
    if len(cells) < 2:
        return cells == ["0"]
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _is_header(cells: list[str], layout: ColumnLayout) -> bool:
    """Words between spaces may as well be a title, unless the first is the usual name of a column."""
    if len(cells) != layout.width or layout.width == 1:
        return False
    return layout.separator != " " or names_position(cells[0]) or cells[0].lower() in ("i", "row")


def _absorb(preamble: Preamble, lines: list[Line], layout: ColumnLayout) -> bool:
    """Take the next line into the preamble, unless it is a row. A faulty row stays, and is refused later."""
    line, following = lines[preamble.length : preamble.length + 2]
    cells = layout.cells(line)
    numbers = _bare_numbers(cells)
    if layout.is_row(cells) and (numbers is None or len(numbers) == len(layout.columns)):
        below = layout.cells(following)
        above_header = preamble.length + 2 < len(lines) and len(below) > 1 and all(map(is_word, below))
        if not (numbers and above_header):
            return False
    if numbers:
        if preamble.titles and _is_header(layout.cells(preamble.titles[-1]), layout):
            return False  # Under the names of the columns, this is a row that lacks a value.
        earlier = preamble.sizes or SizeLine([], line, layout)
        if len(earlier.numbers) > 5 or not any(n >= 1 and n.is_integer() for n in earlier.numbers + numbers):
            return False
        preamble.sizes = earlier._replace(numbers=earlier.numbers + numbers)
        return True
    if not any(map(is_word, cells)):
        if cells[:1] != [""] or not _count_up(cells[1:]):
            return False
        preamble.titles.append(line)
        return True
    names_columns = len(cells) == layout.width and names_position(cells[0]) and layout.columns[0] == 0
    if _COUNT.match(line.text) or "=" in cells:
        return True
    if names_columns or not any(map(meant_as_number, cells)):  # x, 300, 400 heads a scan of a parameter
        preamble.titles.append(line)
        return True
    if layout.columns[0] > 0 or not is_word(cells[0]):  # Its words may be a row's label or a typing error.
        return "=" in line.text

    rows = lines[preamble.length + 1 : preamble.length + 3]
    set_apart = following.number - line.number > rows[-1].number - following.number > 0
    is_setting = "=" in line.text or cells[0].endswith(":")
    is_corner = len(cells) == layout.width > 2 and _count_up(cells[1:])
    if set_apart or is_setting or is_corner or sum(map(is_word, cells)) > 1:
        return True
    if not layout.is_row(layout.cells(following)):
        return len(cells) != layout.width or is_word(layout.cells(following)[0])
    if len(cells) != layout.width:
        preamble.warnings.append(_taken_as_title(line))
    return len(cells) != layout.width


def _bare_numbers(cells: list[str]) -> list[float] | None:
    """The numbers of a line that holds nothing else. It may have spaces where the table has commas."""
    numbers = []
    for cell in cells:
        for word in [cell] if dialect.is_number(cell) else cell.split() or [""]:
            number = parse_real(word.replace(",", "."))
            if number is None:
                return None
            numbers.append(number)
    return numbers


def header_comments(comments: list[Line]) -> list[Line]:
    """Those of the comments above a table that may name its columns."""
    for line in reversed(comments):
        if label := _FIELDS.match(line.text):
            return [line._replace(text=line.text[label.end() :])]
    return [line for line in comments[-20:-1] if _STARTS_WITH_X.fullmatch(line.text)] + comments[-1:]


def column_names(above: list[Line], layout: ColumnLayout, first_row: Line) -> list[str] | None:
    """Among titles, group names and units, the line that names the columns, also those without numbers."""
    separator, columns, width = layout
    most = width if separator == " " else max(width + 1, first_row.text.count(separator) + 1)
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
            fits = columns[-1] < len(cells) <= (most if mark == separator else width + (mark != " "))
            if fits and not all(map(_UNIT.fullmatch, cells)):
                fitting.append(cells)
                break
    best = [names for names in fitting if any(names_position(names[k]) for k in columns)] or fitting
    return best[-1] if best else None
