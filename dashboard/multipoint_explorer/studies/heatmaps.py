"""The heatmap sheet."""

from dataclasses import replace

import holoviews as hv
import numpy as np

from mpcore.comparison import TIE, Budget
from mpcore.progress import Progress
from mpcore.studies.windows import WINDOWS, WindowMaps, window_maps
from mpcore.theory import NOISE, dominated_by_rounding
from multipoint_explorer.plots import build
from multipoint_explorer.plots.sheet import Sheet, SheetTable
from multipoint_explorer.plots.style import ERROR_SCALE, ROLES, Scale, symbol
from multipoint_explorer.scenario.kinds import Flag, OneOf, Whole
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Control, Study, Values
from multipoint_explorer.words import percent

NAMES = {key: f"{words.numbers(*centre)} ± {half_width:g}" for key, (centre, half_width) in WINDOWS.items()}
FINDINGS = (
    f"Errors within a factor of {TIE} tie, and two unusable ones have no winner. Multipoint is undefined "
    "where α₁ + α₂ = 0, and where the gap assumption fails the theory covers no method."
)


def compute(values: Values, progress: Progress) -> Sheet:
    refs, order, baseline = controls.model(values).references(), int(values["order"]), values["opponent"]
    keys = list(WINDOWS) if values["window"] == "all" else [values["window"]]
    found: dict[str, WindowMaps] = {}
    for key in keys:
        found[key] = window_maps(
            refs,
            WINDOWS[key],
            order + (key == _quoted(keys) and baseline == "P"),
            int(values["pixels"]),
            continuation=baseline == "EC",
            progress=lambda fraction: progress((len(found) + fraction) / len(keys)),
        )
    orders = drawing.last_orders(order)
    shown = [(method, p) for method in (baseline, "D") for p in orders]
    scales = {key: ERROR_SCALE if values["one_scale"] else _own_scale(found[key], shown) for key in keys}
    plots = tuple(_map(key, found[key], method, p, scales[key]) for key in keys for method, p in shown)
    columns = 6 if len(keys) > 1 else 3
    table = _shares(found, orders, baseline)
    findings = f"{_equal_cost(found[_quoted(keys)], order, baseline)} {FINDINGS}"
    return Sheet(plots, columns, findings, (table,), _takeaway(found, order, baseline))


def _own_scale(window: WindowMaps, shown: list[tuple[str, int]]) -> Scale:
    """From the least errors of this window, but for the very few next to a reference, up to the greatest."""
    errors = np.array([window.maps[f"{method}{order}"] for method, order in shown])
    errors = np.maximum(errors[np.isfinite(errors)], NOISE)
    if not errors.size:
        return ERROR_SCALE
    low = float(np.percentile(errors, 0.5))
    return replace(ERROR_SCALE, low=low, high=max(float(errors.max()), 2 * low))


def _map(key: str, window: WindowMaps, method: str, order: int, scale: Scale) -> hv.Overlay:
    masks = {name: window.maps[name] for name in ("gap_fails", "crossing")}
    if (lost := dominated_by_rounding(window.maps, f"{method}{order}")).any():
        masks["greyed"] = lost
    return build.heatmap(
        f"{ROLES[method].title()} {symbol(method, order)}, ± {WINDOWS[key].half_width:g}",
        "weight α₁",
        "weight α₂",
        window.x,
        window.y,
        window.maps[f"{method}{order}"],
        scale,
        build.affine_marks(window.x),
        masks=masks,
    )


def _shares(found: dict[str, WindowMaps], orders: range, baseline: str) -> SheetTable:
    header = ("Window", *(f"{symbol('D', p)} beats {symbol(baseline, p)}" for p in orders), "Gap fails")
    rows = tuple(
        (
            NAMES[key],
            *(percent(window.ranking(f"D{p}", f"{baseline}{p}").wins.mean()) for p in orders),
            percent(window.share_without_gap),
        )
        for key, window in found.items()
    )
    return SheetTable("Shares of the pixels", header, rows)


def _quoted(keys: list[str]) -> str:
    """The window that the sentences speak of."""
    return "0.6" if "0.6" in keys else keys[0]


def _equal_cost(window: WindowMaps, order: int, baseline: str) -> str:
    """Continuation is the cheaper one at equal order already. Standard theory is given one more."""
    ours, theirs = f"D{order}", (baseline, order + (baseline == "P"))
    budget = Budget.at([1, 1], order)
    solves, its_solves = budget.solves, theirs[1] * budget.per_order(baseline)
    start = f"Off the line {symbol('D', order)} takes {solves} linear solves for one target"
    share = percent(window.ranking(ours, f"{baseline}{theirs[1]}").wins.mean())
    return f"{start}. At less cost, {symbol(*theirs)} takes {its_solves}, and loses on {share} of the pixels."


def _takeaway(found: dict[str, WindowMaps], order: int, baseline: str) -> str:
    key = _quoted(list(found))
    ranking = found[key].ranking(f"D{order}", f"{baseline}{order}")
    wins, ties, losses = (percent(mask.mean()) for mask in (ranking.wins, ranking.ties, ranking.loses))
    rest = "" if ranking.decided.all() else f"; {percent(1 - ranking.decided.mean())} have no winner"
    return (
        f"In the window {NAMES[key]}, {words.name('D', order)} beats {words.name(baseline, order)} on "
        f"{wins} of the pixels, ties on {ties}, and loses on {losses}{rest}."
    )


STUDY = Study(
    "heatmaps",
    "The heatmap sheet",
    "§5.3",
    "The error at G = α₁G₁ + α₂G₂, from far away to close up. Both theories need G near the dotted line "
    "α₁ + α₂ = 1, and where the errors are small multipoint wins only in a narrow band along it.",
    (
        Control("window", "Window", "all", OneOf({"all": "All five"} | NAMES), on_page="0.6"),
        Control("order", "Highest of the three orders ℓ", 2, Whole(2, 6)),
        Control("opponent", "Baseline", "P", OneOf({"P": "Standard theory", "EC": "Continuation"})),
        Control("pixels", "Pixels a side", 151, Whole(11, 151)),
        Control("one_scale", "Fixed colour scale", True, Flag()),
        controls.SPACING,
        *controls.SET_UP,
    ),
    compute,
)
