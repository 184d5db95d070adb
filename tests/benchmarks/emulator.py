"""The emulator: how many solves it takes, how tight its bound is, and a query against a fresh eigsh."""

import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from mpcore.emulator import Emulator
from mpcore.models import ising_chain
from tests.benchmarks.report import heading, row, seconds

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


def run():
    accuracy("Ising chain of 14 spins in two fields", *ising(14))
    accuracy("30³ well with two depths", *well(30))
    speed("47³ well with two depths", *well(47))
