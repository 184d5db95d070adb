"""A periodic potential from a table of samples."""

import os
import re
import warnings
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mpcore.errors import InputError, InputWarning
from mpcore.readers import archives, limits, market, samples
from mpcore.readers.blocks import BlockReader
from mpcore.readers.choice import FilePart, Option, Reading, ask, choose, choose_part, find
from mpcore.readers.formats import Reader
from mpcore.readers.period import PERIOD, lay_out
from mpcore.readers.preamble import names_position, names_potential
from mpcore.readers.samples import is_grid, is_monotonic
from mpcore.readers.stored import Stored
from mpcore.readers.table import Table, is_counter
from mpcore.readers.text import TextFile, line_error
from mpcore.solvers.matrices import Array

_INDEX = re.compile(r"|#|i|n|no\.?|id|idx|index|row|unnamed: 0", re.I)
# A heading that can only mean positions, and perhaps that of a column beside it.
_COORDINATE = re.compile(r"((?:[xrz]|pos|position|distance)(?: ?[(\[][^)\]]*[)\]])?)(?:\s+(.+))?", re.I)
_LARGEST = 1e150  # differences and squares stay finite


@dataclass(frozen=True, eq=False)
class SampledPotential:
    """A 2π-periodic function of an array x, which joins the samples of a table by straight lines.

    Attributes
    ----------
    x, values, mapped_x : ndarray
        The samples in the file's row order, and where each lies on [−π, π].
    columns : tuple of str
        The value columns of the table. Each will do as `column`.
    column : str
        The one that was read.
    notes, warnings : tuple of str
        How the file was read, and what deserves a look.

    Examples
    --------
    >>> V = load_potential(b"x,V\\n0,0\\n1,-4\\n2,0", "well.csv")
    >>> V.column, V(2 * np.pi)
    ('V', array(-4.))
    """

    x: Array
    values: Array
    mapped_x: Array
    columns: tuple[str, ...]
    column: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _knots: Array = field(repr=False)  # rising angles over a whole period, and the values there

    def __call__(self, x: ArrayLike) -> Array:
        angles, values = self._knots
        within = angles[0] + (np.asarray(x, dtype=float) - angles[0]) % PERIOD
        return np.asarray(np.interp(within, angles, values))


def read_potential(path: str | os.PathLike[str], column: str | int | None = None) -> SampledPotential:
    """Read a potential from a table of samples: one column, x and V, or several columns to choose from.

    Parameters
    ----------
    path : str or path
        A text, spreadsheet, NumPy, MATLAB, Octave or HDF5 file, which may be compressed or in an archive.
    column : str or int, optional
        One of `ChoiceNeeded.options`, or a place among the value columns counted from 0.

    Returns
    -------
    SampledPotential
        A 2π-periodic function of an array x.

    Raises
    ------
    ChoiceNeeded
        If there are several columns or tables, or two ways to read the first line.
    InputError
        If the file cannot be used. The message names the cause and the line.

    Warns
    -----
    InputWarning
        If the rows had to be sorted, the ends do not meet, or something was left out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "well.csv")
    ...     _ = path.write_text("x,V\\n0,0\\n1,-4\\n2,0")
    ...     V = read_potential(path)
    >>> V([-np.pi, -np.pi / 2, 0])
    array([ 0., -2., -4.])
    """
    data, name = archives.read_file(path)
    potential = load_potential(data, name, column)
    for warning in potential.warnings:
        warnings.warn(f"{name}: {warning}", InputWarning, stacklevel=2)
    return potential


def load_potential(data: bytes, name: str, column: str | int | None = None) -> SampledPotential:
    """Read a potential from a file's bytes, as `read_potential` does, but keep the warnings in the result.

    Parameters
    ----------
    data : bytes
        The file.
    name : str
        What messages call it. The format is told from the content.
    column : str or int, optional
        One of `ChoiceNeeded.options`, or a place among the value columns counted from 0.

    Returns
    -------
    SampledPotential

    Examples
    --------
    >>> V = load_potential(b"4 0.5\\n0 1\\n0.5 0\\n1 -1\\n1.5 0", "well.dat")
    >>> V.values
    array([ 1.,  0., -1.,  0.])
    >>> V.notes[1]
    'Took line 1 as the number of samples and their spacing.'
    """
    reading = Reader("table", _from_text, _from_arrays).read(data, name, column)
    potential = reading.value
    # Each of the columns must do as a choice, so it says which sheet or file it is in.
    where = (reading.option or "").removeprefix(potential.column)
    return replace(
        potential,
        columns=tuple(label + where for label in potential.columns),
        column=potential.column + where,
        notes=reading.notes,
        warnings=reading.warnings,
    )


def _from_text(text: TextFile, wanted: Option) -> Reading[SampledPotential]:
    if market.BANNER.search(text.content, 0, 10_000):
        raise InputError(f"{text.name} is a Matrix Market file. Load it as a matrix, not as a potential.")

    def read(table: Table, wanted: Option) -> Reading[SampledPotential]:
        return samples.without_count(table, text.name, wanted, partial(_from_table, text.name))

    is_one = partial(_is_one_potential, text.name)
    return BlockReader(text, "table", read, is_one, lambda tables: read)(wanted)


def _is_one_potential(name: str, table: Table, titled: bool) -> bool:
    """Blocks of samples belong together if x runs on through them."""
    table = _real_table(table, name)
    position, _ = _roles(table, name)
    if position is None:
        return False
    x = table.values[:, position]
    return is_monotonic(x) or is_monotonic(x[1:]) or (not titled and len(np.unique(x)) == len(x))


def _from_arrays(
    arrays: dict[str, Stored], name: str, form: str, wanted: Option
) -> Reading[SampledPotential]:
    if list(arrays) == [""]:
        return _from_variables(arrays, name, wanted)
    parts = [
        FilePart(label, partial(_from_variables, group, f"{label} in {name}"), f"Took {label} from a {form}.")
        for label, group in samples.group_arrays(arrays).items()
    ]
    if not parts:
        raise InputError(f"{name} holds no vector or table of numbers.")
    return choose_part(parts, wanted, name, "table")


def _from_variables(arrays: dict[str, Stored], name: str, wanted: Option) -> Reading[SampledPotential]:
    return _from_table(name, samples.array_table(arrays, name), wanted)


def _from_table(name: str, table: Table, wanted: Option) -> Reading[SampledPotential]:
    table = _real_table(_oriented(table), name)
    labels = _labels(table)
    position, offered = _roles(table, name)
    columns = tuple(labels[k] for k in offered)
    if isinstance(wanted, int | np.integer) and 0 <= wanted < len(columns):
        wanted = columns[wanted]
    by_number = {f"column {k + 1}": labels[k] for k in offered}  # also where the columns have names
    if isinstance(wanted, str) and wanted not in columns:
        wanted = by_number.get(wanted, wanted)
    left_out = _check_empty_columns(table, position, offered, name, wanted)
    chosen = choose(columns, None if wanted is None else str(wanted), name, "value column")

    values = table.values[:, labels.index(chosen)].copy()
    x = np.arange(len(values), dtype=float) if position is None else table.values[:, position].copy()
    order = _order(x, table, name)
    layout = lay_out(x[order], values[order], "the row number" if position is None else "x")
    wrapped = (layout.angles + np.pi) % PERIOD - np.pi
    mapped = np.empty_like(x)
    mapped[order] = np.where(abs(layout.angles) <= np.pi, layout.angles, wrapped)
    # The first sample comes again one period later.
    knots = np.array(
        [np.append(layout.angles, layout.angles[0] + PERIOD), values[np.append(order, order[0])]]
    )

    against = "" if position is None else f", with x from “{labels[position]}”"
    read = f"Read {len(x):,} samples of “{chosen}”, from {values.min():.6g} to {values.max():.6g}{against}."
    unsorted = [] if is_monotonic(x) else [f"The rows were out of order and have been sorted{against}."]
    notes = (read, *table.notes, *layout.notes)
    doubts = (*table.warnings, *left_out, *unsorted, *layout.warnings)
    potential = SampledPotential(x, values, mapped, columns, chosen, notes, doubts, knots)
    return Reading(potential, notes, doubts, chosen)


def _check_empty_columns(
    table: Table, position: int | None, offered: list[int], name: str, wanted: Option
) -> list[str]:
    """Refuse to take positions or row numbers for values that are missing. Gives warnings for the rest."""
    labels, first = _labels(table), table.values[:, offered[0]]
    label, empty = labels[offered[0]], [heading for heading, _ in table.empty]
    missing = find(empty, wanted) if wanted not in labels else None
    if len(offered) == 1 and is_monotonic(first) and not names_potential(label):
        if position is None or (_INDEX.fullmatch(label) and is_counter(first)):
            missing = missing or next((heading for heading, place in table.empty if place > offered[0]), None)
        if position is None and not missing and (heading := _COORDINATE.fullmatch(label)):
            if not heading[2]:
                raise InputError(f"{name} has a column {heading[1]}, but no column of values beside it.")
            missing = heading[2] if names_potential(heading[2]) else None
    if missing:
        raise _empty_column(name, missing)
    skipped = [heading for heading, place in table.empty if place <= offered[0]]
    if wanted is None and (heading_of_values := next(filter(names_potential, skipped), None)):
        raise ask(f"{name}: the column “{heading_of_values}” is empty", [labels[k] for k in offered])
    return [f"The column “{heading}” is empty, and was left out." for heading in skipped]


def _empty_column(name: str, heading: str) -> InputError:
    return InputError(f"{name}: the column “{heading}” is empty, so there are no values of the potential.")


def _oriented(table: Table) -> Table:
    """Turn samples that run along one or two rows, and drop a first row that numbers the columns."""
    values = table.values
    rows, columns = values.shape
    has_x_column = table.names is not None and any(map(names_position, table.names))
    if rows <= 2 and columns > rows + 1 and not has_x_column:
        turned = replace(table, values=values.T, lines=[table.lines[0]] * columns, names=None, empty=())
        return turned.noting("The samples run along the rows.")
    if table.names is None and rows > 3 and columns > 1 and np.array_equal(values[0], range(columns)):
        x = values[1:, 0].real
        if x[0] <= 0 <= x[-1] and (np.diff(x) > 0).all():  # so x = 0 cannot come first
            return table.without_first_row("column numbers")
    return table


def _real_table(table: Table, name: str) -> Table:
    rows, columns = table.values.shape
    if rows < 2:
        raise InputError(f"{name} holds a single sample. A potential needs at least two.")
    limits.check_table(rows, columns, name)
    with np.errstate(all="ignore"):
        values = table.values.real.astype(float)
        bad = ~(abs(values) < _LARGEST) | (table.values.imag != 0)
    for i, j in np.argwhere(bad)[:1]:
        problem = f"a potential must be real and below {_LARGEST:g} in size, but here is {table.values[i, j]}"
        raise line_error(name, table.lines[i], problem)
    return replace(table, values=values)


def _labels(table: Table) -> list[str]:
    names = table.names or [""] * table.values.shape[1]
    labels = [name or f"column {k}" for k, name in enumerate(names, 1)]
    if max(Counter(labels).values()) > 1:
        return [f"{label} (column {k})" for k, label in enumerate(labels, 1)]
    return labels


def _is_position(k: int, names: list[str], columns: Array) -> bool:
    """Past the first column a name is not enough: "height, y" and the title "cos x" put values there."""
    if k == 0 or not names_position(names[k]):
        return names_position(names[k])
    first_is_no_candidate = bool(_INDEX.fullmatch(names[0])) or not is_monotonic(columns[0])
    if names[k][0].lower() == "x" and first_is_no_candidate:
        return True
    return names[k].lower() != "y" and is_monotonic(columns[k])


def _roles(table: Table, name: str) -> tuple[int | None, list[int]]:
    """The column that holds x, if there is one, and the columns that hold values."""
    columns = table.values.T
    names = table.names or [""] * len(columns)
    if len(columns) == 1:
        if names[0].lower() == "x":
            if table.empty:
                raise _empty_column(name, table.empty[-1][0])
            raise InputError(f"{name} has a column x, but no column of values beside it.")
        return None, [0]
    rest = list(range(len(columns)))
    named = [k for k in rest if _is_position(k, names, columns)]
    named.sort(key=lambda k: names[k][0].lower() != "x")
    counted = len(rest) > 2 and _INDEX.fullmatch(names[0]) and is_counter(columns[0])
    if counted and (named or is_grid(columns[1])):
        rest = rest[1:]
    if named:
        return named[0], [k for k in rest if k != named[0]]
    if table.names and not names[-1] and is_counter(columns[-1]):
        return rest[-1], rest[:-1]
    first = columns[rest[0]]
    if is_monotonic(first) or (table.names is None and len(np.unique(first)) == len(first)):
        return rest[0], rest[1:]
    return None, rest


def _order(x: Array, table: Table, name: str) -> Array:
    """The rows by rising x. In a table that is in order, an x given twice marks a jump."""
    if x.min() == x.max():
        raise InputError(f"{name} gives the same x in every row.")
    if not is_monotonic(x):
        order, apart = np.argsort(x, kind="stable"), 1
    else:
        order, apart = np.arange(len(x))[:: 1 if x[0] < x[-1] else -1], 2
    for k in np.flatnonzero(x[order][apart:] == x[order][:-apart])[:1]:
        first, again = sorted(order[[k, k + apart]])
        problem = f"x = {x[first]:g} was already given in line {table.lines[first]}"
        raise line_error(name, table.lines[again], problem)
    return order
