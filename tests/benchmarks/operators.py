"""Set-up and a first D₂ on volumes, spins and a gap state, against SciPy's eigensolves of the references."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy.sparse.linalg import eigsh

import mpcore
from tests.benchmarks.emulator import well
from tests.benchmarks.report import heading, row, seconds
from tests.problems import dimerised

ALPHA = [0.4, 0.6]
LOWEST = "eigsh for two levels of each reference", {"k": 2, "which": "SA"}
# The gap state is at 0 to rounding, where the factorization would be singular.
INSIDE = "shift-invert eigsh on each reference", {"k": 1, "sigma": 1e-3}


def volume(side):
    H0, (centred, beside), _ = well(side)
    # In the centred well alone the second level is threefold, which would slow eigsh down unfairly.
    return f"{side}³ well", H0, [8 * centred + 2 * beside, 8 * centred + 2.5 * beside], {}, LOWEST


def spins(count):
    H0, base, direction, _ = mpcore.ising_chain(count)
    return f"Ising chain of {count} spins", H0, [base, base + 0.1 * direction], {}, LOWEST


def gap_state(sites):
    return "Gap state of a dimerised chain", *dimerised(sites), {"near": 0.0}, INSIDE


def measure(build, size, repeat):
    title, H0, G, choice, (rival, options) = build(size)
    heading(f"{title}, N = {H0.shape[0]:,}")
    start, runs = np.random.default_rng(0).standard_normal(H0.shape[0]), []
    for _ in range(repeat):
        began = time.perf_counter()
        refs = mpcore.References(H0, G, **choice)
        solved = time.perf_counter()
        result = refs.multipoint(ALPHA, 2)
        runs.append((time.perf_counter() - began, solved - began))
    ours, setup = min(runs)
    theirs = seconds(lambda: [eigsh(H0 + G_j, v0=start, **options) for G_j in G], repeat)

    row(rival, f"{theirs:.2f} s")
    row(f"set-up, {refs.solver.kind}", f"{setup:.2f} s")
    row("set-up and a first D₂", f"{ours:.2f} s: {ours / theirs:.1f}×", "within 5×", ours <= 5 * theirs)
    state = eigsh(H0 + ALPHA[0] * G[0] + ALPHA[1] * G[1], **options | {"k": 1, "v0": result.state()})[1][:, 0]
    angle = np.linalg.norm(result.state() - (state @ result.state()) * state)
    row("error of D₂: the sine of its angle to eigsh's state", f"{angle:.1e}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    row("peak memory of the process", f"{peak:.2f} GB", "4 GB", peak < 4)


def run():
    for case in ((volume, 30, 3), (volume, 64, 1), (spins, 14, 3), (spins, 20, 1), (gap_state, 100_001, 3)):
        with ProcessPoolExecutor(1, get_context("forkserver")) as fresh_process:  # for a true peak
            fresh_process.submit(measure, *case).result()
