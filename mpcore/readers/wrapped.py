"""Recognise the layouts in which Hessians are printed, so that such a file is never called damaged."""

import math
import re
from collections import defaultdict

import numpy as np

from mpcore.errors import InputError
from mpcore.readers.text import TextFile, parse_real

_NUMERIC_LINES = re.compile(r"(?:^[-+.\d \t,;eEdD]*+\n){3,}+", re.M)
_LONGEST = 2**24  # characters; a longer text is not parsed a second time


def check_layout(text: TextFile) -> None:
    """Call it on a text that could not be read as a matrix."""
    if len(text.content) > _LONGEST:
        return
    for run in _NUMERIC_LINES.finditer(text.content + "\n"):
        lines = [cells for line in run[0].split("\n") if (cells := re.findall(r"[^\s,;]+", line))]
        if layout := _layout(lines):
            line = text.content.count("\n", 0, run.end() - len(run[0].lstrip())) + 1
            raise InputError(
                f"{text.name} holds, from line {line}, {layout}. This layout is not read here. Save the "
                "whole matrix with one row a line, as numpy.savetxt does, or as a .npy or Matrix Market file."
            ) from None


def _layout(lines: list[list[str]]) -> str | None:
    # Beside decimals, whole numbers give the size, or label the rows and columns.
    decimals = [[cell for cell in cells if "." in cell] for cells in lines]
    for rows in (decimals, lines, lines[1:]):
        entries, widths = [cell for row in rows for cell in row], [len(row) for row in rows if row]
        n = math.isqrt(len(entries))
        if len(widths) != n and _is_symmetric(entries):
            return f"a {n} × {n} matrix whose rows are wrapped over several lines, or run on"
        if len(widths) > 3 and list(range(1, len(widths) + 1)) in (widths, widths[::-1]):
            return f"one triangle of a {len(widths)} × {len(widths)} matrix"
    labelled: dict[str, list[str]] = defaultdict(list)
    for cells, row in zip(lines, decimals, strict=True):
        if len(row) == len(cells) - 1 > 0:
            labelled[cells[0]] += row
    rows, n = list(labelled.values()), len(labelled)
    is_triangle = n > 3 and list(map(len, rows)) == list(range(1, n + 1))
    if sum(map(bool, decimals)) > n and (is_triangle or _is_symmetric([c for row in rows for c in row])):
        return f"a {n} × {n} matrix that is wrapped into groups of columns"
    return None


def _is_symmetric(entries: list[str]) -> bool:
    """Loosely, since a Hessian from finite differences is symmetric to only a few digits."""
    n = math.isqrt(len(entries))
    if n < 3 or n * n != len(entries):
        return False
    A = np.array([parse_real(entry) for entry in entries], float).reshape(n, n)
    return bool(np.ptp(A) > 0 and abs(A - A.T).max() <= 0.01 * abs(A).max())
