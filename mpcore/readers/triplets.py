"""A sparse matrix from a list of its entries: row, column, value, and perhaps an imaginary part."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import limits
from mpcore.readers.checked import checked_matrix
from mpcore.readers.choice import Option, Reading, ask, choose, distinct, unknown_name
from mpcore.readers.stored import from_coordinates, lacks_mirror_image, repeated_entries
from mpcore.readers.table import Table, is_counter
from mpcore.readers.text import line_error
from mpcore.solvers.matrices import Array, Matrix

TRIPLETS = "triplets"
FROM_0, FROM_1 = "triplets-from-0", "triplets-from-1"
FIRST_IS_ENTRY, FIRST_IS_SIZE = "first-line-is-an-entry", "first-line-is-the-size"
WAYS = (TRIPLETS, FROM_0, FROM_1, FIRST_IS_ENTRY, FIRST_IS_SIZE)

_INDEX_NAMES = (
    (r"i|i?rows?(?:[ _]?(?:index|idx|ind|id))?", r"j|[ij]?col(?:umn)?s?(?:[ _]?(?:index|idx|ind|id))?"),
    ("from|source|src", "to|target|dst"),
    ("bra", "ket"),
    ("(?:site|index|node|state)[ _]?[1ia]", "(?:site|index|node|state)[ _]?[2jb]"),
)
_THIRD_LABEL = re.compile(r"k|(?:site|index|node|state)[ _]?[3kc]")  # i, j, k label a dense matrix
_VALUES = re.compile(r"v|val(?:ue)?s?|re|real.*|entry|data|weight", re.I)
_IMAGINARY = re.compile(r"(?:.*[\W_])?im(?:ag(?:inary)?)?(?:[\W_].*)?|im.*", re.I)


@dataclass(frozen=True)
class Triplets:
    """A table whose first two columns hold the row and the column of each entry."""

    table: Table
    declared: bool  # whether its header says so
    index_range: tuple[int, int] | None = None  # the least and largest index of all lists in its file

    @property
    def places(self) -> Array:
        return self.table.values[:, :2].real.astype(np.int64)

    @property
    def is_tidy(self) -> bool:
        """Whether its numbers alone look like a list: no row is empty, and nothing is listed in vain."""
        places, used = self.places, np.unique(self.places)
        is_zero = ~self.table.values[:, 2:].any(axis=1)
        needless = (is_zero & (places[:, 0] != places[:, 1])).any()
        return is_counter(used) and not needless and len(np.unique(places, axis=0)) == len(places)

    @property
    def is_typical(self) -> bool:
        """Tidy, in order, and with the whole diagonal, as programs write lists."""
        places = self.places
        on_diagonal = (places[:, 0] == places[:, 1]).sum()
        return self.is_tidy and on_diagonal == len(np.unique(places)) and _is_sorted(places)


def _is_sorted(places: Array) -> bool:
    """By rows or by columns."""
    return any((np.diff(np.lexsort(keys)) > 0).all() for keys in (places.T, places.T[::-1]))


def find_triplets(table: Table, name: str, *, insist: bool = False) -> Triplets | None:
    """The table as a list of entries, if it can be one. A header or the user may insist that it is."""
    names = table.names
    order = _named_order(names) if names else None
    if order and len(order) == 2:
        if len(table.values) == 2:  # i and j may label a dense matrix
            return None
        raise InputError(f"{name} lists rows and columns, but has no column of values beside them.")
    for heading, place in table.empty:
        if order and _VALUES.fullmatch(heading) and place <= order[2]:
            raise InputError(f"{name}: the column “{heading}” is empty, so the entries have no values.")
    if names and order:
        table = replace(table, values=table.values[:, order], names=[names[k] for k in order])
    elif names and not names[0] and not insist:  # the corner of a matrix with numbered rows
        return None
    elif table.values.shape[1] not in (3, 4):
        if insist:
            raise InputError(f"{name} is no list of triplets, which has three or four columns.")
        return None
    indices = table.values[:, :2]
    wrong = (indices.imag != 0) | (indices.real < 0) | (indices.real % 1 != 0)
    if wrong.any() and (order or insist):
        k, c = np.argwhere(wrong)[0]
        raise line_error(name, table.lines[k], f"{indices[k, c]:.15g} is not the number of a row or column")
    if wrong.any():
        return None
    if (largest := indices.real.max()) > limits.MAX_DIMENSION:
        if not (order or insist or len(indices) > 5):
            return None
        limits.check_shape((int(largest), int(largest)), name, sparse=True)
    return Triplets(table, declared=bool(order))


def _named_order(names: list[str]) -> list[int] | None:
    """The columns of rows, columns and values, if the header names the first two."""
    labels = [label.lower() for label in names]
    # The rows of a data frame are numbered in a first column without a name.
    start = int(labels[0] in ("", "index", "#", "unnamed: 0"))
    for row_name, column_name in _INDEX_NAMES:
        rows = [k for k, label in enumerate(labels) if re.fullmatch(row_name, label)]
        columns = [k for k, label in enumerate(labels) if re.fullmatch(column_name, label)]
        if rows and columns:
            values = [k for k in range(start, len(labels)) if k not in (rows[0], columns[0])]
            if not any(_THIRD_LABEL.fullmatch(labels[k]) for k in values):
                return [rows[0], columns[0], *values]
    return None


def read_triplets(triplets: Triplets, name: str, wanted: Option) -> Reading[Matrix]:
    """`wanted` may name a column of values, and ways to read the list: H@triplets-from-0."""
    answers = str(wanted).split("@") if wanted is not None else []
    ways = [answer for answer in answers if answer in WAYS]
    column = "@".join(answer for answer in answers if answer not in WAYS) or None
    triplets, size = _without_size(triplets, name, answers)
    table, places = triplets.table, triplets.places
    indices = np.array(triplets.index_range or places)
    first = _first_index(indices, size, name, answers)
    unknown = unknown_name(column) if table.values.shape[1] == 3 else []
    values, column = _values(triplets, name, column, ways)

    n = size or int(indices.max()) + 1 - first
    limits.check_shape((n, n), name, sparse=True)
    rows, columns = places.T - first
    for k in np.flatnonzero((np.minimum(rows, columns) < 0) | (np.maximum(rows, columns) >= n))[:1]:
        problem = f"this entry lies outside the rows and columns {first} to {n - 1 + first}"
        raise line_error(name, table.lines[k], problem)
    listed = values != 0  # A zero only marks the size, as for MATLAB's spconvert.
    repairs = repeated_entries(rows[listed], columns[listed], n, first=first)

    off_diagonal = rows != columns
    if not off_diagonal.any():
        triangles = "Only the diagonal is listed."
    elif lacks_mirror_image(rows, columns, n)[off_diagonal].all():
        one_sided = (rows <= columns).all() or (rows >= columns).all()
        listed_part = "One triangle" if one_sided else "One entry of each pair"
        triangles = f"{listed_part} is listed, and was mirrored."
        values = np.append(values, values[off_diagonal].conj())
        rows, columns = np.append(rows, columns[off_diagonal]), np.append(columns, rows[off_diagonal])
    else:
        triangles = "Both triangles are listed."
    notes = [*table.notes, f"Rows and columns count from {first}. {triangles}"]
    if table.values.shape[1] == 4 and column is None:
        notes.append("The last column holds the imaginary parts.")

    A = from_coordinates(values, rows, columns, n, name)
    subject = f"{name}, read as triplets{'' if first else ' and renumbered from 1'},"
    doubts = [*table.warnings, *repairs, *unknown]
    reading = checked_matrix(A, subject, "a list of triplets").adding(notes, doubts)
    return replace(reading, option="@".join([column, *ways] if column else ways) or None)


def _without_size(triplets: Triplets, name: str, answers: list[str]) -> tuple[Triplets, int | None]:
    """The entries alone, and the dimension if a line above them gives it."""
    table, places = triplets.table, triplets.places
    count = len(places)
    if table.sizes:
        size: int | None
        match table.sizes.numbers:
            case [n, m, entries] if n == m and entries == count and n % 1 == 0:
                meaning, size = "the size", int(n)
            case [n, other] if other in (n, count) and n % 1 == 0:
                meaning, size = "the size", int(n)
            case [n] if n == count:  # It may be the dimension as well, but then the entries say the same.
                meaning, size = "the number of entries", None
            case [n] if places.max() <= n <= places.max() + 1:
                meaning, size = "the size", int(n)
            case _:
                raise table.sizes.misfit(count, name)
        return replace(triplets, table=table.noting(table.sizes.note(meaning))), size

    # Matrix Market's line "n n entries" has the shape of an entry.
    (n, m), entries, rest = places[0], table.values[0, 2], places[1:]
    if table.values.shape[1] != 3 or count < 2 or n != m or n < rest.max() or FIRST_IS_ENTRY in answers:
        return triplets, None
    if triplets.declared and FIRST_IS_SIZE not in answers:
        return triplets, None
    comes_again = (rest == n).all(axis=1).any()
    if FIRST_IS_SIZE in answers or (entries == len(rest) and comes_again):
        return replace(triplets, table=table.without_first_row("the size")), int(n)
    is_count = entries.imag == 0 and entries.real % 1 == 0 and entries.real > 0
    if entries == len(rest) or (is_count and len(rest) > 1 and _is_sorted(rest)):
        problem = (
            f"{name}, line {table.lines[0]}: this can be an entry, or the size and the number of entries"
        )
        if entries != len(rest):
            problem += f". If it is the size, the file has {len(rest):,} of {entries.real:,.0f} entries"
        raise ask(problem, ["@".join([*answers, way]) for way in (FIRST_IS_ENTRY, FIRST_IS_SIZE)])
    return triplets, None


def _first_index(places: Array, size: int | None, name: str, answers: list[str]) -> int:
    if FROM_0 in answers or FROM_1 in answers:
        return int(FROM_1 in answers)
    if places.min() <= 1:
        return int(places.min())
    if places.max() == size:
        return 1
    problem = f"{name} lists nothing in row 0 or 1, so its rows may count from either"
    raise ask(problem, ["@".join([*answers, way]) for way in (FROM_0, FROM_1)])


def _values(triplets: Triplets, name: str, wanted: str | None, ways: list[str]) -> tuple[Array, str | None]:
    """The values, and the name of their column if there are several."""
    values, names = triplets.table.values[:, 2:], (triplets.table.names or [])[2:]
    if values.shape[1] == 1:
        return values[:, 0], None
    if values.shape[1] == 2:
        imaginary = [bool(_IMAGINARY.fullmatch(label)) for label in names]
        if imaginary == [True, False]:
            return values[:, 1] + 1j * values[:, 0], None
        if not names or imaginary == [False, True]:
            return values[:, 0] + 1j * values[:, 1], None
    labels = distinct([re.sub("[/:@]", ".", label) or "value" for label in names])
    options = ["@".join([label, *ways]) for label in labels]
    chosen = choose(options, wanted and "@".join([wanted, *ways]), name, "column of values")
    return values[:, options.index(chosen)], labels[options.index(chosen)]
