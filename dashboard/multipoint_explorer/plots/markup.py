"""The HTML around a live plot: legends, colour bars and text descriptions."""

from html import escape

import numpy as np

from multipoint_explorer.plots import style
from multipoint_explorer.plots.spec import Curves, Dash, Heatmap, Scale, Table

SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _entry(shape: str, label: str) -> str:
    return f'<span><svg viewBox="0 0 22 12" aria-hidden="true">{shape}</svg>{escape(label)}</span>'


def _stroke(colour: str, dash: Dash, width: float) -> str:
    pattern = " ".join(map(str, style.PATTERNS[dash])) or "none"
    return f'<path d="M0 6h22" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{pattern}"/>'


def _patch(colour: str) -> str:
    return f'<rect x="5" width="12" height="12" fill="{colour}"/>'


def legend(plot: Curves, dark: bool) -> str:
    shapes: dict[str, str] = {}
    for line in plot.lines:
        colour = style.colour(line, dark)
        dot = f'<circle cx="11" cy="6" r="4" fill="{colour}"/>'
        shapes.setdefault(line.label, _stroke(colour, style.dash(line), line.width) if line.width else dot)
    for band in plot.bands:
        rule = f'<path d="{"M11 0v12" if band.axis == "x" else "M0 6h22"}" stroke="#888" stroke-width="1.5"/>'
        shapes.setdefault(band.label, rule if band.start == band.end else _patch("#8885"))
    return "".join(_entry(shape, label) for label, shape in shapes.items() if label)


def map_key(*, marker: bool = True) -> str:
    entries = {
        "your G: tap or drag": '<circle cx="11" cy="6" r="4.5" fill="#fff" stroke="#000" stroke-width="2"/>',
        "affine line Σα = 1": _stroke("currentColor", "dotted", 2),
        "(1,0), (0,1) and (0,0)": '<path d="m11 1 5 5-5 5-5-5z" fill="#000" stroke="#fff"/>',
        "gap assumption fails": '<path d="m3 12 8-12m-2 12 8-12m-2 12 6-9" stroke="currentColor"/>',
        "levels cross": _patch(style.CROSSING),
        "undefined: Σα = 0, or degenerate": _patch(style.UNDEFINED),
    }
    shown = list(entries.items())[0 if marker else 1 :]
    return f'<div class="legend key">{"".join(_entry(shape, label) for label, shape in shown)}</div>'


def _ticks(scale: Scale) -> list[tuple[float, str]]:
    if scale.kind in ("signed", "amount"):
        return [(t, f"{scale.low + t * (scale.high - scale.low):.2g}".replace("-", "−")) for t in (0, 0.5, 1)]
    low, high = np.log10(scale.low), np.log10(scale.high)
    step = int(np.ceil((high - low) / (2 if scale.kind == "ratio" else 3)))
    powers = range(int(np.floor(high + 1e-9)), int(np.ceil(low - 1e-9)) - 1, -step)

    def label(power: int) -> str:
        if scale.kind == "ratio":
            return f"{10 ** abs(power)}×"
        return "10" + str(power).translate(SUPERSCRIPT) if power else "1"

    return [((power - low) / (high - low), label(power)) for power in powers]


def colour_bar(scale: Scale) -> str:
    colours = style.palette(scale.kind, scale.opponent)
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


def describe(plot: Curves | Heatmap) -> str:
    """What a screen reader says in place of the picture."""
    if isinstance(plot, Heatmap):
        known = plot.values[np.isfinite(plot.values)]
        reach = f"from {known.min():.2g} to {known.max():.2g}" if known.size else "undefined"
        wins = (
            f" Multipoint wins on {(known > 1).mean():.0%} of it."
            if plot.scale.kind == "ratio" and known.size
            else ""
        )
        return (
            f"{plot.title}: a map over {plot.x_label} from {plot.x[0]:.6g} to {plot.x[-1]:.6g} and "
            f"{plot.y_label} from {plot.y[0]:.6g} to {plot.y[-1]:.6g}. "
            f"The {plot.scale.label} is {reach}.{wins}"
        )
    known_lines = [(line.label, line.y[np.isfinite(line.y)]) for line in plot.lines if line.label]
    parts = [f"{label}, between {y.min():.2g} and {y.max():.2g}" for label, y in known_lines if y.size]
    return f"{plot.title}: {plot.y_label} against {plot.x_label}. {'; '.join(parts)}."


def table(item: Table) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = row("th", item.header) + "".join(row("td", cells) for cells in item.rows)
    return f"<h3>{escape(item.title)}</h3><table>{body}</table>"
