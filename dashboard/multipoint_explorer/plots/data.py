"""The numbers behind a plot, as CSV and NPZ."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from mpcore.solvers import Array
from multipoint_explorer.plots.spec import Curves, Heatmap, Plot, Sheet, as_sheet


def to_csv(item: Plot | Sheet) -> bytes:
    """One header row and one column a quantity. Each belongs to the nearest coordinates on its left.

    Short columns end in empty cells, and an undefined value is "nan".
    """
    sheet = as_sheet(item)
    columns = [(name, list(map(repr, values.tolist()))) for name, values in _columns(sheet.plots)]
    for table in sheet.tables:
        for name, *cells in zip(table.header, *table.rows, strict=True):
            columns.append((f"{table.title}: {name}", [_inert(cell) for cell in cells]))
    seen: Counter[str] = Counter()
    header = []
    for name, _ in columns:
        seen[name] += 1
        header.append(_inert(name if seen[name] == 1 else f"{name} ({seen[name]})"))
    file = io.StringIO()
    csv.writer(file).writerows([header, *zip_longest(*(cells for _, cells in columns), fillvalue="")])
    return file.getvalue().encode(errors="replace")


def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1].isspace() else text


def _columns(plots: Sequence[Plot]) -> Iterator[tuple[str, Array]]:
    """Coordinates are written again only when they change."""
    current: dict[str, Array] = {}
    for plot in plots:
        prefix = f"{plot.title}: " if len(plots) > 1 else ""
        for coordinates, name, values in _quantities(plot):
            same = list(coordinates) == list(current) and all(
                np.array_equal(coordinates[label], current[label]) for label in current
            )
            if not same:
                current = coordinates
                yield from current.items()
            yield prefix + name, values


def _quantities(plot: Plot) -> Iterator[tuple[dict[str, Array], str, Array]]:
    if isinstance(plot, Curves):
        for line in plot.lines:
            yield {plot.x_label: np.asarray(line.x)}, line.label or plot.y_label, np.asarray(line.y)
        return
    x, y = np.meshgrid(plot.x, plot.y, indexing="ij")
    y_label = plot.y_label if plot.y_label != plot.x_label else f"{plot.y_label} (y)"
    coordinates = {plot.x_label: x.ravel(), y_label: y.ravel()}
    yield coordinates, plot.scale.label, plot.values.ravel()
    for name, mask in _masks(plot).items():
        yield coordinates, name, mask.ravel().astype(int)


def _masks(plot: Heatmap) -> dict[str, Array]:
    masks = {"gap_fails": plot.gap_fails, "crossing": plot.crossing}
    return {name: mask for name, mask in masks.items() if mask is not None}


def to_npz(item: Plot) -> bytes:
    """A map as x, y, values and its masks; curves as labels, x0, y0, x1, y1, … No array needs pickle."""
    arrays: dict[str, Any] = {"title": item.title, "x_label": item.x_label, "y_label": item.y_label}
    if isinstance(item, Heatmap):
        arrays |= {"x": item.x, "y": item.y, "values": item.values, "label": item.scale.label} | _masks(item)
    else:
        arrays["labels"] = np.array([line.label for line in item.lines], str)
        for index, line in enumerate(item.lines):
            arrays |= {f"x{index}": line.x, f"y{index}": line.y}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()
