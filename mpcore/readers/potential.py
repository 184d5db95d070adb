"""A periodic potential from a table of samples."""

import os
import re
import warnings
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from mpcore.errors import InputError, InputWarning
from mpcore.readers import archives, limits, market, numpy_files
from mpcore.readers.choice import choose
from mpcore.readers.period import PERIOD, lay_out
from mpcore.readers.table import Table, is_counter, names_position, read_table
from mpcore.readers.text import decode, line_error
from mpcore.solvers.matrices import Array

_INDEX = re.compile(r"|#|i|n|no\.?|id|idx|index|row|unnamed: 0", re.I)
_LARGEST = 1e150  # differences and squares stay finite


@dataclass(frozen=True, eq=False)
class SampledPotential:
    """A 2π-periodic function of an array x. `x`, `values` and `mapped_x` are in the file's row order."""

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
    """The potential sampled in a table: one column, x and V, or several columns to choose from."""
    data, name = archives.read_file(path)
    potential = load_potential(data, name, column)
    for warning in potential.warnings:
        warnings.warn(f"{name}: {warning}", InputWarning, stacklevel=2)
    return potential


def load_potential(data: bytes, name: str, column: str | int | None = None) -> SampledPotential:
    """Read a file's bytes. `column` is a name, or a place among the value columns counted from 0."""
    table = _real_table(_oriented(_table(archives.contents(data, name), name)), name)
    labels = _labels(table)
    position, offered = _roles(table, name)
    columns = tuple(labels[k] for k in offered)
    if isinstance(column, int | np.integer) and 0 <= column < len(columns):
        column = columns[column]
    chosen = choose(columns, None if column is None else str(column), name, "value column")

    values = table.values[:, labels.index(chosen)].copy()
    x = np.arange(len(values), dtype=float) if position is None else table.values[:, position].copy()
    order = _order(x, table, name)
    label = "the row number" if position is None else "x"
    layout = lay_out(x[order], values[order], label)
    mapped = np.empty_like(x)
    mapped[order] = np.where(
        abs(layout.angles) <= np.pi, layout.angles, (layout.angles + np.pi) % PERIOD - np.pi
    )
    knots = np.array([np.append(layout.angles, layout.angles[0] + PERIOD), values[[*order, order[0]]]])

    against = "" if position is None else f", with x from “{labels[position]}”"
    read = f"Read {len(x):,} samples of “{chosen}”, from {values.min():.6g} to {values.max():.6g}{against}."
    unsorted = [] if _is_monotonic(x) else [f"The rows were out of order and have been sorted{against}."]
    notes = (read, *table.notes, *layout.notes)
    doubts = (*table.warnings, *unsorted, *layout.warnings)
    return SampledPotential(x, values, mapped, columns, chosen, notes, doubts, knots)


def _table(data: bytes, name: str) -> Table:
    if not data.startswith(numpy_files.NPY_MAGIC):
        text = decode(data, name)
        if market.BANNER.search(text, 0, 10_000):
            raise InputError(f"{name} is a Matrix Market file. Load it as a matrix, not as a potential.")
        return read_table(text, name)
    array = numpy_files.read_npy(data, name)
    if array.ndim not in (1, 2) or not array.size or array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold columns of numbers, not {array.dtype} of shape {array.shape}.")
    limits.check_entries(array.size, name)
    return Table(array.reshape(len(array), -1), range(1, len(array) + 1), None, [])


def _oriented(table: Table) -> Table:
    """Turn samples that run along one or two rows, and drop a first row that numbers the columns."""
    values = table.values
    rows, columns = values.shape
    if (
        rows <= 2
        and columns > rows + 1
        and (table.names is None or not any(map(names_position, table.names)))
    ):
        notes = [*table.notes, "The samples run along the rows."]
        return Table(values.T, [table.lines[0]] * columns, None, notes)
    numbered = table.names is None and rows > 3 and columns > 1 and np.array_equal(values[0], range(columns))
    if (
        numbered
        and values[1, 0].real <= 0
        and (np.diff(values[1:, 0].real) > 0).all()
        and values[-1, 0].real >= 0
    ):
        notes = [*table.notes, "Took the first row as column numbers."]
        return Table(values[1:], table.lines[1:], None, notes)
    return table


def _real_table(table: Table, name: str) -> Table:
    rows, columns = table.values.shape
    if rows < 2:
        raise InputError(f"{name} holds a single sample. A potential needs at least two.")
    if rows > limits.MAX_SAMPLES or columns > limits.MAX_COLUMNS:
        raise InputError(
            f"{name} has {rows:,} rows and {columns:,} columns. The limits are {limits.MAX_SAMPLES:,} rows "
            f"and {limits.MAX_COLUMNS:,} columns."
        )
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


def _is_monotonic(x: Array) -> bool:
    return bool((x[1:] >= x[:-1]).all() or (x[1:] <= x[:-1]).all())


def _is_grid(x: Array) -> bool:
    steps = np.diff(x)
    return bool(np.ptp(steps) < 0.01 * abs(steps.mean()))


def _is_position(k: int, names: list[str], columns: Array) -> bool:
    """Past the first column a name is not enough: "height, y" and the title "cos x" put values there."""
    if k == 0 or not names_position(names[k]):
        return names_position(names[k])
    first_is_no_rival = bool(_INDEX.fullmatch(names[0])) or not _is_monotonic(columns[0])
    if names[k][0].lower() == "x" and first_is_no_rival:
        return True
    return names[k].lower() != "y" and _is_monotonic(columns[k])


def _roles(table: Table, name: str) -> tuple[int | None, list[int]]:
    """The column that holds x, if there is one, and the columns that hold values."""
    columns = table.values.T
    names = table.names or [""] * len(columns)
    if len(columns) == 1:
        if names[0].lower() == "x":
            raise InputError(f"{name} has a column x, but no column of values beside it.")
        return None, [0]
    rest = list(range(len(columns)))
    named = [k for k in rest if _is_position(k, names, columns)]
    named.sort(key=lambda k: names[k][0].lower() != "x")
    counted = len(rest) > 2 and _INDEX.fullmatch(names[0]) and is_counter(columns[0])
    if counted and (named or _is_grid(columns[1])):
        rest = rest[1:]
    if named:
        return named[0], [k for k in rest if k != named[0]]
    if table.names and not names[-1] and is_counter(columns[-1]):
        return rest[-1], rest[:-1]
    first = columns[rest[0]]
    if _is_monotonic(first) or (table.names is None and len(np.unique(first)) == len(first)):
        return rest[0], rest[1:]
    return None, rest


def _order(x: Array, table: Table, name: str) -> Array:
    """The rows by rising x. In a table that is in order, an x given twice marks a jump."""
    if x.min() == x.max():
        raise InputError(f"{name} gives the same x in every row.")
    if not _is_monotonic(x):
        order, apart = np.argsort(x, kind="stable"), 1
    else:
        order, apart = np.arange(len(x))[:: 1 if x[0] < x[-1] else -1], 2
    for k in np.flatnonzero(x[order][apart:] == x[order][:-apart])[:1]:
        first, again = sorted(order[[k, k + apart]])
        problem = f"x = {x[first]:g} was already given in line {table.lines[first]}"
        raise line_error(name, table.lines[again], problem)
    return order
