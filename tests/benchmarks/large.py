"""The offline/online split on a 2D Schrödinger operator, against a fresh shift-invert eigsh."""

import math
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy.sparse.linalg import eigsh

import mpcore
from tests.benchmarks.report import heading, row, seconds


def measure(side):
    H0, base, direction, _ = mpcore.example_2d(side)
    G, alpha = [base, base + 0.2 * direction], [0.4, 0.6]
    target, v = alpha[0] * G[0] + alpha[1] * G[1], np.random.default_rng(0).standard_normal(side**2)
    heading(f"2D finite differences, N = {side**2:,}")

    start = time.perf_counter()
    refs = mpcore.References(H0, G)
    solved = time.perf_counter()
    refs.multipoint([0.5, 0.5], 2)
    offline = time.perf_counter() - start
    H, shift = (H0 + target).tocsc(), refs.eigenvalues.min() - 0.1  # as good a shift as one could know
    fresh = seconds(lambda: eigsh(H, 1, sigma=shift), 5)
    online = seconds(lambda: refs.multipoint(alpha, 2) @ v, 300)
    exact = refs.exact(target)

    row("fresh shift-invert eigsh", f"{1e3 * fresh:.0f} ms")
    row("offline", f"{offline:.2f} s, of which {solved - start:.2f} s for the references")
    error = refs.distance(exact, refs.multipoint(alpha, 2))
    row(
        "online D₂ on a vector",
        f"{1e3 * online:.2f} ms: {fresh / online:.0f}×, error {error:.1e}",
        "100×",
        fresh > 100 * online,
    )
    row("break-even", f"{math.ceil(offline / (fresh - online))} queries")
    baselines = {
        "P₃ from the better reference": lambda: refs.standard(target, 3, about=1),
        "continuation, order 0": lambda: refs.continuation(target, 0),
        "continuation, order 1": lambda: refs.continuation(target, 1),
    }
    for name, query in baselines.items():
        took = seconds(lambda query=query: query() @ v)
        row(name, f"{1e3 * took:.1f} ms: {fresh / took:.1f}×, error {refs.distance(exact, query()):.1e}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    row("peak memory of the process", f"{peak:.2f} GB", "4 GB", peak < 4)


def run():
    for side in (100, 317):
        with ProcessPoolExecutor(1, get_context("forkserver")) as fresh_process:  # for a true peak
            fresh_process.submit(measure, side).result()
