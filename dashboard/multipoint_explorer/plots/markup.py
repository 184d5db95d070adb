"""The HTML around a live plot: legends, colour bars and text descriptions."""

from collections.abc import Sequence
from html import escape

import holoviews as hv
import numpy as np

from multipoint_explorer.plots import read, style
from multipoint_explorer.plots.sheet import SheetTable
from multipoint_explorer.plots.style import Dash, Scale, Shape
from multipoint_explorer.words import percent

MARKERS = {
    "circle": '<circle cx="11" cy="6" r="4" fill="{}"/>',
    "diamond": '<path d="m11 0 4 6-4 6-4-6z" fill="{}"/>',
    "x": '<path d="m7 2 8 8m0-8-8 8" stroke="{}" stroke-width="2.5"/>',
}


def _entry(shape: str, label: str) -> str:
    return f'<span><svg viewBox="0 0 22 12" aria-hidden="true">{shape}</svg>{escape(label)}</span>'


def _stroke(colour: str, dash: Dash, width: float) -> str:
    pattern = " ".join(map(str, style.PATTERNS[dash])) or "none"
    return f'<path d="M0 6h22" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{pattern}"/>'


def _patch(colour: str) -> str:
    return f'<rect x="5" width="12" height="12" fill="{colour}"/>'


def legend(plot: hv.Overlay, dark: bool) -> str:
    shapes: dict[str, str] = {}
    for line in read.lines(plot):
        stroke = read.look(line)
        colour = stroke.colour(dark)
        dot = MARKERS[stroke.marker].format(colour)
        shapes.setdefault(line.label, _stroke(colour, stroke.dash, stroke.width) if stroke.width else dot)
    for band in read.bands(plot):
        rule = f'<path d="{"M11 0v12" if band.axis == "x" else "M0 6h22"}" stroke="#888" stroke-width="1.5"/>'
        shapes.setdefault(
            band.label, rule if band.start == band.end else _patch(style.band_colour(band.axis) + "55")
        )
    return "".join(_entry(shape, label) for label, shape in shapes.items() if label)


def map_key(maps: Sequence[hv.Overlay], *, marker: bool = True, whole: bool = False, greyed: str = "") -> str:
    """The key to the marks on these maps. `whole` adds the rare ones, and those that speak for themselves."""
    if not maps:
        return ""
    images = [read.pixels(plot) for plot in maps]
    entries = {"to predict": _symbol("ring")} if marker else {}
    for points in read.layers(maps[0], hv.Points):
        entries[points.label] = _symbol(read.look(points))
    for line in read.lines(maps[0]):
        entries[line.label] = _stroke("currentColor", read.look(line).dash, 1.5)
    if not greyed:  # a map of errors is grey only where rounding dominates it
        dominated = whole or any(image.scale.kind == "error" and image.marked("greyed") for image in images)
        greyed = "lost in rounding, or no winner" if dominated else "no winner: both tiny, or both unusable"
    masks = {
        "gap_fails": (
            "gap assumption fails",
            '<path d="m3 12 8-12m-2 12 8-12m-2 12 6-9" stroke="currentColor"/>',
        ),
        "crossing": ("levels cross", _patch(style.CROSSING)),
        "greyed": (greyed, _patch(style.GREYED)),
    }
    for name, (label, shape) in masks.items():
        if whole or any(image.marked(name) for image in images):
            entries[label] = shape
    if whole or any(np.isnan(image.values).mean() > 0.01 for image in images):
        entries["undefined: Σα = 0, or degenerate"] = _patch(style.UNDEFINED)
    shown = "".join(_entry(shape, label) for label, shape in entries.items() if label)
    return f'<div class="legend key">{shown}</div>'


def _symbol(shape: Shape) -> str:
    look = style.SYMBOLS[shape]
    paint = f'fill="{look.fill}" stroke="{look.rim}" stroke-width="{min(look.rim_width, 2)}"'
    if look.marker == "diamond":
        return f'<path d="m11 1 5 5-5 5-5-5z" {paint}/>'
    return f'<circle cx="11" cy="6" r="{min(look.size / 2, 4.5)}" {paint}/>'


def _ticks(scale: Scale) -> list[tuple[float, str]]:
    if not scale.log:
        return [(t, f"{scale.low + t * (scale.high - scale.low):.2g}".replace("-", "−")) for t in (0, 0.5, 1)]
    low, high = np.log10(scale.low), np.log10(scale.high)
    step = int(np.ceil((high - low) / (2 if scale.kind == "ratio" else 3)))
    powers = range(int(np.floor(high + 1e-9)), int(np.ceil(low - 1e-9)) - 1, -step)

    def label(power: int) -> str:
        if scale.kind == "ratio":
            return f"{10 ** abs(power)}×"
        return style.power_of_ten(power)

    return [((power - low) / (high - low), label(power)) for power in powers]


def colour_bar(scale: Scale) -> str:
    colours = style.palette(scale.kind, scale.baseline)
    stops = ",".join(colours[round(k * (len(colours) - 1) / 16)] for k in range(17))
    ticks = "".join(
        f'<span style="left:{t:.1%};translate:{0 if t < 0.03 else -100 if t > 0.97 else -50}%">{label}</span>'
        for t, label in _ticks(scale)
    )
    ends = "".join(
        f"<span>{escape(name)}</span>" for name in (scale.ends if any(scale.ends) else [scale.label])
    )
    return (
        f'<div class="scale"><i style="background:linear-gradient(to right,{stops})"></i>'
        f'<div class="ticks">{ticks}</div><div class="ends">{ends}</div></div>'
    )


def describe(plot: hv.Overlay) -> str:
    """What a screen reader says in place of the picture."""
    spec, kind = read.axis_spec(plot), read.kind(plot)
    if kind == "heatmap":
        return _describe_map(plot)
    if kind == "bars":
        parts = [f"{name}, {value:.2g}" for value, name in zip(*read.xy(plot.get(0)), strict=True)]
        return f"{plot.label}: {spec.x_label}. {'; '.join(parts)}."
    parts = []
    for line in read.lines(plot):
        y = read.xy(line)[1]
        known = y[np.isfinite(y)]
        if line.label and known.size:
            parts.append(f"{line.label}, between {known.min():.2g} and {known.max():.2g}")
    return f"{plot.label}: {spec.y_label} against {spec.x_label}. {'; '.join(parts)}."


def _describe_map(plot: hv.Overlay) -> str:
    spec, pixels = read.axis_spec(plot), read.pixels(plot)
    known = pixels.values[np.isfinite(pixels.values)]
    reach = f"from {known.min():.2g} to {known.max():.2g}" if known.size else "undefined"
    wins = ""
    if pixels.scale.kind == "ratio" and known.size:
        wins = f" Multipoint wins on {percent(pixels.ranking.wins.mean())} of it."
    return (
        f"{plot.label}: a map over {spec.x_label} from {pixels.x[0]:.6g} to {pixels.x[-1]:.6g} and "
        f"{spec.y_label} from {pixels.y[0]:.6g} to {pixels.y[-1]:.6g}. "
        f"The {pixels.scale.label} is {reach}.{wins}"
    )


def table(item: SheetTable) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = row("th", item.header) + "".join(row("td", cells) for cells in item.rows)
    return f"<h3>{escape(item.title)}</h3><table>{body}</table>"
