"""The emulator: how many solves it takes, how tight its bound is, and a query against a fresh eigsh."""

import time
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from mpcore.emulator import Emulator
from mpcore.models import ising_chain
from tests.benchmarks.report import heading, row, seconds
from tests.mpcore.emulator.audit import audit
from tests.mpcore.emulator.families import fluxonium, moving_wells

POINTS = 200


def ising(spins):
    """−Σ Z Z, a transverse field −Σ X and a longitudinal field −Σ Z, on an open chain."""
    bonds, across, along, _ = ising_chain(spins)
    return bonds, [across / 1.5, 4 * along], [(0.5, 1.5), (0.1, 0.4)]


def well(side):
    """−Δ on [−4, 4]³, the depth of a Gaussian well, and that of a second one off its centre."""
    x, step = np.linspace(-4, 4, side + 2, retstep=True)
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side)) / step**2
    places = np.stack(np.meshgrid(*[x[1:-1]] * 3), axis=-1).reshape(-1, 3)
    wells = [-np.exp(-((places - centre) ** 2).sum(axis=1) / 2) for centre in ([0, 0, 0], [1, 0.5, 0])]
    laplacian = sparse.csr_array(sparse.kronsum(sparse.kronsum(line, line), line))
    return laplacian, [sparse.diags_array(V, format="csr") for V in wells], [(6, 10), (0, 3)]


def at(H0, A, theta):
    return H0 + theta[0] * A[0] + theta[1] * A[1]


def train(H0, A, box):
    start = time.perf_counter()
    return Emulator.train(H0, A, box, tol=1e-4, progress=False), time.perf_counter() - start


def accuracy(title, H0, A, box):
    heading(f"Emulator: {title}, N = {H0.shape[0]:,}, to tol = 1e-4")
    model, took = train(H0, A, box)
    solves = len(model.nodes)
    figure = f"{solves}, in {took:.1f} s; largest bound {model.bounds.max():.1e}"
    row("solves", figure, "at most 16", model.converged and solves <= 16)

    results = model(np.random.default_rng(0).uniform(*np.transpose(box), (POINTS, 2)))
    errors = []
    for result in results:
        # Starting from the answer saves steps. It hides no lower level: the ground state of these operators
        # is the only one that has one sign, by Perron and Frobenius, and that is checked.
        state = result.state()
        exact = eigsh(at(H0, A, result.theta), 1, which="SA", v0=state, tol=1e-11)[1][:, 0]
        assert (exact * np.sign(exact.sum())).min() > -1e-9
        errors.append(np.linalg.norm(state - (exact @ state) * exact))
    estimate = results.error_estimate()
    ratios = estimate.angle / errors
    name, proved = f"bound over true error, at {POINTS} random points", estimate.trusted.all()
    row(name, f"least {ratios.min():.1f}×", "never under 1×", proved and ratios.min() >= 1)
    row("", f"median {np.median(ratios):.1f}×, most {ratios.max():.1f}×", "15×", np.median(ratios) <= 15)


def nonlinear(title, H, box, level=0):
    heading(f"Emulator from a function: {title}, to tol = 1e-4")
    model = Emulator.from_function(H, [box], level=level, progress=False, warn=False)
    row("solves", f"{len(model.nodes)}", "at most 12", model.converged and len(model.nodes) <= 12)
    angles, estimate = audit(model, H, np.random.default_rng(0).uniform(*box, POINTS))
    ratios, name = estimate.angle / angles, f"bound over true error, at {POINTS} random points"
    figure = f"least {ratios.min():.1f}×, median {np.median(ratios):.1f}×"
    row(name, figure, "never under 1×", estimate.trusted.all() and ratios.min() >= 1)


def moving_well(side):
    """−Δ on [−5, 5]², with a Gaussian well at (position, 0)."""
    x, step = np.linspace(-5, 5, side + 2, retstep=True)
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side)) / step**2
    laplacian = sparse.csr_array(sparse.kronsum(line, line))
    X, Y = (axis.ravel() for axis in np.meshgrid(x[1:-1], x[1:-1]))
    return lambda position: laplacian - sparse.diags_array(10 * np.exp(-((X - position) ** 2 + Y**2)))


def sweep(side=150):
    heading(f"Emulator from a function: 1,000 positions of a well on a {side}² grid")
    H, positions = moving_well(side), np.linspace(-1, 1, 1000)
    start = time.perf_counter()
    model = Emulator.from_function(H, [(-1, 1)], progress=False)
    results = model(positions)
    energies, errors, took = results.energy, results.energy_error, time.perf_counter() - start

    # Shift-invert is quicker here than which="SA". Ten of the positions stand for all.
    start = time.perf_counter()
    exact = [eigsh(H(position), 1, sigma=-10)[0][0] for position in positions[50::100]]
    direct = 100 * (time.perf_counter() - start)
    right = model.converged and (abs(energies[50::100] - exact) <= errors[50::100]).all()
    row("eigsh at each, from ten of them", f"{direct:.0f} s")
    figure = f"{len(model.nodes)} solves, {took:.1f} s: {direct / took:.0f}×"
    row("training and all queries", figure, "20×", right and direct >= 20 * took)


def speed(title, H0, A, box):
    heading(f"Emulator: {title}, N = {H0.shape[0]:,}")
    model, took = train(H0, A, box)
    theta = np.array(box) @ [0.6, 0.4]
    H, many = at(H0, A, theta), np.random.default_rng(0).uniform(*np.transpose(box), (1000, 2))

    def query(points):
        result = model(points)
        return result.energy, result.error_estimate().angle

    fresh, single = seconds(lambda: eigsh(H, 1, which="SA"), 3), seconds(lambda: query(theta), 300)
    each = seconds(lambda: query(many), 3) / len(many)
    row("fresh eigsh", f"{1e3 * fresh:.0f} ms")
    row("training", f"{len(model.nodes)} solves, {took:.1f} s: as much as {took / fresh:.0f} eigsh")
    row("energy and bound", f"{1e3 * single:.2f} ms: {fresh / single:,.0f}×", "1,000×", fresh > 1000 * single)
    row("the same, among 1,000 at once", f"{1e3 * each:.2f} ms: {fresh / each:,.0f}×")

    def energy():
        result = model(theta)
        return result.energy, result.energy_error

    reduced = model.basis.T @ (H @ model.basis)
    works = partial(np.linalg.eigh, reduced), energy, partial(query, theta)
    # They take turns, since the machine's speed drifts.
    bare, *costs = np.min([[seconds(work, 20) for work in works] for _ in range(100)], axis=0)
    row(f"bare eigh of the reduced matrix, order {len(reduced)}", f"{1e6 * bare:.0f} µs")
    for name, cost in zip(("energy and energy_error", "energy and error_estimate()"), costs, strict=True):
        row(
            f"{name}, against that", f"{1e6 * cost:.0f} µs: {cost / bare:.1f}×", "within 4×", cost <= 4 * bare
        )


def run():
    accuracy("Ising chain of 14 spins in two fields", *ising(14))
    accuracy("30³ well with two depths", *well(30))
    speed("47³ well with two depths", *well(47))
    nonlinear("two wells that move apart", moving_wells, (0.5, 2.5))
    nonlinear("a fluxonium over half a flux quantum", fluxonium, (0, 0.5))
    nonlinear("its two lowest levels", fluxonium, (0, 0.5), range(2))
    sweep()
