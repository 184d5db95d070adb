"""What each method costs: by the paper's count, and as measured."""

from collections.abc import Callable
from math import isinf

import holoviews as hv
import numpy as np

from mpcore.progress import Progress
from mpcore.studies.cost import Cost, Operations, Prices, multipoint_cost, standard_cost
from mpcore.studies.counting import Measured, measure
from mpcore.theory import equal_rate, predicted_slope
from multipoint_explorer.plots import build
from multipoint_explorer.plots.sheet import Sheet, SheetTable
from multipoint_explorer.plots.style import ROLES, symbol
from multipoint_explorer.scenario.kinds import Real, Whole
from multipoint_explorer.studies import controls, drawing, words
from multipoint_explorer.studies.base import Control, Study, Values
from multipoint_explorer.studies.drawing import error_line
from multipoint_explorer.studies.words import number

QUERIES = np.geomspace(1, 1000, 61)


def compute(values: Values, progress: Progress) -> Sheet:
    model, n, order = controls.model(values), int(values["n"]), int(values["order"])
    prices, measured, top = Prices(values["m"], values["p"], values["q"]), [], equal_rate(order)
    for p in range(top + 1):
        measured.append(measure(model, n, p))
        progress((p + 1) / (top + 1))
    by_paper = [(("P", p), "", standard_cost(p)) for p in (1, 3)]
    by_paper += [(("D", p), "", multipoint_cost(p, n)) for p in (0, 2)]
    by_count = [
        (("P", top), ", anew", Cost(online=measured[top].anew["P"])),
        (("D", order), ", anew", Cost(online=measured[order].anew["D"])),
        (("EC", order), ", anew", Cost(online=measured[order].anew["EC"])),
        (("D", order), ", stored", measured[order].stored),
    ]
    even = (
        prices.break_even(by_paper[3][2], by_paper[1][2]),
        prices.break_even(by_count[3][2], by_count[0][2]),
    )
    plots = (
        _totals("Total cost by the paper's count", by_paper, prices, even[0]),
        _totals("Total cost as measured", by_count, prices, even[1]),
        _online(measured, prices),
        _offline(measured, prices),
    )
    tables = _paper_table(n, prices), _measured_table(measured)
    takeaway = (
        f"Preparing {words.name('D', order)} in advance {_pays(even[1])}, against {words.name('P', top)} "
        "solved anew for each query."
    )
    return Sheet(plots, 2, _findings(measured, prices, n, order, even), tables, takeaway)


def _totals(
    title: str, costs: list[tuple[tuple[str, int], str, Cost]], prices: Prices, even: float
) -> hv.Overlay:
    lines, last = [], {method: cost for (method, _), _, cost in costs}
    for (method, order), note, cost in costs:
        label = words.name(method, order) + note
        lines.append(
            build.line(label, QUERIES, prices.total(cost, QUERIES), ROLES[method], shade=cost is last[method])
        )
    bands = () if isinf(even) else (build.rule("x", even, "break-even"),)
    return build.log_log(title, "number of queries", "offline plus online cost", [*lines, *bands])


def _trade(
    measured: list[Measured], method: str, note: str, cost: Callable[[Measured], float], **look: object
) -> hv.Curve:
    costs, errors = [cost(each) for each in measured], [each.errors[method] for each in measured]
    return error_line(ROLES[method] + note, costs, errors, ROLES[method], dots=True, **look)


def _online(measured: list[Measured], prices: Prices) -> hv.Overlay:
    def both(method: str) -> tuple[hv.Curve, hv.Curve]:
        return (
            _trade(measured, method, ", anew", lambda each: prices.of(each.anew[method]), shade=0, width=1.5),
            _trade(measured, method, ", stored", lambda each: prices.of(each.stored.online)),
        )

    anew, stored = zip(*map(both, ROLES), strict=True)
    return build.log_log(
        "Error against online cost, a dot an order", "cost of one query", drawing.ERROR, anew + stored
    )


def _offline(measured: list[Measured], prices: Prices) -> hv.Overlay:
    lines = [_trade(measured, method, "", lambda each: prices.of(each.stored.offline)) for method in ROLES]
    title = "Error against offline cost, a dot an order"
    return build.log_log(title, "cost of the stored subspace", drawing.ERROR, tuple(lines))


def _priced(operations: Operations, prices: Prices) -> str:
    return f"{operations} = {number(prices.of(operations), 4)}" if prices.of(operations) else "0"


def _paper_table(n: int, prices: Prices) -> SheetTable:
    entries = [(words.name("P", p), predicted_slope("P", p), standard_cost(p)) for p in range(4)]
    entries += [(words.name("D", p), predicted_slope("D", p), multipoint_cost(p, n)) for p in range(3)]
    for note, line, plane in (("Σα ≠ 1", True, False), ("W ≠ 0", False, True), ("both", True, True)):
        cost = multipoint_cost(2, n, off_line=line, off_plane=plane)
        entries.append((f"{words.name('D', 2)}, {note}", predicted_slope("D", 2, "offset"), cost))
    rows = tuple(
        (name, str(rate), _priced(cost.offline, prices), _priced(cost.online, prices))
        for name, rate, cost in entries
    )
    header = ("Method", "Rate of convergence", "Offline", "Online")
    return SheetTable(f"The paper's tables, corrected, for n = {n}", header, rows)


def _measured_table(measured: list[Measured]) -> SheetTable:
    header = (
        "Order",
        *(f"{name.title()}, anew" for name in ROLES.values()),
        "Stored: offline",
        "Stored: online",
    )
    rows = tuple(
        (str(order), *map(str, (*each.anew.values(), each.stored.offline, each.stored.online)))
        for order, each in enumerate(measured)
    )
    return SheetTable("Operations counted in this library, at the mean of the references", header, rows)


def _pays(even: float) -> str:
    return "never pays" if isinf(even) else f"pays from query {even:,} on"


def _findings(measured: list[Measured], prices: Prices, n: int, order: int, even: tuple[float, float]) -> str:
    errors = {
        f"{method}{p}": error for p, each in enumerate(measured) for method, error in each.errors.items()
    }
    simple, first = (number(prices.of(cost.online), 4) for cost in (multipoint_cost(0, n), standard_cost(1)))
    top = len(measured) - 1
    return words.sentences(
        f"By the paper's count a query costs {simple} with D₀ and {first} with P₁, and against P₃ the "
        f"offline work of D₂ {_pays(even[0])}.",
        f"As measured, against {symbol('P', top)} solved anew for each query, storing a subspace for "
        f"{symbol('D', order)} {_pays(even[1])}, and {words.comparison(errors, order, 'P', top)}.",
        f"The subspace serves all three methods at one price, and {words.comparison(errors, order, 'EC')}.",
        f"From the states alone, continuation is off by {number(errors['EC0'])} and D₀ by "
        f"{number(errors['D0'])}; with first corrections continuation reaches {number(errors['EC1'])}.",
        "A rate of convergence holds as all small parameters shrink together.",
        "The counts leave out orthogonalisation and the algebra of small matrices.",
        "" if measured[0].gap_holds else "No one interval isolates the level for these references.",
    )


STUDY = Study(
    "cost",
    "Cost and break-even",
    "§4.4",
    "On the affine space multipoint moves its linear solves offline, which pays over many queries. But the "
    "stored vectors serve the other methods too, and continuation gets the most from them.",
    (
        Control("m", "Cost m of a rank-one product", 1, Real(0.1, 1000), step=0.1, log=True),
        Control("p", "Cost p of applying a potential", 10, Real(0.1, 10_000), step=0.1, log=True),
        Control("q", "Cost q of a linear solve", 100, Real(0.1, 100_000), step=0.1, log=True),
        Control("n", "Number of references n", 2, Whole(2, 6)),
        Control("order", "Order ℓ of multipoint", 2, Whole(0, 6)),
        controls.BASE,
        controls.DIRECTION,
        controls.SPACING,
        controls.KINETIC,
    ),
    compute,
)
