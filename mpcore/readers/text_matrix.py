"""A matrix from text: Matrix Market, a dense table, several of those, or a list of triplets."""

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import dialect, limits, market
from mpcore.readers.checked import TOLERANCE, checked_matrix
from mpcore.readers.choice import MOST_TRIED, Choice, ChoiceNeeded, Part, Reading, ask, choose_part, distinct
from mpcore.readers.table import Table, is_counter, read_table
from mpcore.readers.text import Text, line_error
from mpcore.readers.triplets import TRIPLETS, WAYS, Triplets, find_triplets, read_triplets
from mpcore.solvers.matrices import Matrix

DENSE = "dense"


class _Piece(NamedTuple):
    title: str
    line: int  # where it starts
    content: str


def matrix_from_text(text: Text, wanted: Choice) -> Reading[Matrix]:
    name = text.name
    if banner := market.BANNER.search(text.content, 0, 10_000):
        A, repairs = market.read_market(text.content, banner, name)
        return checked_matrix(A, name, "a Matrix Market file").adding(warnings=repairs)
    try:
        table = read_table(text)
    except InputError:
        if blocks := _blocks(text):
            return choose_part(blocks, wanted, name, "matrix")
        raise
    if wanted == DENSE:
        return replace(_dense(table, text), option=DENSE)
    insist = any(answer in WAYS for answer in str(wanted).split("@"))
    triplets = find_triplets(table, name, insist=insist)
    if triplets and (triplets.declared or insist):
        return read_triplets(triplets, name, wanted)

    try:
        dense = _dense(table, text)
    except InputError:
        rows, columns = table.values.shape
        if rows % columns == 0 and rows > columns and (blocks := _blocks(text)):
            return choose_part(blocks, wanted, name, "matrix")
        if triplets and (listed := _unannounced(triplets, name, wanted)):
            return listed
        raise
    if triplets and triplets.is_typical and not table.bracketed and _can_read(triplets, name):
        n = dense.value.shape[0]
        problem = f"{name} can be a dense {n} × {n} matrix, or a list of triplets: row, column, value"
        raise ask(problem, [DENSE, TRIPLETS])
    return dense


def _can_read(triplets: Triplets, name: str) -> bool:
    try:
        read_triplets(triplets, name, None)
    except InputError as error:
        return isinstance(error, ChoiceNeeded)
    return True


def _unannounced(triplets: Triplets, name: str, wanted: Choice) -> Reading[Matrix] | None:
    """Triplets with no header to say so. A few of them may as well be a dense matrix with a fault."""
    table = triplets.table
    rows, columns = table.values.shape
    if rows > columns + 1:
        return read_triplets(triplets, name, wanted)
    n, m, entries = [*table.sizes.numbers, 0, 0][:3] if table.sizes else table.values[0, :3]
    has_size = n == m and entries == rows - (table.sizes is None) > 1
    if not (triplets.is_tidy or has_size) or rows < 2 or not _can_read(triplets, name):
        return None
    reading = read_triplets(triplets, name, wanted)
    if table.sizes and not has_size and reading.value.shape[0] != len(np.unique(triplets.places)):
        return None
    if triplets.is_typical or table.sizes or rows > columns:
        return reading
    doubt = "As a dense matrix this is not square or not Hermitian, so it was read as a list of triplets."
    return reading.adding(warnings=[doubt])


def _dense(table: Table, text: Text) -> Reading[Matrix]:
    name = text.name
    if table.sizes:
        n = len(table.values)
        if table.sizes.numbers not in ([n], [n, n], [n, n, n * n]):
            raise table.sizes.misfit(n, name)
        table = table.noting(table.sizes.note("the size"))
    table = _square(table, name)
    limits.check_shape(table.values.shape, name, sparse=False)
    return checked_matrix(table.values, name, f"a {text.form}").adding(table.notes, table.warnings)


def _square(table: Table, name: str) -> Table:
    """The table without the numbers that label its rows or columns, or that give its size."""
    A = table.values
    rows, columns = A.shape
    unnamed_first = table.names is not None and table.names[0] == ""
    if A.size == 1:
        raise line_error(name, table.lines[0], "this is the only number in the file, so there is no matrix")
    if columns == rows + 1 > 2 and (unnamed_first or is_counter(A[:, 0])):
        # The rows 0,1,0 and 1,0,1 may as well be the top of a 3 × 3 matrix.
        if table.names is None and np.allclose(A[:, :-1], A[:, :-1].conj().T, rtol=TOLERANCE, atol=0):
            problem = (
                "the matrix is truncated here, unless its first column numbers the rows. If so, remove it"
            )
            raise line_error(name, table.lines[-1], problem)
        return replace(table, values=A[:, 1:]).noting("Took the first column as row numbers.")
    if rows == columns + 1 > 2 and table.names is None and is_counter(A[0]):
        return table.without_first_row("column numbers")
    if A.shape == (3, 2) and (A[0] == 2).all():
        return table.without_first_row("the size")
    if rows != columns or (unnamed_first and rows > 1):
        columns -= unnamed_first
        cause = "truncated or not square" if rows < columns else "not square"
        problem = f"the matrix is {cause}: it ends here with {rows} rows and {columns} columns"
        raise line_error(name, table.lines[-1], problem)
    return table


def _blocks(text: Text) -> list[Part[Matrix]]:
    """The dense matrices that stand one below the other. Nothing unless each block of numbers is one."""
    pieces = _brace_pieces(text.content) if "{" in text.content else _line_pieces(text.content)
    if not 2 <= len(pieces) <= MOST_TRIED:
        return []
    readings = []
    for _, line, content in pieces:
        block = text._replace(content="\n" * (line - 1) + content)  # so that notes name the file's lines
        try:
            readings.append(_dense(read_table(block), block))
        except InputError:
            return []
    labels = distinct([re.sub("[/:@]", ".", title[:40]) or f"line-{line}" for title, line, _ in pieces])
    return [
        Part(label, partial(_same, reading), f"Took the matrix that starts in line {line}.")
        for label, reading, (_, line, _) in zip(labels, readings, pieces, strict=True)
    ]


def _same(reading: Reading[Matrix], wanted: Choice) -> Reading[Matrix]:
    return reading


def _brace_pieces(content: str) -> list[_Piece]:
    """Each {{…}}, with the name that it is assigned to."""
    pieces: list[_Piece] = []
    end = 0
    for match in re.finditer(r"\{\s*+\{[^{}]*+\}(?:\s*+,\s*+\{[^{}]*+\})*+\s*+\}", content):
        title = re.search(r"(\w+)\s*:?=\s*$", content[max(end, match.start() - 60) : match.start()])
        line = content.count("\n", 0, match.start()) + 1
        pieces.append(_Piece(title[1] if title else "", line, match[0]))
        end = match.end()
        if len(pieces) > MOST_TRIED:
            break
    is_whole = content.count("{") == content.count("}")
    return pieces if is_whole else []


def _line_pieces(content: str) -> list[_Piece]:
    """Each run of rows, with the title and header above it."""
    if content.count("\n") > MOST_TRIED * limits.MAX_DENSE_DIMENSION:
        return []
    pieces: list[_Piece] = []
    lines: list[str] = []
    title, has_rows = "", False
    for number, line in enumerate([*content.split("\n"), ""], 1):
        cells = [cell for cell in re.split(r'[\s,;|"\[\]=]+', line[:200]) if cell]
        is_comment = line.lstrip().startswith(("#", "%", "!"))
        is_row = not is_comment and sum(map(dialect.is_number, cells)) > 1
        if has_rows and not is_row:
            pieces.append(_Piece(title, number - len(lines), "\n".join(lines)))
            lines, title, has_rows = [], "", False
            if len(pieces) > MOST_TRIED:
                break
        # A title stands alone in its line, unlike the names of the columns.
        words = line.strip(' \t,;|"#%!:=').removeprefix("name: ")
        if not is_row and words and not re.search(r"[\t,;|:]", words) and not (title and len(cells) > 1):
            title = words
        has_rows = has_rows or is_row
        lines.append(line)
    return pieces
