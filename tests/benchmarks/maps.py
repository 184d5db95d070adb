"""The error maps against eigh alone, the other maps against those, and one query against pymablock."""

import tracemalloc
from functools import partial

import numpy as np

import mpcore
from mpcore.regimes import regime_map
from tests.benchmarks.report import heading, row, seconds
from tests.problems import paper, pymablock_projector

CASES = [
    ("± 0.2", (0.5, 0.5, 0.2), 2, 20),
    ("± 0.6", (0.5, 0.5, 0.6), 2, 20),
    ("(−2, 3) ± 0.4", (-2, 3, 0.4), 2, 20),
    ("± 4", (0.5, 0.5, 4), 2, 5),
    ("± 50", (0.5, 0.5, 50), 2, 1),
    ("± 0.6, orders 0 to 8", (0.5, 0.5, 0.6), 8, 3),
]


def axes(window, size=151):
    x, y, half = window
    return np.linspace(x - half, x + half, size), np.linspace(y - half, y + half, size)


def sweep(H0, G, grid, order=2):
    return mpcore.error_maps(mpcore.References(H0, G), *grid, order)


def eigh(H0, G, grid, every=1):
    """eigh alone, on each `every`-th matrix of the grid."""
    a, b = (axis.ravel()[::every, None, None] for axis in np.meshgrid(*grid))
    stack = H0 + a * G[0] + b * G[1]
    return partial(np.linalg.eigh, stack)


def pair(M=30):
    H0, V1, V2, *_ = paper(M)
    return H0, [V1, V1 + V2 / 5]


def windows():
    heading("Six maps of 151 × 151 from References(...) on, against eigh alone")
    H0, G = pair()
    for name, window, order, least in CASES:
        ours, theirs = partial(sweep, H0, G, axes(window), order), eigh(H0, G, axes(window))
        # In turns, so that a busy machine slows both.
        ours, theirs = np.min([(seconds(ours, 2), seconds(theirs, 1)) for _ in range(3)], axis=0)
        figure = f"{1e3 * ours:.0f} ms against {1e3 * theirs:.0f} ms: {theirs / ours:.1f}×"
        row(name, figure, f"{least}×", theirs >= least * ours)


def continuation():
    heading("Maps of 151 × 151 with continuation too, against those without")
    H0, G = pair()
    refs = mpcore.References(H0, G)
    for name, window, order, _ in CASES[:5]:
        without = partial(mpcore.error_maps, refs, *axes(window), order)
        both = partial(without, continuation=True)
        ours, theirs = np.min([(seconds(both, 1), seconds(without, 1)) for _ in range(3)], axis=0)
        figure = f"{1e3 * ours:.0f} ms against {1e3 * theirs:.0f} ms: {ours / theirs:.1f}×"
        row(name, figure, "within 3×", ours <= 3 * theirs)


def regimes():
    heading("The regime diagram, against the error maps of the ± 0.6 window")
    H0, V1, V2, V3, _ = paper()
    explore = partial(sweep, *pair(), axes(CASES[1][1]))
    for name, third in (("off the line", None), ("off the plane", V3)):
        for size in (25, 61):
            grid = np.geomspace(1e-3, 1, size), np.geomspace(1e-7, 1, size)
            diagram = partial(regime_map, H0, V1, V2, *grid, third=third)
            ours, theirs = np.min([(seconds(diagram, 1), seconds(explore, 1)) for _ in range(5)], axis=0)
            figure = f"{1e3 * ours:.0f} ms against {1e3 * theirs:.0f} ms: {ours / theirs:.1f}×"
            row(f"{name}, {size} × {size}", figure, "within 1×" if size == 25 else None, ours <= theirs)


def growth():
    heading("Growth, on the ± 0.6 window")
    H0, G = pair()
    window = CASES[1][1]
    small, large = (seconds(partial(sweep, H0, G, axes(window, size))) for size in (151, 478))
    row("ten times the pixels: time", f"{large / small:.1f}×", "12×", large <= 12 * small)
    tracemalloc.start()
    sweep(H0, G, axes(window, 478))
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    row("ten times the pixels: peak memory of the sweep", f"{peak:.0f} MB", "500 MB", peak < 500)
    for M, every in ((30, 1), (100, 19), (300, 149)):
        H0, G = pair(M)
        ours = seconds(partial(sweep, H0, G, axes(window)), 3)
        theirs = every * seconds(eigh(H0, G, axes(window), every), 1)
        row(
            f"M = {M} (eigh on one matrix in {every})",
            f"{1e3 * ours:.0f} ms against {theirs:.1f} s: {theirs / ours:.0f}×",
        )


def query():
    heading("One P_ℓ from the matrices on, against pymablock")
    H0, (G1, G2) = pair()
    G = (G1 + G2) / 2
    for order in (3, 8):

        def ours(order=order):
            return np.asarray(mpcore.References(H0, [G1]).standard(G, order))

        theirs = partial(pymablock_projector, H0, G1, G, order)
        assert abs(ours() - theirs()).max() < 1e-12
        a, b = seconds(ours, 30), seconds(theirs, 30)
        row(f"order {order}", f"{1e3 * a:.2f} ms against {1e3 * b:.2f} ms: {b / a:.1f}×", "ahead", a < b)


def run():
    windows()
    continuation()
    regimes()
    growth()
    query()
