"""Matrices as programs print them: [[1, 2], [2, 1]], [1 2; 2 1] and Mathematica's {{1, 2}, {2, 1}}."""

import re
from collections.abc import Iterator

from mpcore.readers import limits
from mpcore.readers.dialect import Line
from mpcore.readers.text import line_error, quote

_NAME = r"\s*(?:[^\W\d]\w*\s*:?=\s*|Out\[\d+\]\s*=\s*)?"
_SQUARE = re.compile(rf"{_NAME}(?:(?:np\.|numpy\.)?array\()?(?=\[[\[\s]*(?:[-+(.\d]|$))")
_BRACES = re.compile(rf"{_NAME}(?=\{{[{{\s]*(?:[-+(.\dI]|Sqrt|$))")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# 2, 1.5*I, I/2, (3*I)/2 or 3/2*I
_TERM = re.compile(rf"([+-]?)(\(?)([+-]?)({_NUMBER})?(\*?I)?(\)?)(?:/([1-9]\d*))?(\*?I)?")


def without_remarks(text: str) -> str:
    """Blank Mathematica's (* remarks *) and join the numbers that it broke with a backslash."""
    if not re.search(r"^(?:[\w \t]*+:?=)?[ \t]*+\{", text[:10_000], re.M):
        return text
    first, *pieces = text.split("(*")
    kept = [first]
    for piece in pieces:
        remark, closed, rest = piece.partition("*)")
        kept.append("\n" * remark.count("\n") + rest if closed else "(*" + piece)
    return re.sub(r"\\\n *([^,{}\n\\]*)", "\\1\n", "".join(kept))


def bracketed_rows(lines: list[Line], name: str) -> list[Line] | None:
    """One line for each row, with spaces between the cells. None if the text is not in brackets."""
    first = lines[0]
    if opening := _SQUARE.match(first.text):
        lines = [Line(first.number, first.text[opening.end() :]), *lines[1:]]
        if "array" in opening[0]:
            lines[-1] = Line(lines[-1].number, re.sub(r"\](?:, *dtype=[\w.]+)?\)\s*$", "]", lines[-1].text))
        return list(square_rows(lines, name))
    for k, line in enumerate(lines[:5]):  # under a title, perhaps
        if opening := _BRACES.match(line.text):
            return list(_brace_rows([Line(line.number, line.text[opening.end() :]), *lines[k + 1 :]], name))
        if re.match(r"\s*[-+.]?\d", line.text):
            break
    return None


def _check_size(lines: list[Line], opening: str, name: str) -> None:
    """From the brackets and commas alone, which is quick."""
    rows = sum(line.text.count(opening) for line in lines) - 1
    entries = sum(line.text.count(",") for line in lines) + 1
    limits.check_rows(rows, name)
    limits.check_sides(rows, entries // max(rows, 1), name)
    limits.check_entries(entries, name)


def square_rows(lines: list[Line], name: str) -> Iterator[Line]:
    """A printed row may run over several lines."""
    _check_size(lines, "[", name)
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
        limits.check_rows(count + len(parts), name)
    if parts:
        yield Line(first, " ".join(parts))


def _brace_rows(lines: list[Line], name: str) -> Iterator[Line]:
    _check_size(lines, "{", name)
    row: list[str] | None = None  # the cells so far, inside the innermost braces
    cell = ""
    depth = first = 0
    finished = False
    for line in lines:
        for piece in re.split(r"([{},])", line.text):
            if piece == "{":
                if finished or depth == 2 or row or cell.strip():
                    raise line_error(name, line.number, "these braces do not make one list of rows")
                depth, row, first = depth + 1, [], line.number
            elif piece in (",", "}") and row is not None:
                row.append(_wolfram_number(cell, line, name))
                cell = ""
                if piece == "}":
                    yield Line(first, " ".join(row))
                    depth, row = depth - 1, None
            elif piece == "}" and depth == 1:
                depth, finished = 0, True
            elif row is not None:
                cell += " " + piece
                if len(cell) > 1000:
                    raise line_error(name, line.number, f"{quote(cell)} is not a number")
            elif piece.strip(" \t,;") and not re.fullmatch(r"\s*// *MatrixForm;?\s*", piece):
                raise line_error(name, line.number, f"{quote(piece)} stands outside the braces of a row")
    if depth:
        raise line_error(name, lines[-1].number, "a brace is never closed. The file is truncated")


def _wolfram_number(cell: str, line: Line, name: str) -> str:
    """1.5*^-3, 0.5`20., 1/2 or 1 - 2*I, as Python would write it."""
    if not cell.strip():
        raise line_error(name, line.number, "a value is missing")
    text = re.sub(r"`+[\d.]*", "", "".join(cell.split())).replace("*^", "e").replace("j", "I")
    if re.search(r"[\d.]\s+[\d.]", cell):
        raise line_error(name, line.number, f"a comma is missing in {quote(cell)}")
    if re.fullmatch(rf"[+-]?{_NUMBER}", text):
        return text
    total = 0j
    for term in re.split(r"(?<=[\d.I)])(?=[+-])", text):
        match = _TERM.fullmatch(term)
        sign, opened, inner_sign, size, unit, closed, divisor, late_unit = (
            match.groups() if match else [""] * 8
        )
        if not (size or unit) or bool(opened) != bool(closed) or (unit and late_unit):
            problem = f"{quote(cell)} is not a number. Expressions are not worked out, so export N[matrix]"
            raise line_error(name, line.number, problem)
        value = float(size or 1) / float(divisor or 1) * (-1) ** (sign + inner_sign).count("-")
        total += complex(0, value) if unit or late_unit else value
    return f"{total.real!r}{total.imag:+.17g}j" if total.imag else repr(total.real)
