"""Scenarios worth a look, and the paper's five windows."""

from mpcore.studies import windows
from multipoint_explorer.scenario.problems import PROBLEMS
from multipoint_explorer.scenario.settings import Scenario


def window(x: float, y: float, half: float) -> tuple[float, ...]:
    return tuple(round(centre + sign * half, 12) for centre in (x, y) for sign in (-1, 1))


WINDOWS = {
    f"±{half:g}" if x == y else f"({x:g}, {y:g})".replace("-", "−"): window(x, y, half)
    for (x, y), half in windows.WINDOWS.values()
}

_paper = Scenario()
PRESETS = {
    "The paper's midpoint": _paper,
    "Close references": _paper.changed(spacing=0.02, on_line=True, window=WINDOWS["±0.2"], decades=9),
    "Off the line: standard wins": _paper.changed(alpha1=0.3, alpha2=0.9, curve="offset"),
    "Extrapolation": _paper.changed(alpha1=-2, alpha2=3, window=WINDOWS["(−2, 3)"], decades=3),
    "Off the plane": _paper.changed(eta=0.1, curve="eta"),
    "First excited level": _paper.changed(level=1, spacing=0.05, window=WINDOWS["±0.2"]),
    "The gap closes": _paper.changed(spacing=1.0, decades=4),
    "Only multipoint converges": _paper.changed(
        base="formula:-10 cos(3x) - 0.5 cos x - 0.5 sin x", direction="formula:sin x", spacing=1.0, decades=3
    ),
    "Only standard converges": _paper.changed(spacing=3.0, decades=3),
    "Against continuation": _paper.changed(opponent="EC", order=0, decades=4),
    "Tilting a double well": _paper.changed(base="double-well", direction="formula:sin x", spacing=0.05),
    "Mathieu's equation": _paper.changed(
        base="mathieu", direction="mathieu", spacing=0.1, window=WINDOWS["±0.2"]
    ),
    "Three electrons": _paper.changed(base="kronig-penney", direction="V4", group=3, spacing=0.3),
    **{
        title: _paper.on_problem(name).changed(**values)
        for name, record in PROBLEMS.items()
        for title, values in record.presets.items()
    },
}
