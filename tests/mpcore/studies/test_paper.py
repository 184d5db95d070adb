"""Every measured number in docs/paper.md, measured again."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import newton

from mpcore.comparison import Family
from mpcore.studies import offplane, twostep
from mpcore.studies.approach import approach
from mpcore.studies.closing import closing_in, weights
from mpcore.studies.convergence import eigenvalue_errors, method_errors
from mpcore.studies.cost import Cost, Prices, multipoint_cost, standard_cost
from mpcore.studies.counting import measure
from mpcore.studies.model import Model
from mpcore.studies.pseudoinverse import condition, series_errors
from mpcore.studies.symmetry import Copy, blurred, fit_copies, from_copies
from mpcore.studies.windows import WINDOWS, window_maps
from multipoint_explorer.studies.words import number, slope
from tests.mpcore.studies import oracle

pytestmark = oracle.lost_gaps

MODEL = Model()
PAGE = Path(__file__).parents[3] / "docs" / "paper.md"


def gain(errors, better, worse):
    return number(errors[worse] / errors[better])


def closing():
    left, right = closing_in(MODEL, weights([0.4, 0.3, 0.6], 1.2), 3)
    for method, orders in (("P", 4), ("D", 3)):
        yield "slopes " + ", ".join(slope(left.slope(f"{method}{p}")) for p in range(orders))
    yield f"P₁ is {gain(left.at(0.01), 'P1', 'D0')} times more accurate than D₀"
    yield f"P₃ is {gain(left.at(0.01), 'P3', 'D2')} times more accurate than D₂"
    yield f"at {number(right.at(0)['D2'])} for D₂ and {number(right.at(0)['P2'])} for P₂"
    yield f"common gap at ε = {number(left.gap_lost[0][0])}"


def heatmaps():
    for key in ("0.6", "0.2", "outside"):
        found = window_maps(MODEL.references(), WINDOWS[key], 2)
        shares = " | ".join(f"{100 * found.ranking(f'D{p}', f'P{p}').wins.mean():.0f} %" for p in range(3))
        yield f"± {WINDOWS[key].half_width} | {shares} |"


def affine_line():
    found, kinetic = approach(MODEL, 0.5, 2), approach(Model(kinetic=True), 0.5, 2)
    for errors in (found.plateau, found.curves.at(0.01), kinetic.plateau):
        yield f"| {gain(errors, 'D0', 'P0')} | {gain(errors, 'D2', 'P2')} |"
    yield f"D₂ stays at {number(found.plateau['D2'])}"
    yield f"with slope {found.heights.slope('D2'):.1f}"
    yield f"overtakes D₂ at an offset of {number(found.overtaken('D2', 'P2'))}"
    for method in ("P", "D", "EC"):
        yield "| " + " | ".join(number(found.plateau[f"{method}{p}"]) for p in range(3)) + " |"


def off_plane():
    for beta in ((0.3, 1.2), (0.3, 0.7)):
        ray = offplane.Ray(MODEL, beta)
        fits = [offplane.fitted(ray, xi, 2) for xi in (0, 1, np.inf)]
        errors = [*(fit.error[0] for fit in fits), ray.baselines(2).at(0)["P2"]]
        best = "{} of {}".format(*offplane.times_best(fits[0], fits))
        yield f"| {beta} | {' | '.join(map(number, errors))} | {best} |"


def two_steps():
    errors = twostep.off_the_line(MODEL, 0.5, 2).errors
    ratio = errors["two steps"] / errors["one step"]
    yield f"between {number(ratio.min())} and {number(ratio.max())} times"


def symmetry():
    solved, G = MODEL.references(1), blurred(0.5, 0.15).operator(MODEL)
    placements = [Copy(0)], fit_copies(solved, MODEL.basis, G, 3)[-1]
    alone, three = (from_copies(solved, MODEL.basis, copies, G, 2).errors for copies in placements)
    yield f"off by {number(alone['P2'])}, and D₂ from three fitted copies by {number(three['D2'])}"
    yield f"P₂ from the best of those copies reaches {number(three['P2'])}"


def cost():
    prices, second, third = Prices(1, 10, 100), measure(MODEL, 2, 2), measure(MODEL, 2, 3)
    yield f"from query {prices.break_even(multipoint_cost(2, 2), standard_cost(3))} by the paper's count"
    yield f"from query {prices.break_even(second.stored, Cost(online=third.anew['P']))} as measured"
    yield f"| {standard_cost(3).online} | {third.anew['P']} |"
    yield f"| {multipoint_cost(2, 2).offline} | {second.stored.offline} |"
    yield f"| {multipoint_cost(2, 2).online} | {second.stored.online} |"


def appendix():
    yield "{} at M = 30 and {} at M = 40".format(*map(number, eigenvalue_errors(MODEL, np.array([30, 40]))))
    curves, refs = method_errors(MODEL, 2), MODEL.references()
    change = max(
        abs(curves.at(60)[key] / curves.at(30)[key] - 1) for key in ("P0", "P1", "P2", "D0", "D1", "D2")
    )
    yield f"at most {number(change, 1)} of itself"
    yield "condition is {} and the true rate {}".format(*map(number, condition(refs, 0, 1)))
    yield f"ten terms leave {number(series_errors(refs, 0, 1, 10)[-1])}"


def merged_integrals():
    W = MODEL.operator("V3")
    I12 = oracle.contour(MODEL.H0, MODEL.operators(), lambda R: R[0] @ W @ R[1])
    I21 = oracle.contour(MODEL.H0, MODEL.operators(), lambda R: R[1] @ W @ R[0])
    assert pytest.approx(I12.conj().T, abs=1e-12) == I21
    yield f"{100 * np.linalg.norm(I12 - I21) / np.linalg.norm(I12):.0f} % apart"
    yield f"negative for n < {next(n for n in range(1, 99) if n**2 - 15 * n - 8 >= 0)}"


def beyond():
    model = Model(spacing=0.894)
    errors = Family(model.references()).errors(np.array([[0.5, 0.5]]), 8)
    # A reference that is given twice changes no term, but takes the general recursion.
    general = Family(model.solve(model.operators()[[0, 1, 1]])).errors(np.array([[0.5, 0.25, 0.25]]), 8)
    assert general["rounding/D8"] > 0.01
    yield f"gives D₈ the error {number(errors['D8'][0])}"

    def squared_gap(z):
        values = np.sort(np.linalg.eigvals(MODEL.H0 + MODEL.operator("V1") + z * MODEL.operator("V2")))
        return (values[1] - values[0]) ** 2

    z = newton(squared_gap, 0.6 + 0.4j)
    yield f"z = {z.real:.3f} ± {z.imag:.3f}i"
    for end, (low, high) in ((0.2, (4, 12)), (1.5, (24, 48))):
        first, second = end / 2 / abs(z), end / 2 / abs(z - end)
        ratios = first, second, np.sqrt(first * second)
        yield f"| 0 and {end} | " + " | ".join(f"{ratio:.2f}" for ratio in ratios) + " |"
        errors = Family(Model(spacing=end).references()).errors(np.array([[0.5, 0.5]]), high)
        for key, ratio in (("P{}/1", ratios[1]), ("D{}", ratios[2])):
            measured = (errors[key.format(high)] / errors[key.format(low)]) ** (1 / (high - low))
            assert measured[0] == pytest.approx(ratio, rel=0.1 if end < 1 else 0.025)


@pytest.mark.parametrize(
    "claims",
    [
        closing,
        heatmaps,
        affine_line,
        off_plane,
        two_steps,
        symmetry,
        cost,
        appendix,
        merged_integrals,
        beyond,
    ],
)
def test_the_page_says_what_is_measured(claims):
    text = " ".join(PAGE.read_text(encoding="utf-8").split())
    assert [claim for claim in claims() if claim not in text] == []
