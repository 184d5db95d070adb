"""The numbers behind a plot, as CSV and NPZ."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import holoviews as hv
import numpy as np

from mpcore.solvers import Array
from multipoint_explorer.plots import read
from multipoint_explorer.plots.sheet import Sheet, as_sheet


def to_csv(item: hv.Overlay | Sheet) -> bytes:
    """One header row and one column a quantity. Each belongs to the nearest coordinates on its left.

    Short columns end in empty cells, and an undefined value is "nan".
    """
    sheet = as_sheet(item)
    columns = [(name, list(map(_cell, values.tolist()))) for name, values in _columns(sheet.plots)]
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


def _cell(value: float | str) -> str:
    return _inert(value) if isinstance(value, str) else repr(value)


def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1].isspace() else text


def _columns(plots: Sequence[hv.Overlay]) -> Iterator[tuple[str, Array]]:
    """Coordinates are written again only when they change."""
    current: dict[str, Array] = {}
    for plot in plots:
        prefix = f"{plot.label}: " if len(plots) > 1 else ""
        for coordinates, name, values in _quantities(plot):
            same = list(coordinates) == list(current) and all(
                np.array_equal(coordinates[label], current[label]) for label in current
            )
            if not same:
                current = coordinates
                yield from current.items()
            yield prefix + name, values


def _quantities(plot: hv.Overlay) -> Iterator[tuple[dict[str, Array], str, Array]]:
    spec, kind = read.axis_spec(plot), read.kind(plot)
    if kind == "curves":
        for line in read.lines(plot):
            x, y = read.xy(line)
            yield {spec.x_label: x}, line.label or spec.y_label, y
    elif kind == "bars":
        values, names = read.xy(plot.get(0))
        yield {"name": names}, spec.x_label, values
    else:
        pixels = read.pixels(plot)
        x, y = np.meshgrid(pixels.x, pixels.y, indexing="ij")
        y_label = spec.y_label if spec.y_label != spec.x_label else f"{spec.y_label} (y)"
        coordinates = {spec.x_label: x.ravel(), y_label: y.ravel()}
        yield coordinates, pixels.scale.label, pixels.values.ravel()
        for name, mask in pixels.masks.items():
            yield coordinates, name, mask.ravel().astype(int)


def to_npz(plot: hv.Overlay) -> bytes:
    """A map as x, y, values and its masks; curves as labels, x0, y0, x1, y1, …; bars as labels and values.

    No array needs pickle.
    """
    spec, kind = read.axis_spec(plot), read.kind(plot)
    arrays: dict[str, Any] = {"title": plot.label, "x_label": spec.x_label, "y_label": spec.y_label}
    if kind == "heatmap":
        pixels = read.pixels(plot)
        arrays |= {"x": pixels.x, "y": pixels.y, "values": pixels.values, "label": pixels.scale.label}
        arrays |= pixels.masks
    elif kind == "bars":
        arrays["values"], arrays["labels"] = read.xy(plot.get(0))
    else:
        arrays["labels"] = np.array([line.label for line in read.lines(plot)], str)
        for index, line in enumerate(read.lines(plot)):
            arrays[f"x{index}"], arrays[f"y{index}"] = read.xy(line)
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()
