"""Matrix Market files.

SciPy's mmread is not used: it reads 1.0D+5 as 1, and doubles the entries of a symmetric file that lists
both triangles.
"""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import limits
from mpcore.readers.stored import from_coordinates, lacks_mirror_image, repeated_entries
from mpcore.readers.text import line_error, parse_real, quote
from mpcore.solvers.matrices import Array, Matrix

BANNER = re.compile(r"^[ \t]*%+[ \t]*matrix ?market[ \t]+(?=matrix\b|vector\b)(.*)$", re.I | re.M)

_CONTENT = re.compile(r"^[^\S\n]*([^\s%#`][^%#\n]*)", re.M)
_FIELD_WIDTHS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_MIRRORS = {"general": None, "symmetric": np.positive, "hermitian": np.conj, "skew-symmetric": np.negative}


class _Body(NamedTuple):
    """The text below the size line."""

    text: str
    size_line: int
    name: str

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        line, position = self.size_line, 0
        for match in _CONTENT.finditer(self.text):
            line, position = line + self.text.count("\n", position, match.start()), match.start()
            yield line, match[1].split()

    def error(self, row: int, problem: str) -> InputError:
        line = next(islice(self.rows(), row, None))[0] if row >= 0 else self.size_line
        return line_error(self.name, line, problem)


def read_market(text: str, banner: re.Match[str], name: str) -> tuple[Matrix, list[str]]:
    """The matrix, and a sentence for each repair that it needed."""
    layout, field, symmetry = _kind(banner, name)
    sizes, body = _sizes(text, banner.end(), 3 if layout == "coordinate" else 2, name)
    limits.check_shape((sizes[0], sizes[1]), name, sparse=layout == "coordinate")
    if layout == "array":
        return _dense(body, sizes[0], field, symmetry)
    limits.check_entries(sizes[2], name)
    return _sparse(body, sizes[0], sizes[2], field, symmetry)


def _kind(banner: re.Match[str], name: str) -> tuple[str, str, str]:
    match banner[1].lower().split():
        case ["matrix", "coordinate" | "array" as layout, field, symmetry, *_] if (
            field in _FIELD_WIDTHS and symmetry in _MIRRORS and (layout, field) != ("array", "pattern")
        ):
            return layout, field, symmetry
    problem = f"the header {quote(banner[1])} is not of the form “matrix coordinate real symmetric”"
    raise line_error(name, banner.string.count("\n", 0, banner.start()) + 1, problem)


def _sizes(text: str, start: int, count: int, name: str) -> tuple[list[int], _Body]:
    match = _CONTENT.search(text, start)
    if not match:
        raise line_error(name, text.rstrip().count("\n") + 1, "the file ends before it gives the size")
    line, words = text.count("\n", 0, match.start()) + 1, match[1].split()
    if len(words) != count or not all(re.fullmatch("[0-9]{1,30}", word) for word in words):
        wanted = "rows, columns and entries" if count == 3 else "rows and columns"
        raise line_error(name, line, f"expected the numbers of {wanted}, not {quote(match[1])}")
    return list(map(int, words)), _Body(text[match.end() :], line, name)


def _entries(body: _Body, width: int) -> Array:
    limits.check_entries(body.text.count("\n") - 1, body.name)
    first = next(body.rows(), None)
    if first is None:
        return np.empty((0, width))
    if len(first[1]) == width:
        plain = body.text.encode().translate(bytes.maketrans(b"dD#`", b"ee%%"))
        try:
            entries = np.loadtxt(io.BytesIO(plain), comments="%", ndmin=2, encoding="utf-8")
            if np.isfinite(entries).all():
                return entries
        except ValueError:
            pass
    # Slower, but it knows more spellings and can name the line.
    return np.fromiter(_checked_numbers(body, width), float).reshape(-1, width)


def _checked_numbers(body: _Body, width: int) -> Iterator[float]:
    for line, words in body.rows():
        if len(words) != width:
            problem = f"expected {width} values, but found {len(words)}. The file is ragged or truncated"
            raise line_error(body.name, line, problem)
        for word in words:
            number = parse_real(word)
            if number is None or abs(number) == np.inf:
                raise line_error(body.name, line, f"{quote(word)} is not a finite number")
            yield number


def _check_count(body: _Body, found: int, expected: int) -> None:
    if found < expected:
        raise body.error(found - 1, f"the file is truncated: it ends after {found:,} of {expected:,} entries")
    if found > expected:
        raise body.error(expected, f"the header announces {expected:,} entries, but there are {found:,}")


def _values(columns: Array, field: str) -> Array:
    if field == "pattern":
        return np.ones(len(columns))
    return columns[:, 0] + 1j * columns[:, 1] if field == "complex" else columns[:, 0]


def _both_triangles(symmetry: str) -> str:
    return f"The file is marked {symmetry} but lists both triangles. Each pair of entries was counted once."


def _dense(body: _Body, n: int, field: str, symmetry: str) -> tuple[Matrix, list[str]]:
    values, mirror = _values(_entries(body, _FIELD_WIDTHS[field]), field), _MIRRORS[symmetry]
    skipped = int(symmetry == "skew-symmetric")  # its diagonal is not stored
    if mirror is None or (n > 1 and len(values) == n * n):
        _check_count(body, len(values), n * n)
        return values.reshape(n, n).T, [_both_triangles(symmetry)] if mirror else []
    _check_count(body, len(values), n * (n + 1) // 2 - skipped * n)
    columns, rows = np.triu_indices(n, skipped)  # the lower triangle, column by column
    A = np.zeros((n, n), values.dtype)
    A[columns, rows] = mirror(values)
    A[rows, columns] = values
    return A, []


def _sparse(body: _Body, n: int, count: int, field: str, symmetry: str) -> tuple[Matrix, list[str]]:
    entries = _entries(body, 2 + _FIELD_WIDTHS[field])
    _check_count(body, len(entries), count)
    indices = entries[:, :2]
    for k, c in np.argwhere((indices < 1) | (indices > n) | (indices % 1 != 0))[:1]:
        raise body.error(k, f"rows and columns count from 1 to {n}, so {indices[k, c]:.15g} is not one")
    rows, columns = indices.T.astype(np.int64) - 1
    values, mirror = _values(entries[:, 2:], field), _MIRRORS[symmetry]

    repairs = repeated_entries(rows, columns, n, first=1)
    if mirror:
        alone = lacks_mirror_image(rows, columns, n)
        if (rows != columns)[~alone].any():
            repairs.append(_both_triangles(symmetry))
        rows, columns = np.append(rows, columns[alone]), np.append(columns, rows[alone])
        values = np.append(values, mirror(values[alone]))
    return from_coordinates(values, rows, columns, n, body.name), repairs
