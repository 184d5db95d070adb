"""Training on a fluxonium with 110 states, in units of one eigh of its three lowest levels."""

import time
from functools import partial
from timeit import repeat

import numpy as np
from scipy.linalg import eigh

from mpcore import Emulator
from tests.benchmarks.report import heading, row
from tests.mpcore.emulator.families import OSCILLATOR, fluxonium

TARGETS = {1: 600, 2: 2700}  # by the number of parameters


def H(flux, E_J=8.9):
    return OSCILLATOR + E_J / 8.9 * (fluxonium(flux) - OSCILLATOR)


def seconds(work, count):
    return min(repeat(work, timer=time.process_time, repeat=count, number=1))


def run():
    heading("Emulator from a function: three levels of a fluxonium, to tol = 1e-4, in processor time")
    solve = partial(eigh, H(0.3), subset_by_index=(0, 2))
    for count, target in TARGETS.items():
        train = partial(
            Emulator.from_function, H, [(0, 0.5), (5, 10)][:count], level=range(3), progress=False, warn=False
        )
        model = train()
        # They take turns, since the machine's speed drifts.
        took, one = np.min([(seconds(train, 1), seconds(solve, 50)) for _ in range(5)], axis=0)
        figure = f"{len(model.nodes)} solves, {took:.2f} s: {took / one:,.0f} eigh"
        met = model.converged and took <= target * one
        row(f"training with {count} parameter(s)", figure, f"{target:,} eigh", met)
