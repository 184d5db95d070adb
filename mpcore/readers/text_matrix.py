"""A matrix from text: Matrix Market, a dense table, several of those, or a list of triplets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import limits, market
from mpcore.readers.blocks import BlockReader, TableReader, is_readable
from mpcore.readers.checked import TOLERANCE, checked_matrix
from mpcore.readers.choice import ChoiceNeeded, Option, Reading, ask, unknown_name
from mpcore.readers.empty_cells import read_with_empty_cells
from mpcore.readers.table import Table, is_counter
from mpcore.readers.text import TextFile, line_error
from mpcore.readers.triplets import TRIPLETS, WAYS, Triplets, find_triplets, read_triplets
from mpcore.readers.wrapped import check_layout
from mpcore.solvers.matrices import Matrix

DENSE = "dense"


def matrix_from_text(text: TextFile, wanted: Option) -> Reading[Matrix]:
    if banner := market.BANNER.search(text.content, 0, 10_000):
        A, repairs = market.read_market(text.content, banner, text.name)
        reading = checked_matrix(A, text.name, "a Matrix Market file")
        return reading.adding(warnings=[*repairs, *unknown_name(_unless_title(wanted, text))])
    read, is_one = partial(_from_table, text), partial(_is_one_matrix, text)
    try:
        return BlockReader(text, "matrix", read, is_one, partial(_block_reader, text))(wanted)
    except (ChoiceNeeded, limits.OverLimit):
        raise
    except InputError as error:
        if filled := read_with_empty_cells(text, wanted, error):
            return filled
        check_layout(text)
        raise


def _unless_title(wanted: Option, text: TextFile) -> Option:
    """None if `wanted` is a name that stands above the numbers, as in "# H0" or "H0 = [1 2; 2 1]"."""
    pattern = rf"^[\s#%!\"]*(?:name: )?{re.escape(str(wanted))}\s*(?:[:=]|[,;|\t\"]*$)"
    return None if wanted is None or re.search(pattern, text.content[:10_000], re.M | re.I) else wanted


def _is_one_matrix(text: TextFile, table: Table, titled: bool) -> bool:
    """Rows that make a square are one matrix. So is a list with each entry once, unless titles part it."""
    if is_readable(partial(_dense, table, text)):
        return True
    triplets = None if titled else find_triplets(table, text.name)
    return triplets is not None and triplets.is_tidy


def _block_reader(text: TextFile, tables: Sequence[Table]) -> TableReader[Matrix]:
    """Lists of triplets in one file share their first index and their dimension."""
    lists = [triplets for table in tables if (triplets := find_triplets(table, text.name))]
    if len(lists) < len(tables) or all(is_readable(partial(_dense, table, text)) for table in tables):
        return partial(_from_table, text)
    indices = np.concatenate([triplets.places for triplets in lists])
    shared = int(indices.min()), int(indices.max())
    by_line = {triplets.table.lines[0]: replace(triplets, index_range=shared) for triplets in lists}
    return lambda table, wanted: read_triplets(by_line[table.lines[0]], text.name, wanted)


def _from_table(text: TextFile, table: Table, wanted: Option) -> Reading[Matrix]:
    name = text.name
    if wanted == DENSE:
        return replace(_dense(table, text), option=DENSE)
    insist = any(answer in WAYS for answer in str(wanted).split("@"))
    triplets = find_triplets(table, name, insist=insist)
    if table.values.shape[1] <= 3 or not triplets:  # with more, `wanted` may name a column of values
        wanted = _unless_title(wanted, text)
    if triplets and (triplets.declared or insist):
        return read_triplets(triplets, name, wanted)

    try:
        dense = _dense(table, text)
    except InputError:
        if triplets and (listed := _unannounced(triplets, name, wanted)):
            return listed
        raise
    if triplets and triplets.is_typical and not table.bracketed and _can_read(triplets, name):
        n = dense.value.shape[0]
        problem = f"{name} can be a dense {n} × {n} matrix, or a list of triplets: row, column, value"
        raise ask(problem, [DENSE, TRIPLETS])
    return dense.adding(warnings=unknown_name(wanted))


def _can_read(triplets: Triplets, name: str) -> bool:
    return is_readable(partial(read_triplets, triplets, name, None))


def _unannounced(triplets: Triplets, name: str, wanted: Option) -> Reading[Matrix] | None:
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


def _dense(table: Table, text: TextFile) -> Reading[Matrix]:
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
