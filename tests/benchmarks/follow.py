"""Following branches, against a plain eigensolve at each point. Both build H there."""

import time
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from mpcore import Hamiltonian
from mpcore.models import ising_chain
from tests.benchmarks.emulator import moving_well
from tests.benchmarks.report import heading, row
from tests.mpcore.emulator.families import fluxonium

POINTS, LEVELS = 200, 4


def trap(side):
    """An oscillator on a grid, squeezed along one axis. Its levels cross."""
    x, step = np.linspace(-6, 6, side, retstep=True)
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side)) / step**2
    X, Y = (axis.ravel() for axis in np.meshgrid(x, x))
    H0 = sparse.csr_array(sparse.kronsum(line, line) + sparse.diags_array(X**2))
    return lambda ratio: H0 + sparse.diags_array((ratio * Y) ** 2)


def compare(name, f, box, solve):
    points, H = np.linspace(*box, POINTS), Hamiltonian(f, [box])
    start = time.process_time()
    branches = H.follow(points, range(LEVELS))
    middle = time.process_time()
    plain = [np.sort(solve(f(point))[0])[:LEVELS] for point in points]
    took, direct = middle - start, time.process_time() - middle
    inside = branches.indices < LEVELS
    wanted = np.take_along_axis(np.array(plain), np.where(inside, branches.indices, 0), axis=1)
    right = branches.resolved.all() and np.allclose(branches.energies[inside], wanted[inside])
    figure = f"{branches.solves} solves, {took:.2f} s: {took / direct:.2f}×"
    row(name, figure, "within 1.5×", right and took <= 1.5 * direct)


def run():
    heading(f"Following {LEVELS} levels over {POINTS} points, in processor time")
    compare("fluxonium, N = 110, against eigh", fluxonium, (0, 1), np.linalg.eigh)
    shift_invert = partial(eigsh, k=LEVELS, sigma=-10)
    compare("a moving well on 50², against eigsh", moving_well(50), (0.1, 1), shift_invert)
    compare("crossings in a trap on 50², against eigsh", trap(50), (1.1, 2.5), partial(shift_invert, sigma=0))
    bonds, across, along, _ = ising_chain(12)
    lanczos = partial(eigsh, k=LEVELS, which="SA")
    compare("12 spins, against eigsh", lambda field: bonds + field * across + along, (0.8, 1.2), lanczos)
