"""The numeric arrays of a file in Octave's text format, which is what its `save` writes by default.

Each variable declares its name, type and size in comments, and these decide how its numbers are read.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import limits
from mpcore.readers.stored import Stored, from_coordinates
from mpcore.readers.text import line_error, parse_real, quote
from mpcore.solvers.matrices import Array, Matrix

_START = re.compile(r"^[#%] name: (.*?)[ \t]*\n\s*[#%] type: (?:global )?(.*?)[ \t]*$", re.M)
_FIELD = re.compile(r"\s*[#%] (?:(\w+): *(\w+))?.*")
_LENGTH = re.compile(r"^[#%] length: *([0-9]{1,18})[ \t]*\n", re.M)
_PUNCTUATION = str.maketrans("(),", "   ")


@dataclass(frozen=True)
class _Variable:
    name: str
    type: str
    fields: dict[str, str]  # such as rows, columns and nnz
    dimensions: tuple[int, ...] | None  # if the header gives "ndims"; the entries then go column by column
    body: str
    line: int
    file: str

    def error(self, problem: str) -> InputError:
        return line_error(self.file, self.line, f"the {self.type} {quote(self.name)} {problem}")

    def size(self, field: str) -> int:
        if not re.fullmatch("[0-9]{1,18}", self.fields.get(field, "")):
            raise self.error(f"does not state its “{field}”")
        return int(self.fields[field])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dimensions or (self.size("rows"), self.size("columns"))

    def entries(self, count: int, indices: int = 0) -> tuple[Array, Array]:
        """The row and column of each entry, if it has such `indices`, and its value."""
        limits.check_entries(count, self.file)
        is_complex = "complex" in self.type
        width = indices + 1 + is_complex
        words = re.sub(r"[#%].*", "", self.body).translate(_PUNCTUATION).split()
        if len(words) != count * width:
            raise self.error(f"announces {count:,} entries, but {len(words) / width:,.10g} follow")
        try:
            numbers = np.array(words, float).reshape(count, width)
        except ValueError:
            word = next(word for word in words if parse_real(word) is None)
            raise self.error(f"holds {quote(word)}, which is not a number") from None
        values = numbers[:, indices] + 1j * numbers[:, -1] if is_complex else numbers[:, indices]
        return numbers[:, :indices], values


def is_octave(text: str) -> bool:
    return bool(_START.search(text, 0, 10_000))


def octave_contents(text: str, name: str) -> dict[str, Stored]:
    """The arrays by the names that Octave would use: H, model.H, terms{1}."""
    variables = _variables(text, name)
    return dict(found for variable in variables for found in _arrays(variable, variable.name, variables, 0))


def _starts(text: str) -> Iterator[re.Match[str]]:
    """The header of each variable. A string may hold lines that look like one."""
    position = 0
    while start := _START.search(text, position):
        yield start
        position = start.end()
        if start[2].endswith("string") and (length := _LENGTH.search(text, position, position + 100)):
            size = int(length[1])  # in bytes
            string = text[length.end() : length.end() + size].encode()[:size].decode(errors="ignore")
            end = length.end() + len(string)
            if text.startswith("\n", end) and not _START.search(text, position, length.start()):
                position = end


def _variables(text: str, name: str) -> Iterator[_Variable]:
    starts = list(islice(_starts(text), limits.MAX_MEMBERS + 1))
    if len(starts) > limits.MAX_MEMBERS:
        raise limits.too_many_variables(name)
    line, previous = 1, 0
    for start, end in zip(starts, [*(start.start() for start in starts[1:]), len(text)], strict=True):
        line, previous = line + text.count("\n", previous, start.start()), start.start()
        fields, dimensions, position = {}, None, start.end()
        while field := _FIELD.match(text, position, end):
            fields[field[1]], position = field[2], field.end()
            if field[1] == "ndims" and (
                sizes := re.compile(r"\s*([0-9 ]{1,200})").match(text, position, end)
            ):
                dimensions, position = tuple(map(int, sizes[1].split())), sizes.end()
        yield _Variable(start[1], start[2], fields, dimensions, text[position:end], line, name)


def _arrays(
    variable: _Variable, path: str, following: Iterator[_Variable], depth: int
) -> Iterator[tuple[str, Stored]]:
    """The arrays in one variable. The members of a container are the variables `following` it."""
    kind = variable.type
    if depth > limits.MAX_NESTING:
        raise limits.too_many_variables(variable.file)
    if kind == "function handle" and (captured := _LENGTH.search(variable.body)):
        # Copies of the variables that it captured, as they were then. They are no data of the file.
        for member in islice(following, min(int(captured[1]), limits.MAX_MEMBERS)):
            list(_arrays(member, path, following, depth + 1))
    elif kind in ("cell", "class") or kind.endswith("struct"):
        count = math.prod(variable.shape) if kind == "cell" else variable.size("length")
        for k, member in enumerate(islice(following, min(count, limits.MAX_MEMBERS)), 1):
            inner = f"{path}{{{k}}}" if kind == "cell" else f"{path}.{member.name}"
            yield from _arrays(member, inner, following, depth + 1)
    elif kind.endswith("range"):
        base, limit, step = variable.entries(3)[1].tolist()
        steps = (limit - base) / step if step else 0
        if not math.isfinite(steps):
            raise variable.error("has no end")
        count = max(math.floor(steps * (1 + 1e-14)) + 1, 0)  # the limit may be reached only to rounding
        yield path, Stored((1, count), False, lambda: base + step * np.arange(count)[None])
    elif kind.startswith("sparse"):
        yield path, Stored(variable.shape, True, partial(_sparse, variable))
    elif kind.endswith("diagonal matrix"):
        yield path, Stored(variable.shape, True, partial(_diagonal, variable))
    elif kind.endswith("matrix") and not kind.startswith(("permutation", "null")):
        yield path, Stored(variable.shape, False, partial(_dense, variable))


def _dense(variable: _Variable) -> Array:
    _, values = variable.entries(math.prod(variable.shape))
    return values.reshape(variable.shape, order="F" if variable.dimensions else "C")


def _diagonal(variable: _Variable) -> Matrix:
    n = variable.shape[0]
    return from_coordinates(variable.entries(n)[1], np.arange(n), np.arange(n), n, variable.file)


def _sparse(variable: _Variable) -> Matrix:
    n = variable.shape[0]
    places, values = variable.entries(variable.size("nnz"), indices=2)
    if not ((places >= 1) & (places <= n) & (places % 1 == 0)).all():
        raise variable.error(f"has an entry outside its rows and columns 1 to {n}")
    rows, columns = places.T.astype(np.int64) - 1
    return from_coordinates(values, rows, columns, n, variable.file)
