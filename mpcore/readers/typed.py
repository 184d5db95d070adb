"""A small matrix as someone types or pastes it.

The readers of files guess at titles, row numbers and triplets. Here every cell is an entry, so that a slip
of the hand gets a message.
"""

import re

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import brackets, dialect
from mpcore.readers.checked import ROUNDING, TOLERANCE, checked_matrix
from mpcore.readers.dialect import Line
from mpcore.readers.matrix import LoadedMatrix
from mpcore.readers.text import parse_number, plain_characters, quote
from mpcore.solvers.matrices import Array

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
# 2, i, 3i, √2, 2*sqrt(3) or i√2
_PRODUCT = re.compile(rf"({_NUMBER})?(\*?[ij])?(?:\*?(?:√({_NUMBER})|(?:√|sqrt)\(({_NUMBER})\)))?", re.I)
_AMBIGUOUS = re.compile(rf"/ *{_NUMBER}\*?(?:[ij√]|sqrt)", re.I)  # 1/2i may be i/2 or 1/(2i)
LARGEST_ENTRY = 1e50  # a series forms high powers of them


def parse_matrix(text: str, name: str = "The matrix", *, largest: int = 100) -> LoadedMatrix:
    """Read a Hermitian matrix from rows of numbers. Nothing in the text is executed.

    Parameters
    ----------
    text : str
        One row on each line, or rows between semicolons or in brackets. Spaces, commas or tabs part the
        entries, which may be complex, fractions or square roots.
    name : str
        What messages call it.
    largest : int
        The largest dimension that is read.

    Examples
    --------
    >>> parse_matrix("1/2 -i; i 0").matrix.imag
    array([[ 0., -1.],
           [ 1.,  0.]])
    """
    rows = _cells(plain_characters(text), name)
    _check_square(rows, name, largest)
    A = np.zeros((len(rows), len(rows)), complex)
    for i, j in np.ndindex(A.shape):
        cell, place = rows[i][j], f"{name}, row {i + 1}, column {j + 1}"
        if not cell:
            raise InputError(f"{place} is empty. Write 0 if you mean that.")
        if _AMBIGUOUS.search(cell):
            raise InputError(f"{place}: {quote(cell)} has two readings. Write it like i/2, √2/4 or 1/√8.")
        if (value := _entry(cell)) is None:
            raise InputError(f"{place}: {quote(cell)} is not a number such as -1.5, 1/2, √2 or 1+2i.")
        if not abs(value.real) + abs(value.imag) <= LARGEST_ENTRY:
            raise InputError(f"{place}: {quote(cell)} exceeds the limit of {LARGEST_ENTRY:g}.")
        A[i, j] = value
    reading = checked_matrix(A if A.imag.any() else A.real, name, "rows of numbers")
    _check_pairs(A, rows, name)
    return LoadedMatrix(reading.value, reading.notes + reading.warnings, None, reading.warnings)


def _cells(text: str, name: str) -> list[list[str]]:
    lines = [Line(k, line) for k, line in enumerate(text.splitlines(), 1) if line.strip()]
    if not lines:
        raise InputError(f"{name} is empty. Type one row of numbers on each line.")
    bracketed = brackets.bracketed_rows(lines, name)
    if bracketed is None and text.lstrip().startswith("["):  # its first entry is no plain number
        bracketed = list(brackets.square_rows(lines, name))
    rows = [line.text for line in bracketed or lines]
    if len(rows) == 1:
        rows = [row for row in rows[0].split(";") if row.strip()]
    rows = [row.rstrip("; \t") for row in rows if row.strip(",; \t")]
    if any(";" in row for row in rows):  # as CSV is saved where the comma marks decimals
        return _from_spreadsheet(rows, ";", name)
    if all("\t" in row for row in rows) and not any(re.search(r"\d +[\d-]|,\t", row) for row in rows):
        table = _from_spreadsheet(rows, "\t", name)
        filled = [list(filter(None, row)) for row in table]  # tabs may also indent and align
        return filled if all(len(row) == len(rows) for row in filled) else table
    for k, row in enumerate(rows, 1):
        if re.search(r"\d,\d", bare := re.sub(r"\(.*?\)", "", row)) and re.search(r"\d +\d", bare):
            raise InputError(
                f"{name}, row {k} has both commas and spaces between digits. Write decimals with a point, "
                "and part all entries in the same way."
            )
    # dialect.split joins "1 + 2i", once the imaginary unit has its factor.
    rows = [re.sub(r"(?<=[+-] )(?=[ij]\b)", "1", row) for row in rows]
    return [dialect.split(row, "," if "," in re.sub(r"\(.*?\)", "", row) else " ") for row in rows]


def _from_spreadsheet(rows: list[str], separator: str, name: str) -> list[list[str]]:
    """The cells, with decimal points and without marks between the thousands."""
    table = [dialect.split(row, separator) for row in rows]
    cells = ((k, cell) for k, row in enumerate(table, 1) for cell in row)
    mark = dialect.find_decimal_mark(cells, separator, name)

    def plain(cell: str) -> str:
        value = dialect.value(cell, mark)
        return cell if value is None or not np.isfinite(value) else repr(value)

    return [list(map(plain, row)) for row in table]


def _check_square(rows: list[list[str]], name: str, largest: int) -> None:
    n, widths = len(rows), [len(row) for row in rows]
    if max([n, *widths]) > largest:
        raise InputError(f"{name} is {n} × {max(widths)}, and the limit is {largest} × {largest}.")
    if n < 2:
        raise InputError(f"{name} needs at least two rows. Type each on a line of its own.")
    if len(set(widths)) == 1 and widths[0] != n:
        raise InputError(f"{name} is not square: it is {n} × {widths[0]}.")
    width = n if n in widths else max(widths, key=widths.count)
    for i, row in enumerate(rows):
        if len(row) < width:
            fault = f"row {i + 1}, column {len(row) + 1} is missing"
        elif len(row) > width:
            fault = f"row {i + 1}, column {width + 1} ({quote(row[width])}) is one too many"
        else:
            continue
        raise InputError(f"{name} is ragged: {fault}. Row {widths.index(width) + 1} ends at column {width}.")


def _check_pairs(A: Array, rows: list[list[str]], name: str) -> None:
    """Each entry against its mirror image, since one large entry elsewhere would hide a slip."""
    printed = TOLERANCE * np.maximum(abs(A), 0.1) + ROUNDING * abs(A).max()  # six digits or six decimals
    for i, j in np.argwhere(abs(A - A.conj().T) > printed)[:1]:
        raise InputError(
            f"{name} is not Hermitian: row {i + 1}, column {j + 1} is {quote(rows[i][j])}, "
            f"but row {j + 1}, column {i + 1} is {quote(rows[j][i])}."
        )


def _entry(cell: str) -> complex | None:
    """A number as programs print it, or a sum of terms such as 3/4, -i/2 and 1/√2."""
    if (number := parse_number(cell)) is not None:
        return number
    total = 0j
    for term in re.split(r"(?<=[\d.ijIJ)]) *(?=[+-])", cell):
        sign, size = (term[0], term[1:]) if term.startswith(("+", "-")) else ("+", term)
        above, slash, below = size.partition("/")
        numerator, denominator = _product(above), _product(below) if slash else 1
        if numerator is None or not denominator:
            return None
        total += (-numerator if sign == "-" else numerator) / denominator
    return total


def _product(text: str) -> complex | None:
    text = text.strip()
    if not text or text[0] == "*" or not (match := _PRODUCT.fullmatch(text)):
        return None
    size = float(match[1] or 1) * float(match[3] or match[4] or 1) ** 0.5
    return complex(0, size) if match[2] else size
